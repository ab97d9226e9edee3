"""Correcting an invoice's total, and taking back a payment that was recorded by mistake.

Each takes both parties, and whichever comes second confirms what the first has proposed.
"""

from collections.abc import Callable
from decimal import Decimal

from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.terms import EdgeTerms, check_terms
from setoff.model.errors import InputError
from setoff.network.client import changes, inbox, receiving
from setoff.network.client.book.said import asked_to_cancel
from setoff.network.client.corrections import payment_under_way
from setoff.network.client.edges import operators_list
from setoff.network.client.invoices import Invoice, Invoices, has_ended
from setoff.network.client.signer import Signer, accepted, new_intent
from setoff.network.corrections import Correction, correction_of
from setoff.network.messages import Edge, Proposal, Receipt
from setoff.network.refusals import refuse
from setoff.network.terms import edge_terms, minor_units

Amount = Decimal | int | str

_OLD_FORMAT = (
    "The network's record is of format 1, which cannot replace an invoice. Ask the operator to upgrade it."
    " Or cancel the invoice with the other party, and amend it then."
)


def amend(signer: Signer, given: Edge | str, total: Amount) -> Receipt:
    edge = changes.as_given(signer, given)
    total_minor = minor_units(total, edge.terms.currency, signer.genesis)
    return correct(signer, edge, lambda _: Correction(total_minor))


def take_back(signer: Signer, given: Edge | str, amount: Amount | None) -> Receipt:
    edge = changes.as_given(signer, given)
    amount_minor = None if amount is None else minor_units(amount, edge.terms.currency, signer.genesis)
    if amount_minor == 0:
        raise InputError("Give an amount above zero to take back, or none for all.")
    if unsaid := receiving.unsay_paid(signer, edge, amount_minor):
        return unsaid

    def correction(invoice: Invoice) -> Correction:
        if not invoice.paid_minor:
            raise InputError(f'There is no payment of "{edge.terms.id}" to take back.')
        return Correction(invoice.total_minor, amount_minor or invoice.paid_minor)

    return correct(signer, edge, correction)


def correct(signer: Signer, edge: ReadEdge, make: Callable[[Invoice], Correction]) -> Receipt:
    """A total that is just what has been settled takes the invoice's cancellation. The total that it has
    already retracts what the member has proposed.
    """
    with signer.keeper.current() as book:
        invoice = Invoices(book.edges_numbered(edge.terms.id)).with_edge(edge.id)
        if (
            invoice is None
            or invoice.edge.public.legs
            or not (invoice.edge.terms.id and invoice.edge.readable)
        ):
            raise InputError("Only an invoice with a number can be corrected, and none in a link. Cancel it.")
        correction, old = make(invoice), invoice.edge
        if correction.undone_minor and old.id != edge.id:
            raise refuse(Refusal.EDGE_CLOSED, f'"{old.terms.id}" has been corrected since. Look at it again.')
        is_so = correction == Correction(invoice.total_minor)
        terms = None if is_so else invoice.corrected(correction, book.genesis)
        if not is_so and (obstacle := payment_under_way(book, invoice)):
            raise refuse("cannot_correct", obstacle)
        if terms:
            check_terms(terms, book.directory)
            if book.facts.format < 2 and not has_ended(old):
                raise refuse(Refusal.NEEDS_UPGRADE, _OLD_FORMAT)
    theirs = None if is_so else _proposed_alike(signer, invoice, terms)
    _retract_others(signer, invoice, terms, keeps_cancel=not is_so and terms is None)
    if is_so:
        return Receipt(intent=new_intent(), subject=old.id.hex(), repeated=True)
    if terms is None:
        return changes.cancel(signer, old.id.hex(), None, old.outstanding_minor)
    if theirs:
        return accepted(inbox.confirm(signer, [theirs])[0])
    if not has_ended(old):
        return accepted(signer.propose_correction(old, terms))
    with signer.keeper.current() as book:
        if Invoices(book.edges_numbered(old.terms.id)).with_edge(old.id) != invoice:
            raise refuse(Refusal.STALE_VERSION, f'"{old.terms.id}" has just changed. Look at it again.')
    return accepted(signer.propose({new_intent(): [terms]})[0])


def _proposed_alike(signer: Signer, invoice: Invoice, terms: EdgeTerms | None) -> Proposal | None:
    """The other party's same correction."""
    for one in _corrections(signer, invoice, "inbox"):
        if edge_terms(one.legs[0], signer.genesis) == terms:
            return one
        number = invoice.edge.terms.id
        message = f'{one.proposed_by} has another correction of "{number}" in your inbox. Dispute that first.'
        raise refuse("invoice_waiting", message)
    return None


def _retract_others(signer: Signer, invoice: Invoice, terms: EdgeTerms | None, *, keeps_cancel: bool) -> None:
    """The member's own earlier correction, or request to cancel, gives way to this."""
    own = _corrections(signer, invoice, "sent")
    others = [one for one in own if edge_terms(one.legs[0], signer.genesis) != terms]
    for receipt in inbox.dispute(signer, [(one, "") for one in others]):
        accepted(receipt)
    edge = invoice.edge
    if keeps_cancel or not edge.outstanding_minor:
        return
    if any(one.cancel_asked_by == signer.name for one in operators_list(signer, edge=edge.id.hex())):
        accepted(signer.repeat([receiving.answer(edge.id.hex(), "cancel")])[0])
    with signer.keeper.book() as book:
        book.intents.instruct(asked_to_cancel(edge.id), None)


def _corrections(signer: Signer, invoice: Invoice, box: str) -> list[Proposal]:
    listed = inbox.listed(signer, box, invoice.edge.terms.id)
    return [one for one in listed if corrects(edge_terms(one.legs[0], signer.genesis), invoice)]


def corrects(terms: EdgeTerms, invoice: Invoice) -> bool:
    """Whether these are the terms of some correction of the invoice."""
    own = invoice.edge.terms.invoice, next(invoice.next_refunds(1)).invoice
    return correction_of(terms) is not None and terms.invoice in own
