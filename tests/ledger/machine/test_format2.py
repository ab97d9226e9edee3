"""The upgrade, and the rules that come with it."""

from dataclasses import replace

import pytest

from setoff._native import proofs
from setoff.ledger import flows
from setoff.ledger.machine import entries, excerpts, rules
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.statements import flow_context, join_context
from setoff.ledger.machine.transactions import Admit, Join, decode
from setoff.ledger.machine.tree import all_hold, prove
from setoff.ledger.machine.wire import Application
from setoff.model.errors import InputError
from setoff.privacy.group import scalar
from setoff.privacy.keys import Keys
from tests.ledger.machine.test_rules import paid
from tests.ledger.world import CONTRACT, World, owes

FORMAT_1 = pytest.mark.parametrize("world", [1], indirect=True)
IDENTITY_KEY = b"\1" + bytes(31)


@FORMAT_1
def test_an_upgrade_takes_two_officers_of_this_network_and_happens_once(world):
    world.refuses("missing_consent", world.upgrade(["operator"]))
    world.refuses("bad_officer_signature", world.upgrade(["operator", "operator"]))
    world.refuses("bad_officer_signature", world.upgrade(["solver", "supervisor"]))
    world.refuses("bad_officer_signature", World(like=world, format=1).upgrade())
    world.refuses("stale_charter", world.upgrade(changes=1))
    world.refuses("newer_format", world.upgrade(format=3))
    world.refuses("needs_upgrade", *world.operator.void([bytes(32)]))
    assert world.record.hash != world.record.head.rooted_hash

    world.submit(world.upgrade())

    assert (world.record.format, world.record.hash) == (2, world.record.head.rooted_hash)
    world.refuses("stale_charter", world.upgrade(changes=1))


@FORMAT_1
def test_a_round_goes_on_across_the_upgrade_and_the_root_covers_what_came_before(world, triangle):
    world.open()
    first, *rest = world.prove(dict.fromkeys(triangle, 70), part_size=2)
    world.submit(first, world.upgrade(), *rest)

    keys = [entries.EDGE + triangle[0], entries.MEMBER + b"A", entries.numbered(entries.RECEIPT, 1)]
    edge, member, receipt = proven = prove(world.record.cells, keys)
    assert all_hold(world.record.head.root, proven)
    assert (edge.value, world.remaining(*triangle)) == (
        bytes(world.book.edges[triangle[0]].public),
        [30, 0, 10],
    )
    assert entries.read_member("A", member.value).keys == world.keys["A"].public
    assert entries.Receipt.from_bytes(receipt.value).hash == world.log[0].hash


@pytest.mark.parametrize("start", [b"\2\xc8", b"\3\0", b"\2\x0a" + bytes(8) + b"\1"])
def test_what_a_later_release_may_add_is_told_from_damage(world, start):
    world.refuses("newer_format", start + bytes(200))


@FORMAT_1
def test_a_payment_of_nothing_is_refused_from_the_upgrade_on(world, triangle):
    world.submit(world.payment(triangle[0], 100))

    def nothing():
        edge = world.book.edges[triangle[0]]
        return edge, *flows.prove_flows(world.genesis, None, [(edge, 0)])[0]

    world.submit(paid(world, *nothing()[:2]))
    old = paid(world, *nothing()[:2])
    world.submit(world.upgrade())

    world.refuses("older_format", old)
    edge, flow, blinding = nothing()
    world.refuses("bad_range_proof", paid(world, edge, flow))
    # The prover itself, with the only witness that there is: minus one, in 64 bits.
    (before,) = rules.less_one(edge.public, [edge.public.commitment])
    split = (
        flow_context(world.genesis.id, None, edge.id, flow.version, flow.seal),
        *edge.public.tags,
        before,
    )
    witness = (2**64 - 1, scalar(blinding)), (0, scalar(edge.openings.blinding - blinding))
    ((_, proof),) = proofs.prove_ranges([(split, *witness)])
    world.refuses("bad_range_proof", paid(world, edge, flow._replace(proof=proof)))


def test_part_payments_are_limited_and_the_rest_can_still_be_paid(world, triangle, monkeypatch):
    for module in (rules, flows):
        monkeypatch.setattr(module, "MAX_PART_PAYMENTS", 3)
    for _ in range(3):
        world.submit(world.payment(triangle[0], 1))

    world.refuses("too_many_payments", world.payment(triangle[0], 96))
    world.submit(world.payment(triangle[0], 97))

    assert world.record.edges[triangle[0]].status is entries.Status.SETTLED


@pytest.mark.parametrize(
    "key", [IDENTITY_KEY, bytes(32), b"\xee" + b"\xff" * 30 + b"\x7f", b"\2" + bytes(31)]
)
def test_a_signing_key_with_no_secret_is_refused_for_members_and_officers(world, key):
    own = Keys.generate()
    about = (world.genesis.id, "Weak", replace(own.public, signing=key), CONTRACT)
    (proof,) = proofs.prove_knowledge("J", [(join_context(*about), own.public.tag, own.tag)])
    application = Application(*about[1:], proof, IDENTITY_KEY + bytes(32))

    world.refuses("weak_key", world.sign(Join((application,))))
    with pytest.raises(Refused, match="weak_key"):
        world.operator.admit_members([application])
    with pytest.raises(InputError, match="signing key is unusable"):
        replace(world.genesis, supervisor=about[2])


def test_a_void_proposal_is_never_recorded(world):
    proposal = world.ascertain(owes("A", "B", 9000))
    world.submit(*world.operator.void([proposal.id]))

    world.refuses("proposal_void", world.sign(Admit((proposal,))))


def test_only_its_holder_moves_an_accounts_counter_and_only_forwards(world):
    earlier = world.new_account("A", 5)
    world.submit(world.new_account("A", 6))

    world.refuses("stale_account", earlier)
    world.refuses("bad_member_signature", world.new_account("A", 7, signer="B"))
    assert world.record.directory.members["A"].account == 6


def test_excerpts_give_the_entries_that_the_whole_record_has(world, triangle):
    world.run_round()
    world.submit(world.payment(triangle[0], 5))
    world.submit(world.cancellation(triangle[0], "A", "B"))
    own = {}
    for entry in world.log:
        if kept := excerpts.cut(decode(entry.transaction, world.genesis), triangle[:1]):
            of_round = hasattr(kept, "flows") and Excerpt.of_commit(world.record.round, kept.flows)
            change = excerpts.plan(world.genesis, own, of_round or Excerpt(entry.position, kept))
            assert not list(change.claims.failures())
            own |= change.edges

    assert own == {triangle[0]: world.record.edges[triangle[0]]}
    assert own[triangle[0]].version == 3
