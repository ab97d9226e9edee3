"""Correcting an invoice's total, a payment that was recorded by mistake, and requests to cancel."""

import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date
from unittest import mock

import pytest

import setoff
from setoff.network.book import schema
from setoff.network.client import changes
from setoff.network.corrections import Correction
from setoff.network.service import rounds
from setoff.network.terms import edge_terms
from tests.network.client.databases import database, on_postgresql  # noqa: F401
from tests.network.client.firms import agree, asked, debts, discharged, latest, through_kills
from tests.network.client.lying import IBANS, falsify, give_accounts, transfers
from tests.network.client.test_simulated_faults import answering
from tests.network.world import World, create, refusals, until


@pytest.fixture
def firms(world):
    """A owed B 1,000, of which 600 is set off."""
    world.owe("1 A B 1000\n2 B A 600")
    give_accounts(world)
    world.operator.run_round()
    return world["A"], world["B"]


def amend(firms, total):
    for member in firms:
        member.amend(latest(member), total)


@contextmanager
def open_round(world):
    """It is solved and committed at the end."""
    go, solved = threading.Event(), rounds._solved
    with mock.patch.object(rounds, "_solved", lambda *given: go.wait(60) and solved(*given)):
        world.operator.start_round()
        try:
            yield
        finally:
            go.set()
            world.service.rounds.wait()


@on_postgresql
def test_what_was_set_off_carries_over_to_the_new_total(world, firms):
    a, b = firms
    b.amend(latest(b), 900)
    (proposal,) = a.inbox()

    assert proposal.warning == (
        "The total was 1,000.00 EUR, and becomes 900.00 EUR. So far 600.00 EUR is set off and 0.00 EUR paid."
    )
    assert refusals(a.confirm([proposal, proposal])) == [None, None]
    assert transfers(a.payments()) == {IBANS[1]: "300.00"}
    assert [(e.id, e.status) for e in b.edges(status=None)] == [
        ("1", "replaced"),
        ("2", "settled"),
        ("1", "open"),
    ]
    assert (b.amend(latest(b), 900).repeated, a.confirm([proposal])[0].repeated) == (True, True)
    assert (world.supervisor.audit()["bad_seals"], a.notice(1).saved) == (0, {"EUR": 600})
    world.owe("3 B A 450")
    assert (discharged(world), debts(a)) == (600, [("3", "B", 150)])


def test_a_total_below_what_is_settled_leaves_a_debt_back(firms):
    a, b = firms
    amend(firms, 500)

    assert debts(a) == [("1", "B", 100)]
    assert (a.payments().files, transfers(b.payments())) == ({}, {IBANS[0]: "100.00"})


def test_a_total_of_just_what_is_settled_cancels_the_rest(firms):
    a, b = firms
    b.amend(latest(b), 600)
    assert (debts(a), asked(a), asked(b)) == ([("1", "A", 400)], [("cancel", None)], [])

    a.amend(latest(a), 600)

    assert (debts(a), asked(a), b.amend(latest(b), 600).repeated) == ([], [], True)


def test_each_correction_starts_from_the_one_before(firms):
    a, b = firms
    amend(firms, 900)
    b.record_payment(latest(b), 50)
    owed = []
    for total in ("1200.01", 500, 450, 700, 450, 0):
        amend(firms, total)
        owed.append([(number, debtor, str(amount)) for number, debtor, amount in debts(a)])

    refunds = [("1", "B", "150.00"), ("1 (2)", "B", "50.00")]
    assert owed == [
        [("1", "A", "550.01")],
        refunds[:1],
        refunds,
        [*refunds, ("1", "A", "250.00")],
        refunds,
        [*refunds, ("1 (3)", "B", "450.00")],
    ]


def test_a_settled_invoice_can_be_raised(firms):
    a, b = firms
    a.amend(latest(a, "2"), 650)
    agree(b)

    assert debts(a) == [("1", "A", 400), ("2", "B", 50)]


def test_an_invoice_that_a_file_has_paid_is_paid_further_once_it_is_raised(world, firms):
    a, b = firms
    assert transfers(a.payments(withdraw=True)) == {IBANS[1]: "400.00"}
    with pytest.raises(setoff.InputError, match="under way"):
        a.amend(latest(a), 1200)
    b.record_payment(latest(b))

    amend(firms, 1200)

    assert (latest(a).withdrawn, transfers(a.payments())) == ("none", {IBANS[1]: "200.00"})


@on_postgresql
def test_a_round_between_proposal_and_confirmation_leaves_the_invoice_alone(world, firms):
    a, b = firms
    world.owe("3 B A 1000")
    b.amend(latest(b), 900)

    assert (discharged(world), latest(a).kept_out) == (0, "A correction of it waits.")
    agree(a)
    assert (discharged(world), debts(a)) == (600, [("3", "B", 700)])


@pytest.mark.parametrize("confirmed", [False, True], ids=["waiting", "confirmed"])
@on_postgresql
def test_a_correction_lapses_if_a_running_round_sets_the_invoice_off(world, firms, confirmed):
    a, b = firms
    world.owe("3 B A 350")
    with open_round(world):
        b.amend(latest(b), 900)
        seen = a.inbox()
        if confirmed:
            agree(a)
    until(lambda: not world.service.recorder.backlog)

    assert (debts(a), refusals(a.confirm(seen))) == ([("1", "A", 50)], ["cannot_correct"])
    assert [one.reason for one in b.proposals("ended")] == [
        "The invoice changed before this correction was recorded. Amend it again."
    ]
    amend(firms, 900)
    assert debts(a) == [("1", "B", 50)]


def test_a_correction_waits_for_a_round_that_does_not_touch_its_invoice(world, firms):
    a, _ = firms
    with open_round(world):
        amend(firms, 900)
        assert debts(a) == [("1", "A", 400)]

    assert until(lambda: debts(a) == [("1", "A", 300)])


def test_a_total_of_what_was_settled_cancels_nothing_once_more_is_settled(world, firms):
    a, b = firms
    send = changes.send

    def overtaken(*given):
        with mock.patch.object(changes, "send", send):
            b.record_payment(latest(b), 100)
        return send(*given)

    with (
        mock.patch.object(changes, "send", overtaken),
        pytest.raises(setoff.InputError, match="just been paid"),
    ):
        a.amend(latest(a), 600)

    assert asked(b) == []


@on_postgresql
def test_a_members_later_correction_retracts_its_earlier_one(world, firms):
    a, b = firms
    seen = []
    for total in (900, 900, 600, 800, 1000, 600, 1000):
        b.amend(latest(b), total)
        seen.append([one.legs[0].amount for one in a.inbox()] + asked(a))

    cancel = ("cancel", None)
    assert seen == [[300], [300], [cancel], [200], [], [cancel], []]
    assert (debts(a), latest(a).kept_out) == ([("1", "A", 400)], None)


@pytest.mark.parametrize("total", [800, 600])
def test_the_other_partys_correction_is_answered_first(firms, total):
    a, b = firms
    b.amend(latest(b), 900)

    with pytest.raises(setoff.InputError, match='B has another correction of "1" in your inbox'):
        a.amend(latest(a), total)
    a.dispute(a.inbox(), "Less.")

    assert latest(a).kept_out is None
    amend(firms, total)
    assert debts(a) == [("1", "A", 200)] * (total == 800)


def test_a_rest_and_a_refund_of_a_cancelled_invoice_are_never_both_signed(world, firms):
    a, b = firms
    amend(firms, 600)
    b.amend(latest(b), 900)

    with answering(world, voids=lambda _: []), pytest.raises(setoff.InputError, match="another correction"):
        b.amend(latest(b), 500)

    b.amend(latest(b), 800)
    a.dispute(a.inbox())
    a.amend(latest(a), 500)
    agree(b)
    assert debts(a) == [("1", "B", 100)]


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        ({"amount_minor": 900_00}, "Its amount is not what the new total leaves of the invoice."),
        (
            {"memo": "Corrects the total to 90000"},
            "Its amount is not what the new total leaves of the invoice.",
        ),
        ({"id": "7"}, "It corrects no invoice that you have."),
        ({"due_date": date(2001, 1, 1)}, "It changes more of the invoice than its total."),
        ({"memo": ""}, "It corrects no invoice that you have."),
    ],
    ids=["amount", "decimals", "number", "due date", "no total"],
)
def test_a_correction_that_is_not_what_it_says_cannot_be_confirmed(world, firms, changed, fault):
    a, b = firms
    old = changes.as_given(b._signer, latest(b))
    right = replace(old.terms, amount_minor=300_00, memo=Correction(900_00).memo(2))
    assert b._signer.propose_correction(old, replace(right, **changed)).refusal is None

    (proposal,) = a.inbox()

    assert (proposal.fault, refusals(a.confirm([proposal]))) == (fault, ["cannot_correct"])
    assert debts(a) == [("1", "A", 400)]


def test_a_correction_cannot_stand_beside_its_invoice_or_be_listed_as_a_new_one(world, firms):
    a, b = firms
    refund = replace(edge_terms(latest(b), world.folder.genesis), debtor="B", creditor="A", type="refund")
    a._signer.propose({"beside": [replace(refund, amount_minor=100_00, memo=Correction(500_00).memo(2))]})
    assert [one.fault for one in b.inbox()] == ["The invoice has changed since this correction was made."]
    b.dispute(b.inbox())

    b.amend(latest(b), 900)
    falsify(world, schema.proposals, replaces=None)

    assert [one.fault for one in a.inbox()] == ["It replaces another invoice than the operator lists."]


@on_postgresql
def test_a_withdrawal_stays_with_the_rest_and_not_with_a_refund(world, firms):
    _, b = firms
    world.owe("3 B A 1000\n4 A B 1")
    b.withdraw([latest(b)], "all")
    amend(firms, 900)
    assert (discharged(world), latest(b).withdrawn) == (2, "all")

    amend(firms, 500)

    assert latest(b, type_="refund").withdrawn == "none"


def test_the_debtor_corrects_nothing_while_its_payment_is_under_way(firms):
    a, b = firms
    a.record_payment(latest(a), 400)
    b.amend(latest(b), 900)

    with pytest.raises(setoff.InputError, match='payment of "1" under way'):
        a.amend(latest(a), 900)
    assert refusals(a.confirm(a.inbox())) == ["cannot_correct"]

    agree(b)
    amend(firms, 900)
    assert debts(a) == [("1", "B", 100)]


def test_what_cannot_be_corrected_is_refused_with_its_cause(world, firms):
    a, _ = firms
    world.owe("L8 A B 5\nL9 B A 7", link="swap")
    tender = a.tender("B", 5).subject
    agree(world["B"])

    for edge, total, cause in (
        (latest(a, "L8"), 4, "none in a link"),
        (tender, 4, "Only an invoice with a number"),
        (latest(a), "900.001", "more than the 2 decimals"),
        (latest(a), -1, "zero or more"),
        (latest(a), 10**14, '"1" from A to B'),
        ("0" * 64, 4, "no such edge"),
    ):
        with pytest.raises(setoff.InputError, match=cause):
            a.amend(edge, total)
    assert list(a.proposals()) == []


def test_on_format_1_an_invoice_is_cancelled_and_then_corrected(tmp_path):
    with closing(World(create(tmp_path / "network", format=1))) as world:
        world.owe("1 A B 1000\n2 B A 600")
        world.operator.run_round()
        firms = world["A"], world["B"]
        with pytest.raises(setoff.InputError, match="format 1, which cannot replace an invoice"):
            amend(firms, 900)

        amend(firms, 600)
        amend(firms, 900)

        assert debts(world["A"]) == [("1", "A", 300)]


@pytest.mark.parametrize(("total", "owed"), [(900, [("1", "A", 300)]), (500, [("1", "B", 100)]), (600, [])])
def test_a_correction_that_is_killed_and_tried_again_is_made_once(firms, total, owed):
    edge = latest(firms[0])

    kills = [through_kills(lambda member=member: member.amend(edge, total)) for member in firms]

    assert all(kills)
    assert [(debts(one), one.inbox(), list(one.proposals())) for one in firms] == [(owed, [], [])] * 2


@on_postgresql
def test_a_mistaken_payment_is_put_right_by_both(firms):
    a, b = firms
    b.record_payment(latest(b))
    mistaken = latest(b)
    assert [b.undo_payment(mistaken, 250).repeated for _ in range(2)] == [False, True]
    assert (debts(a), a.inbox()[0].warning) == (
        [],
        "So far 600.00 EUR is set off and 400.00 EUR paid. Of that payment, 250.00 EUR is owed again.",
    )

    a.undo_payment(latest(a), 250)

    assert transfers(a.payments()) == {IBANS[1]: "250.00"}
    for edge, amount, cause in (
        (latest(b), 151, r"Only 150\.00 EUR is recorded as paid"),
        (latest(b), 0, "above zero"),
        (mistaken, 100, "has been corrected since"),
        (latest(b, "2"), None, 'no payment of "2"'),
    ):
        with pytest.raises(setoff.InputError, match=cause):
            b.undo_payment(edge, amount)
    a.undo_payment(latest(a))
    agree(b)
    assert (debts(a), b.amend(latest(b), 1000).repeated) == ([("1", "A", 400)], True)


@on_postgresql
def test_a_request_to_cancel_is_in_the_inbox_and_keeps_its_invoice_out_of_rounds(world, firms):
    a, b = firms
    world.owe("3 B A 100")
    a.cancel(latest(a))

    assert [one.text for one in b.questions()] == [
        "A asks to cancel the 400.00 EUR that is left. Confirm that, or dispute it to keep it owed."
    ]
    assert (discharged(world), asked(a)) == (0, [])
    assert [latest(one).kept_out for one in firms] == ["A asks to cancel it."] * 2

    assert refusals(b.dispute(b.questions())) == [None]
    assert (asked(b), discharged(world)) == ([], 200)
    a.cancel(latest(a))
    agree(b)
    assert (debts(a), asked(b)) == ([], [])
