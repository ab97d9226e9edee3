"""The debtor's word that it has paid outside the network.

It is a running total for the invoice. So it counts once, whether the creditor confirms it or records the
payment by itself.
"""

from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.sealing import check_intent_id
from setoff.model.errors import InputError
from setoff.network.client import asking
from setoff.network.client.book.intents import Instruction
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.said import said_paid, said_under
from setoff.network.client.consents import used_otherwise
from setoff.network.client.invoices import Invoice, Invoices, invoice_of, said_in_all, unconfirmed_minor
from setoff.network.client.signer import Signer, accepted, new_intent
from setoff.network.messages import Receipt
from setoff.network.refusals import refuse
from setoff.network.terms import amount_words, content_of


def say_paid(signer: Signer, edge: ReadEdge, amount_minor: int | None, intent: str | None) -> Receipt:
    """By default, all that is outstanding. Each amount adds to those before."""
    if amount_minor == 0:
        raise InputError("A payment must be above zero.")
    content = content_of(["said paid", edge.id.hex(), amount_minor])
    id_ = intent or signer.intent_for(content)
    check_intent_id(id_)
    asking.adopt_word(signer, edge)
    refunds = asking.listed_terms(signer, "inbox", edge.terms.id) if amount_minor else []
    with signer.keeper.current() as book:
        invoice, intents = invoice_of(book, edge, refunds), book.intents
        before, used = intents.instruction(said_paid(invoice.edge.id)), intents.instruction(said_under(id_))
        if used and used.fields["content"] != content:
            raise used_otherwise(id_)
        if is_new := not used and (more_minor := _more_minor(book, invoice, amount_minor)) > 0:
            note_paid(
                book, invoice, invoice.received_minor + unconfirmed_minor(book, invoice) + more_minor, id_
            )
            intents.instruct(said_under(id_), Instruction({"content": content}, book.latest_round))
        word = standing_word(book, invoice)
    receipt = signer.repeat([word])[0] if word else Receipt(intent=id_, subject=edge.id.hex())
    if is_new and receipt.refusal == "exists_with_different_content":
        with signer.keeper.book() as book:
            book.intents.instruct(said_paid(invoice.edge.id), before)
            book.intents.instruct(said_under(id_), None)
    accepted(receipt)
    signer.answered(id_)
    return receipt.model_copy(update={"intent": id_, "repeated": not is_new})


def _more_minor(book: Book, invoice: Invoice, amount_minor: int | None) -> int:
    """What a payment adds to the debtor's word. A creditor that was quicker has counted it already."""
    terms, before_minor = invoice.edge.terms, unconfirmed_minor(book, invoice)
    left_minor = max(invoice.outstanding_minor - before_minor, 0)
    if amount_minor is None:
        if not (left_minor or before_minor):
            raise InputError(f'Nothing of "{terms.id}" is outstanding. Give the amount that you paid.')
        return left_minor
    unsaid_minor = invoice.owned_minor - said_in_all(book, invoice)
    recorded = {event.amount_minor for id_ in invoice.edges for event in book.events(edge=id_, what="paid")}
    if left_minor < amount_minor <= unsaid_minor and amount_minor in (unsaid_minor, *recorded):
        amount = amount_words(amount_minor, terms, book.genesis)
        raise InputError(
            f'{terms.creditor} has recorded your {amount} on "{terms.id}" already.'
            f" If you paid that a second time, ask {terms.creditor} to record it with --refund."
        )
    return amount_minor


def note_paid(book: Book, invoice: Invoice, total_minor: int, intent: str | None = None) -> dict[str, str]:
    """The instruction to send. From here on no payment file pays the invoice."""
    word = _word(book, invoice, total_minor, intent)
    book.intents.instruct(said_paid(invoice.edge.id), Instruction(word, book.latest_round))
    return word


def standing_word(book: Book, invoice: Invoice) -> dict[str, str] | None:
    """The debtor's word, to be sent again. One from before a correction is restated for the new edge."""
    said = book.intents.instruction(said_paid(invoice.edge.id))
    if said is None or said.fields["edge"] == invoice.edge.id.hex():
        return said.fields if said else None
    return note_paid(book, invoice, said_in_all(book, invoice)) if unconfirmed_minor(book, invoice) else None


def _word(book: Book, invoice: Invoice, total_minor: int, intent: str | None = None) -> dict[str, str]:
    own = book.edge(invoice.edge.id)
    assert own is not None
    if total_minor > book.genesis.largest_minor:
        raise refuse(Refusal.BAD_AMOUNT)
    until_minor = max(own.paid_minor + total_minor - invoice.received_minor, 0)
    amounts = {"total_minor": str(total_minor), "until_minor": str(until_minor)}
    return {"action": "paid", "edge": own.edge.id.hex(), **amounts, "intent": intent or new_intent()}


def unsay_paid(signer: Signer, edge: ReadEdge, amount_minor: int | None = None) -> Receipt | None:
    """None, unless the member's word stands unconfirmed. The book has the lower word only once the operator
    does, so that a second try takes back no more.
    """
    asking.adopt_word(signer, edge)
    with signer.keeper.book() as book:
        invoice = Invoices(book.edges_numbered(edge.terms.id)).with_edge(edge.id)
        if not (invoice and (said_minor := unconfirmed_minor(book, invoice))):
            return None
        rest_minor = said_minor - (said_minor if amount_minor is None else amount_minor)
        if rest_minor < 0:
            said = amount_words(said_minor, edge.terms, book.genesis)
            raise InputError(f'Only {said} of "{edge.terms.id}" is still unconfirmed. Take that back first.')
        lower = _word(book, invoice, invoice.received_minor + rest_minor)
    receipt = accepted(signer.repeat([lower])[0])
    with signer.keeper.book() as book:
        book.intents.instruct(said_paid(invoice.edge.id), Instruction(lower, book.latest_round))
    return receipt
