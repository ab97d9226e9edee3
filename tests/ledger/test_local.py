"""The local host: kills, rival writers, its clock, and its file."""

import multiprocessing
import random
import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from setoff.ledger.export import audit, restore
from setoff.ledger.host import entries
from setoff.ledger.local import LocalHost
from setoff.ledger.machine.record import BrokenRecord
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.store import Store
from setoff.model.errors import InputError
from tests.ledger.stored import STATE, copy_format1
from tests.ledger.world import owes


def stopped_clock():
    return 0.0


def create(path, world):
    host = LocalHost.create(path, world.genesis, stopped_clock)
    for entry in world.log:
        assert host.submit(entry.transaction) == entry
    return host


def serve(path, transactions, acknowledgements):
    with LocalHost(path, stopped_clock) as host:
        acknowledgements.send(done := len(list(entries(host))))
        for transaction in transactions[done:]:
            acknowledgements.send(host.submit(transaction).position)
        signal.pause()


def test_killed_at_any_moment_it_keeps_all_it_acknowledged_and_nothing_half_written(world, tmp_path):
    for _ in range(6):
        edges = [world.add(owes(*pair, 50))[0] for pair in ("AB", "BC", "CA")]
        world.open()
        world.submit(*world.prove(dict.fromkeys(edges, 50), part_size=1))
    transactions, path, rng = (
        [entry.transaction for entry in world.log],
        tmp_path / "record.db",
        random.Random(6),
    )
    LocalHost.create(path, world.genesis, stopped_clock).close()
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "setoff.ledger.local", "pytest"])
    stored, kills = [], 0
    while len(stored) < len(transactions):
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=serve, args=(path, transactions, sender))
        process.start()
        sender.close()
        acknowledged = receiver.recv()
        if rng.random() < 0.5:
            acknowledged = receiver.recv()
        time.sleep(rng.random() * 0.004)
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        with receiver, pytest.raises(EOFError):
            while True:
                acknowledged = receiver.recv()
        with closing(Store(path)) as store:
            stored = list(entries(store))
        assert stored == world.log[: len(stored)]
        assert len(stored) - acknowledged in (0, 1)
        kills += 1
    assert kills > 1
    assert audit(path).record.hash == world.record.hash


def test_a_failed_write_leaves_no_trace(world, tmp_path, monkeypatch):
    def disk_full(store, appended, append=Store.append):
        append(store, appended)
        raise sqlite3.OperationalError("database or disk is full")

    with create(tmp_path / "record.db", world) as host:
        world.add(owes("A", "B", 5))
        with monkeypatch.context() as patch, pytest.raises(OSError, match="disk is full"):
            patch.setattr(Store, "append", disk_full)
            host.submit(world.log[-1].transaction)
        assert list(entries(host)) == world.log[:-1]
        assert host.submit(world.log[-1].transaction) == world.log[-1]


def test_of_rival_payments_through_two_hosts_of_one_file_exactly_one_is_taken(world, triangle, tmp_path):
    def submit(host, transaction):
        try:
            return host.submit(transaction).position
        except Refused as refused:
            return refused.reason

    path, payments = tmp_path / "record.db", [world.payment(triangle[0], 100) for _ in range(4)]
    with create(path, world) as one, LocalHost(path, stopped_clock) as other, ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(submit, [one, other] * 2, payments))
        assert sorted(map(str, answers)) == ["3", *["stale_version"] * 3]
        assert submit(other, payments[answers.index(3)]) == "already_recorded"
    assert audit(path).record.position == 3


def test_the_height_follows_the_clock_and_never_falls(world, tmp_path):
    now = [1000.0]
    with LocalHost.create(tmp_path / "record.db", world.genesis, lambda: now[0]) as host:
        now[0] += 60
        assert host.submit(world.log[0].transaction).height == 61
    now[0] = 0
    with LocalHost(tmp_path / "record.db", lambda: now[0]) as host:
        assert host.height() == 61


def test_a_restored_record_goes_on_from_its_last_height_and_a_broken_one_leaves_no_file(tmp_path):
    export = copy_format1(tmp_path) / "record.export"
    assert restore(export, tmp_path / "new.db").hash.hex() == STATE
    with LocalHost(tmp_path / "new.db") as host, LocalHost(tmp_path / "record.db") as old:
        assert list(entries(host)) == list(entries(old))
    with LocalHost(tmp_path / "new.db", lambda: time.time() + 1000) as host:
        assert host.height() > 1005
    export.write_bytes(export.read_bytes()[:-20])
    before = set(tmp_path.iterdir())
    with pytest.raises(BrokenRecord, match="cut_short"):
        restore(export, tmp_path / "newer.db")
    assert set(tmp_path.iterdir()) == before


def test_format_1_opens(tmp_path):
    with LocalHost(copy_format1(tmp_path) / "record.db") as host:
        assert host.read(0)[-1].hash.hex() == STATE


@pytest.mark.parametrize(
    ("statement", "error", "message"),
    [
        ("PRAGMA user_version = 3", InputError, "newer release"),
        ("PRAGMA application_id = 0", InputError, "not the store"),
        ("DELETE FROM network", InputError, "damaged"),
        ("DELETE FROM log WHERE position = 3", BrokenRecord, "transaction 3: out_of_order"),
        ("UPDATE log SET height = 2 WHERE position = 2", BrokenRecord, "transaction 2: wrong_hash"),
    ],
)
def test_a_changed_file(tmp_path, statement, error, message):
    path = copy_format1(tmp_path) / "record.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)
    with pytest.raises(error, match=message):
        LocalHost(path)


def test_time_goes_on_after_a_transaction_under_a_clock_that_was_a_year_fast(world, tmp_path):
    path, now, year = tmp_path / "record.db", [1000.0], 365 * 24 * 3600
    with LocalHost.create(path, world.genesis, lambda: now[0]) as host:
        now[0] += year
        recorded = host.submit(world.log[0].transaction).height
    now[0] -= year
    for seconds in (0, 100, 200):
        with LocalHost(path, lambda: now[0]) as host:
            assert host.height() == recorded + seconds
        now[0] += 100


def test_setting_the_systems_clock_moves_no_height(world, tmp_path, monkeypatch):
    with LocalHost.create(tmp_path / "record.db", world.genesis) as host:
        monkeypatch.setattr(time, "time", lambda: 2.0**32)
        assert host.height() < 1000


def test_a_start_reads_no_history(world, triangle, tmp_path, monkeypatch):
    create(tmp_path / "record.db", world).close()
    monkeypatch.delattr(Store, "read")
    with LocalHost(tmp_path / "record.db", stopped_clock) as host:
        payment = world.payment(triangle[0], 5)
        assert host.submit(payment) == world.record.apply(payment, 1)


@pytest.mark.parametrize("statement", ["DELETE FROM log WHERE position = 2", "UPDATE log SET hash = x'00'"])
def test_a_state_that_is_not_that_of_its_log_is_refused(world, triangle, tmp_path, statement):
    create(tmp_path / "record.db", world).close()
    with closing(sqlite3.connect(tmp_path / "record.db", isolation_level=None)) as database:
        database.execute(statement)
    with pytest.raises(BrokenRecord, match="not that of the log"):
        LocalHost(tmp_path / "record.db")
