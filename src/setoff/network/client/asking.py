"""What the operator lists as in question about a member's edges, and checking a debtor's word among that."""

from setoff.ledger.flows import ReadEdge
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import VerificationError
from setoff.network.client import inbox
from setoff.network.client.book.intents import Instruction
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.said import said_paid
from setoff.network.client.edges import operators_list
from setoff.network.client.invoices import Invoice, Invoices
from setoff.network.client.signer import Signer
from setoff.network.messages import Asked, Page, Signed
from setoff.network.refusals import RefusedError
from setoff.network.terms import edge_terms


def listed(signer: Signer) -> list[Asked]:
    try:
        return list(signer.connection.transport.every(Page[Asked], "/questions", signer.keys))
    except RefusedError as error:
        if error.reason != "not_found":
            raise
    # A server of the first release has no such route.
    asked = (one for one in operators_list(signer, status="open") if one.cancel_asked_by)
    return [
        Asked(edge=one.edge, cancel_asked_by=one.cancel_asked_by, said_paid=None, denial=None, stale=None)
        for one in asked
    ]


def total_minor(book: Book, invoice: Invoice, said: Signed) -> int:
    fields, debtor = said.statement, book.directory.members[invoice.edge.terms.debtor]
    try:
        is_about = (fields["action"], fields["network"]) == ("paid", book.genesis.id.hex())
        is_about &= bytes.fromhex(fields["edge"]) in invoice.edges
        if is_about and debtor.keys.signed(fields, bytes.fromhex(said.signature)):
            return invoice.said_minor(fields)
    except (KeyError, ValueError):
        pass
    raise VerificationError(f'{debtor.name} did not sign that it has paid "{invoice.edge.terms.id}".')


def adopt_word(signer: Signer, edge: ReadEdge) -> None:
    """A debtor's book that has no word on an invoice takes the one that it signed under an earlier book."""
    with signer.keeper.book() as book:
        invoice = Invoices(book.edges_numbered(edge.terms.id)).with_edge(edge.id)
        if invoice is None or edge.terms.debtor != book.name or not book.facts.rebuilt_s:
            return
    subject, edge_id = said_paid(invoice.edge.id), invoice.edge.id.hex()
    for said in (one.said_paid for one in listed(signer) if one.edge == edge_id and one.said_paid):
        with signer.keeper.book() as book:
            if total_minor(book, invoice, said) and not book.intents.instruction(subject):
                word = {name: value for name, value in said.statement.items() if name != "network"}
                book.intents.instruct(subject, Instruction(word, book.latest_round))


def listed_terms(signer: Signer, box: str, number: str | None) -> list[EdgeTerms]:
    return [edge_terms(leg, signer.genesis) for one in inbox.listed(signer, box, number) for leg in one.legs]
