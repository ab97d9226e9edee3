"""A chain that the release made, on the real engine: new code, the upgrade, pruning, and state sync.

Validator 0 is the archive, 1 is killed in the upgrade, 2 loses its disk, and 3 stays on the release too long.
"""

import json
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import httpx
import pytest

from setoff.ledger.comet.engine import call_engine
from setoff.ledger.comet.home import LAST_VOTE, RECORD, SETTINGS, SYNCING
from setoff.ledger.comet.host import CometHost
from setoff.ledger.comet.rpc import Unavailable
from setoff.ledger.comet.status import descriptions
from setoff.ledger.export import audit
from setoff.ledger.host import entries
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.transactions import Charter, Pay, Payment, decode
from setoff.network import folder
from setoff.network.settings import Settings
from setoff.privacy.keyfile import save_keys
from tests.ledger.comet.engine import await_blocks, await_state, eventually, is_up, states
from tests.ledger.comet.on_chain import OnChain, released_chain
from tests.ledger.world import owes

PRUNE = ("--keep-blocks", "3")


@pytest.fixture
def world(engine, release, tmp_path):
    with ExitStack() as stack:
        world = OnChain(partial(released_chain, release, tmp_path), stack, env=release.env, format=1)
        (tmp_path / "guild").mkdir()
        (tmp_path / "guild" / folder.GENESIS).write_bytes(bytes(world.genesis))
        (tmp_path / "guild" / folder.SETTINGS).write_bytes(bytes(Settings(unit="EUR", validators=world.urls)))
        for role in ("operator", "supervisor"):
            save_keys(world.keys[role], tmp_path / "guild" / f"{role}.keys")
        yield world


def test_a_released_chain_is_upgraded_pruned_and_joined_by_state_sync(world, cli, tmp_path):
    edges = world.add(owes("A", "B", 100), owes("B", "C", 70), owes("C", "A", 80))
    world.submit(world.payment(edges[0], 10))

    goes_on_beside_the_release(world, cli, edges)
    is_upgraded_through_a_kill(world, cli, tmp_path)
    takes_back_the_validator_that_stayed_behind(world)
    world.run_round(flows=dict.fromkeys(edges, 70))
    world.submit(world.payment(edges[0], 5))
    takes_in_a_wiped_validator(world, cli)
    is_pruned_while_the_archive_audits(world, cli, tmp_path, edges)


def goes_on_beside_the_release(world, cli, edges):
    chain, before = world.chain, list(entries(world.host))
    chain.kill(0, 1)
    chain.start([0])
    chain.start([1], PRUNE)

    world.submit(world.payment(edges[0], 10))

    await_state(world.urls, world.record.hash)
    assert list(entries(world.host))[:-1] == before
    assert "Nothing is pruned until" in chain.log(1).read_text()
    refusal = cli("network", "upgrade", "guild", status=2).stderr
    assert "needs the votes of 3 of the chain's 4 validators, and 2 are known" in refusal
    assert f"{world.urls[3]}: it runs an older release" in refusal
    assert not any(map(is_pending, world.urls))
    assert "has a snapshot" in sync(world, cli, 2, "--discard", status=2, kill=True).stderr
    assert audit(chain.homes[2] / RECORD).record.hash == world.record.hash
    chain.start([2], PRUNE)


def is_upgraded_through_a_kill(world, cli, tmp_path):
    """The release votes against the charter, so it cannot pass without the one that is killed."""
    chain, position = world.chain, world.record.position
    command = [sys.executable, "-m", "setoff", "network", "upgrade", "guild"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as upgrade:
        while upgrade.poll() is None and not is_pending(world.urls[1]):
            pass
        chain.kill(1)
        chain.start([1], PRUNE)
        said, warned = upgrade.communicate()

    assert f"format 2 with transaction {position + 1}.".encode() in said, warned
    assert f"{world.urls[3]}: it runs an older release".encode() in warned
    world.submit()
    assert (world.record.format, world.record.position) == (2, position + 1)
    await_state(world.urls[:3], world.record.hash)
    assert "upgraded already" in cli("network", "upgrade", "guild").stdout


def takes_back_the_validator_that_stayed_behind(world):
    """The release has stored the upgrade's block without the upgrade. This is the manual's remedy."""
    chain, home = world.chain, world.chain.homes[3]
    eventually(lambda: "wrong Block.Header.AppHash" in chain.log(3).read_text())
    chain.kill(3)

    (home / "record.height").unlink()
    call_engine("cometbft", home, "rollback")

    chain.start([3])
    await_state(world.urls, world.record.hash)


def takes_in_a_wiped_validator(world, cli):
    chain, home = world.chain, world.chain.homes[2]
    eventually(lambda: described(world, 0).snapshot_height)
    assert "Give --discard" in sync(world, cli, 2, status=2, kill=True).stderr
    settings, vote = ((home / name).read_bytes() for name in (SETTINGS, LAST_VOTE))
    break_off_a_sync(world, 2, "--discard")
    assert (home / LAST_VOTE).read_bytes() == vote
    assert "a sync was broken off" in cli("validator", "run", home, status=2).stderr
    for path in [home / "data", home / SYNCING, *home.glob("record.*")]:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert "last vote is lost" in cli("validator", "run", home, status=2).stderr
    break_off_a_sync(world, 2)

    # The latest snapshot may be from before the last transaction.
    position, state = re.search(
        r"(\d+) transactions, and the state (\w+)", sync(world, cli, 2).stdout
    ).groups()
    assert world.record.receipt(int(position)).hash.hex() == state

    assert int(json.loads((home / LAST_VOTE).read_bytes())["height"]) > int(json.loads(vote)["height"])
    assert (home / SETTINGS).read_bytes() == settings
    chain.start([2])
    await_state(world.urls, world.record.hash)


def is_pruned_while_the_archive_audits(world, cli, tmp_path, edges):
    chain = world.chain
    chain.kill(1)
    world.submit(world.payment(edges[0], 1))  # It takes the vote of the one that came by state sync.
    (chain.homes[1] / "record.height").unlink()
    chain.start([1], PRUNE)
    await_state(world.urls, world.record.hash)
    await_blocks(world.urls, 1)

    log = list(entries(world.host))
    kinds = [type(decode(entry.transaction, world.genesis)) for entry in log]
    upgrade = log[kinds.index(Charter)]
    assert [kind for kind in kinds if issubclass(kind, Pay)] == [Pay, Pay, Payment, Payment]
    assert world.remaining(*edges) == [4, 0, 10]
    assert [first_block(url) for url in world.urls[:2]] == [1, upgrade.height]
    status = json.loads(cli("validator", "status", *world.urls, "--json").stdout)["validators"]
    assert [one["pruned"] for one in status] == [0, upgrade.position - 1, upgrade.position, 0]
    with CometHost(world.urls[1:3]) as without_archive:
        assert without_archive.hash_at(1) == log[0].hash
        with pytest.raises(Unavailable, match="Name a validator that keeps every block"):
            without_archive.read(0)
    world.refuses(Refusal.ALREADY_RECORDED, log[0].transaction)
    cli("validator", "export", *world.urls[:3], "--out", "export")
    for whole in (tmp_path / "export", chain.homes[0] / RECORD):
        assert audit(whole, log[0].hash).record.hash == states(world.urls)[2].value


def sync(world, cli, number, *options, status=0, kill=False):
    if kill:
        world.chain.kill(number)
    others = [url for url in world.urls if url != world.urls[number]]
    return cli("validator", "sync", world.chain.homes[number], *others, *options, status=status)


def break_off_a_sync(world, number, *options):
    command = [sys.executable, "-m", "setoff", "validator", "sync", world.chain.homes[number], *world.urls]
    with subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL) as process:
        eventually(lambda: is_up(world.urls[number]))
        process.kill()
    eventually(lambda: not is_up(world.urls[number]))


def described(world, number):
    return descriptions(world.urls)[0][world.urls[number]]


def is_pending(url):
    return httpx.get(f"{url}/num_unconfirmed_txs").json()["result"]["total"] != "0"


def first_block(url):
    return int(httpx.get(f"{url}/status").json()["result"]["sync_info"]["earliest_block_height"])
