"""Correcting an invoice's total, and a payment that was recorded by mistake."""

import pytest

import setoff
from tests.network.client.lying import IBANS, give_accounts, transfers
from tests.network.world import refusals


@pytest.fixture
def firms(world):
    """A owed B 1,000, of which 600 is set off."""
    world.owe("1 A B 1000\n2 B A 600")
    give_accounts(world)
    world.operator.run_round()
    return world["A"], world["B"]


def debts(member):
    return [(e.id, e.debtor, e.outstanding) for e in member.edges(kind="obligation")]


def latest(member, number="1"):
    return [e for e in member.edges(status=None) if e.id == number and e.type != "refund"][-1]


def test_what_was_set_off_carries_over_to_the_new_total(world, firms):
    a, b = firms
    b.amend(latest(b), 900)
    (proposal,) = a.inbox()

    assert proposal.warning == (
        "The total was 1,000.00 EUR, and becomes 900.00 EUR. So far 600.00 EUR is set off and 0.00 EUR paid."
    )
    assert refusals(a.confirm([proposal])) == [None]
    assert transfers(a.payments()) == {IBANS[1]: "300.00"}
    assert [(e.id, e.status) for e in b.edges(status=None)] == [
        ("1", "replaced"),
        ("2", "settled"),
        ("1", "open"),
    ]
    assert b.amend(latest(b), 900).repeated
    assert world.supervisor.audit()["bad_seals"] == 0


def test_a_total_below_what_is_settled_leaves_a_debt_back(firms):
    a, b = firms
    a.amend(latest(a), 450)
    b.amend(latest(b), 450)

    assert debts(a) == [("1", "B", 150)]
    assert (a.payments().files, transfers(b.payments())) == ({}, {IBANS[0]: "150.00"})


def test_a_mistaken_payment_is_put_right_by_both(firms):
    a, b = firms
    b.record_payment(latest(b))
    b.undo_payment(latest(b), 250)
    assert debts(a) == []

    a.undo_payment(latest(a), 250)

    assert transfers(a.payments()) == {IBANS[1]: "250.00"}
    with pytest.raises(setoff.InputError, match="Only 150.00 EUR is recorded as paid"):
        b.undo_payment(latest(b), 151)
