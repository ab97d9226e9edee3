"""A debtor's word that it has paid, and money that came for what was set off meanwhile."""

import pytest

from tests.network.client.lying import IBANS, give_accounts, transfers
from tests.network.world import owed, refusals


@pytest.fixture
def firms(world):
    world.owe("1 A B 1000\n2 B A 600")
    give_accounts(world)
    return world["A"], world["B"]


def debts(member):
    return [(e.id, e.debtor, e.outstanding) for e in member.edges(kind="obligation")]


def discharged(world):
    return world.operator.run_round().outcomes[0].discharged


def test_what_the_debtor_has_paid_stays_out_of_rounds_until_the_creditor_answers(world, firms):
    a, b = firms
    a.record_payment(world.edge("A", "1"), 700)

    assert discharged(world) == 0
    assert world.supervisor.check(1)
    assert world.edge("B", "1").kept_out == world.edge("A", "1").kept_out == "A says that it has paid."
    (question,) = b.questions()
    assert (question.kind, question.amount, b.status().questions) == ("paid", 700, 1)

    assert refusals(b.confirm([question, question])) == [None, None]
    assert (owed(a), b.questions()) == ({"1": 300, "2": 600}, [])
    assert discharged(world) == 600


def test_a_late_payment_becomes_a_refund(world, firms):
    a, b = firms
    discharged(world)
    b.record_payment(world.edge("B", "1"), 1000, refund=True)
    a.confirm(a.inbox())

    assert debts(a) == [("1", "B", 600)]
    assert transfers(b.payments()) == {IBANS[0]: "600.00"}
