import pytest
from lxml import etree

OWN, THEIRS = "DE89370400440532013000", "GB82WEST12345698765432"


@pytest.mark.parametrize("version", ["03", "09"])
def test_a_payment_file_pays_the_rest_once(triangle, portal, version):
    triangle.owe("4 A C 5")
    triangle["A"].withdraw([triangle.edge("A", "4")])
    triangle.operator.run_round()
    triangle["B"].set_account(THEIRS)
    user = portal()
    page = user.visit("A", "/payments").press("Save the account", iban=OWN[:-1] + "1")
    assert "wrong check digits" in page.text
    page = page.press("Save the account", iban=OWN)
    assert "has passed" in page.press("Show the transfers", day="2020-01-01").text

    plan = page.press("Show the transfers", version=version, day="2099-01-02")
    assert plan.rows == [f"B {THEIRS} 1 2 Jan 2099 30.00 EUR"]
    assert "Invoice 4, C Not in the file, since the creditor has no IBAN" in plan.text
    assert user.http.get(f"{plan.response.url.path}/file?currency=EUR").status_code == 404
    assert triangle.edge("A", "1").withdrawn == "none"

    plan.press("Make the payment file")
    made = user.visit("A", "/payments").follow(":")
    file = etree.fromstring(user.http.get(made.href("Download the EUR file")).content)
    assert file.nsmap[None].endswith(version) and file.findtext(".//{*}InstdAmt") == "30.00"
    assert [triangle.edge("A", number).withdrawn for number in "14"] == ["all", "none"]

    second = user.visit("A", "/payments").press("Show the transfers")
    assert not second.rows and "Not included: 1 invoice" in second.text
    third = user.visit("A", "/payments").press("Show the transfers", again="on")
    assert len(third.rows) == 1 and "you would pay twice" in third.text
