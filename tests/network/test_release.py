"""A network that the release made and ran goes on under this code, is upgraded, and audits from its start."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

from setoff.ledger.comet.loopback import free_addresses
from setoff.network.folder import Folder
from tests.ledger.comet.engine import engine_on_path, hurry
from tests.ledger.comet.on_chain import released_chain
from tests.network.client.lying import IBANS
from tests.network.world import CONTRACT, keep_at

#: One month, as a program written against the release has it. It prints what A has seen.
MONTH = """
import json, sys, setoff
url, month = sys.argv[1], int(sys.argv[2])
with setoff.connect(url, validators=sys.argv[3:]) as network:
    a, b = (network.member(f"{name}.keys", trust_operator=month % 2) for name in "AB")
    b.propose([{"id": f"b{month}", "debtor": "A", "creditor": "B", "amount": 100}])
    a.propose([{"id": f"a{month}", "debtor": "B", "creditor": "A", "amount": 60}])
    for member in (a, b):
        assert not any(one.refusal for one in member.confirm(member.inbox()))
    number = network.operator("guild/operator.keys").run_round().round
    saved = [str(member.notice(number).saved["EUR"]) for member in (a, b)]
    paid = [(edge.id, str(edge.outstanding)) for edge in a.payments(withdraw=True).paid]
    b.record_payment(next(b.edges(search=f"b{month}")), 30)
    left = {edge.id: str(edge.outstanding) for edge in a.recorded() if edge.outstanding}
    print(json.dumps({"round": number, "saved": saved, "paid": paid, "left": left}))
"""


class Guild:
    def __init__(self, release, folder, stack):
        self.release, self.folder, self.server = release, folder, None
        self.url, self.validators, self.months = f"http://{free_addresses(1)[0]}", [], 0
        stack.callback(self.kill)

    def run(self, released, *arguments):
        env = self.release.env if released else None
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def setoff(self, released, *arguments):
        return self.run(released, "-m", "setoff", *arguments)

    def serve(self, released):
        self.kill()
        command = [sys.executable, "-m", "setoff", "serve", "guild", "--port", self.url.rpartition(":")[2]]
        options = {"env": self.release.env if released else None, "stderr": subprocess.DEVNULL}
        self.server = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, **options)
        assert self.server.stdout.readline().startswith(b"Serving")

    def kill(self):
        if self.server:
            self.server.kill()
            self.server.communicate()

    def month(self, released):
        self.months += 1
        seen = json.loads(self.run(released, "-c", MONTH, self.url, self.months, *self.validators))
        left = {f"b{month}": "10.00" for month in range(1, self.months + 1)}
        paid = [[f"b{self.months}", "40.00"]]
        assert seen == {"round": self.months, "saved": ["60.00"] * 2, "paid": paid, "left": left}

    def told(self, released):
        """All that the operator's book says, times included, in the fields that the release has."""
        commands = (["network", "rounds", "guild"], ["member", "edges", "--all", "--as", "A.toml"])
        rounds, edges = (json.loads(self.setoff(released, *command, "--json")) for command in commands)
        for edge in edges["edges"]:
            edge.pop("kept_out", None)
        return rounds, edges


@pytest.fixture(params=["sqlite", "postgresql", "four validators"])
def guild(release, tmp_path, request):
    with ExitStack() as stack:
        guild = Guild(release, tmp_path, stack)
        (tmp_path / "contract.txt").write_bytes(CONTRACT)
        options = ["--name", "Guild", "--unit", "EUR", "--contract", "contract.txt", "--admit-all"]
        if request.param == "postgresql":
            options += ["--database", request.getfixturevalue("postgres").new_database()]
        guild.setoff(True, "network", "create", "guild", *options)
        if request.param == "four validators":
            stack.enter_context(engine_on_path())
            home = Folder(tmp_path / "guild")
            guild.chain = stack.push(released_chain(release, tmp_path, home.genesis))
            hurry(guild.chain)
            guild.chain.start(env=release.env)
            guild.validators = keep_at(home, *guild.chain.urls).settings.validators
        yield guild


def test_a_released_network_goes_on_and_is_upgraded(guild):
    guild.serve(released=True)
    for name, iban in zip("AB", IBANS, strict=False):
        guild.setoff(True, "keys", "new", f"{name}.keys")
        joining = ["--name", name, "--keys", f"{name}.keys", "--agree", "--as", f"{name}.toml"]
        joining += (f"--validator={url}" for url in guild.validators)
        guild.setoff(True, "member", "join", guild.url, *joining)
        guild.setoff(True, "member", "account", iban, "--as", f"{name}.toml")
    guild.month(released=True)
    guild.month(released=False)
    guild.setoff(True, "member", "cancel", "b1", "--as", "B.toml")
    before = guild.told(released=True)

    for number in range(len(guild.validators)):
        guild.chain.kill(number)
        guild.chain.start()
    guild.serve(released=False)

    assert guild.told(released=False) == guild.told(released=True) == before
    guild.month(released=True)
    guild.month(released=False)
    guild.setoff(True, "record", "export", guild.url, "--out", "early")
    guild.setoff(True, "audit", "early")

    assert "format 2" in guild.setoff(False, "network", "upgrade", "guild")

    guild.month(released=False)
    guild.serve(released=False)
    guild.month(released=False)
    guild.setoff(False, "record", "export", guild.url, "--out", "whole")
    audit = json.loads(guild.setoff(False, "audit", "whole", "--json"))
    assert audit["state"] == json.loads(guild.setoff(False, "network", "status", "guild", "--json"))["state"]
    for number in (1, 6):
        checking = ["--keys", "guild/supervisor.keys", "--round", number]
        assert "was maximal" in guild.setoff(False, "supervisor", "check", guild.url, *checking)
        assert "60.00 EUR" in guild.setoff(False, "member", "notice", number, "--as", "A.toml")
    guild.setoff(False, "network", "report", "guild", 1, "--out", "report.html")
    with pytest.raises(AssertionError, match="Upgrade setoff"):
        guild.setoff(True, "member", "payments", "--as", "A.toml")
