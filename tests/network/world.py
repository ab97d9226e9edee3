"""A network served over HTTP on loopback, with a key for each party."""

import csv
import json
import secrets
import time
from collections import defaultdict
from contextlib import ExitStack
from decimal import Decimal
from functools import partial
from pathlib import Path
from unittest import mock

import httpx

import setoff
from setoff.ledger.charter import sign_upgrade
from setoff.ledger.genesis import FORMAT, Genesis
from setoff.network import folder
from setoff.network.http.serving import served
from setoff.network.requests import Policy
from setoff.network.settings import Settings
from setoff.network.signing import SESSION_HEADER, TIME_HEADER, Credentials
from setoff.network.upgrading import upgrade
from setoff.privacy.keyfile import load_keys, save_keys
from setoff.privacy.keys import Keys

CASES = Path(__file__).parents[1] / "cases"
CONTRACT = b"Members agree that a recorded round discharges their debts.\n"


def create(path, database=None, *, rate=10_000, validators=(), format=FORMAT, **policy):
    settings = Settings(unit="EUR", database=database, requests_per_second=rate, validators=list(validators))
    dated = mock.Mock(side_effect=partial(Genesis, format=format), from_bytes=Genesis.from_bytes)
    with mock.patch.object(folder, "Genesis", dated):
        return folder.create(path, "Test", {"EUR": 2, "BOND": 0}, CONTRACT, settings, Policy(**policy))


def keep_at(home, *urls):
    home.write(folder.SETTINGS, bytes(home.settings.model_copy(update={"validators": list(urls)})))
    return folder.Folder(home.path)


def until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return found


def owed(member):
    """What is outstanding of each obligation, by its number."""
    return {edge.id: edge.outstanding for edge in member.edges(kind="obligation", status=None)}


def refusals(receipts):
    return [receipt.refusal for receipt in receipts]


class World:
    #: Where members keep their key files, and so their books. By default both are in memory.
    key_folder = None

    def __init__(self, home, key_folder=None):
        self.folder, self.key_folder = home, key_folder
        self.keys = {role: load_keys(home.keys_path(role)) for role in ("operator", "supervisor")}
        self.members = {}
        self._serving, self._port = ExitStack(), 0
        self.start()
        self.network = setoff.connect(self.url, patience_s=5)
        self.operator = self.network.operator(self.keys["operator"])
        self.supervisor = self.network.supervisor(self.keys["supervisor"])

    def start(self):
        self.url, self.service = self._serving.enter_context(
            served(folder.Folder(self.folder.path), self._port)
        )
        self._port = int(self.url.rpartition(":")[2])

    def stop(self):
        self._serving.close()

    def close(self):
        self.network.close()
        self.stop()

    def __getitem__(self, name):
        return self.members[name]

    def join(self, *names):
        for name in names:
            self.keys[name] = Keys.generate()
            if self.key_folder:
                save_keys(self.keys[name], self.key_folder / f"{name}.keys")
                self.keys[name] = load_keys(self.key_folder / f"{name}.keys")
            self.members[name] = self.network.member(self.keys[name])
            self[name].join(name)
        self.operator.admit([self[name].fingerprint for name in names])
        return [self[name] for name in names]

    def upgrade(self):
        signatures = [sign_upgrade(self.folder.genesis.id, self.keys[r]) for r in ("operator", "supervisor")]
        upgrade(self.folder, lambda: signatures)

    def wait(self, blocks):
        """Let time pass on a local host. Members' clocks bear out a week of that in all."""
        office = self.service.office
        office.host._height = office.host.height() + blocks
        office.follow()

    def confirm_all(self):
        for member in self.members.values():
            assert not any(refusals(member.confirm(member.inbox())))

    def owe(self, table, **further):
        """Record lines of `id debtor creditor amount`, proposed by each creditor."""
        rows = [line.split() for line in table.strip().splitlines()]
        self.record(
            [dict(zip(("id", "debtor", "creditor", "amount"), row, strict=True)) | further for row in rows]
        )

    def record(self, rows):
        names = {row[side]: None for row in rows for side in ("debtor", "creditor")}
        self.join(*(name for name in names if name not in self.members))
        by_proposer, links = defaultdict(list), {}
        for row in rows:
            proposer = links.setdefault(row["link"], row["creditor"]) if row.get("link") else row["creditor"]
            by_proposer[proposer].append(row)
        for name, own in by_proposer.items():
            assert self[name].propose(own).counts == {"proposed": len(own)}
        self.confirm_all()

    def load_case(self, case):
        with (CASES / case / "obligations.csv").open() as file:
            self.record(list(csv.DictReader(file)))
        if not (CASES / case / "liquidity.csv").exists():
            return
        with (CASES / case / "liquidity.csv").open() as file:
            lines = list(csv.DictReader(file))
        names = {line[side]: None for line in lines for side in ("party", "medium") if line[side]}
        self.join(*(name for name in names if name not in self.members))
        for line in lines:
            limit, currency = Decimal(line["limit"]) if line["limit"] else None, line.get("currency")
            if line["kind"] == "cap":
                self[line["medium"]].cap_lending(limit, currency)
            elif line["kind"] == "credit":
                self[line["medium"]].extend_credit(line["party"], limit, currency)
            else:
                getattr(self[line["party"]], line["kind"])(line["medium"], limit, currency)
        self.confirm_all()

    def edge(self, name, number):
        (found,) = (edge for edge in self[name].edges(status=None) if edge.id == number)
        return found


class Raw:
    """Requests as bytes, signed by hand."""

    def __init__(self, world):
        self._world = world
        self.http = httpx.Client(base_url=world.url, trust_env=False, timeout=60)

    def header(self, keys, method, target, body=b"", *, network=None, **changed):
        told = self.http.get("/health").headers
        given = Credentials(
            keys.public.signing.hex(), told[SESSION_HEADER], told[TIME_HEADER], secrets.token_hex(16)
        )
        given = given._replace(**changed)
        statement = given.statement(network or self._world.folder.genesis.id, method, target, body)
        return given._replace(signature=keys.sign(statement).hex()).header()

    def send(self, method, target, body=b"", header=None):
        headers = {"content-type": "application/json"} | ({"authorization": header} if header else {})
        return self.http.request(method, target, content=body, headers=headers)

    def ask(self, who, method, target, body=None):
        content = b"" if body is None else json.dumps(body).encode()
        return self.send(
            method, target, content, who and self.header(self._world.keys[who], method, target, content)
        )
