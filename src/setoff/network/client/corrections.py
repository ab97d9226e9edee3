"""Whether a correction agrees with what the member's book has of its invoice, and may be signed now."""

from collections.abc import Sequence

from setoff.ledger.machine.wire import Proposal, Replaced
from setoff.ledger.review import Reviewed
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.model.money import to_words
from setoff.network.client.book.intents import OwnProposal
from setoff.network.client.book.recorded import Book
from setoff.network.client.invoices import Invoice, Invoices, has_ended, unconfirmed_minor
from setoff.network.corrections import correction_of, refunded_numbers


class Corrections:
    def __init__(self, book: Book) -> None:
        self._book = book

    def fault(self, reviewed: Reviewed) -> str | None:
        """Its amount must be what its stated total leaves."""
        return self.fault_of(reviewed.proposal, reviewed.terms)

    def fault_of(self, proposal: Proposal, terms: Sequence[EdgeTerms]) -> str | None:
        replaces = proposal.replaces
        if not (replaces or any(map(correction_of, terms))):
            return None
        invoice, correction = self._corrected(replaces, terms[0]), correction_of(terms[0])
        if invoice is None or correction is None or len(proposal.legs) > 1:
            return "It corrects no invoice that you have."
        edge = invoice.edge
        now = None if has_ended(edge) else Replaced(edge.id, edge.public.version, edge.public.commitment)
        if replaces != now:
            return "The invoice has changed since this correction was made."
        try:
            right = invoice.corrected(correction, self._book.genesis)
        except InputError as error:
            return str(error)
        if right is None or _essence(right) != _essence(terms[0]):
            return "Its amount is not what the new total leaves of the invoice."
        return "It changes more of the invoice than its total." if replaces and right != terms[0] else None

    def obstacle(self, reviewed: Reviewed) -> str | None:
        terms = reviewed.terms[0]
        invoice = self._corrected(reviewed.proposal.replaces, terms) if correction_of(terms) else None
        return payment_under_way(self._book, invoice) if invoice else None

    def rivals(self, terms: EdgeTerms) -> list[OwnProposal]:
        """An invoice whose edge has ended is corrected by a plain new one. The record would take both a rest
        and a refund, so the member signs one only while no signature on the other can count.
        """
        if not (correction_of(terms) and (invoice := self._corrected(None, terms))):
            return []
        intents, ways = self._book.intents, (invoice.edge.terms, next(invoice.next_refunds(1)))
        signed = (own for way in ways if way.invoice != terms.invoice for own in intents.naming(way))
        return [
            own
            for own in self._book.binding(signed)
            if not own.proposal.replaces and any(map(correction_of, intents.legs(own.id).values()))
        ]

    def in_words(self, reviewed: Reviewed) -> str | None:
        """What a correction without a fault changes."""
        terms = reviewed.terms[0]
        correction = correction_of(terms)
        if not (correction and (invoice := self._corrected(reviewed.proposal.replaces, terms))):
            return None
        scale = self._book.genesis.currencies[terms.currency]
        before = invoice.total_minor + (invoice.cancelled_minor or 0)
        old, new, set_off, paid, undone = (
            to_words(amount_minor, scale, terms.currency)
            for amount_minor in (
                before,
                correction.total_minor,
                invoice.set_off_minor,
                invoice.paid_minor,
                correction.undone_minor,
            )
        )
        changes = [f"The total was {old}, and becomes {new}."] * (old != new)
        changes.append(f"So far {set_off} is set off and {paid} paid.")
        return " ".join(
            changes + [f"Of that payment, {undone} is owed again."] * bool(correction.undone_minor)
        )

    def _corrected(self, replaces: Replaced | None, terms: EdgeTerms) -> Invoice | None:
        numbers = refunded_numbers(terms) or [terms.id]
        invoices = Invoices(self._book.edges_numbered(numbers[-1]))
        if replaces:
            return invoices.with_edge(replaces.edge)
        return invoices.same_as(terms) or invoices.refunded_by(terms)


def payment_under_way(book: Book, invoice: Invoice) -> str | None:
    """A correction must count all that was paid, so it waits until the record has that."""
    terms = invoice.edge.terms
    is_filed = invoice.outstanding_minor and book.intents.is_filed(invoice.edge.id)
    if is_filed or unconfirmed_minor(book, invoice):
        return (
            f'You have a payment of "{terms.id}" under way. Correct it once {terms.creditor} has recorded'
            " that. If you did not pay, void the payment file or undo `paid` first."
        )
    return None


def _essence(terms: EdgeTerms) -> tuple[object, ...]:
    return terms.invoice, terms.parties, terms.currency, terms.amount_minor, terms.memo
