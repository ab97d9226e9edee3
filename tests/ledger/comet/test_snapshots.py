"""Snapshots from one application to another, with the peers that a healthy chain does not have."""

import hashlib
import threading

import pytest

from setoff.ledger.comet import queries, snapshots
from setoff.ledger.comet.messages import ABORT, ACCEPT, REJECT_FORMAT, REJECT_SENDER, REJECT_SNAPSHOT, RETRY
from setoff.ledger.comet.snapshots import Manifest, pack_chunks, unpack_chunk
from setoff.ledger.machine import entries
from setoff.ledger.machine.tree import HEAD, NODE, Draft, grow
from setoff.model.errors import InputError
from tests.ledger.world import owes


@pytest.fixture
def source(world, triangle, driver, monkeypatch):
    """At height 13, with a snapshot of height 10 in several chunks, taken in the midst of a round."""
    monkeypatch.setattr(snapshots, "CHUNK_BYTES", 700)
    world.submit(world.payment(triangle[0], 5))
    world.open()
    part, world.commit = world.prove(dict.fromkeys(triangle, 70))
    world.submit(part)
    source = driver(snapshot_blocks=10)
    source.block(*(entry.transaction for entry in world.log))
    source.idle(until=13)
    world.height = 11
    return source


def latest(source):
    offer = source.call("list_snapshots").snapshots[-1]
    where = {"height": offer.height, "format": offer.format}
    return offer, [source.call("load_snapshot_chunk", **where, chunk=n).chunk for n in range(offer.chunks)]


def offering(head, chunks):
    metadata = bytes(Manifest(head, tuple(hashlib.sha256(chunk).digest() for chunk in chunks)))
    return {"height": 10, "format": snapshots.FORMAT, "chunks": len(chunks), "metadata": metadata}


def restore(target, offer, chunks, app_hash):
    """The answer to each chunk, up to the first that is not accepted."""
    assert target.call("offer_snapshot", snapshot=offer, app_hash=app_hash).result == ACCEPT
    answers = []
    for index, chunk in enumerate(chunks):
        answers.append(target.call("apply_snapshot_chunk", index=index, chunk=chunk, sender="peer"))
        if answers[-1].result != ACCEPT:
            break
    return answers


def files(app):
    return {path.name for path in app.path.parent.iterdir()} - {"record.db-wal", "record.db-shm"}


def test_a_restored_validator_goes_on_as_the_others_do(source, driver, world):
    target, (offer, chunks) = driver(), latest(source)

    assert [one.result for one in restore(target, offer, chunks, world.record.hash)] == [ACCEPT] * len(chunks)

    assert len(chunks) > 2
    assert target.last() == (10, world.record.hash)
    target.restart()
    assert target.last() == (10, world.record.hash)
    receipts = [app.call("query", path=queries.RECEIPTS, data=bytes(8)).value for app in (source, target)]
    assert receipts[0] == receipts[1] != b""
    assert queries.PRUNED in target.call("query", path=queries.TRANSACTIONS, data=bytes(8)).log
    world.submit(world.commit)
    world.add(owes("A", "Bank", 9))
    assert target.block(*(entry.transaction for entry in world.log[-2:])).app_hash == world.record.hash
    assert target.replica.read(target.replica.head, len(world.log) - 2, 9) == world.log[-2:]


def test_a_damaged_chunk_is_asked_of_another_peer(source, driver, world):
    target, (offer, chunks) = driver(), latest(source)

    answer = restore(target, offer, [chunks[0], chunks[1][:-1]], world.record.hash)[-1]

    assert (answer.result, answer.refetch_chunks, answer.reject_senders) == (RETRY, [1], ["peer"])
    assert target.last() == (0, world.genesis.id)
    for index, chunk in list(enumerate(chunks))[1:]:
        assert target.call("apply_snapshot_chunk", index=index, chunk=chunk).result == ACCEPT
    assert target.last() == (10, world.record.hash)


def packed(*cells):
    return b"".join(len(key).to_bytes(2) + len(value).to_bytes(4) + key + value for key, value in cells)


FORGERIES = {
    "a changed entry": lambda cells: packed(*cells[:-1], (cells[-1][0], bytes(8))),
    "a missing entry": lambda cells: packed(*cells[:-1]),
    "a further entry": lambda cells: packed(*cells, (entries.VOID + bytes(32), b"\1")),
    "an entry twice": lambda cells: packed(*cells, cells[-1]),
    "a node of the tree": lambda cells: packed(*cells, (NODE, b"junk")),
    "a head": lambda cells: packed((HEAD, b"junk"), *cells),
    "cut short": lambda cells: packed(*cells)[:-1],
    "nothing": lambda cells: b"",
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_forged_snapshot_leaves_nothing_behind(source, driver, world, forgery):
    target, (offer, chunks) = driver(), latest(source)
    forged = [*chunks[:-1], FORGERIES[forgery](list(unpack_chunk(chunks[-1])))]

    answer = restore(target, offering(world.record.head, forged), forged, world.record.hash)[-1]

    assert (answer.result, answer.reject_senders) == (REJECT_SNAPSHOT, ["peer"])
    assert (target.last(), files(target)) == ((0, world.genesis.id), {"record.db"})
    restore(target, offer, chunks, world.record.hash)
    assert target.last() == (10, world.record.hash)


def test_an_offer_must_be_of_the_state_that_the_light_client_gives(source, driver, world):
    target, head, (offer, chunks) = driver(), world.record.head, latest(source)
    other = head._replace(root=bytes(32))
    good = offering(head, chunks)

    def answer(app, offer):
        return app.call("offer_snapshot", snapshot=offer, app_hash=head.hash).result

    for forged in (
        offering(other, chunks),
        offering(other._replace(hash=other.rooted_hash), chunks),
        offering(head, chunks * head.position),
        good | {"metadata": b"junk"},
        good | {"chunks": 1},
    ):
        assert answer(target, forged) == REJECT_SENDER
    assert answer(target, good | {"format": snapshots.FORMAT + 1}) == REJECT_FORMAT
    assert target.call("apply_snapshot_chunk", chunk=chunks[0]).result == answer(source, offer) == ABORT
    assert files(target) == {"record.db"}


def test_the_state_of_a_newer_format_asks_for_an_upgrade(source, driver, world):
    target, cells = driver(), Draft(world.record.cells)
    root, written = grow(cells, 99, {entries.COUNTS: bytes(world.record.counts._replace(format=3))})
    cells.written.update(written)
    head = world.record.head._replace(root=root)
    head = head._replace(hash=head.rooted_hash)
    chunks = [packed(*sorted(cell for chunk in pack_chunks(cells) for cell in unpack_chunk(chunk)))]

    with pytest.raises(InputError, match="Upgrade setoff"):
        restore(target, offering(head, chunks), chunks, head.hash)

    target.restart()
    assert (target.last(), files(target)) == ((0, world.genesis.id), {"record.db"})


def test_blocks_go_on_while_a_snapshot_is_written_and_do_not_get_into_it(source, driver, world, monkeypatch):
    def held_up(cells):
        assert go_on.wait(60)
        yield from pack_chunks(cells)

    go_on, target = threading.Event(), driver()
    monkeypatch.setattr(snapshots, "pack_chunks", held_up)
    source.idle(until=19)
    world.height = 20
    world.submit(world.commit)
    state = world.record.hash
    world.height = 21
    world.add(owes("A", "Bank", 9))

    for entry in world.log[-2:]:
        source.call("finalize_block", txs=[entry.transaction], height=entry.height)
        source.call("commit")
    assert source.last() == (21, world.record.hash)
    go_on.set()

    source.idle(until=23)
    restore(target, *latest(source), state)
    assert target.last() == (20, state)


def test_the_last_two_are_kept_across_a_restart_and_share_an_unchanged_state(source):
    source.idle(until=22)
    folder = source.path.with_suffix(".snapshots")
    assert [one.height for one in source.call("list_snapshots").snapshots] == [10]
    source.block()
    before = source.call("list_snapshots"), latest(source)
    (folder / ".setoff-half").write_bytes(b"half written")

    source.restart()

    assert (source.call("list_snapshots"), latest(source)) == before
    assert {path.name for path in folder.iterdir()} == {"10.snapshot", "20.snapshot"}
    assert (folder / "10.snapshot").samefile(folder / "20.snapshot")
    for missing in ({"height": 1}, {"chunk": 99}, {"format": 9}):
        assert source.call("load_snapshot_chunk", **{"height": 10, "format": 1} | missing).chunk == b""


@pytest.mark.parametrize("damage", [lambda content: content[:-1], lambda c: c[:30] + b"junk" + c[34:]])
def test_a_snapshot_that_is_damaged_on_disk_is_not_served_but_made_anew(source, damage):
    good, path = latest(source)[1], source.path.with_suffix(".snapshots") / "10.snapshot"
    path.write_bytes(damage(path.read_bytes()))
    source.restart()

    assert source.call("load_snapshot_chunk", height=10, format=1, chunk=0).chunk == b""

    assert "damaged" in source.reported[-1]
    source.idle(until=17)
    assert latest(source)[1] == good


def test_a_snapshot_that_cannot_be_written_stops_nothing(world, driver):
    app = driver()
    app.path.with_suffix(".snapshots").write_text("in the way")

    app.block(world.log[0].transaction)
    app.idle(until=5)

    assert app.last() == (5, world.record.hash)
    assert ["could not be written" in line for line in app.reported] == [True]


@pytest.mark.parametrize("world", [1], indirect=True)
def test_format_1_has_no_snapshots_and_the_upgrade_brings_the_first(world, driver):
    app = driver(snapshot_blocks=10)
    app.block(world.log[0].transaction)
    app.idle(until=14)
    assert not app.call("list_snapshots").snapshots

    app.block(world.upgrade())
    app.idle(until=18)

    assert [one.height for one in app.call("list_snapshots").snapshots] == [15]
