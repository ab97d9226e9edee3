"""What a consensus host relies on: checks that change nothing, blocks, replay, and limits."""

import base64
import random

import pytest

from setoff.ledger.machine import transactions
from setoff.ledger.machine.record import BrokenRecord, Record
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.transactions import Admit, Join, Part, Replace, decode
from setoff.ledger.machine.wire import Kind
from setoff.ledger.party import apply_to_join
from setoff.privacy.keys import Keys
from tests.ledger.machine.test_replace import correction, replacing
from tests.ledger.world import World, line, owes, state_of


@pytest.fixture(scope="module")
def lived():
    """A network with a transaction of every type."""
    world = World(format=1)
    debt, credit, _ = world.add(
        owes("A", "B", 50), line(Kind.CREDIT, "A", "Bank", 30), line(Kind.ACCEPT, "B", "Bank", 99)
    )
    world.submit(world.operator.abort_round(world.open()))
    world.height = 5
    world.run_round()
    world.submit(world.payment(debt, 5), world.cancellation(credit, "A"))
    balance = next(edge for edge in world.book.edges.values() if edge.source)
    world.submit(world.parties["Bank"].close(balance, "booked"), world.operator.set_suspended("C", True))
    world.submit(world.upgrade())
    world.submit(world.payment(debt, 5), *world.operator.void([bytes(32)]), world.new_account("A", 7))
    world.submit(replacing(world, correction(world, debt)))
    assert {entry.transaction[:2] for entry in world.log} == set(transactions.PREFIXES.values())
    return world


def test_neither_a_check_nor_a_draft_changes_the_record(lived):
    record = Record(lived.genesis)
    for at, entry in enumerate(lived.log):
        before = state_of(record)
        record.check(entry.transaction, entry.height)
        draft = record.draft()
        for later in lived.log[at:]:
            assert draft.apply(later.transaction, later.height) == later
        assert state_of(record) == before
        record.apply(entry.transaction, entry.height)
    assert state_of(record) == state_of(lived.record)


def test_a_record_is_loaded_whole_from_its_cells_after_every_transaction(lived):
    record = Record(lived.genesis)
    for entry in lived.log:
        record.replay(entry)
        loaded = Record(lived.genesis, record.cells)
        assert (loaded.head, loaded.counts, loaded.round) == (record.head, record.counts, record.round)
        assert list(loaded.directory.members.items()) == list(record.directory.members.items())
        assert len(loaded.edges) == len(list(loaded.edges))


def test_replay_names_the_fault_and_changes_nothing(lived):
    record, (first, second) = Record(lived.genesis), lived.log[:2]
    record.replay(first)
    for fault, entry in [
        ("out_of_order", lived.log[2]),
        ("wrong_hash", second._replace(hash=first.hash)),
        ("wrong_hash", second._replace(height=2)),
        ("too_large", second._replace(height=2**63)),
        ("height_decreased", second._replace(height=0)),
    ]:
        with pytest.raises(BrokenRecord) as broken:
            record.replay(entry)
        assert (broken.value.position, broken.value.fault, record.hash) == (2, fault, first.hash)


def test_damaged_transactions_are_refused_by_name_and_never_crash(lived):
    """The operator signs the damaged bytes too, so that they reach the decoder and the rules."""
    rng, record, reasons = random.Random(6), Record(lived.genesis), set()
    for entry in lived.log:
        by_member = entry.transaction[1] in (3, 4, 5, 10, 11)
        content = entry.transaction if by_member else entry.transaction[:-64]
        for _ in range(40):
            at = rng.choice([rng.randrange(len(content)), rng.randrange(min(48, len(content)))])
            flipped = content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :]
            damaged = rng.choice([flipped, flipped, content[:at], content + b"\0"])
            if not by_member:
                damaged += lived.keys["operator"].sign(transactions.countersigning(lived.genesis.id, damaged))
            try:
                record.check(damaged, entry.height)
            except Refused as refused:
                reasons.add(refused.reason)
            else:
                # The operator alone decides when a round expires, who is suspended, and what is void.
                assert isinstance(
                    decode(damaged, lived.genesis),
                    transactions.Open | transactions.Standing | transactions.Void,
                )
        record.replay(entry)
    assert {"malformed", "newer_format", "too_large", "bad_range_proof", "bad_ownership_proof"} <= reasons


def test_the_largest_transactions_fit_cometbfts_default_limits(lived):
    decoded = {type(one): one for one in (decode(entry.transaction, lived.genesis) for entry in lived.log)}
    application = apply_to_join(lived.genesis, "n" * 255, Keys.generate())
    for build, item, most in [
        (Join, application, transactions.MAX_APPLICATIONS),
        (Admit, decoded[Admit].proposals[0], transactions.MAX_EDGES),
        (Replace, decoded[Replace].proposals[0], transactions.MAX_EDGES),
        (lambda flows: Part(bytes(32), flows), decoded[Part].flows[0], transactions.MAX_FLOWS),
    ]:
        largest = lived.sign(build((item,) * most))
        assert decode(largest, lived.genesis) == build((item,) * most)
        assert len(base64.b64encode(largest)) < 999_000
        lived.refuses("too_large", lived.sign(build((item,) * (most + 1))))
    lived.refuses("too_large", bytes(transactions.MAX_TRANSACTION_BYTES + 1))
    lived.refuses("malformed", b"")
