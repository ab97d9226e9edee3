"""`setoff serve` and its members on four real validators. The tests share them, each with its own members."""

import json
import re
import shlex
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import httpx
import pytest

import setoff
from setoff.ledger.comet.application import MIN_BLOCK_BYTES
from setoff.ledger.comet.host import CometHost
from setoff.ledger.comet.loopback import LoopbackChain, free_addresses
from setoff.ledger.host import entries
from setoff.ledger.machine.transactions import MAX_FLOWS, Abort, Commit, Open, Part, decode
from setoff.network.folder import BOOK, SETTINGS, Folder
from setoff.network.settings import Profile
from setoff.privacy.keyfile import load_keys, save_keys
from tests.ledger.comet.engine import await_blocks, await_state, engine_on_path, eventually, hurry, states
from tests.network.world import World, create, owed, refusals


class OnChain(World):
    """The operator is a process, so that it can be killed. Members name all four validators."""

    def __init__(self, home, chain):
        self.folder, self.chain, self.members, self.server = home, chain, {}, None
        self.keys = {role: load_keys(home.keys_path(role)) for role in ("operator", "supervisor")}
        self.url = f"http://{free_addresses(1)[0]}"
        self.start()
        self.host = CometHost(chain.urls)
        self.network = setoff.connect(self.url, validators=chain.urls, patience_s=180)
        self.operator = self.network.operator(self.keys["operator"])
        self.supervisor = self.network.supervisor(self.keys["supervisor"])

    def start(self):
        if self.server is None:
            serve = ["serve", self.folder.path, "--port", self.url.rpartition(":")[2]]
            self.server = subprocess.Popen([sys.executable, "-m", "setoff", *serve], stdout=subprocess.PIPE)
            assert self.server.stdout.readline().startswith(b"Serving")

    def stop(self):
        server, self.server = self.server, None
        if server:
            server.kill()
            server.communicate()

    def close(self):
        self.host.close()
        super().close()

    def record(self, rows):
        super().record(rows)
        eventually(lambda: {row["id"] for row in rows} <= {e.id for e in self.operator.edges()})

    def since(self, position):
        """The type and the entry of each later transaction."""
        return [(type(decode(e.transaction, self.host.genesis)), e) for e in entries(self.host, position)]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("cluster")
    home = create(scratch / "network")
    with engine_on_path():
        chain = LoopbackChain(scratch, home.genesis, block_bytes=MIN_BLOCK_BYTES)
        hurry(chain)
        home.write(SETTINGS, bytes(home.settings.model_copy(update={"validators": chain.urls})))
        with chain, closing(OnChain(Folder(home.path), chain)) as world:
            yield world


@pytest.fixture
def world(shared):
    yield shared
    shared.chain.start()
    shared.start()


def test_rounds_go_on_with_a_validator_killed_and_it_catches_up(world):
    world.owe("""
        1 A B 100
        2 B C 80
        3 C A 70
    """)
    world.chain.kill(3)

    number = world.operator.run_round().round

    assert owed(world["A"]) == {"1": 30, "3": 0}
    assert world["B"].notice(number).saved == {"EUR": 70}
    state = world.supervisor.audit()["state"]
    world.chain.start()
    await_state(world.chain.urls, bytes.fromhex(state))


def test_a_member_cancels_its_acceptance_at_one_validator_while_the_operator_is_down(world, cli, tmp_path):
    firm, bank = world.join("Firm", "Bank")
    firm.accept("Bank", 500)
    bank.countersign()
    (edge,) = eventually(lambda: list(firm.edges()))
    await_state(world.chain.urls, bytes.fromhex(world.network.status().state))
    save_keys(world.keys["Firm"], tmp_path / "firm.keys")
    profile = Profile(
        url=world.url, network=world.network.id, keys="firm.keys", validators=world.chain.urls[:1]
    )
    (tmp_path / "member.toml").write_bytes(bytes(profile))
    world.stop()

    (listed,) = json.loads(cli("member", "edges", "--from-record", "--json").stdout)["edges"]
    assert (listed["edge"], listed["kind"], listed["status"]) == (edge.edge, "accept", "open")
    assert "It is cancelled." in cli("member", "cancel", edge.edge[:8]).stdout

    world.start()
    eventually(lambda: [one.status for one in bank.edges(status=None)] == ["cancelled"])


def test_what_is_signed_while_two_are_down_is_recorded_once_when_they_return(world):
    debtor, creditor = world.join("D", "E")
    creditor.propose([{"id": "4", "debtor": "D", "creditor": "E", "amount": "55"}])
    before = world.network.status()
    await_state(world.chain.urls, bytes.fromhex(before.state))
    world.chain.kill(0, 1)
    alive = world.chain.urls[2:]

    with ThreadPoolExecutor() as pool:
        try:
            confirmed = pool.submit(debtor.confirm, debtor.inbox())
            eventually(lambda: httpx.get(f"{alive[0]}/num_unconfirmed_txs").json()["result"]["total"] == "1")
            assert {state.value.hex() for state in states(alive)} == {before.state}
            assert debtor.recorded() == []
            # The mempools go too, so only the operator's book still has it.
            world.stop()
            world.chain.kill(2, 3)
        finally:
            world.chain.start()
            world.start()

    assert refusals(confirmed.result()) == [None]
    assert eventually(lambda: owed(creditor)) == {"4": 55}
    await_blocks(world.chain.urls)
    assert len(world.since(before.position)) == 1


def test_a_round_larger_than_a_block_is_atomic_and_a_new_operator_takes_over(world, tmp_path):
    count = MAX_FLOWS + 128
    world.owe("\n".join(f"L{n} {'X Y' if n % 2 else 'Y X'} 10" for n in range(count)))
    book = [edge.model_dump() for edge in world.operator.edges(status=None)]
    members, position = list(world.network.members()), world.network.status().position

    number = world.operator.start_round().round
    eventually(lambda: world.host.read(position + 1))
    world.stop()

    await_blocks(world.chain.urls)
    assert [kind for kind, _ in world.since(position)] in ([Open, Part], [Open, Part, Part])
    assert [edge.outstanding for edge in world["X"].recorded()] == [10] * count

    # Another machine has the keys and the settings, and no book.
    shutil.copytree(world.folder.path, tmp_path / "new", ignore=shutil.ignore_patterns(f"{BOOK}*"))
    world.folder = Folder(tmp_path / "new")
    world.start()
    eventually(lambda: world.operator.round(number).status == "aborted")
    assert world.since(position)[-1][0] is Abort
    assert [edge.model_dump() for edge in world.operator.edges(status=None)] == book
    assert list(world.network.members()) == members

    position = world.network.status().position
    world.operator.run_round()

    kinds, logged = zip(*world.since(position), strict=True)
    assert kinds == (Open, Part, Part, Commit)
    assert sum(len(entry.transaction) for entry in logged[1:3]) > MIN_BLOCK_BYTES
    assert [edge.outstanding for edge in world["Y"].recorded()] == [0] * count
    await_state(world.chain.urls, logged[-1].hash)


def test_make_cluster_prints_commands_that_work_and_leaves_nothing_behind(cli):
    script = Path(__file__).parents[2] / "examples" / "network" / "cluster.py"
    with (
        engine_on_path(),
        subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as run,
    ):
        try:
            printed = ""
            while "Ctrl-C" not in printed:
                printed += run.stdout.readline() or pytest.fail(printed)
            said = [cli(*shlex.split(line)).stdout for line in re.findall("^  setoff (.*)", printed, re.M)]
        finally:
            run.send_signal(signal.SIGINT)

    assert run.returncode == 0
    assert "Alder has joined" in said[1]
    assert [len(table.splitlines()) for table in said[3].split("\n\n")] == [5, 5]
    (programs,) = shlex.split(re.findall("export PATH=(.*):", printed)[0])
    assert all(shutil.which(name, path=programs) for name in ("setoff", "cometbft"))
    folders = re.findall("folder (/.*)", printed)
    assert len(folders) == 5
    assert not any(Path(folder).exists() for folder in folders)
