"""Replace, when the operator countersigns whatever it is given."""

from dataclasses import replace

import pytest

from setoff.ledger.export import audit, write_export
from setoff.ledger.instructions import Instructions
from setoff.ledger.machine import excerpts
from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.transactions import Admit, Cancel, Replace, decode, encode
from setoff.ledger.machine.wire import Kind, Leg, Proposal, Replaced
from setoff.ledger.supervision import check_round
from tests.ledger.world import DEADLINE, World, line, owes


def proposed(world, edge_id, terms):
    party = world.parties[terms.debtor]
    return party.propose_in_place_of(world.book.edges[edge_id], terms, world.intent(), DEADLINE)


def confirmed(world, proposal, name):
    (seen,) = world.parties[name].review([proposal], world.height)
    return world.parties[name].confirm({"yes": seen})["yes"]


def correction(world, edge_id, terms=None):
    terms = terms or owes("A", "B", 90)
    return confirmed(world, proposed(world, edge_id, terms), terms.creditor)


def replacing(world, *proposals):
    return world.sign(Replace(proposals))


def as_it_is(world, edge_id):
    edge = world.record.edges[edge_id]
    return Replaced(edge_id, edge.version, edge.commitment)


def signed_anew(world, unsigned, *names):
    """The parties consent to it as it stands, without looking at the record."""
    for name in names:
        unsigned = confirmed(world, unsigned, name)
    return unsigned


def with_consents(proposal, consents):
    return replace(proposal, legs=(Leg(proposal.legs[0].body, tuple(consents)),))


def test_it_ends_one_edge_and_admits_the_other_at_once(world, triangle):
    proposal = correction(world, triangle[0])

    events = world.submit(replacing(world, proposal))

    assert [(e.what, e.edge.id, e.amount_minor) for e in events] == [
        ("replaced", triangle[0], 100),
        ("recorded", proposal.id, 90),
    ]
    old, new = (world.record.edges[id_] for id_ in (triangle[0], proposal.id))
    assert (old.status, old.version, new.status, new.version) == (Status.REPLACED, 1, Status.OPEN, 0)
    assert (world.remaining(triangle[0], proposal.id), world.record.counts.edges) == ([0, 90], 4)


@pytest.mark.parametrize("kept", [(), (0,), (1,)], ids=["nobody", "the debtor", "the creditor"])
def test_it_takes_both_parties(world, triangle, kept):
    proposal = correction(world, triangle[0])
    consents = [proposal.legs[0].consents[role] for role in kept]

    world.refuses("missing_consent", replacing(world, with_consents(proposal, consents)))


def test_it_takes_the_operator(world, triangle):
    unsigned = encode(Replace((correction(world, triangle[0]),)))

    world.refuses("bad_operator_signature", unsigned + bytes(64))


def test_its_consents_make_no_plain_admit_or_cancel(world, triangle):
    proposal = correction(world, triangle[0])

    world.refuses("bad_ownership_proof", world.sign(Admit((replace(proposal, replaces=None),))))
    world.refuses("malformed", world.sign(Admit((proposal,))))
    world.refuses("bad_ownership_proof", encode(Cancel(triangle[0], 0, proposal.legs[0].consents)))


def test_consents_to_a_plain_admit_or_cancel_make_no_replace(world, triangle):
    """Both are under the very tags of the old edge, so only the action tells them apart."""
    proposal = correction(world, triangle[0])
    plain = signed_anew(world, replace(with_consents(proposal, ()), replaces=None), "A", "B")
    cancelling = decode(world.cancellation(triangle[0], "A", "B"), world.genesis)

    for consents in (plain.legs[0].consents, cancelling.consents):
        world.refuses("bad_ownership_proof", replacing(world, with_consents(proposal, consents)))
        mixed = proposal.legs[0].consents[0], consents[1]
        world.refuses("bad_ownership_proof", replacing(world, with_consents(proposal, mixed)))
    world.refuses("malformed", replacing(world, plain))
    assert [event.what for event in world.submit(world.sign(Admit((plain,))))] == ["recorded"]


def test_its_consents_hold_for_one_old_edge_one_new_edge_and_one_network(world, triangle):
    first, second = (correction(world, triangle[0], owes("A", "B", amount)) for amount in (90, 5))
    world.refuses("bad_ownership_proof", replacing(world, with_consents(second, first.legs[0].consents)))
    other = World(like=world)
    other.submit(other.sign(Admit((other.ascertain(owes("A", "B", 1)),))))
    other.refuses("unknown_edge", replacing(other, first))

    world.submit(replacing(world, first))

    # The successor has the same tags, and so would suit.
    world.refuses(
        "bad_ownership_proof", replacing(world, replace(second, replaces=as_it_is(world, first.id)))
    )


def test_it_cannot_be_replayed(world, triangle):
    first, rival = (correction(world, triangle[0], owes("A", "B", amount)) for amount in (90, 5))
    other = correction(world, triangle[1], owes("B", "C", 1))
    world.refuses("edge_closed", replacing(world, first, first))
    world.refuses("edge_closed", replacing(world, first, rival))

    world.submit(replacing(world, first))

    world.refuses("already_recorded", replacing(world, first))
    world.refuses("edge_closed", replacing(world, other, first))
    world.refuses("edge_closed", replacing(world, rival))
    world.refuses("edge_exists", world.sign(Admit((replace(first, replaces=None),))))


@pytest.mark.parametrize("change", ["payment", "round"])
def test_it_lapses_when_the_edge_changes(world, triangle, change):
    proposal = correction(world, triangle[0])
    world.submit(world.payment(triangle[0], 5)) if change == "payment" else world.run_round()

    world.refuses("stale_version", replacing(world, proposal))
    updated = replace(proposal, replaces=as_it_is(world, triangle[0]))
    world.refuses("bad_ownership_proof", replacing(world, updated))
    assert world.operator.review([proposal], world.height)[0].reason == "stale_version"


def test_the_same_version_of_another_history_does_not_suit_it(world, triangle):
    payments = [world.payment(triangle[0], amount) for amount in (60, 1)]
    forked = world.record.draft()
    forked.apply(payments[1], world.height)
    world.submit(payments[0])
    transaction = replacing(world, correction(world, triangle[0]))

    world.record = forked

    assert forked.edges[triangle[0]].version == 1
    world.refuses("stale_version", transaction)


def test_it_waits_for_a_staged_round_and_a_replaced_edge_takes_no_flow(world, triangle):
    transaction = replacing(world, correction(world, triangle[0]))
    round_, before = world.open(), dict(world.book.edges)
    world.refuses("edge_frozen", transaction)
    world.submit(world.prove(dict.fromkeys(triangle, 70), part_size=2)[0])
    world.refuses("edge_frozen", transaction)

    world.submit(world.operator.abort_round(round_), transaction)

    part, _ = world.operator.prove_round(world.open(), before, dict.fromkeys(triangle, 70))
    world.refuses("edge_closed", part)


def test_a_replaced_edge_takes_no_payment_or_cancellation(world, triangle):
    late = [world.payment(triangle[0], 5), world.cancellation(triangle[0], "A", "B")]
    world.submit(replacing(world, correction(world, triangle[0])))

    for transaction in late:
        world.refuses("edge_closed", transaction)


@pytest.mark.parametrize("world", [1], indirect=True)
def test_it_needs_format_2_and_then_corrects_what_came_before(world, triangle):
    proposal = correction(world, triangle[0])
    world.refuses("needs_upgrade", replacing(world, proposal))
    assert world.operator.review([proposal], world.height)[0].reason == "needs_upgrade"

    world.submit(world.upgrade(), replacing(world, proposal))

    assert world.remaining(triangle[0], proposal.id) == [0, 90]


def test_it_is_refused_once_void_or_past_its_deadline(world, triangle):
    void, late = (correction(world, triangle[0]) for _ in range(2))
    world.submit(*world.operator.void([void.id]))
    world.refuses("proposal_void", replacing(world, void))

    world.height = DEADLINE + 1

    world.refuses("deadline_passed", replacing(world, late))


def test_nobody_ends_an_edge_with_one_under_other_tags_or_in_another_currency(world, triangle):
    for terms in (owes("C", "Bank", 1), owes("A", "C", 1), owes("A", "B", 1)):
        unsigned = replace(with_consents(world.propose(terms), ()), replaces=as_it_is(world, triangle[0]))
        world.refuses("not_a_correction", replacing(world, signed_anew(world, unsigned, *terms.parties)))
    world.refuses(
        "not_a_correction", replacing(world, correction(world, triangle[0], owes("A", "B", 1, "USD")))
    )


def test_only_an_open_or_settled_obligation_outside_a_link_is_replaced(world, triangle):
    tender, leg, _ = world.add(line(Kind.TENDER, "B", "A", 5), [owes("A", "B", 5), owes("B", "A", 5)])
    for edge_id in (tender, leg):
        world.refuses("wrong_kind", replacing(world, correction(world, edge_id)))
    world.refuses(
        "wrong_kind", replacing(world, correction(world, triangle[0], line(Kind.CREDIT, "A", "B", 5)))
    )
    world.submit(world.cancellation(triangle[0], "A", "B"))
    world.refuses("edge_closed", replacing(world, correction(world, triangle[0])))
    world.submit(world.payment(triangle[1], 70))

    (_, event) = world.submit(replacing(world, correction(world, triangle[1], owes("C", "B", 20))))

    assert (event.edge.terms.parties, event.edge.public.tags[::-1]) == (
        ("C", "B"),
        world.record.edges[triangle[1]].tags,
    )


def test_the_operator_sends_corrections_and_new_edges_in_transactions_of_their_own(world, triangle):
    proposals = [correction(world, triangle[0]), world.ascertain(owes("A", "C", 1))]
    proposals += [
        correction(world, triangle[1], owes("B", "C", 2)),
        correction(world, triangle[2], owes("A", "C", 3)),
    ]

    transactions = world.operator.countersign(world.operator.review(proposals, world.height))
    world.submit(*transactions)

    assert [type(decode(one, world.genesis)) for one in transactions] == [Replace, Admit, Replace]
    assert world.remaining(*triangle, *(one.id for one in proposals)) == [0, 0, 0, 90, 1, 2, 3]
    assert [Proposal.from_bytes(bytes(one)) for one in proposals] == proposals


def test_a_record_with_corrections_audits_and_its_round_is_maximal(world, triangle, tmp_path):
    world.run_round()
    # 30, 0 and 10 are left. One grows, one is opened again, and one turns round.
    new = [owes("A", "B", 50), owes("B", "C", 45), owes("A", "C", 15)]
    proposals = [correction(world, *pair) for pair in zip(triangle, new, strict=True)]
    world.submit(replacing(world, *proposals))
    (back,) = world.add(owes("C", "A", 100))

    world.run_round()

    assert world.remaining(*(one.id for one in proposals), back) == [5, 0, 0, 40]
    assert check_round(world.view("supervisor"), 2, Instructions()).summary["units"][0]["optimal"]
    write_export(world, tmp_path / "export")
    assert audit(tmp_path / "export").record.hash == world.record.hash


def test_a_party_follows_it_from_an_excerpt_and_others_see_nothing(world, triangle):
    own, others = correction(world, triangle[0]), correction(world, triangle[1], owes("B", "C", 2))
    before = {triangle[0]: world.record.edges[triangle[0]]}
    world.submit(replacing(world, own, others))

    kept = excerpts.cut(decode(world.log[-1].transaction, world.genesis), [own.id])
    change = excerpts.plan(world.genesis, before, Excerpt(world.record.position, kept))

    assert not list(change.claims.failures())
    assert change.edges == {id_: world.record.edges[id_] for id_ in (triangle[0], own.id)}
    assert (world.view("A").edges.keys(), world.view("Bank").edges) == (
        {triangle[0], triangle[2], own.id},
        {},
    )
