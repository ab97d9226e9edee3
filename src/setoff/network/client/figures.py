"""Where an invoice stands over all the edges that have stood for it, for the command line and the portal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain

from setoff.model.money import to_decimal
from setoff.network.client.book.recorded import Book, OwnEdge
from setoff.network.client.edges import message
from setoff.network.client.invoices import Invoice, Invoices, unconfirmed_minor
from setoff.network.client.signer import Signer
from setoff.network.corrections import correction_of
from setoff.network.messages import Edge

#: For more numbers than this, reading all edges once is quicker than searching for each.
_FEW = 50


@dataclass(frozen=True)
class Figures:
    """`total` is `set_off + paid - returned + cancelled`, and what is outstanding of its latest `edge`.

    `returned` became a refund when the total was lowered, and `overpaid` when it came too late. `said_paid`
    is the member's own word, as the debtor, beyond what the creditor has confirmed.
    """

    edge: Edge
    total: Decimal
    set_off: Decimal
    paid: Decimal
    returned: Decimal
    overpaid: Decimal
    cancelled: Decimal
    said_paid: Decimal
    is_corrected: bool
    can_be_corrected: bool
    refunds: Sequence[Edge]


def figures_of(signer: Signer, edges: Sequence[Edge]) -> dict[str, Figures]:
    """By the id of each that is an obligation. They are the book's, as far as it has read the record."""
    by_number: dict[str, list[Edge]] = defaultdict(list)
    for edge in edges:
        if edge.kind == "obligation":
            by_number[edge.id].append(edge)
    with signer.keeper.book() as book:
        if len(by_number) > _FEW:
            return dict(_among(book, book.edges(), edges))
        groups = (_among(book, book.edges_numbered(number), some) for number, some in by_number.items())
        return dict(chain.from_iterable(groups))


def _among(book: Book, known: Sequence[OwnEdge], edges: Sequence[Edge]) -> Iterator[tuple[str, Figures]]:
    invoices, by_id = Invoices(known), {own.edge.id: own for own in known}
    for edge in edges:
        if invoice := invoices.with_edge(bytes.fromhex(edge.edge)):
            yield edge.edge, _figures(book, invoice, invoices, by_id)


def _figures(book: Book, invoice: Invoice, invoices: Invoices, by_id: dict[bytes, OwnEdge]) -> Figures:
    terms, cancelled_minor = invoice.edge.terms, invoice.cancelled_minor or 0

    def latest(one: Invoice) -> Edge:
        own = by_id[one.edge.id]
        return message(own.edge, book.genesis, own.cleared_minor, own.paid_minor)

    def amount(amount_minor: int) -> Decimal:
        return to_decimal(amount_minor, book.genesis.currencies[terms.currency])

    return Figures(
        edge=latest(invoice),
        total=amount(invoice.total_minor + cancelled_minor),
        set_off=amount(invoice.set_off_minor),
        paid=amount(invoice.paid_minor),
        returned=amount(invoice.returned_minor),
        overpaid=amount(invoice.excess_minor),
        cancelled=amount(cancelled_minor),
        said_paid=amount(unconfirmed_minor(book, invoice)),
        is_corrected=bool(invoice.returned_minor or (len(invoice.edges) > 1 and correction_of(terms))),
        can_be_corrected=bool(terms.id and invoice.edge.readable and not invoice.edge.public.legs),
        refunds=[latest(one) for one in map(invoices.same_as, invoice.refunds) if one],
    )
