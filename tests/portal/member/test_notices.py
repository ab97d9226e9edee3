import pytest
from sqlalchemy import update

from setoff.network.book.schema import moves, withdrawals
from tests.network.client.lying import erase, give_accounts


def misstate(world, amount_minor):
    with world.service.office.book.writing() as connection:
        connection.execute(update(moves).where(moves.c.round == 1).values(amount_minor=amount_minor))


def test_a_checked_notice_has_its_files(triangle, portal):
    triangle.operator.run_round()
    user, notice = portal(), triangle["A"].notice(1)
    assert "70.00 EUR ✓ Checked" in user.visit("A", "/notices").rows[0]
    page = user.visit("A", "/notices/latest")
    assert page.rows == [
        "Invoice 1 You owe B 100.00 70.00 30.00 EUR",
        "Invoice 3 In full C owes you 70.00 70.00 0.00 EUR",
    ]
    assert user.http.get(page.href("spreadsheet")).content == notice.csv()
    assert user.http.get(page.href("Signed original")).content == notice.json()
    assert user.visit("A", "/notices/2").status == 404


@pytest.mark.parametrize("honest_when_checked", [False, True])
def test_a_false_notice_is_marked_and_gives_nothing_to_book(triangle, portal, honest_when_checked):
    triangle.operator.run_round()
    user = portal()
    if honest_when_checked:
        assert "✓ Checked" in user.visit("A").text
    misstate(triangle, 5_00)
    page = user.visit("A", "/notices/1")
    assert "Failed the check" in page.text and "Do not book it" in page.text and "✓" not in page.text
    assert user.visit("A", "/notices/1/journal.csv").status == 400
    assert user.http.get(page.href("Signed original")).json()["entries"][0]["set_off"] == "5.00"


def test_a_notice_warns_of_what_a_payment_file_paid_too(triangle, portal):
    give_accounts(triangle)
    user = portal()
    user.visit("A", "/payments").press("Show the transfers").press("Make the payment")
    erase(triangle, withdrawals)
    triangle.operator.run_round()

    assert 'set off "1", though a payment file' in user.visit("A", "/notices/1").text
