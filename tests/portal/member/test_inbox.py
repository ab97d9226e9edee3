from functools import partial

from sqlalchemy import update

from setoff.ledger.terms import EdgeTerms
from setoff.network.book.schema import legs
from setoff.portal.member import inbox
from tests.network.world import owed, until


def bill(world, numbers):
    world["B"].propose([{"id": f"N{n:03}", "debtor": "A", "creditor": "B", "amount": n} for n in numbers])


def test_a_long_inbox_is_paged_and_confirmed_as_it_was_reviewed(world, portal):
    world.join("A", "B")
    bill(world, range(1, 106))
    first = portal().visit("A", "/inbox")
    second = first.follow("Next")
    third = second.follow("Next")
    assert len({*first.rows, *second.rows, *third.rows}) == 105
    assert "101 to 105 of 105" in third.text and third.follow("Previous").rows == second.rows
    review = first.press("Review all 105")
    assert review.rows == ["You owe B 105 5,565.00 EUR"]
    bill(world, [500])
    done = review.press("Confirm all")
    assert "Confirmed: 105 items." in done.text and len(done.rows) == 1
    until(lambda: sum(owed(world["A"]).values()) == 5565)


def test_only_what_the_page_showed_is_signed(world, portal):
    def list_as(amount_minor):
        with world.service.office.book.writing() as connection:
            connection.execute(update(legs).values(amount_minor=amount_minor))

    world.join("A", "B")
    bill(world, [900])
    list_as(9_00)
    page = portal().visit("A", "/inbox")
    assert " 9.00 EUR" in page.rows[0]
    assert "Cannot be confirmed" in page.rows[0] and "other terms than the operator lists" in page.rows[0]
    list_as(900_00)
    refused = page.press("Confirm ticked", tick=["N900"]).text
    assert "That did not work. Invoice N900, B: Its seal holds other terms" in refused
    assert len(world["A"].inbox()) == 1


def test_what_was_taken_back_meanwhile_is_named(world, portal):
    world.join("A", "B")
    bill(world, [1, 2, 3])
    user = portal()
    page = user.visit("A", "/inbox")
    assert "Tick at least one" in page.press("Confirm ticked").text
    assert "Took back" in user.visit("B", "/inbox?box=sent").press("Take back", tick=["N001"]).text
    done = page.press("Confirm ticked", tick=["N001", "N002"])
    assert "Confirmed: 1 item. These were not: Invoice N001, B:" in done.text
    until(lambda: owed(world["A"]) == {"N002": 2})


def doubtful_inbox(world):
    """A's inbox has a plain invoice, a likely duplicate, one that it disputed before, and a correction."""
    world.owe("RE-2026-0077 A B 100\nK1 A B 500")
    a, b = world["A"], world["B"]
    bill(world, [7])
    a.dispute(a.inbox(), "<b>Never</b> ordered")
    bill(world, [7, 8])
    b._signer.propose({"twin": [EdgeTerms("A", "B", 100_00, "EUR", id="2026-0077")]})
    b.amend(world.edge("B", "K1"), 450)


def test_what_is_in_doubt_is_marked_and_confirmed_only_by_itself(world, portal):
    doubtful_inbox(world)
    user = portal()
    assert user.visit("A").text.count("Correction") == 1
    page = user.visit("A", "/inbox")
    again, plain, twin, correction = page.rows
    assert "You have disputed this invoice before: <b>Never</b> ordered." in again
    assert 'duplicate of "RE-2026-0077" of 100.00 EUR, which is recorded' in twin
    assert "Correction" in correction and "The total was 500.00 EUR, and becomes 450.00 EUR" in correction
    assert "Check first" not in plain + correction

    done = page.press("Confirm ticked", tick=[""])

    assert "Confirmed: 2 items. These were not: Invoice N007, B: You have disputed" in done.text
    assert "Confirmed: Invoice N007" in done.press("Confirm anyway Invoice N007").text
    right = {"RE-2026-0077": 100, "K1": 450, "N007": 7, "N008": 8}
    until(lambda: owed(world["A"]) == right)


def test_confirming_by_totals_leaves_out_all_that_is_marked(world, portal, monkeypatch):
    doubtful_inbox(world)
    monkeypatch.setattr(inbox, "sheet", partial(inbox.sheet, rows=2))
    review = portal().visit("A", "/inbox").press("Review all 4")
    assert review.rows == ["You owe B 1 8.00 EUR"] and "Left out 3 marked items" in review.text

    review.press("Confirm all 1")

    assert [one.legs[0].id for one in world["A"].inbox()] == ["N007", "2026-0077", "K1"]
