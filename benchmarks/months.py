"""A synthetic network that does the same work every month, for `benchmarks.growth`.

A month has the bulk's invoices, a small firm's two, and a round. What is left is then cancelled, since a
payment costs a range proof. While the server is down, the bulk is signed here and applied to the record,
which checks every proof. The small firm and the round go through the server.
"""

import hashlib
import random
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import setoff
from benchmarks.observed import Observed
from benchmarks.timing import Measurement, measure_command
from setoff.ledger.machine.transactions import MAX_EDGES, Admit
from setoff.ledger.operator import countersigned
from setoff.ledger.party import Party, apply_to_join, cancellation, shared_deadline
from setoff.ledger.terms import EdgeTerms
from setoff.network import folder
from setoff.network.book.database import chunks
from setoff.network.book.opened import live_edges
from setoff.network.requests import Policy
from setoff.network.service.office import Office
from setoff.network.service.service import open_office
from setoff.network.settings import Profile, Settings, read_settings
from setoff.privacy.group import scalar
from setoff.privacy.keyfile import load_keys, save_keys
from setoff.privacy.keys import Keys

SMALL, PARTNER = "Small", "Partner"
_PER_WRITE = 5000


@dataclass(frozen=True)
class Work:
    """Of a month's `invoices`, two are the small firm's, `ring` form one cycle, and the rest form none."""

    invoices: int
    firms: int
    ring: int

    def bulk(self, month: int) -> list[EdgeTerms]:
        draw = random.Random(month)
        pairs = [(at, (at + 1) % self.ring) for at in range(self.ring)]
        while len(pairs) < self.invoices - 2:
            debtor, creditor = sorted(draw.sample(range(self.firms), 2))
            if creditor >= self.ring:
                pairs.append((debtor, creditor))
        return [
            EdgeTerms(
                f"Firm {debtor}", f"Firm {creditor}", draw.randint(100, 10**6), "EUR", id=f"{month}-{n}"
            )
            for n, (debtor, creditor) in enumerate(pairs)
        ]

    def keys(self) -> dict[str, Keys]:
        """From their names, so that a run can go on from a copy."""
        names = (f"Firm {number}" for number in range(self.firms))
        return {
            name: Keys(scalar(random.Random(name).getrandbits(250)) + hashlib.sha512(name.encode()).digest())
            for name in names
        }


class Site:
    """A folder with the network's, and with the files of the small firm and of its partner."""

    def __init__(self, path: Path) -> None:
        self.path, self.network = path, path / "network"
        self.profile = path / "member.toml"

    def copy(self, path: Path) -> "Site":
        """It appears whole, in place of what was there."""
        stage = path.with_suffix(".new")
        for old in (stage, path):
            shutil.rmtree(old, ignore_errors=True)
        shutil.copytree(self.path, stage).rename(path)
        return Site(path)

    def found(self, work: Work) -> None:
        self.path.mkdir()
        folder.create(self.network, "Benchmark", {"EUR": 2}, b"Synthetic.", Settings(unit="EUR"), Policy())
        with self._office() as office:
            applications = [apply_to_join(office.genesis, name, keys) for name, keys in work.keys().items()]
            _record(office, office.signer.admit_members(applications))
        for name in (SMALL, PARTNER):
            save_keys(Keys.generate(), self.path / f"{name}.keys")
        with self.serving() as server, setoff.connect(server.url) as network:
            self.command("join", server.relay.url, "--name", SMALL, "--keys", f"{SMALL}.keys", "--agree")
            network.member(self.path / f"{PARTNER}.keys").join(PARTNER)
            operator = network.operator(self.network / "operator.keys")
            operator.admit(operator.applications())

    @contextmanager
    def serving(self) -> Iterator[Observed]:
        with Observed(self.network) as server:
            if self.profile.exists():
                profile = read_settings(Profile, self.profile)
                self.profile.write_bytes(bytes(profile.model_copy(update={"url": server.relay.url})))
            yield server

    def command(self, *arguments: str) -> Measurement:
        return measure_command([sys.executable, "-m", "setoff", "member", *arguments], cwd=self.path)

    def record_bulk(self, work: Work, month: int) -> None:
        with self._office() as office:
            parties, deadline = _parties(office, work), shared_deadline(office.height)
            billed, received = defaultdict(dict), defaultdict(dict)
            for terms in work.bulk(month):
                billed[terms.creditor][terms.id] = terms
            for name, own in billed.items():
                for intent, proposal in parties[name].propose(own, deadline).items():
                    received[own[intent].debtor][intent] = proposal
            signed = []
            for name, own in received.items():
                reviewed = parties[name].review(list(own.values()), office.height)
                signed += parties[name].confirm(dict(zip(own, reviewed, strict=True))).values()
            admits = (Admit(tuple(some)) for some in chunks(signed, MAX_EDGES))
            _record(office, [countersigned(admit, office.genesis, office.keys) for admit in admits])

    def cancel_the_rest(self, work: Work) -> None:
        with self._office() as office:
            parties = _parties(office, work)
            with office.book.reading() as connection:
                left = live_edges(connection)
            for some in chunks(left, _PER_WRITE):
                consents = [
                    [
                        parties[name].consent_to_cancel(edge, f"end-{edge.terms.id}")
                        for name in edge.terms.parties
                    ]
                    for edge in some
                ]
                _record(office, map(cancellation, some, consents))

    @contextmanager
    def _office(self) -> Iterator[Office]:
        home = folder.Folder(self.network)
        with open_office(
            home, *(load_keys(home.keys_path(role)) for role in ("operator", "solver"))
        ) as office:
            yield office


def run_month(site: Site, server: Observed, work: Work, month: int) -> dict[str, Measurement]:
    """All that goes through the server. The value of each of the member's commands is the bytes it got."""
    with setoff.connect(server.url, patience_s=0) as network:
        measured = {"bill": server.downloading(site.command, "bill", PARTNER, "100", "--id", f"S-{month}")}
        partner = network.member(site.path / f"{PARTNER}.keys")
        partner.confirm(partner.inbox())
        partner.propose([{"id": f"P-{month}", "debtor": SMALL, "creditor": PARTNER, "amount": 100}])
        site.command("confirm", "--all")
        measured["round"] = server.working(network.operator(site.network / "operator.keys").run_round)
        measured["notice"] = server.downloading(site.command, "notice")
        (outcome,) = measured["round"].value.outcomes
        assert (measured["round"].value.round, outcome.obligations) == (month, work.ring + 2)
        assert work.invoices - work.ring - 2 <= outcome.after.obligations < work.invoices
        assert not server.has_served("/v1/record"), "a member read others' edges"
    return measured


def _parties(office: Office, work: Work) -> dict[str, Party]:
    return {name: Party(office.record.directory, keys) for name, keys in work.keys().items()}


def _record(office: Office, transactions: Iterable[bytes]) -> None:
    """In one write, where a host would wait for the disk after each."""
    with office.kept.advancing() as (draft, new):
        new += (draft.apply(transaction, max(office.height, draft.height)) for transaction in transactions)
    office.follow()
