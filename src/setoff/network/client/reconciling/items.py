"""A member's recorded invoices, each with the amounts at which an honest ledger could show it."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate

from setoff.ledger.genesis import Genesis
from setoff.ledger.terms import EdgeTerms
from setoff.model.money import to_decimal
from setoff.network.client.book.intents import Signing
from setoff.network.client.book.recorded import Book, OwnEvent
from setoff.network.client.book.remittances import Doubt, Remittances
from setoff.network.client.invoice_numbers import is_credit, trade_of
from setoff.network.client.invoices import Invoice, Invoices, unconfirmed_minor
from setoff.network.client.reconciling.differences import Basis, Cause, Difference, Status, Step
from setoff.network.corrections import REFUND, correction_of
from setoff.network.terms import amount_words


@dataclass(eq=False)
class Item:
    """`known_minor` is all the money that this member has owned to, or said that it paid. Statements have
    shown `remitted_minor` of that. `set_offs` has each round with its amount.
    """

    invoice: Invoice
    name: str
    genesis: Genesis
    known_minor: int
    remitted_minor: int
    set_offs: Sequence[tuple[int, int]]
    payments_minor: Sequence[int]
    totals_minor: Sequence[int]
    signed: Signing
    doubt: Doubt | None
    #: What its refunds have outstanding, and the set-offs and payments of them that a ledger may lack.
    refundable_minor: int
    refund_events: Sequence[OwnEvent]
    #: What no statement has shown of `known_minor` was paid by this day, if that is known.
    paid_by: date | None
    #: What the lines of this run pay of it, one by one, and how much of that came after `paid_by`.
    shares_minor: list[int] = field(default_factory=list)
    later_minor: int = 0
    #: What has gone back of an excess, without a refund on the record.
    returned_minor: int = 0

    @property
    def terms(self) -> EdgeTerms:
        return self.invoice.edge.terms

    @property
    def receives(self) -> bool:
        return self.terms.creditor == self.name

    @property
    def sells(self) -> bool:
        return trade_of(self.terms)[0] == self.name

    @property
    def party(self) -> str:
        return self.terms.debtor if self.receives else self.terms.creditor

    @property
    def account(self) -> tuple[str, bool, str]:
        """As a ledger has one for each customer and each supplier."""
        return self.party, self.sells, self.terms.currency

    @property
    def is_credit(self) -> bool:
        return is_credit(self.terms)

    @property
    def is_refund(self) -> bool:
        return self.terms.type == REFUND

    @property
    def total_minor(self) -> int:
        return self.invoice.total_minor

    def rest_minor(self, cash_minor: int, total_minor: int | None = None) -> int:
        """What that much money in all would leave outstanding. An excess is negative."""
        invoice = self.invoice
        change_minor = 0 if total_minor is None else total_minor - invoice.total_minor
        return invoice.outstanding_minor + invoice.received_minor + change_minor - cash_minor

    def unbooked_minor(self) -> list[int]:
        """What a ledger lacks that has booked all set-offs, all but the last, and so on."""
        return [0, *accumulate(amount_minor for _, amount_minor in reversed(self.set_offs))]

    def lag_minor(self, open_minor: int, cash_minor: int, total_minor: int | None = None) -> int | None:
        """The set-offs that a ledger has yet to book, if those alone explain what it has open. It may or may
        not count a refund against its invoice.
        """
        gap_minor = self.rest_minor(cash_minor, total_minor) - open_minor
        return next(
            (lag for lag in self.unbooked_minor() if self.beyond_refunds_minor(gap_minor + lag) == 0), None
        )

    def beyond_refunds_minor(self, gap_minor: int) -> int:
        """How much of what a ledger lacks is not explained by the invoice's refunds, as they are or were."""
        if gap_minor <= self.refundable_minor:
            return min(gap_minor, 0)
        latest_first = self.refund_events[::-1]
        levels_minor = (
            level_minor
            for order in (latest_first, sorted(latest_first, key=lambda one: one.what != "cleared"))
            for level_minor in accumulate((e.amount_minor or 0 for e in order), initial=self.refundable_minor)
        )
        return gap_minor - max(level for level in levels_minor if level <= gap_minor)

    def earlier_cash_minor(self) -> list[int]:
        """What had been paid at each time, the latest first."""
        marks = {0, self.remitted_minor, self.known_minor, *accumulate(self.payments_minor)}
        return sorted((one for one in marks if one <= self.known_minor), reverse=True)

    def open_amounts_minor(self) -> list[int]:
        """What a payer could think is due, the likeliest first."""
        more_minor = sum(self.shares_minor)
        found = (
            self.rest_minor(cash_minor + more_minor, total_minor) + lag_minor
            for total_minor in reversed(self.totals_minor)
            for cash_minor in self.earlier_cash_minor()
            for lag_minor in self.unbooked_minor()
        )
        return [one for one in dict.fromkeys(found) if one > 0]

    def words(self, amount_minor: int) -> str:
        return amount_words(amount_minor, self.terms, self.genesis)

    def difference(
        self,
        cause: Cause,
        status: Status,
        amount_minor: int,
        text: str,
        remedy: str,
        steps: Sequence[Step] = (),
        *,
        held: bool = False,
    ) -> Difference:
        held = held and self.rest_minor(self.known_minor) > 0
        return Difference(
            cause=cause,
            status=status,
            id=self.terms.id,
            party=self.party,
            amount=to_decimal(amount_minor, self.genesis.currencies[self.terms.currency]),
            currency=self.terms.currency,
            text=text,
            remedy=remedy,
            held=held,
            _steps=tuple(steps),
            _basis=Basis(self.invoice.edge.id, self.known_minor),
            _doubt=Doubt(0, amount_minor, text) if held else None,
        )


def known_minor(book: Book, invoice: Invoice) -> int:
    if invoice.edge.terms.creditor == book.name:
        return invoice.owned_minor
    return invoice.received_minor + unconfirmed_minor(book, invoice)


def items_of(book: Book, invoices: Invoices) -> Iterator[Item]:
    events: dict[bytes, list[OwnEvent]] = defaultdict(list)
    for event in book.events():
        events[event.edge].append(event)
    remittances, places = Remittances(book.database), book.intents.signings()
    remitted, doubts, listed = remittances.remitted(), remittances.doubts(), remittances.listed()
    refunds: dict[int, list[Invoice]] = defaultdict(list)
    for invoice in (one for one in invoices.all if one.edge.terms.type == REFUND):
        refunds[id(invoices.refunded_by(invoice.edge.terms))].append(invoice)
    for invoice in invoices.all:
        own = [event for edge_id in invoice.edges for event in events[edge_id]]
        known = known_minor(book, invoice)
        shown = min(remitted.get(invoice.edges[0], 0), known)
        listed_minor, day = listed.get(invoice.edges[0], (0, None))
        yield Item(
            invoice,
            book.name or "",
            book.genesis,
            known,
            shown,
            [(event.round or 0, event.amount_minor or 0) for event in own if event.what == "cleared"],
            [event.amount_minor or 0 for event in own if event.what == "paid"],
            [*_earlier_totals_minor(book, invoice), invoice.total_minor],
            places.get(invoice.edges[0], Signing()),
            doubts.get(invoice.edge.id),
            sum(refund.outstanding_minor for refund in refunds[id(invoice)]),
            _settling(refunds[id(invoice)], events, remitted),
            day if known - shown <= listed_minor else None,
        )


def _settling(
    refunds: Sequence[Invoice], events: Mapping[bytes, Sequence[OwnEvent]], banked: Container[bytes]
) -> list[OwnEvent]:
    """A ledger has booked what its own bank has shown."""
    found = (
        event
        for refund in refunds
        for edge_id in refund.edges
        for event in events[edge_id]
        if event.what == "cleared" or (event.what == "paid" and refund.edges[0] not in banked)
    )
    return sorted(found, key=lambda one: one.position)


def _earlier_totals_minor(book: Book, invoice: Invoice) -> Iterator[int]:
    for edge_id in invoice.edges if len(invoice.edges) > 1 or invoice.returned_minor else ():
        if own := book.edge(edge_id):
            correction = correction_of(own.edge.terms)
            yield correction.total_minor if correction else own.edge.terms.amount_minor
