"""A debtor's word that it has paid, and money that came for what was set off meanwhile."""

import json

import pytest

import setoff
from setoff.network.book import schema
from setoff.network.client import changes, receiving
from setoff.network.refusals import refuse
from setoff.privacy.keys import Keys
from tests.network.client.databases import database, on_postgresql  # noqa: F401
from tests.network.client.firms import agree, asked, debts, discharged, killed_after, latest, through_kills
from tests.network.client.lying import IBANS, erase, falsify, give_accounts, rows, transfers
from tests.network.client.test_simulated_faults import answering
from tests.network.world import owed, refusals


@pytest.fixture
def firms(world):
    world.owe("1 A B 1000\n2 B A 600")
    return world["A"], world["B"]


@on_postgresql
def test_what_the_debtor_has_paid_stays_out_of_rounds_until_the_creditor_answers(world, firms):
    a, b = firms
    a.record_payment(latest(a), 700)

    assert discharged(world) == 0
    assert latest(b).kept_out == latest(a).kept_out == "A says that it has paid."
    assert (asked(a), asked(b)) == ([], [("paid", 700)])

    assert refusals(b.confirm(b.questions() * 2)) == [None, None]
    assert (owed(a), asked(b)) == ({"1": 300, "2": 600}, [])
    assert discharged(world) == 600


def test_no_payment_file_pays_what_the_debtor_has_paid_whichever_edge_stands_for_it(world, firms):
    a, b = firms
    give_accounts(world)
    a.amend(latest(a), 900)
    a.record_payment(latest(a), 700)
    b.confirm(b.inbox())
    erase(world, schema.said_paid)

    assert a.payments().files == {}
    assert (a.resync().left, asked(b)) == ([], [("paid", 700)])
    agree(b)
    assert transfers(a.payments()) == {IBANS[1]: "200.00"}


def test_the_debtors_word_counts_once_if_the_creditor_records_it_by_itself(world, firms):
    a, b = firms
    a.record_payment(latest(a), 700)
    seen = b.questions()
    b.record_payment(latest(b), 200)
    assert (asked(b), discharged(world)) == ([("paid", 500)], 0)

    b.record_payment(latest(b), 500)

    assert (asked(b), latest(b).kept_out, b.confirm(seen)[0].repeated) == ([], None, True)
    assert owed(a)["1"] == 300


def test_the_debtors_word_counts_once_if_the_creditor_was_quicker(world, firms):
    a, b = firms
    b.record_payment(latest(b), 700)
    with pytest.raises(setoff.InputError, match=r'B has recorded your 700\.00 EUR on "1" already'):
        a.record_payment(latest(a), 700)
    assert asked(b) == []

    a.record_payment(latest(a), 300)
    agree(b)

    assert debts(a) == [("2", "B", 600)]


def test_a_late_payment_that_the_creditor_has_refunded_is_not_said_again(world, firms):
    a, b = firms
    discharged(world)
    b.record_payment(latest(b), 1000, refund=True)

    for _ in ("waiting", "recorded"):
        with pytest.raises(setoff.InputError, match=r"has recorded your 1,000\.00 EUR"):
            a.record_payment(latest(a), 1000)
        a.confirm(a.inbox())
    assert (asked(b), debts(a)) == ([], [("1", "B", 600)])


def test_amounts_add_up_and_each_intent_counts_once(firms):
    a, b = firms
    edge = latest(a)
    said = [("first", 100), ("second", 100), ("first", 100), ("second", 100)]

    assert [a.record_payment(edge, n, intent=id_).repeated for id_, n in said] == [False, False, True, True]
    a.tender("B", 5, intent="tender")
    for intent in ("first", "tender"):
        with pytest.raises(setoff.InputError, match="for something else"):
            a.record_payment(edge, 7, intent=intent)
    a.record_payment(edge, 1)
    assert asked(b) == [("paid", 201)]

    assert [a.record_payment(edge).repeated for _ in range(2)] == [False, True]
    assert asked(b) == [("paid", 1000)]


@on_postgresql
def test_the_creditor_denies_a_payment_and_the_debtor_takes_back_its_word(world, firms):
    a, b = firms
    a.record_payment(latest(a), 700)
    b.dispute(b.questions(), "Not on\nour account.")

    assert (asked(b), asked(a), discharged(world)) == ([], [("not paid", 700)], 0)
    assert a.questions()[0].text.startswith("B has not received your 700.00 EUR: Not on our account.")
    with pytest.raises(setoff.InputError, match="nothing to dispute"):
        a.dispute(a.questions())

    agree(a)
    assert (asked(a), asked(b), discharged(world)) == ([], [], 1200)


def test_a_denied_payment_that_arrives_after_all_ends_the_question(firms):
    a, b = firms
    a.record_payment(latest(a), 700)
    b.dispute(b.questions())

    b.record_payment(latest(b), 700)

    assert (asked(a), latest(a).kept_out) == ([], None)


def test_the_debtor_alone_takes_back_what_is_unconfirmed(firms):
    a, b = firms
    edge = latest(a)
    a.record_payment(edge, 700)
    with pytest.raises(setoff.InputError, match=r'Only 700\.00 EUR of "1" is still unconfirmed'):
        a.undo_payment(edge, 701)

    assert through_kills(lambda: a.undo_payment(edge, 200))
    assert asked(b) == [("paid", 500)]
    a.undo_payment(edge)
    assert (asked(b), b.inbox(), latest(b).kept_out) == ([], [], None)


@on_postgresql
def test_a_new_book_goes_on_from_the_word_of_the_one_before(world, firms):
    a, b = firms
    a.record_payment(latest(a), 700)

    world.network.member(Keys(world.keys["A"].secret)).record_payment(latest(a), 100)
    assert asked(b) == [("paid", 800)]
    world.network.member(Keys(world.keys["A"].secret)).undo_payment(latest(a), 50)
    assert asked(b) == [("paid", 750)]


def test_a_confirmed_word_does_not_come_back_when_both_undo_the_payment(firms):
    a, b = firms
    a.record_payment(latest(a))
    agree(b)
    for member in firms:
        member.undo_payment(latest(member))

    assert (a.resync().left, asked(b), latest(a).kept_out, owed(a)["1"]) == ([], [], None, 1000)
    a.record_payment(latest(a), 10)
    assert asked(b) == [("paid", 10)]


@pytest.mark.parametrize(
    ("correct", "after"),
    [
        (lambda a: a.amend(latest(a), 900), [("1", "A", 500)]),
        (lambda a: a.amend(latest(a), 50), [("1", "B", 50), ("1 (2)", "B", 300)]),
        (lambda a: a.undo_payment(latest(a)), [("1", "A", 700)]),
    ],
    ids=["rest", "refund", "undone"],
)
@on_postgresql
def test_the_debtors_word_outlasts_a_correction_that_it_had_proposed(world, firms, correct, after):
    a, b = firms
    b.record_payment(latest(b), 100)
    correct(a)
    a.record_payment(latest(a), 300)
    seen = b.questions()
    b.confirm(b.inbox())

    assert (discharged(world), asked(b), refusals(b.confirm(seen))) == (0, [("paid", 300)], ["stale_version"])
    assert (a.resync().left, asked(b)) == ([], [("paid", 300)])
    agree(b)
    a.confirm(a.inbox())
    assert (debts(a)[1:], asked(b), latest(b).kept_out) == (after, [], None)


@on_postgresql
def test_the_debtors_word_follows_a_cancelled_invoice_to_its_correction(world, firms):
    a, b = firms
    for member in firms:
        member.cancel(latest(member))
    a.amend(latest(a), 900)
    a.record_payment(latest(a), 900)
    b.confirm(b.inbox())

    assert (discharged(world), asked(b)) == (0, [("paid", 900)])
    agree(b)
    assert (debts(a), asked(b)) == ([("2", "B", 600)], [])


def test_a_late_payment_becomes_a_refund(world, firms):
    a, b = firms
    give_accounts(world)
    discharged(world)
    for _ in range(2):
        b.record_payment(latest(b), 1000, refund=True, intent="bank 17")
    agree(a)

    assert b.record_payment(latest(b), 1000, refund=True, intent="bank 17").repeated
    assert (debts(a), latest(a).paid) == ([("1", "B", 600)], 400)
    assert transfers(b.payments()) == {IBANS[0]: "600.00"}


def test_further_late_payments_have_refunds_of_their_own(world, firms):
    a, b = firms
    discharged(world)
    for amount in (150, 350, 100):
        b.record_payment(latest(b), amount, refund=True)
    agree(a)

    assert debts(a) == [("1", "B", 100), ("1 (2)", "B", 100)]


@on_postgresql
def test_the_debtors_word_of_a_late_payment_asks_until_its_refund_stands(world, firms):
    a, b = firms
    discharged(world)
    a.record_payment(latest(a), 1000)
    assert b.questions()[0].text.endswith("You then owe 600.00 EUR back, since it was settled already.")

    agree(b)
    assert asked(b) == []
    a.dispute(a.inbox(), "By mistake.")
    assert asked(b) == [("paid", 600)]
    agree(b)
    agree(a)

    assert (asked(b), rows(world, schema.said_paid), debts(a)) == ([], [], [("1", "B", 600)])


def test_a_refund_that_is_paid_late_is_told_from_an_invoice_of_the_same_number(world):
    world.owe("1 A B 100\n1 B A 100")
    a, b = world["A"], world["B"]
    discharged(world)
    of_b, of_a = (next(e for e in a.edges(status=None) if e.creditor == name) for name in "BA")
    b.record_payment(of_b, 30, refund=True)
    agree(a)
    refund = latest(a, type_="refund")
    a.record_payment(refund, 35, refund=True)
    a.record_payment(of_a, 7, refund=True)
    agree(b)

    assert sorted(debts(a)) == [("1", "A", 7), ("1 back", "A", 5)]
    for edge, total_minor in ((of_a, 7_00), (refund, 35_00)):
        assert receiving.receive_in_all(a._signer, changes.as_given(a._signer, edge), total_minor).repeated
    assert list(a.proposals()) == []


@pytest.mark.parametrize("way", ["by hand", "by the debtor's word"])
def test_a_late_payment_that_is_killed_and_tried_again_counts_once(world, firms, way):
    a, b = firms
    discharged(world)
    edge = latest(a)
    if way == "by hand":
        assert through_kills(lambda: b.record_payment(edge, 1000, refund=True)) > 1
    else:
        assert through_kills(lambda: a.record_payment(edge, 1000)) > 1
        seen = b.questions()
        assert through_kills(lambda: b.confirm(seen)) > 1
    agree(a)

    assert (debts(a), latest(a).paid, asked(b)) == ([("1", "B", 600)], 400, [])


def test_a_refund_that_was_signed_and_never_sent_is_not_taken_for_the_next_one(world, firms):
    a, b = firms
    b.record_payment(latest(b))
    edge = latest(b)
    with killed_after(0):
        b.record_payment(edge, 100, refund=True, intent="first")

    for intent in ("second", "first"):
        b.record_payment(edge, 100, refund=True, intent=intent)
    agree(a)

    assert debts(a)[1:] == [("1", "B", 100), ("1 (2)", "B", 100)]


def test_a_refund_that_the_operator_refuses_and_keeps_is_not_proposed_twice(world, firms):
    a, b = firms
    discharged(world)

    def refused(ask):
        answer, refusal = ask(), {"refusal": "not_found", "message": "No."}
        return [one.model_copy(update=refusal) for one in answer] if isinstance(answer, list) else answer

    with answering(world, proposals=refused), pytest.raises(setoff.InputError):
        b.record_payment(latest(b), 1000, refund=True)
    b.record_payment(latest(b), 1000, refund=True)
    agree(a)

    assert debts(a) == [("1", "B", 600)]


def test_a_late_payment_is_refunded_while_a_correction_waits(world, firms):
    a, b = firms
    b.record_payment(latest(b))
    b.amend(latest(b), 900)

    b.record_payment(latest(b), 50, refund=True)
    agree(a)

    assert debts(a)[1:] == [("1", "B", 100), ("1 (2)", "B", 50)]


def test_what_cannot_be_said_or_refunded_is_refused_with_its_cause(world, firms):
    a, b = firms
    discharged(world)
    for act, cause in (
        (lambda: a.record_payment(latest(a), 0), "above zero"),
        (lambda: a.record_payment(latest(a), 10**14), "above the network's largest"),
        (lambda: b.record_payment(latest(b, "2")), 'Nothing of "2" is outstanding'),
        (lambda: a.record_payment(latest(a), 5, refund=True), "Only the creditor"),
        (lambda: b.record_payment(latest(b), refund=True), "Give the amount that you received"),
    ):
        with pytest.raises(setoff.InputError, match=cause):
            act()
    assert (asked(a), asked(b), owed(a)) == ([], [], {"1": 400, "2": 0})


@on_postgresql
def test_the_service_takes_each_word_only_from_the_party_that_it_binds(world, firms):
    a, b = firms
    (c,) = world.join("C")
    edge = latest(a).edge
    paid = {"action": "paid", "edge": edge, "total_minor": "5", "until_minor": "5"}
    still_open = {"action": "open", "edge": edge, "height": "0"}

    assert refusals(b._signer.repeat([paid, still_open | {"height": str(10**9)}])) == [
        "wrong_role",
        "invalid_request",
    ]
    assert refusals(a._signer.repeat([still_open, paid | {"until_minor": "9" * 19}])) == [
        "wrong_role",
        "bad_amount",
    ]
    assert refusals(c._signer.repeat([paid, still_open, receiving.answer(edge, "paid")])) == ["not_found"] * 3
    a.record_payment(edge)
    b._signer.repeat([receiving.answer(edge, "paid")])
    assert (asked(b), asked(c)) == ([("paid", 1000)], [])


def test_the_operator_cannot_make_up_or_move_a_debtors_word(world, firms):
    a, b = firms
    world.owe("3 A B 50")
    a.record_payment(latest(a), 5)
    (row,) = rows(world, schema.said_paid)
    raised = json.loads(row.signed)
    raised["statement"]["total_minor"] = "100000"

    for false in ({"signed": json.dumps(raised)}, {"signed": row.signed, "edge": latest(a, "3").edge}):
        falsify(world, schema.said_paid, **false)
        with pytest.raises(setoff.VerificationError, match="A did not sign that it has paid"):
            b.questions()


def test_a_server_without_questions_still_shows_requests_to_cancel(world, firms):
    a, _ = firms
    a.cancel(latest(a))

    def no_route(_):
        raise refuse("not_found", "No such route.")

    with answering(world, questions=no_route):
        assert [[one.kind for one in member.questions()] for member in firms] == [[], ["cancel"]]
