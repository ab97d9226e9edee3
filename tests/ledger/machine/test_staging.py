"""Rounds, and a solver that holds the operator's keys and every opening, and lies to the real prover."""

from dataclasses import replace

import pytest

from setoff._native import proofs
from setoff.ledger.flows import prove_flows, residue
from setoff.ledger.machine.statements import balance_context, flow_context, parts_digest
from setoff.ledger.machine.transactions import Commit, Open, Part, decode, transaction_id
from setoff.ledger.machine.wire import Kind
from setoff.privacy.group import scalar
from tests.ledger.world import World, line, owes


def flow(world, edge_id, amount_minor, round_id=None, **false_witness):
    edge = replace(world.book.edges[edge_id], **false_witness)
    return prove_flows(world.genesis, round_id or world.record.round.id, [(edge, amount_minor)])[0][0]


def part(world, *flows):
    return world.sign(Part(world.record.round.id, flows))


def refuses_commit(world, reason, flows):
    *parts, commit = world.prove(flows)
    before = dict(world.record.edges)
    world.submit(*parts)
    refused = world.refuses(reason, commit)
    assert world.record.edges == before
    return refused


def test_an_honest_round_takes_effect_only_with_its_commit(world, triangle):
    world.open()
    *parts, commit = world.prove(dict.fromkeys(triangle, 70), part_size=1)
    world.submit(*reversed(parts))
    assert world.remaining(*triangle) == [100, 70, 80]
    world.submit(commit)
    assert world.remaining(*triangle) == [30, 0, 10]


@pytest.mark.parametrize("claimed_rest", [0, 2**64 - 1])
def test_more_than_the_amount(world, triangle, claimed_rest):
    world.open()
    too_much = flow(world, triangle[1], 71, remaining_minor=71 + claimed_rest)
    refused = world.refuses("bad_range_proof", part(world, flow(world, triangle[0], 71), too_much))
    assert refused.subject == triangle[1].hex()


@pytest.mark.parametrize("claimed", [0, 5, 2**64 - 5])
def test_a_negative_flow(world, triangle, claimed):
    """F truly commits to −5, which around the triangle would balance and enlarge every debt."""
    round_, edge, blinding = world.open(), world.book.edges[triangle[0]], 12345
    honest = flow(world, edge.id, 0)
    context = flow_context(world.genesis.id, round_.id, edge.id, 0, honest.seal)
    split = (context, *edge.public.tags, edge.public.commitment)
    rest = (105, scalar(edge.openings.blinding - blinding))
    ((_, proof),) = proofs.prove_ranges([(split, (claimed, scalar(blinding)), rest)])
    (negative,) = proofs.commit([(*edge.public.tags, scalar(-5), scalar(blinding))])
    world.refuses("bad_range_proof", part(world, honest._replace(commitment=negative, proof=proof)))


def test_a_negative_flow_proven_as_a_positive_one_on_the_reversed_base(world, triangle):
    world.open()
    public = world.book.edges[triangle[0]].public
    backwards = flow(world, triangle[0], 5, public=public._replace(tags=public.tags[::-1]))
    world.refuses("bad_range_proof", part(world, backwards))


def test_an_unbalanced_party(world, triangle):
    world.open()
    refuses_commit(world, "unbalanced", dict(zip(triangle, (70, 70, 69), strict=True)))


def test_imbalances_that_cancel_in_total(world):
    """As much flows into B and C as out of A and Bank, so a check of totals alone would pass."""
    edges = world.add(owes("A", "B", 50), owes("Bank", "C", 50))
    world.open()
    refuses_commit(world, "unbalanced", dict.fromkeys(edges, 50))


def test_imbalances_that_cancel_across_currencies(world):
    edges = world.add(owes("A", "B", 50, "EUR"), owes("B", "A", 50, "USD"))
    round_ = world.open()
    moves = [(world.book.edges[edge_id], 50) for edge_id in edges]
    proven = prove_flows(world.genesis, round_.id, moves)
    world.submit(staged := part(world, *(one for one, _ in proven)))
    parts = parts_digest([transaction_id(staged)])
    # Over both currencies together the witness is true.
    total = proofs.total([one.commitment for one, _ in proven])
    witness = scalar(sum(residue(*move, blinding) for move, (_, blinding) in zip(moves, proven, strict=True)))
    rows = [(balance_context(world.genesis.id, round_.id, parts, c), total, witness) for c in (0, 1)]
    joint = proofs.prove_knowledge("G", rows)
    assert proofs.verify_knowledge("G", [(*rows[0][:2], joint[0])]) == [True]
    world.refuses("wrong_currencies", world.sign(Commit(round_.id, parts, ((0, joint[0]),))))
    world.refuses("unbalanced", world.sign(Commit(round_.id, parts, tuple(enumerate(joint)))))


def test_each_currency_must_balance(world, triangle):
    (dollars,) = world.add(owes("A", "B", 70, "USD"))
    world.open()
    assert refuses_commit(world, "unbalanced", dict.fromkeys([*triangle, dollars], 70)).subject == "USD"


def test_an_edge_used_twice(world, triangle):
    world.open()
    first, second = flow(world, triangle[1], 70), flow(world, triangle[1], 70)
    world.refuses("edge_used_twice", part(world, first, second))
    world.submit(part(world, first))
    world.refuses("edge_used_twice", part(world, second))


def test_a_range_proof_moved_to_another_edge(world):
    """The second proof is true of the second edge's points, and only names the first edge."""
    first, second = world.add(owes("A", "B", 50), owes("A", "B", 50))
    world.open()
    world.refuses("bad_range_proof", part(world, flow(world, first, 5)._replace(edge=second)))
    world.refuses("bad_range_proof", part(world, flow(world, second, 5, id=first)._replace(edge=second)))


def test_a_proof_moved_to_another_round(world, triangle):
    first = world.open()
    old_part, old_commit = (decode(one, world.genesis) for one in world.prove(dict.fromkeys(triangle, 70)))
    world.submit(world.operator.abort_round(first))
    second = world.open()
    world.refuses("bad_range_proof", part(world, *old_part.flows))

    staged, commit = world.prove(dict.fromkeys(triangle, 70))
    world.submit(staged)
    parts = parts_digest([transaction_id(staged)])
    world.refuses("unbalanced", world.sign(Commit(second.id, parts, old_commit.balances)))
    world.submit(commit)


def test_a_proof_moved_to_another_network(world, triangle):
    other, round_ = World(like=world), world.open()
    ((foreign, _),) = prove_flows(other.genesis, round_.id, [(world.book.edges[triangle[0]], 5)])
    world.refuses("bad_range_proof", part(world, foreign))
    other.refuses("bad_operator_signature", world.log[-1].transaction)


def test_a_seal_cannot_be_swapped_under_its_proof(world, triangle):
    world.open()
    one, another = flow(world, triangle[0], 5), flow(world, triangle[0], 6)
    world.refuses("bad_range_proof", part(world, one._replace(seal=another.seal)))


def test_a_replayed_round(world, triangle):
    world.run_round(flows=dict.fromkeys(triangle, 10))
    opening, staged, commit = (entry.transaction for entry in world.log[-3:])
    for transaction in (opening, staged, commit):
        world.refuses("already_recorded", transaction)
    world.refuses("wrong_round_number", world.sign(Open(1, 50)))
    old = decode(staged, world.genesis)
    world.refuses("round_not_open", world.sign(Part(old.round, old.flows[:1])))
    world.open()
    world.refuses("stale_version", part(world, *old.flows))
    world.refuses("bad_range_proof", part(world, *(one._replace(version=1) for one in old.flows)))
    assert world.remaining(*triangle) == [90, 60, 70]


def test_a_stale_commitment(world, triangle):
    """The solver proves against what the edge was before a payment."""
    old = world.book.edges[triangle[1]]
    world.submit(world.payment(old.id, 60))
    world.open()
    witness = {"remaining_minor": 70, "openings": old.openings}
    world.refuses("stale_version", part(world, flow(world, old.id, 70, public=old.public, **witness)))
    for public in (old.public._replace(version=1), world.record.edges[old.id]):
        world.refuses("bad_range_proof", part(world, flow(world, old.id, 70, public=public, **witness)))


@pytest.fixture
def trade(world):
    """A link across two currencies, and the obligation that closes a cycle with each leg."""
    link = [owes("A", "B", 50, "EUR"), owes("B", "A", 7, "USD")]
    return world.add(link, owes("B", "A", 50, "EUR"), owes("A", "B", 7, "USD"))


def test_one_leg_of_a_link(world, trade):
    world.open()
    refuses_commit(world, "link_incomplete", {trade[0]: 50, trade[2]: 50})


def test_a_leg_with_no_flow_does_not_complete_a_link(world, trade):
    world.open()
    world.refuses("part_of_whole", world.prove({trade[0]: 50, trade[2]: 50, trade[1]: 0})[0])


def test_a_whole_link_settles(world, trade):
    assert world.run_round() == dict(zip(trade, (50, 7, 50, 7), strict=True))


@pytest.mark.parametrize("change", ["paid", "cancelled"])
def test_a_change_to_one_leg_disables_the_link(world, trade, change):
    world.submit(world.payment(trade[1], 1) if change == "paid" else world.cancellation(trade[1], "A", "B"))
    assert world.run_round() == {}
    world.open()
    world.refuses("link_disabled", part(world, flow(world, trade[0], 50)))


def test_part_of_a_whole_payment(world):
    whole, back = world.add(owes("A", "B", 50, whole=True), owes("B", "A", 30))
    world.open()
    world.refuses("part_of_whole", world.prove({whole: 30, back: 30})[0])
    # The prover is told that 30 is all of it.
    edges = {**world.book.edges, whole: replace(world.book.edges[whole], remaining_minor=30)}
    staged, _ = world.operator.prove_round(world.record.round, edges, {whole: 30, back: 30})
    world.refuses("part_of_whole", staged)
    refuses_commit(world, "unbalanced", {whole: 50, back: 30})


def test_a_commit_binds_all_staged_parts(world, triangle):
    world.open()
    *parts, commit = world.prove(dict.fromkeys(triangle, 70), part_size=2)
    world.submit(parts[0])
    world.refuses("wrong_parts", commit)


def test_only_the_operator_runs_rounds(world):
    impostor = World()
    impostor.genesis = world.genesis
    world.refuses("bad_operator_signature", impostor.sign(Open(1, 50)))


def test_a_round_freezes_edges_until_it_expires(world, triangle):
    world.refuses("round_too_long", world.sign(Open(1, 102)))
    world.refuses("round_expired", world.sign(Open(1, 0)))
    world.open()
    staged, commit = world.prove(dict.fromkeys(triangle, 70))
    world.submit(staged)
    (late,) = world.add(owes("A", "B", 5))
    world.refuses("edge_not_in_round", part(world, flow(world, late, 5)))
    world.submit(world.payment(late, 1))

    world.height = 101
    world.refuses("round_in_progress", world.sign(Open(2, 150)))
    world.refuses("edge_frozen", payment := world.payment(triangle[0], 100))
    world.refuses("edge_frozen", world.cancellation(triangle[0], "A", "B"))
    world.height = 102
    world.refuses("round_expired", commit)
    world.submit(payment)
    assert world.run_round() == dict.fromkeys([late, *triangle[1:]], 4)
    assert world.remaining(*triangle) == [0, 66, 76]


def test_acceptances_create_reverse_obligations_that_no_round_can_touch(world):
    world.add(owes("A", "B", 50), line(Kind.CREDIT, "A", "Bank", 30), line(Kind.ACCEPT, "B", "Bank", 99))
    world.run_round()
    balances = {edge.terms.parties: edge for edge in world.book.edges.values() if edge.source}
    assert {pair: edge.remaining_minor for pair, edge in balances.items()} == {
        ("A", "Bank"): 30,
        ("Bank", "B"): 30,
    }
    assert world.run_round() == {}
    world.open()
    loan = balances["A", "Bank"].id
    world.refuses("wrong_kind", part(world, flow(world, loan, 1)))
    world.submit(world.payment(loan, 10))
    assert world.view("A").edges[loan].remaining_minor == 20
