"""The record as one key reads it: a member's own edges, or all of them for the solver and the supervisor.

A view follows the whole log in memory, entry by entry, and lists bad seals in `faults`. It is for one thread
at a time; the edges and events that it hands out are immutable.
"""

from dataclasses import dataclass
from typing import NamedTuple

from setoff.ledger.events import Event, Opener
from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.host import Log, entries
from setoff.ledger.machine.entries import Round
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.record import Entry, Record
from setoff.ledger.machine.state import Change
from setoff.ledger.machine.transactions import Admit, Cancel, Commit, Part, Pay
from setoff.ledger.machine.wire import Flow, Kind
from setoff.ledger.sealing import Remembered, reads_everything
from setoff.ledger.terms import Invoice
from setoff.privacy.keys import Keys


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
        self.record = Record(genesis)
        self._opener = Opener(self.record.directory, keys, not verify, remembered)
        self.reads_everything = reads_everything(genesis, keys)
        self.edges: dict[bytes, ReadEdge] = {}
        self.invoices: dict[Invoice, bytes] = {}
        self.history: list[Event] = []
        self.rounds: dict[int, PastRound] = {}
        self.faults = self._opener.faults
        self._keys = keys
        self._verify = verify
        self._suspended: frozenset[str] = frozenset()
        self._staged: list[Flow] = []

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
        events = self._events(change)
        for event in events:
            edge = self.edges[event.edge.id] = event.edge
            if invoice := edge.terms.invoice:
                if event.what == "recorded":
                    self.invoices[invoice] = edge.id
                elif event.what in ("cancelled", "replaced") and self.invoices.get(invoice) == edge.id:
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
                self._staged = []
                self.rounds[round_.number] = PastRound(round_, self._suspended)
            self.rounds[round_.number] = self.rounds[round_.number]._replace(round=round_._replace(parts={}))

    def _events(self, change: Change) -> list[Event]:
        transaction, round_ = change.transaction, change.round
        if isinstance(transaction, Part):
            self._staged += transaction.flows
        elif isinstance(transaction, Admit | Pay | Cancel):
            excerpt = Excerpt(change.position, transaction)
            return self._opener.events(excerpt, change.edges, self.edges, change.height)
        elif isinstance(transaction, Commit) and round_:
            excerpt, self._staged = Excerpt.of_commit(round_, self._staged), []
            events = self._opener.events(excerpt, change.edges, self.edges, change.height)
            unread = {e.edge.id for e in events if e.what == "cleared" and e.amount_minor is None}
            if self.reads_everything:
                unread.update(edge_id for edge_id in excerpt.changed if edge_id not in self.edges)
            self.rounds[round_.number] = self.rounds[round_.number]._replace(unread=frozenset(unread))
            return events
        return []
