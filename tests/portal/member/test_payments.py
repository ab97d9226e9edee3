from contextlib import closing

import pytest
from lxml import etree

from tests.network.world import World, create

OWN, THEIRS, NEW = "DE89370400440532013000", "GB82WEST12345698765432", "NL91ABNA0417164300"


@pytest.fixture
def world(tmp_path):
    """With books on disk, which each portal and Python share."""
    with closing(World(create(tmp_path / "network"), tmp_path)) as made:
        yield made


@pytest.fixture
def a(world):
    """It owes B 1,000."""
    world.owe("1 A B 1000")
    world["A"].set_account(OWN)
    world["B"].set_account(THEIRS)
    return world["A"]


def draft(user, **values):
    return user.visit("A", "/payments").press("Show the transfers", **values)


def downloaded(user, page):
    file = etree.fromstring(user.http.get(page.href("Download the EUR file")).content)
    return [(t.findtext(".//{*}IBAN"), t.findtext(".//{*}InstdAmt")) for t in file.iter("{*}CdtTrfTxInf")]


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
    assert plan.rows == [f"B {THEIRS} 1 2 Jan 2099 30.00 EUR", "Invoice 1 B 30.00 EUR"]
    assert "Invoice 4, C Not in the file, since the creditor has no IBAN" in plan.text
    assert user.http.get(f"{plan.response.url.path}/file?currency=EUR").status_code == 404
    assert triangle.edge("A", "1").withdrawn == "none"

    plan.press("Make the payment file")
    made = user.visit("A", "/payments").follow("Payment file 1")
    file = etree.fromstring(user.http.get(made.href("Download the EUR file")).content)
    assert file.nsmap[None].endswith(version) and file.findtext(".//{*}InstdAmt") == "30.00"
    assert [triangle.edge("A", number).withdrawn for number in "14"] == ["all", "none"]

    second = user.visit("A", "/payments").press("Show the transfers")
    assert not second.rows and "Not included: 1 invoice" in second.text
    third = user.visit("A", "/payments").press("Show the transfers", again="on")
    assert "Also in file 1" in third.rows[1] and "you would pay twice" in third.text


def test_what_changes_after_the_check_is_marked_and_asked_again(world, a, portal):
    user = portal()
    shown = draft(user)
    world.owe("2 A B 9000")
    world["B"].set_account(NEW)
    page = user.visit("A", "/payments")
    assert "tick that you have" in page.press("Accept the new account of B").text
    assert f"pay B at {NEW}" in page.press("Accept the new account of B", asked="on").text

    again = shown.press("Make the payment file")

    assert (again.title, a.payment_files()) == ("Check the transfers again", [])
    assert again.rows[1:] == ["Invoice 1 Changed B 1,000.00 EUR", "Invoice 2 New B 9,000.00 EUR"]
    assert f"B is now paid at {NEW}" in again.text
    assert downloaded(user, again.press("Make the payment file")) == [(NEW, "10000.00")]


def test_a_file_outlasts_the_portal_and_can_be_voided(world, a, portal):
    user = portal()
    draft(user).press("Make the payment file")
    world.owe("2 A B 300")
    draft(user).press("Make the payment file")

    user = portal()
    lost = user.visit("A", "/payments").follow("Payment file 2")
    assert downloaded(user, lost) == [(THEIRS, "300.00")]
    assert "tick that" in lost.press("Void the file").text
    assert "Payment file 2 is void" in lost.press("Void the file", unpaid="on").text

    assert user.http.get(lost.href("Download the EUR file")).status_code == 404
    assert user.visit("A", "/payments/file-3").status == 404
    assert downloaded(user, draft(user).press("Make the payment file")) == [(THEIRS, "300.00")]


def test_two_tabs_and_a_second_click_make_one_file(a, portal):
    user = portal()
    first, second = draft(user), draft(user)

    assert {first.press("Make the payment file").title for _ in range(2)} == {"Payment file 1"}
    assert "since payment file 1 pays it" in second.press("Make the payment file").text
    assert len(a.payment_files()) == 1


def test_invoices_are_chosen_by_due_date_and_by_ticking(world, a, portal):
    world.owe("2 A B 20\n3 A B 3", due_date="2030-01-31")
    world.owe("4 A B 40000", due_date="2030-02-01")
    user = portal()
    due = draft(user, due_by="2030-01-31")
    assert "1,023.00 EUR in all" in due.text
    assert "Tick at least one" in due.press("Pay only the ticked").text
    assert "you have ticked some" in due.press("Make the payment file", tick=["Invoice 2 "]).text
    assert "20.00 EUR in all" in due.press("Pay only the ticked", tick=["Invoice 2 "]).text

    chosen = due.press("Leave out the ticked", tick=["Invoice 1 "])
    world.owe("5 A B 500")

    assert downloaded(user, chosen.press("Make the payment file")) == [(THEIRS, "23.00")]
