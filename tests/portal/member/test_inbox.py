from sqlalchemy import update

from setoff.network.book.schema import legs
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
    list_as(900_00)
    assert "other terms than the operator lists" in page.press("Confirm Invoice N900").text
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
