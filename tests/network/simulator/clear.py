"""Signatures, the record and payment files as plain values. It borrows only decoding and decryption."""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from xml.etree import ElementTree

from setoff.ledger.genesis import Directory
from setoff.ledger.machine import transactions as kinds
from setoff.ledger.machine.statements import flow_context
from setoff.ledger.sealing import open_bodies
from setoff.privacy.seal import decrypt

SCALES = {"EUR": 100, "BOND": 1}


class Terms(NamedTuple):
    kind: str
    number: str
    debtor: str
    creditor: str
    amount_minor: int
    currency: str
    due: date | None = None
    is_refund: bool = False
    #: Of a correction.
    total_minor: int | None = None

    @property
    def identity(self):
        """What is the same thing twice. No firm here means two lines with the same terms."""
        return self.number or self

    @property
    def is_derived(self):
        return self.is_refund or self.total_minor is not None


class Edge(NamedTuple):
    terms: Terms
    cleared_minor: int = 0
    payments: tuple[int, ...] = ()
    cancelled: bool = False
    replaced: bool = False

    @property
    def left_minor(self):
        if self.cancelled or self.replaced:
            return 0
        return self.terms.amount_minor - self.cleared_minor - sum(self.payments)


class Round(NamedTuple):
    before: dict[str, Edge]
    flows: dict[str, int]


@dataclass(frozen=True, eq=False)
class History:
    """The record up to one transaction, without what no member signed. It is `sound` if that is nothing."""

    format: int
    hashes: tuple[bytes, ...] = ()
    parent: "History | None" = None
    sound: bool = True
    edges: dict[str, Edge] = field(default_factory=dict)
    void: frozenset[str] = frozenset()
    accounts: dict[str, int] = field(default_factory=dict)
    rounds: dict[int, Round] = field(default_factory=dict)
    staged: tuple[int, Round] | None = None

    def extends(self, other):
        return self.hashes[: len(other.hashes)] == other.hashes

    def at(self, position):
        while len(self.hashes) > position:
            self = self.parent
        return self

    def shared_with(self, other):
        while not other.extends(self):
            self = self.parent
        return self


class Transfer(NamedTuple):
    numbers: list[str]
    amount_minor: int
    iban: str


def minor(amount, currency):
    return int(Decimal(amount) * SCALES[currency])


def shown(terms):
    """Of an edge, a leg or a notice's entry, as the client hands it out."""
    amount_minor = minor(terms.amount, terms.currency)
    return Terms(terms.kind, terms.id, terms.debtor, terms.creditor, amount_minor, *_further(terms))


def _further(terms):
    total_minor = minor(terms.memo.split()[-1], terms.currency) if terms.memo else None
    return terms.currency, terms.due_date, terms.type == "refund", total_minor


def transfers(file):
    return [
        Transfer(
            one.findtext(".//{*}Ustrd").split(", "),
            minor(one.findtext(".//{*}InstdAmt"), one.find(".//{*}InstdAmt").get("Ccy")),
            one.findtext(".//{*}IBAN"),
        )
        for one in ElementTree.fromstring(file).iterfind(".//{*}CdtTrfTxInf")
    ]


class Reader:
    """With the solver's key. `consents` has all that have left a member."""

    def __init__(self, genesis, solver):
        self._directory, self._solver, self.genesis = Directory(genesis), solver, genesis
        self._keys, self.consents = {}, set()
        self.history = History(self.genesis.format)

    def meet(self, directory):
        """A copy, which outlasts the service."""
        self._directory = Directory(self.genesis, list(directory.members.values()))

    def terms(self, body):
        (opened,) = open_bodies(self._directory, self._solver, [body])
        self._keys[body.id], one = opened.openings.key, opened.terms
        return Terms(one.kind.word, one.id, *one.parties, one.amount_minor, *_further(one))

    def amount_minor(self, flow, round_id=None):
        context = flow_context(self.genesis.id, round_id, flow.edge, flow.version)
        return int.from_bytes(decrypt(self._keys[flow.edge], flow.seal, context)[:8])

    def follow(self, host):
        history = self.history
        while history.hashes and host.hash_at(len(history.hashes)) != history.hashes[-1]:
            history = history.parent
        while page := host.read(len(history.hashes)):
            for entry in page:
                changes = self._changes(history, kinds.decode(entry.transaction, self.genesis))
                history = replace(history, hashes=(*history.hashes, entry.hash), parent=history, **changes)
        self.history = history
        return history

    def _changes(self, history, transaction):
        edges = dict(history.edges)
        match transaction:
            case kinds.Admit(proposals):
                legs = [leg for proposal in proposals for leg in proposal.legs]
                new = {leg.body.id.hex(): Edge(self.terms(leg.body)) for leg in legs}
                for old in (one.replaces.edge.hex() for one in proposals if one.replaces):
                    edges[old] = edges[old]._replace(replaced=True)
                return self._if_signed([one for leg in legs for one in leg.consents], edges | new)
            case kinds.Pay(flow, consents):
                edge = edges[flow.edge.hex()]
                edges[flow.edge.hex()] = edge._replace(payments=(*edge.payments, self.amount_minor(flow)))
                return self._if_signed(consents, edges)
            case kinds.Cancel(edge_id, _, consents):
                edges[edge_id.hex()] = edges[edge_id.hex()]._replace(cancelled=True)
                return self._if_signed(consents, edges)
            case kinds.Open(number, _):
                return {"staged": (number, Round(edges, {}))}
            case kinds.Part(round_id, flows):
                number, round_ = history.staged
                moved = {flow.edge.hex(): self.amount_minor(flow, round_id) for flow in flows}
                return {"staged": (number, round_._replace(flows=round_.flows | moved))}
            case kinds.Commit():
                number, round_ = history.staged
                for id_ in round_.flows.keys() & edges.keys():
                    edges[id_] = edges[id_]._replace(
                        cleared_minor=edges[id_].cleared_minor + round_.flows[id_]
                    )
                return {"edges": edges, "rounds": history.rounds | {number: round_}}
            case kinds.Void(proposal_ids):
                return {"void": history.void | {id_.hex() for id_ in proposal_ids}}
            case kinds.NewAccount(name, counter):
                return {"accounts": history.accounts | {name: counter}}
            case kinds.Charter():
                return {"format": 2}
        return {}

    def _if_signed(self, consents, edges):
        return {"edges": edges} if self.consents.issuperset(consents) else {"sound": False}
