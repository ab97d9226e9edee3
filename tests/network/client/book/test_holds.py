"""What a payment file paid stays out of rounds and later files, whatever else is done to it."""

import pytest

from setoff.network.book import schema
from setoff.network.client import holds
from setoff.privacy.keys import Keys
from tests.network.client.lying import IBANS, erase, give_accounts, rows, transfers

pytestmark = pytest.mark.parametrize("format_", [2])


@pytest.fixture
def a(triangle):
    give_accounts(triangle)
    return triangle["A"]


@pytest.fixture
def laptop(triangle):
    """A's keys with a book of their own, which is new at its first use."""
    return triangle.network.member(Keys(triangle.keys["A"].secret))


def discharged_in_two_rounds(world):
    return sum(world.operator.run_round().outcomes[0].discharged for _ in range(2))


def test_a_withdrawal_from_the_next_round_does_not_end_it(triangle, a, laptop):
    edge = triangle.edge("A", "1")
    laptop.withdraw([edge])
    a.payments(withdraw=True)

    for act in (laptop.resync, lambda: laptop.withdraw([edge]), lambda: a.withdraw([edge.edge])):
        act()
        assert discharged_in_two_rounds(triangle) == 0

    assert a.payments(withdraw=True).files == {}


def test_putting_it_back_does_and_says_so(triangle, a, caplog):
    a.payments(withdraw=True)

    a.withdraw([triangle.edge("A", "1")], "none")

    assert ('A payment file paid "1"' in caplog.text, transfers(a.payments())) == (True, {IBANS[1]: "100.00"})


def test_a_new_book_keeps_what_the_operator_held_when_it_was_built(triangle, a, laptop):
    a.payments(withdraw=True)
    assert laptop.name == "A"

    erase(triangle, schema.withdrawals)

    assert laptop.payments(withdraw=True).files == {}


def test_a_list_that_shows_it_held_has_made_that_true(triangle, a):
    a.payments(withdraw=True)
    erase(triangle, schema.withdrawals)

    assert (triangle.edge("A", "1").withdrawn, discharged_in_two_rounds(triangle)) == ("all", 0)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ConnectionError])
def test_files_that_were_broken_off_are_made_by_the_next_run_and_no_earlier_ones(
    triangle, a, monkeypatch, error
):
    a.payments(withdraw=True)
    triangle.owe("4 A B 7")

    def broken_off(*_):
        raise error

    with monkeypatch.context() as patch, pytest.raises(error):
        patch.setattr(holds, "mark_as_filed", broken_off)
        a.payments(withdraw=True)

    assert [transfers(a.payments(withdraw=True)) for _ in range(2)] == [{IBANS[1]: "7.00"}, {}]


def test_a_withdrawal_of_what_waits_goes_when_that_does(triangle, a):
    a.propose([{"id": "4", "debtor": "A", "creditor": "B", "amount": 5}])
    (waiting,) = a.proposals()

    assert [one.withdraw([waiting.proposal], "all")[0].refusal for one in (triangle["C"], a)] == [
        "not_found",
        None,
    ]

    a.dispute([waiting])
    assert rows(triangle, schema.withdrawals) == []
