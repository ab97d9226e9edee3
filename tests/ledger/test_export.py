"""What an export gives away, and what an audit finds."""

import random
from collections import Counter
from datetime import date

import pytest

from setoff.ledger.export import audit, read_record, write_export
from setoff.ledger.machine.record import BrokenRecord, Record
from setoff.ledger.machine.transactions import Part, decode
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError, SetoffError
from setoff.privacy.group import scalar
from tests.ledger.stored import STATE, copy_format1
from tests.ledger.world import World, line, owes

NAMES = ("Alder Joinery", "Birch Timber", "Cedar Bank")
ALDER, BIRCH, CEDAR = NAMES


def test_an_export_holds_no_amount_invoice_id_or_party_of_any_edge(tmp_path):
    world, due = World(NAMES), date(2031, 5, 17)
    invoice, *_ = world.add(
        owes(
            ALDER,
            BIRCH,
            918_273_645_501,
            id="INVOICE-4711",
            venue="Some CCP",
            memo="oak planks",
            due_date=due,
        ),
        owes(BIRCH, ALDER, 123_456_789_123, id="INVOICE-4712"),
        line(Kind.CREDIT, ALDER, CEDAR, 55_544_433_322),
        line(Kind.ACCEPT, BIRCH, CEDAR, 77_788_899_911),
    )
    world.run_round()
    world.submit(world.payment(invoice, 31_415_926_535))
    world.submit(world.cancellation(invoice, ALDER, BIRCH))
    write_export(world, tmp_path / "export")
    export = (tmp_path / "export").read_bytes()

    secrets = {b"INVOICE-", b"Some CCP", b"oak planks", b"intent-", due.isoformat().encode()}
    for event in world.book.history:
        for amount in (event.amount_minor, event.edge.remaining_minor):
            if amount:
                secrets |= {amount.to_bytes(5), amount.to_bytes(5, "little"), str(amount).encode()}
        key, tags, blinding = event.edge.openings
        secrets |= {key, *map(scalar, (*tags, blinding)), *(intent.signature for intent in event.intents)}
    assert len(secrets) > 50
    assert [secret for secret in secrets if secret in export] == []
    # A member's name and keys stand in its own application, and nowhere else.
    for name in NAMES:
        keys = world.keys[name].public
        for mark in (name.encode(), keys.tag, keys.signing, keys.sealing):
            assert (export.count(mark), world.log[0].transaction.count(mark)) == (1, 1)


def test_two_invoices_between_one_pair_share_no_tag_commitment_or_ciphertext(world):
    first, second = (world.ascertain(owes("A", "B", 50)) for _ in range(2))
    points = [p for one in (first, second) for p in (*one.legs[0].body.tags, one.legs[0].body.commitment)]
    assert len(set(points)) == 6
    # After the count of legs come the kind, the flag, the currency and the deadline, which are public.
    one, other = bytes(first)[14:], bytes(second)[14:]
    assert not any(one[at : at + 10] in other for at in range(len(one) - 10))
    assert len(bytes(world.ascertain(owes("Bank", "C", 10**15, memo="m" * 255)))) == len(bytes(first))


def test_the_order_of_a_rounds_flows_says_nothing_of_parties(world, triangle):
    world.open()
    staged, _ = world.prove(dict.fromkeys(sorted(triangle, reverse=True), 70))
    assert [flow.edge for flow in decode(staged, world.genesis).flows] == sorted(triangle)


@pytest.mark.parametrize("name", ["record.export", "record.db"])
def test_format_1_opens(tmp_path, name):
    audited = audit(copy_format1(tmp_path) / name, bytes.fromhex(STATE))
    assert (audited.record.hash.hex(), audited.committed_rounds) == (STATE, 1)
    assert audited.edges == Counter(obligation=6, credit=1, accept=1, balance=2)


def test_a_false_proof_is_found_though_every_hash_follows(world, triangle, tmp_path):
    """A dishonest host skips the proofs, and so writes a log whose hash chain is whole."""
    round_ = world.open()
    (flow,) = decode(world.prove({triangle[0]: 5})[0], world.genesis).flows
    forged = world.sign(Part(round_.id, (flow._replace(edge=triangle[1]),)))
    lax = Record(world.genesis)
    lax.verify = lambda change: None
    world.log = [lax.apply(sent, 1) for sent in (*(entry.transaction for entry in world.log), forged)]
    write_export(world, tmp_path / "export")
    with pytest.raises(BrokenRecord, match=rf"transaction 4: bad_range_proof \({triangle[1].hex()}\)"):
        audit(tmp_path / "export")


def test_no_changed_byte_and_no_cut_goes_unnoticed(tmp_path):
    whole, rng = (copy_format1(tmp_path) / "record.export").read_bytes(), random.Random(6)
    places = [*range(24), *rng.sample(range(len(whole)), 30), *range(len(whole) - 14, len(whole), 4)]
    damaged = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for content in [*damaged, *(whole[:at] for at in places[::4]), whole[:-12], whole + b"\0"]:
        (tmp_path / "damaged").write_bytes(content)
        with pytest.raises(SetoffError):
            audit(tmp_path / "damaged")


def test_a_known_state_exposes_a_shortened_record(world, triangle, tmp_path):
    last = world.log.pop()
    write_export(world, tmp_path / "export")
    assert audit(tmp_path / "export", world.log[0].hash).record.position == 1
    with pytest.raises(BrokenRecord, match="unknown_hash"):
        audit(tmp_path / "export", last.hash)


def test_an_export_reads_back_and_replaces_nothing(world, triangle, tmp_path):
    assert write_export(world, tmp_path / "export") == world.log[-1]
    with pytest.raises(InputError, match="never replaced"):
        write_export(World(), tmp_path / "export")
    with read_record(tmp_path / "export") as (genesis, log):
        assert (genesis, list(log)) == (world.genesis, world.log)


@pytest.mark.parametrize(("old", "new"), [(b"record\n\0\1", b"record\n\0\2"), (b'"format":1', b'"format":3')])
def test_a_newer_export_or_genesis(tmp_path, old, new):
    path = copy_format1(tmp_path) / "record.export"
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match="newer release"):
        audit(path)
