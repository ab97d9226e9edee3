"""Four real validators on loopback. The tests share them, and each leaves all running and no round open."""

import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import httpx
import pytest

from setoff.ledger.comet.host import CometHost, OutcomeUnknown
from setoff.ledger.comet.loopback import LoopbackChain
from setoff.ledger.host import entries
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.transactions import MAX_TRANSACTION_BYTES
from setoff.ledger.machine.wire import Kind
from setoff.ledger.view import View
from tests.ledger.comet.engine import await_blocks, await_state, eventually, is_up, states
from tests.ledger.comet.on_chain import OnChain
from tests.ledger.machine.test_replace import correction, replacing
from tests.ledger.world import line, owes


@pytest.fixture(scope="module")
def shared(engine, tmp_path_factory):
    with ExitStack() as stack:
        yield OnChain(partial(LoopbackChain, tmp_path_factory.mktemp("chain")), stack)


@pytest.fixture
def world(shared):
    yield shared
    shared.chain.start()


def test_the_engine_puts_the_state_hash_in_its_signed_headers(world):
    (edge,) = world.add(owes("A", "Bank", 100))
    entry = world.host.submit(world.payment(edge, 40))
    await_blocks(world.urls, 1)

    block, after = (
        httpx.get(f"{world.urls[3]}/block?height={height}").json()["result"]["block"]
        for height in (entry.height, entry.height + 1)
    )
    assert len(block["data"]["txs"]) == 1
    assert after["header"]["app_hash"] == entry.hash.hex().upper() != block["header"]["app_hash"]
    assert list(entries(world.host))[-1] == entry
    assert world.host.height() > entry.height
    world.refuses(Refusal.ALREADY_RECORDED, entry.transaction)
    world.submit()
    assert world.remaining(edge) == [60]


def test_the_largest_transaction_reaches_the_record_and_a_larger_one_is_refused(world):
    largest = bytes([1, 2]).ljust(MAX_TRANSACTION_BYTES, b"x")

    world.refuses(Refusal.BAD_OPERATOR_SIGNATURE, largest)
    world.refuses(Refusal.TOO_LARGE, largest + b"x")
    world.refuses(Refusal.MALFORMED, b"")


def test_of_two_rival_transactions_one_is_final_and_the_other_refused_by_name(world):
    (edge,) = world.add(owes("B", "Bank", 100))
    rivals = [world.payment(edge, 30), world.payment(edge, 50)]

    with ThreadPoolExecutor() as pool:
        outcomes = [future.exception() for future in [pool.submit(world.host.submit, r) for r in rivals]]

    (refused,) = filter(None, outcomes)
    assert (refused.reason, refused.subject) == (Refusal.STALE_VERSION, edge.hex())
    world.submit()
    assert world.remaining(edge) == [[70, 50][outcomes.index(None)]]


def test_a_member_reads_and_cancels_its_acceptance_at_one_validator(world, cli, tmp_path):
    (edge,) = world.add(line(Kind.ACCEPT, "C", "Bank", 500))
    await_state(world.urls, world.record.hash)

    with CometHost(world.urls[2:3]) as host:
        view = View(host.genesis, world.keys["C"])
        view.follow(host)
        assert view.edges[edge].outstanding_minor == 500
        entry = host.submit(world.cancellation(edge, "C"))

    await_state(world.urls, entry.hash)
    assert [event.edge.id for event in world.submit()] == [edge]
    cli("validator", "export", world.urls[1], "--out", "record.export")
    cli("audit", "record.export", "--state", entry.hash.hex())
    said = json.loads(cli("validator", "status", *world.urls, "--json").stdout)
    assert [one["state"] for one in said["validators"]] == [entry.hash.hex()] * 4


def test_a_forged_round_under_the_real_operator_key_is_refused(world):
    edges = world.add(owes("A", "B", 100, "USD"), owes("B", "A", 70, "USD"))
    round_ = world.open()
    part, commit = world.prove({edges[0]: 100, edges[1]: 70})
    world.submit(part)

    assert world.refuses(Refusal.UNBALANCED, commit).subject == "USD"

    await_blocks(world.urls)
    assert not world.submit(world.operator.abort_round(round_))
    assert world.remaining(*edges) == [100, 70]
    await_state(world.urls, world.record.hash)


def test_rounds_go_on_without_one_validator_which_then_rebuilds_the_same_state(world, cli):
    world.chain.kill(0)
    edges = world.add(owes("A", "B", 100), owes("B", "C", 70), owes("C", "A", 80))
    world.run_round(flows=dict.fromkeys(edges, 70))

    assert world.remaining(*edges) == [30, 0, 10]
    assert world.urls[0] in cli("validator", "status", *world.urls, status=1).stderr
    # It has lost its record too, so the handshake replays the old blocks before the peers send the new.
    for path in world.chain.homes[0].glob("record.db*"):
        path.unlink()
    world.chain.start()
    await_state(world.urls, world.record.hash)


def test_with_two_down_nothing_commits_and_nothing_is_lost(world):
    (edge,) = world.add(owes("C", "Bank", 100))
    await_state(world.urls, world.record.hash)
    before, payment = list(entries(world.host)), world.payment(edge, 25)
    world.chain.kill(1, 2)
    alive = [world.urls[0], world.urls[3]]

    with CometHost(world.urls, timeout_s=5) as host:
        with pytest.raises(OutcomeUnknown):
            host.submit(payment)
        assert list(entries(host)) == before
    assert {state.value for state in states(alive)} == {before[-1].hash}

    world.chain.start()
    eventually(world.submit)
    assert [entry.transaction for entry in entries(world.host)] == [e.transaction for e in before] + [payment]
    assert world.remaining(edge) == [75]
    world.refuses(Refusal.ALREADY_RECORDED, payment)


def test_an_outdated_validator_stops_at_a_decided_transaction_and_goes_on_once_upgraded(world, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from setoff.ledger.machine import transactions\ndel transactions._TYPES[-1]  # Replace\n"
    )
    (edge,) = world.add(owes("A", "B", 100))
    await_state(world.urls, world.record.hash)
    outdated = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *filter(None, sys.path)])}
    world.chain.kill(3)
    world.chain.start([3], env=outdated)
    await_blocks(world.urls)
    before = world.record.hash

    world.submit(replacing(world, correction(world, edge)))

    assert world.chain.processes[3].wait(60) == 2
    world.chain.kill(3)
    assert "a newer format. Upgrade setoff, and start it again." in world.chain.log(3).read_text()
    mark = json.loads((world.chain.homes[3] / "record.height").read_bytes())
    assert (mark["height"], mark["state"]) == (world.record.height - 1, before.hex())
    world.chain.start()
    await_state(world.urls, world.record.hash)


def test_all_four_come_back_from_a_stop_a_kill_and_the_loss_of_their_application(world, cli):
    (edge,) = world.add(owes("Bank", "A", 100))
    assert "running already" in cli("validator", "run", world.chain.homes[0], status=2).stderr
    stopped, orphaning = world.chain.processes.pop(0), world.chain.processes.pop(1)

    stopped.terminate()
    os.kill(orphaning.pid, signal.SIGKILL)
    world.chain.kill(2, 3)

    assert (stopped.wait(60), orphaning.wait(60)) == (0, -signal.SIGKILL)
    eventually(lambda: not is_up(world.urls[1]))
    with pytest.raises(OSError, match="0 of 4 validators answered"):
        world.host.height()
    world.chain.start()
    world.submit(world.payment(edge, 1))
    assert world.remaining(edge) == [99]
    await_state(world.urls, world.record.hash)
