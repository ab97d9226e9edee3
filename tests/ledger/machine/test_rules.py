"""Members and edges, when the operator countersigns whatever it is given."""

from dataclasses import replace

import pytest

from setoff._native import proofs
from setoff.ledger.flows import prove_flows
from setoff.ledger.machine.statements import Act, flow_context, join_context, join_statement
from setoff.ledger.machine.transactions import Admit, Cancel, Close, Join, Pay, Payment, decode, encode
from setoff.ledger.machine.wire import HEADER, Application, Body, Consent, Kind, Leg, Proposal, Reader, Role
from setoff.ledger.party import apply_to_join
from setoff.privacy.group import IDENTITY, read_scalar, scalar
from setoff.privacy.keys import Keys
from tests.ledger.world import CONTRACT, DEADLINE, World, line, owes


def admit(world, *legs):
    return world.sign(Admit((Proposal(legs),)))


def consent(world, act, role, tag, tag_secret, blinding):
    note = bytes(157)
    row = (act.context(world.genesis.id, role, note), tag, tag_secret + scalar(blinding))
    return Consent(role, proofs.prove_knowledge("JG", [row])[0], note)


def paid(world, edge, flow, name="B", role=Role.CREDITOR):
    tag, blinding = edge.public.tags[role], edge.openings.tags[role]
    kind = Payment if world.record.format >= 2 else Pay
    return encode(kind(flow, (consent(world, Act.pay(flow), role, tag, world.keys[name].tag, blinding),)))


def joining(world, tag_key, witness, name="Newcomer"):
    own = Keys.generate()
    about = (world.genesis.id, name, replace(own.public, tag=tag_key), CONTRACT)
    (proof,) = proofs.prove_knowledge("J", [(join_context(*about), tag_key, witness)])
    return world.sign(Join((Application(*about[1:], proof, own.sign(join_statement(*about))),)))


def test_a_member_key_derived_from_someone_elses(world):
    """With K = K_A + x·J, or K = x·J − K_A, a member could offset its own imbalance against A's."""
    victim, x = world.keys["A"].public.tag, scalar(777)
    own = proofs.tag_key(x)
    derived = [proofs.total([victim, own]), *proofs.subtract([(own, victim)]), *proofs.blind([(victim, x)])]
    for key in derived:
        world.refuses("bad_key_proof", joining(world, key, x))
    world.refuses("key_taken", joining(world, victim, x))
    world.refuses("weak_key", joining(world, IDENTITY, scalar(0)))
    world.refuses("non_canonical_point", joining(world, b"\xff" * 32, x))
    world.refuses("name_taken", joining(world, own, x, "A"))
    world.submit(joining(world, own, x))


def test_an_application_holds_for_one_name_network_and_contract(world):
    keys = Keys.generate()
    application = apply_to_join(world.genesis, "D", keys)
    foreign = apply_to_join(World(like=world).genesis, "D", keys)
    for reason, applications in [
        ("bad_member_signature", [application._replace(name="E")]),
        ("bad_member_signature", [foreign]),
        ("bad_key_proof", [application._replace(proof=foreign.proof)]),
        ("wrong_contract", [application._replace(contract=bytes(32))]),
        ("key_taken", [application, apply_to_join(world.genesis, "E", keys)]),
    ]:
        world.refuses(reason, world.sign(Join(tuple(applications))))


def test_a_change_of_standing_cannot_be_replayed(world):
    suspension, rival = world.operator.set_suspended("A", True), world.operator.set_suspended("A", False)
    world.submit(suspension)
    world.refuses("stale_standing", rival)
    world.submit(world.operator.set_suspended("A", False))
    world.refuses("already_recorded", suspension)


def test_an_edge_with_only_one_partys_proof(world):
    proposal = world.parties["B"].propose({"x": owes("A", "B", 50)}, DEADLINE)["x"]
    (leg,) = proposal.legs
    world.refuses("missing_consent", admit(world, leg))

    # The creditor and the operator know the blinding of the debtor's tag, but not its key.
    blinding = world.operator.review([proposal], 1)[0].opened[0].openings.tags[0]
    about = (Act.ascertain(leg.body.id, proposal.id), Role.DEBTOR, leg.body.tags[0])
    for name in ("B", "operator", "solver"):
        forged = consent(world, *about, world.keys[name].tag, blinding)
        world.refuses("bad_ownership_proof", admit(world, leg.with_consents([forged])))
    world.submit(admit(world, leg.with_consents([consent(world, *about, world.keys["A"].tag, blinding)])))


def test_an_ownership_proof_moved_to_another_edge(world):
    """The new body keeps both tags, and commits to twice the amount."""
    (leg,) = world.ascertain(owes("A", "B", 50)).legs
    body = leg.body
    doubled = proofs.total([body.commitment] * 2)
    larger = Body.read(Reader(body.encoded.replace(body.commitment, doubled)))
    assert (larger.tags, larger.commitment) == (body.tags, doubled)
    world.refuses("bad_ownership_proof", admit(world, Leg(larger, leg.consents)))


def test_an_ownership_proof_moved_to_another_role(world):
    proposal = world.ascertain(owes("A", "B", 50))
    (leg,) = proposal.legs
    debtor, creditor = leg.consents
    swapped = (creditor._replace(role=Role.DEBTOR), debtor._replace(role=Role.CREDITOR))
    world.refuses("bad_ownership_proof", admit(world, Leg(leg.body, swapped)))

    # A true proof of the creditor's tag, made as if for the debtor.
    blinding = world.operator.review([proposal], 1)[0].opened[0].openings.tags[1]
    act = Act.ascertain(leg.body.id, proposal.id)
    misplaced = consent(world, act, Role.DEBTOR, leg.body.tags[1], world.keys["B"].tag, blinding)
    moved = (debtor, misplaced._replace(role=Role.CREDITOR))
    world.refuses("bad_ownership_proof", admit(world, Leg(leg.body, moved)))


def test_an_ownership_proof_moved_to_another_network(world):
    other = World(like=world)
    other.refuses("bad_ownership_proof", admit(other, *world.ascertain(owes("A", "B", 50)).legs))


def test_an_ownership_proof_moved_to_another_action_or_version(world):
    (leg,) = world.ascertain(owes("A", "B", 50)).legs
    world.submit(admit(world, leg))
    world.refuses("bad_ownership_proof", encode(Cancel(leg.body.id, 0, leg.consents)))
    old = world.cancellation(leg.body.id, "A", "B")
    world.submit(world.payment(leg.body.id, 1))
    world.refuses("stale_version", old)
    world.refuses("bad_ownership_proof", encode(decode(old, world.genesis)._replace(version=1)))


def test_a_leg_cannot_leave_its_link(world):
    legs = world.ascertain([owes("A", "B", 50), owes("B", "A", 7, "USD"), owes("B", "C", 1)]).legs
    for some in (legs[:1], legs[:2], legs[::-1]):
        world.refuses("bad_ownership_proof", admit(world, *some))


def test_an_edge_stays_spent_and_has_a_deadline(world):
    first, second = (world.ascertain(owes("A", "B", 50)) for _ in range(2))
    world.refuses("edge_exists", world.sign(Admit((first, first))))
    world.submit(admit(world, *first.legs))
    world.submit(world.cancellation(first.id, "A", "B"))
    world.refuses("edge_exists", world.sign(Admit((second, first))))
    world.height = DEADLINE + 1
    world.refuses("deadline_passed", admit(world, *second.legs))


@pytest.mark.parametrize(
    ("reason", "change"),
    [
        ("malformed", lambda header: {0: Kind.BALANCE}),
        ("bad_flags", lambda header: {0: Kind.CREDIT, 1: True}),
        ("unknown_currency", lambda header: {2: 2}),
        ("same_party", lambda header: {5: header[4]}),
        ("non_canonical_point", lambda header: {6: b"\xff" * 32}),
    ],
)
def test_a_bad_header(world, reason, change):
    (leg,) = world.ascertain(owes("A", "B", 50)).legs
    header = HEADER.unpack_from(leg.body.encoded)
    fields = dict(enumerate(header)) | change(header)
    body = replace(leg.body, encoded=HEADER.pack(*fields.values()) + leg.body.encoded[HEADER.size :])
    world.refuses(reason, admit(world, Leg(body, leg.consents)))


@pytest.mark.parametrize("claimed", [5, 2**64 - 5])
@pytest.mark.parametrize("world", [1], indirect=True)
def test_a_negative_outside_payment(world, triangle, claimed):
    """The creditor's own proof is true, and the payment would raise the debt from 100 to 105."""
    edge = world.book.edges[triangle[0]]
    ((honest, blinding),) = prove_flows(world.genesis, None, [(edge, 5)])
    split = (flow_context(world.genesis.id, None, edge.id, 0, honest.seal), *edge.public.tags)
    openings = (claimed, scalar(blinding)), (105, scalar(edge.openings.blinding - blinding))
    ((_, proof),) = proofs.prove_ranges([((*split, edge.public.commitment), *openings)])
    (negative,) = proofs.commit([(*edge.public.tags, scalar(-5), scalar(blinding))])
    world.refuses("bad_range_proof", paid(world, edge, honest._replace(commitment=negative, proof=proof)))
    world.submit(paid(world, edge, honest))
    assert world.remaining(edge.id) == [95]


@pytest.mark.parametrize("world", [1, 2], indirect=True)
def test_only_the_creditor_records_a_payment_and_within_the_amount(world, triangle):
    edge = world.book.edges[triangle[0]]
    moves = [(edge, 100), (replace(edge, remaining_minor=101), 101)]
    (flow, _), (excess, _) = prove_flows(world.genesis, None, moves, positive=world.record.format >= 2)
    world.refuses("missing_consent", paid(world, edge, flow, "A", Role.DEBTOR))
    world.refuses("bad_ownership_proof", paid(world, edge, flow, "A"))
    world.refuses("bad_range_proof", paid(world, edge, excess))
    small = decode(world.payment(edge.id, 1), world.genesis)
    world.refuses("bad_ownership_proof", encode(small._replace(flow=flow)))


def test_a_scalar_must_be_canonical(world):
    (leg,) = world.ascertain(owes("A", "B", 50)).legs
    debtor, creditor = leg.consents
    order = read_scalar(scalar(-1)) + 1
    same = (read_scalar(debtor.proof[64:]) + order).to_bytes(32, "little")
    consents = (debtor._replace(proof=debtor.proof[:64] + same), creditor)
    world.refuses("bad_ownership_proof", admit(world, Leg(leg.body, consents)))


def test_who_may_cancel_and_close(world):
    lines = [line(Kind.CREDIT, "A", "Bank", 30), line(Kind.ACCEPT, "B", "Bank", 99)]
    debt, credit, accept = world.add(owes("A", "B", 50), *lines)
    world.run_round()
    world.refuses("missing_consent", world.cancellation(debt, "A"))
    world.refuses("missing_consent", world.cancellation(credit))
    world.submit(world.cancellation(credit, "A"), world.cancellation(accept, "Bank"))
    world.refuses("edge_closed", world.cancellation(credit, "Bank"))
    world.refuses("unknown_edge", encode(Cancel(bytes(32), 0, ())))
    world.refuses("wrong_kind", encode(Close(debt, 1, ())))

    loan = next(edge for edge in world.book.edges.values() if edge.source == credit)
    world.refuses("missing_consent", world.cancellation(loan.id, "A"))
    about = (Role.DEBTOR, loan.public.tags[0], world.keys["A"].tag, loan.openings.tags[0])
    world.refuses(
        "missing_consent", encode(Close(loan.id, 0, (consent(world, Act("close", loan.id), *about),)))
    )
    world.submit(world.parties["Bank"].close(loan, "booked"))
    assert world.remaining(debt, credit, accept, loan.id) == [20, 0, 0, 0]
