"""The record as one key reads it: a member's own edges, or all of them for the solver and the supervisor.

A view follows the log entry by entry and checks every amount against its commitment. A seal that does not
open, or opens to something false, is listed in `faults` and never stops the view. A view is for one thread
at a time; the edges and events that it hands out are immutable.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from setoff.ledger.flows import Opening, ReadEdge, open_flows
from setoff.ledger.genesis import Genesis
from setoff.ledger.host import Log, entries
from setoff.ledger.machine.record import Entry, Record
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.state import Change, Round
from setoff.ledger.machine.statements import Act, balance_id
from setoff.ledger.machine.transactions import Admit, Cancel, Close, Commit, Part, Pay
from setoff.ledger.machine.wire import ACCEPTANCES, Consent, Flow, Kind
from setoff.ledger.sealing import Intent, Remembered, open_bodies, open_intent, reads_everything
from setoff.ledger.terms import EdgeTerms, Invoice, Openings
from setoff.model.obligations import BALANCE
from setoff.privacy.group import ORDER
from setoff.privacy.keys import Keys

Happening = Literal["recorded", "paid", "cleared", "created", "cancelled", "booked"]


class Event(NamedTuple):
    """One change to one edge, which is given as it stood afterwards.

    A round `cleared` an amount over an edge of any kind, and `created` a balance. `amount_minor` is None
    where a bad seal hides it.
    """

    what: Happening
    position: int
    height: int
    edge: ReadEdge
    amount_minor: int | None
    round: int | None = None
    intents: tuple[Intent, ...] = ()


class Fault(NamedTuple):
    position: int
    edge: bytes
    reason: Refusal


class PastRound(NamedTuple):
    """A round as the record last had it, and who was suspended when it opened. Once it has committed,
    `unread` has the edges over which these keys should be able to read its flow, but cannot.
    """

    round: Round
    suspended: frozenset[str]
    unread: frozenset[bytes] = frozenset()


@dataclass
class Totals:
    """One party's outstanding obligations and balances in one currency. Offers of liquidity do not count."""

    owes_minor: int = 0
    owed_minor: int = 0

    @property
    def net_minor(self) -> int:
        return self.owed_minor - self.owes_minor


class View:
    """With `verify=False` the proofs are taken on trust, which is for the host's own operator alone.

    `invoices` has the edge of each invoice that is recorded and not cancelled, and `rounds` is by number.
    """

    def __init__(
        self, genesis: Genesis, keys: Keys, *, verify: bool = True, remembered: Remembered | None = None
    ) -> None:
        self._remembered = remembered
        self.record = Record(genesis)
        self.reads_everything = reads_everything(genesis, keys)
        self.edges: dict[bytes, ReadEdge] = {}
        self.invoices: dict[Invoice, bytes] = {}
        self.history: list[Event] = []
        self.rounds: dict[int, PastRound] = {}
        self.faults: list[Fault] = []
        self._keys = keys
        self._verify = verify
        self._suspended: frozenset[str] = frozenset()
        self._staged: dict[bytes, Opening | None] = {}

    @property
    def name(self) -> str | None:
        """The member whose keys these are, once it has joined."""
        member = self.record.directory.with_tag(self._keys.public.tag)
        return member.name if member else None

    def follow(self, log: Log) -> list[Event]:
        """Read to the end of the log, and return what happened to this key's edges."""
        return [event for entry in entries(log, self.record.position) for event in self.apply(entry)]

    def apply(self, entry: Entry) -> list[Event]:
        """Take in the next entry, or raise `BrokenRecord`."""
        change = self.record.replay(entry, verify=self._verify)
        self._note_round(change)
        events = list(self._events(change))
        for event in events:
            edge = self.edges[event.edge.id] = event.edge
            if invoice := edge.terms.invoice:
                if event.what == "recorded":
                    self.invoices[invoice] = edge.id
                elif event.what == "cancelled" and self.invoices.get(invoice) == edge.id:
                    del self.invoices[invoice]
        self.history += events
        return events

    def edges_at(self, position: int) -> dict[bytes, ReadEdge]:
        """The edges as they stood after that transaction."""
        return {event.edge.id: event.edge for event in self.history if event.position <= position}

    def totals(self) -> dict[tuple[str, str], Totals]:
        """By party and currency. A member's view has its own alone."""
        totals: dict[tuple[str, str], Totals] = {}
        for edge in self.edges.values():
            terms = edge.terms
            if terms.kind in (Kind.OBLIGATION, Kind.BALANCE):
                debtor, creditor = (totals.setdefault((p, terms.currency), Totals()) for p in terms.parties)
                debtor.owes_minor += edge.outstanding_minor
                creditor.owed_minor += edge.outstanding_minor
        name = self.name
        return {key: totals[key] for key in sorted(totals) if self.reads_everything or key[0] == name}

    def _note_round(self, change: Change) -> None:
        for name, member in change.members.items():
            if member.suspended != (name in self._suspended):
                self._suspended ^= {name}
        if round_ := change.round:
            if round_.number not in self.rounds:
                self._staged = {}
                self.rounds[round_.number] = PastRound(round_, self._suspended)
            self.rounds[round_.number] = self.rounds[round_.number]._replace(round=round_._replace(parts={}))

    def _events(self, change: Change) -> Iterator[Event]:
        transaction = change.transaction
        if isinstance(transaction, Admit):
            yield from self._admitted(transaction, change)
        elif isinstance(transaction, Pay) and transaction.flow.edge in self.edges:
            flow = transaction.flow
            event = self._reduced("paid", flow.edge, self._open(None, [flow])[flow.edge], change)
            yield event._replace(intents=self._intents(event.edge, Act.pay(flow), transaction.consents))
        elif isinstance(transaction, Cancel) and transaction.edge in self.edges:
            yield self._ended(transaction, change)
        elif isinstance(transaction, Part):
            self._staged |= self._open(transaction.round, transaction.flows)
        elif isinstance(transaction, Commit):
            yield from self._committed(transaction, change)

    def _admitted(self, transaction: Admit, change: Change) -> Iterator[Event]:
        legs = [(proposal, leg) for proposal in transaction.proposals for leg in proposal.legs]
        found = open_bodies(
            self.record.directory, self._keys, [leg.body for _, leg in legs], self._remembered
        )
        for (proposal, leg), opened in zip(legs, found, strict=True):
            edge_id = leg.body.id
            if isinstance(opened, Refused):
                self.faults.append(Fault(change.position, edge_id, opened.reason))
            elif opened:
                amount_minor = opened.terms.amount_minor
                edge = ReadEdge(edge_id, opened.terms, amount_minor, change.edges[edge_id], opened.openings)
                intents = self._intents(edge, Act.ascertain(edge_id, proposal.id), leg.consents)
                yield Event("recorded", change.position, change.height, edge, amount_minor, None, intents)

    def _ended(self, transaction: Cancel, change: Change) -> Event:
        edge_id, version, consents = transaction
        edge = replace(self.edges[edge_id], public=change.edges[edge_id])
        booked = isinstance(transaction, Close)
        intents = self._intents(edge, Act("close" if booked else "cancel", edge_id, version), consents)
        amount_minor = edge.remaining_minor if edge.readable else None
        what: Happening = "booked" if booked else "cancelled"
        return Event(what, change.position, change.height, edge, amount_minor, None, intents)

    def _committed(self, transaction: Commit, change: Change) -> Iterator[Event]:
        staged, self._staged = self._staged, {}
        number = self.record.next_round_number - 1
        unread = {edge_id for edge_id, opening in staged.items() if opening is None}
        if self.reads_everything:
            touched = {edge_id for edge_id, edge in change.edges.items() if edge.kind is not Kind.BALANCE}
            unread |= touched - staged.keys()
        self.rounds[number] = self.rounds[number]._replace(unread=frozenset(unread))
        for edge_id, opening in staged.items():
            yield self._reduced("cleared", edge_id, opening, change)._replace(round=number)
            line = self.edges[edge_id]
            if line.terms.kind in ACCEPTANCES:
                created = balance_id(transaction.round, edge_id)
                amount_minor, blinding = opening or (line.remaining_minor, 0)
                debtor, creditor = line.terms.parties[::-1]
                terms = EdgeTerms(
                    debtor, creditor, amount_minor, line.terms.currency, Kind.BALANCE, type=BALANCE
                )
                openings = Openings(line.openings.key, line.openings.tags[::-1], -blinding % ORDER)
                public, readable = change.edges[created], opening is not None
                edge = ReadEdge(created, terms, amount_minor, public, openings, readable, edge_id)
                yield Event(
                    "created",
                    change.position,
                    change.height,
                    edge,
                    amount_minor if readable else None,
                    number,
                )

    def _open(self, round_id: bytes | None, flows: Sequence[Flow]) -> dict[bytes, Opening | None]:
        own = [(self.edges[flow.edge], flow) for flow in flows if flow.edge in self.edges]
        openings = open_flows(self.record.genesis, round_id, own)
        return {edge.id: opening for (edge, _), opening in zip(own, openings, strict=True)}

    def _reduced(self, what: Happening, edge_id: bytes, opening: Opening | None, change: Change) -> Event:
        edge, public = self.edges[edge_id], change.edges[edge_id]
        if opening is None:
            self.faults.append(Fault(change.position, edge_id, Refusal.BAD_SEAL))
            return Event(
                what, change.position, change.height, replace(edge, public=public, readable=False), None
            )
        amount_minor, blinding = opening
        openings = edge.openings._replace(blinding=(edge.openings.blinding - blinding) % ORDER)
        edge = replace(
            edge, public=public, remaining_minor=edge.remaining_minor - amount_minor, openings=openings
        )
        return Event(what, change.position, change.height, edge, amount_minor)

    def _intents(self, edge: ReadEdge, act: Act, consents: Sequence[Consent]) -> tuple[Intent, ...]:
        """Only those whose signature holds. The record cannot see a signature, and the operator sees none
        but those of new edges before they are recorded.
        """
        genesis, members = self.record.genesis, self.record.directory.members
        trusted = act.action == "ascertain" and not self._verify
        intents = []
        for consent in consents:
            if intent := open_intent(genesis, edge.openings.key, act, consent):
                signer = members[edge.terms.parties[intent.role]].keys
                if trusted or signer.signed(
                    act.statement(genesis.id, intent.role, intent.id), intent.signature
                ):
                    intents.append(intent)
        return tuple(intents)
