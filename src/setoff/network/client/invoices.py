"""A member's invoices as its bookkeeper knows them: one each, however many edges have stood for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.model.money import to_words
from setoff.network.client.book.recorded import Book, OwnEdge
from setoff.network.client.book.said import said_paid as said_paid
from setoff.network.corrections import Correction, correction_of, is_refund_of, refunded_numbers, refunds_of


@dataclass
class Invoice:
    """Also a credit note or a refund. `edge` is the latest that has stood for it.

    `paid_minor` is what the record has as paid. Beyond that, its creditor has owned to `excess_minor` that
    came too late. `returned_minor` became a refund when the total was lowered. Both count refunds on the
    record alone. Those that the member has proposed for late payments are `awaited`.
    """

    edge: ReadEdge
    edges: list[bytes] = field(default_factory=list)
    set_off_minor: int = 0
    paid_minor: int = 0
    excess_minor: int = 0
    returned_minor: int = 0
    refunds: list[EdgeTerms] = field(default_factory=list)
    awaited: list[EdgeTerms] = field(default_factory=list)
    #: What was left when its latest edge was cancelled, if it was and no correction has followed.
    cancelled_minor: int | None = None
    #: All payments that were taken back, and as many as that was when each of its edges was recorded.
    undone_minor: int = 0
    undone_before: dict[bytes, int] = field(default_factory=dict)

    @property
    def outstanding_minor(self) -> int:
        return self.edge.outstanding_minor

    @property
    def discharged_minor(self) -> int:
        """How much of its total is settled."""
        return self.set_off_minor + self.paid_minor - self.returned_minor

    @property
    def total_minor(self) -> int:
        """Of a cancelled one, what was settled before."""
        return self.discharged_minor + self.outstanding_minor

    @property
    def terms(self) -> EdgeTerms:
        """As a ledger would have it: with its total, and without a correction's memo."""
        terms = self.edge.terms
        return replace(terms, amount_minor=self.total_minor, memo="" if correction_of(terms) else terms.memo)

    @property
    def received_minor(self) -> int:
        """All the money that its creditor has owned to on the record."""
        return self.paid_minor + self.excess_minor

    @property
    def owned_minor(self) -> int:
        return self.received_minor + sum(refund.amount_minor for refund in self.awaited)

    def said_minor(self, word: Mapping[str, str]) -> int:
        """The total that its debtor has signed as paid, less what both have taken back since."""
        before_minor = self.undone_before.get(bytes.fromhex(word["edge"]), self.undone_minor)
        return int(word["total_minor"]) - (self.undone_minor - before_minor)

    def take_back(self, amount_minor: int) -> None:
        self.paid_minor -= amount_minor
        self.undone_minor += amount_minor

    def next_refunds(self, amount_minor: int) -> Iterator[EdgeTerms]:
        """Under each number that is still free."""
        taken = {refund.id for refund in self.refunds}
        return (one for one in refunds_of(self.edge.terms, amount_minor) if one.id not in taken)

    def corrected(self, correction: Correction, genesis: Genesis) -> EdgeTerms | None:
        """The edge that makes this correction: the rest, a refund, or none if the invoice is then settled."""
        terms, scale = self.terms, genesis.currencies[self.edge.terms.currency]
        if correction.undone_minor > self.paid_minor:
            paid = to_words(self.paid_minor, scale, terms.currency)
            raise InputError(f'Only {paid} is recorded as paid on "{terms.id}".')
        rest_minor = correction.total_minor - self.discharged_minor + correction.undone_minor
        if rest_minor < 0:
            return replace(next(self.next_refunds(-rest_minor)), memo=correction.memo(scale))
        return replace(terms, amount_minor=rest_minor, memo=correction.memo(scale)) if rest_minor else None


class Invoices:
    """In the record's order. One without a number, or in a link, is its edge alone."""

    def __init__(self, edges: Iterable[OwnEdge], sent: Iterable[EdgeTerms] = ()) -> None:
        self.all: list[Invoice] = []
        self._by_edge: dict[bytes, Invoice] = {}
        self._by_number: dict[tuple[str, str, str, str], list[Invoice]] = defaultdict(list)
        for own in edges:
            if own.edge.terms.kind is Kind.OBLIGATION:
                self._add(own)
        for terms in sent:
            if not (correction_of(terms) or self.same_as(terms)) and (refunded := self.refunded_by(terms)):
                refunded.awaited.append(terms)

    @classmethod
    def of(cls, book: Book) -> "Invoices":
        return cls(book.edges())

    def with_edge(self, edge_id: bytes) -> Invoice | None:
        return self._by_edge.get(edge_id)

    def same_as(self, terms: EdgeTerms) -> Invoice | None:
        """The latest with this number, these parties, this currency and this type."""
        named = self._by_number.get((terms.id, *terms.parties, terms.currency), ())
        return next((one for one in reversed(named) if one.edge.terms.invoice == terms.invoice), None)

    def refunded_by(self, refund: EdgeTerms) -> Invoice | None:
        keys = ((id_, refund.creditor, refund.debtor, refund.currency) for id_ in refunded_numbers(refund))
        named = (one for key in keys for one in reversed(self._by_number.get(key, ())))
        return next((one for one in named if is_refund_of(refund, one.edge.terms)), None)

    def _add(self, own: OwnEdge) -> None:
        edge, terms, correction = own.edge, own.edge.terms, correction_of(own.edge.terms)
        invoice = self.same_as(terms) if terms.id and not edge.public.legs else None
        if invoice is None or invoice.outstanding_minor:
            invoice = Invoice(edge)
            self.all.append(invoice)
            self._add_refund(own)
            self._by_number[terms.id, *terms.parties, terms.currency].append(invoice)
        elif correction:
            invoice.take_back(correction.undone_minor)
        invoice.edge, invoice.undone_before[edge.id] = edge, invoice.undone_minor
        invoice.edges.append(edge.id)
        invoice.set_off_minor += own.cleared_minor
        invoice.paid_minor += own.paid_minor
        invoice.cancelled_minor = edge.remaining_minor if edge.public.status is Status.CANCELLED else None
        self._by_edge[edge.id] = invoice

    def _add_refund(self, own: OwnEdge) -> None:
        """It counts as it was agreed, whatever becomes of it."""
        terms = own.edge.terms
        if refunded := self.refunded_by(terms):
            refunded.refunds.append(terms)
            if correction := correction_of(terms):
                refunded.returned_minor += terms.amount_minor
                refunded.take_back(correction.undone_minor)
                refunded.cancelled_minor = None
            else:
                refunded.excess_minor += terms.amount_minor


def has_ended(edge: ReadEdge) -> bool:
    """Nothing can replace it."""
    return edge.public.status in (Status.CANCELLED, Status.REPLACED)


def unconfirmed_minor(book: Book, invoice: Invoice) -> int:
    """What the member has said that it paid, and the creditor has yet to own to."""
    return max(said_in_all(book, invoice) - invoice.received_minor, 0)


def said_in_all(book: Book, invoice: Invoice) -> int:
    said = book.intents.instruction(said_paid(invoice.edge.id))
    return max(invoice.said_minor(said.fields), 0) if said else 0


def invoice_of(book: Book, edge: ReadEdge, sent: Iterable[EdgeTerms] = ()) -> Invoice:
    invoice = Invoices(book.edges_numbered(edge.terms.id), sent).with_edge(edge.id)
    if invoice is None or not edge.terms.id:
        raise InputError(
            "Only an invoice with a number can be said to be paid or refunded. Its creditor can record a"
            " payment of this one, and either party can withdraw it from rounds."
        )
    return invoice
