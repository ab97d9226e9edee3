"""What an excerpt of the record means for the edges that one key can read.

Every amount is checked against its commitment. A seal that does not open, or opens to something false, is a
fault and stops nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Literal, NamedTuple

from setoff.ledger.flows import Opening, ReadEdge, open_flows
from setoff.ledger.genesis import Directory
from setoff.ledger.machine.entries import Edge
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.statements import Act, balance_id
from setoff.ledger.machine.transactions import Admit, Cancel, Close, Part, Pay
from setoff.ledger.machine.wire import ACCEPTANCES, Consent, Kind
from setoff.ledger.sealing import Intent, Remembered, open_bodies, open_intent
from setoff.ledger.terms import EdgeTerms, Openings
from setoff.model.obligations import BALANCE
from setoff.privacy.group import ORDER
from setoff.privacy.keys import Keys

Happening = Literal["recorded", "paid", "cleared", "created", "cancelled", "replaced", "booked"]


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


@dataclass
class Opener:
    """`faults` gathers the bad seals. With `countersigned`, the signatures under new edges are taken to hold,
    which is for the operator that checked them.
    """

    directory: Directory
    keys: Keys
    countersigned: bool = False
    remembered: Remembered | None = None
    faults: list[Fault] = field(default_factory=list)

    def events(
        self,
        excerpt: Excerpt,
        written: Mapping[bytes, Edge],
        edges: Mapping[bytes, ReadEdge],
        height: int = 0,
    ) -> list[Event]:
        """`written` has the entries that the excerpt left, and `edges` the readable edges before it."""
        position, transaction, round_ = excerpt
        found: Iterator[Event]
        if isinstance(transaction, Admit):
            found = chain(
                self._replaced(excerpt, written, edges), self._admitted(transaction, position, written)
            )
        elif isinstance(transaction, Part):
            found = self._committed(transaction, position, written, edges)
        elif isinstance(transaction, Pay):
            found = self._paid(transaction, position, written, edges)
        else:
            found = self._ended(transaction, position, written, edges)
        return [event._replace(height=height, round=round_.number if round_ else None) for event in found]

    def _replaced(
        self, excerpt: Excerpt, written: Mapping[bytes, Edge], edges: Mapping[bytes, ReadEdge]
    ) -> Iterator[Event]:
        for edge in filter(None, map(edges.get, excerpt.changed)):
            amount_minor = edge.remaining_minor if edge.readable else None
            yield Event("replaced", excerpt.position, 0, replace(edge, public=written[edge.id]), amount_minor)

    def _admitted(self, transaction: Admit, position: int, written: Mapping[bytes, Edge]) -> Iterator[Event]:
        legs = [(proposal, leg) for proposal in transaction.proposals for leg in proposal.legs]
        found = open_bodies(self.directory, self.keys, [leg.body for _, leg in legs], self.remembered)
        for (proposal, leg), opened in zip(legs, found, strict=True):
            edge_id = leg.body.id
            if isinstance(opened, Refused):
                self.faults.append(Fault(position, edge_id, opened.reason))
            elif opened:
                amount_minor = opened.terms.amount_minor
                edge = ReadEdge(edge_id, opened.terms, amount_minor, written[edge_id], opened.openings)
                intents = self._intents(edge, Act.admit(edge_id, proposal), leg.consents)
                yield Event("recorded", position, 0, edge, amount_minor, None, intents)

    def _paid(
        self, transaction: Pay, position: int, written: Mapping[bytes, Edge], edges: Mapping[bytes, ReadEdge]
    ) -> Iterator[Event]:
        flow = transaction.flow
        if edge := edges.get(flow.edge):
            (opening,) = open_flows(self.directory.genesis, None, [(edge, flow)])
            event = self._reduced("paid", edge, opening, position, written[edge.id])
            yield event._replace(intents=self._intents(edge, Act.pay(flow), transaction.consents))

    def _ended(
        self,
        transaction: Cancel,
        position: int,
        written: Mapping[bytes, Edge],
        edges: Mapping[bytes, ReadEdge],
    ) -> Iterator[Event]:
        edge_id, version, consents = transaction
        if before := edges.get(edge_id):
            edge, booked = replace(before, public=written[edge_id]), isinstance(transaction, Close)
            intents = self._intents(edge, Act("close" if booked else "cancel", edge_id, version), consents)
            amount_minor = edge.remaining_minor if edge.readable else None
            yield Event("booked" if booked else "cancelled", position, 0, edge, amount_minor, None, intents)

    def _committed(
        self, transaction: Part, position: int, written: Mapping[bytes, Edge], edges: Mapping[bytes, ReadEdge]
    ) -> Iterator[Event]:
        own = [(edges[flow.edge], flow) for flow in transaction.flows if flow.edge in edges]
        openings = open_flows(self.directory.genesis, transaction.round, own)
        for (line, _), opening in zip(own, openings, strict=True):
            yield self._reduced("cleared", line, opening, position, written[line.id])
            if line.terms.kind in ACCEPTANCES:
                created = balance_id(transaction.round, line.id)
                amount_minor, blinding = opening or (line.remaining_minor, 0)
                debtor, creditor = line.terms.parties[::-1]
                terms = EdgeTerms(
                    debtor, creditor, amount_minor, line.terms.currency, Kind.BALANCE, type=BALANCE
                )
                secrets = Openings(line.openings.key, line.openings.tags[::-1], -blinding % ORDER)
                readable = opening is not None
                edge = ReadEdge(created, terms, amount_minor, written[created], secrets, readable, line.id)
                yield Event("created", position, 0, edge, amount_minor if readable else None)

    def _reduced(
        self, what: Happening, edge: ReadEdge, opening: Opening | None, position: int, public: Edge
    ) -> Event:
        if opening is None:
            self.faults.append(Fault(position, edge.id, Refusal.BAD_SEAL))
            return Event(what, position, 0, replace(edge, public=public, readable=False), None)
        amount_minor, blinding = opening
        openings = edge.openings._replace(blinding=(edge.openings.blinding - blinding) % ORDER)
        edge = replace(
            edge, public=public, remaining_minor=edge.remaining_minor - amount_minor, openings=openings
        )
        return Event(what, position, 0, edge, amount_minor)

    def _intents(self, edge: ReadEdge, act: Act, consents: Sequence[Consent]) -> tuple[Intent, ...]:
        """Only those whose signature holds. The record cannot see a signature, and the operator sees none
        but those of new edges before they are recorded.
        """
        genesis, members = self.directory.genesis, self.directory.members
        trusted = act.action in ("ascertain", "replace") and self.countersigned
        intents = []
        for consent in consents:
            if intent := open_intent(genesis, edge.openings.key, act, consent):
                signer = members[edge.terms.parties[intent.role]].keys
                if trusted or signer.signed(
                    act.statement(genesis.id, intent.role, intent.id), intent.signature
                ):
                    intents.append(intent)
        return tuple(intents)
