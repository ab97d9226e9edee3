"""Under `fresh_days`, a round takes only what its creditor has vouched for lately."""

import pytest

from setoff.ledger.freshness import DAY_BLOCKS
from tests.network.world import owed, refusals

STALE = "B has not reconciled it within 2 days."


@pytest.fixture
def firms(world):
    """Invoice 1 is three days old, and invoice 2 is new."""
    world.operator.set_policy(fresh_days=2)
    world.owe("1 A B 1000")
    world.wait(3 * DAY_BLOCKS)
    world.owe("2 B A 600")
    return world["A"], world["B"]


def test_a_stale_invoice_stays_out_until_its_creditor_vouches_for_it(world, firms):
    a, b = firms

    assert world.operator.run_round().outcomes[0].discharged == 0
    assert [[edge.kept_out for edge in one.edges()] for one in firms] == [[STALE, None]] * 2
    assert (a.questions(), [(q.kind, q.edge.id) for q in b.questions()]) == ([], [("stale", "1")])

    assert refusals(b.confirm(b.questions())) == [None]
    world.operator.run_round()

    assert owed(a) == {"1": 400, "2": 0}
    assert all(world.supervisor.check(number) for number in (1, 2))
