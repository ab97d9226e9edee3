"""Money that moved outside the network: recording it, and refunding what came too late."""

from decimal import Decimal
from itertools import chain, count

from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Kind
from setoff.ledger.party import Party
from setoff.ledger.sealing import check_intent_id
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.client import asking, changes
from setoff.network.client.book.intents import LostChange, OwnProposal, State
from setoff.network.client.book.recorded import Book
from setoff.network.client.consents import used_otherwise
from setoff.network.client.invoices import Invoice, invoice_of
from setoff.network.client.saying_paid import note_paid as note_paid
from setoff.network.client.saying_paid import say_paid
from setoff.network.client.saying_paid import unsay_paid as unsay_paid
from setoff.network.client.signer import Signer, accepted
from setoff.network.corrections import is_refund_of
from setoff.network.messages import Edge, Receipt
from setoff.network.refusals import RefusedError, refuse
from setoff.network.terms import content_of, minor_units

Amount = Decimal | int | str

_REFUNDING = "refund "
_UNRECORDED: tuple[State, ...] = ("pending", "ended", "blocked")


def paid(
    signer: Signer, given: Edge | str, amount: Amount | None, intent: str | None, refund: bool
) -> Receipt:
    edge = changes.as_given(signer, given)
    amount_minor = None if amount is None else minor_units(amount, edge.terms.currency, signer.genesis)
    if refund:
        return _receive_late(signer, edge, amount_minor, intent)
    if edge.terms.debtor == signer.name and edge.terms.kind is Kind.OBLIGATION:
        return say_paid(signer, edge, amount_minor, intent)
    return changes.pay(signer, edge.id, amount_minor, intent)


def answer(edge_id: str, about: str, reason: str = "") -> dict[str, str]:
    return {"action": "answer", "edge": edge_id, "about": about, "reason": reason}


def _receive_late(signer: Signer, edge: ReadEdge, amount_minor: int | None, intent: str | None) -> Receipt:
    """Record as paid what is outstanding of the amount, and propose the rest as a refund."""
    if edge.terms.creditor != signer.name:
        raise InputError("Only the creditor, who has received the money, can refund it.")
    if not amount_minor:
        raise InputError("Give the amount that you received, of which the excess is refunded.")
    id_ = intent or signer.intent_for(content_of(["received", edge.id.hex(), amount_minor]))
    check_intent_id(id_)
    with signer.keeper.book() as book:
        lost, invoice = _lost(book, edge), invoice_of(book, edge)
        same = [one for one in lost if one.amount_minor == amount_minor > invoice.outstanding_minor]
        if same and not any(_is_begun(book, one) for one in (id_, _late(same[0].intent))):
            # `resync` has asked for just this.
            book.intents.regain(same[0].intent)
    _record_lost(signer, edge)
    with signer.keeper.book() as book:
        is_done = _is_begun(book, _late(id_))
    receipt = Receipt(intent=id_, subject=edge.id.hex(), repeated=True)
    receipt = receipt if is_done else _receive(signer, with_awaited(signer, edge), amount_minor, id_)
    if not intent:
        signer.answered(id_)
    return receipt


def receive_in_all(signer: Signer, edge: ReadEdge, total_minor: int) -> Receipt:
    """Own to this much money for the invoice, of which only what is new is recorded or refunded."""
    _record_lost(signer, edge)
    invoice = with_awaited(signer, edge)
    intent = f"received {content_of([invoice.edge.id.hex(), invoice.owned_minor, total_minor])[:40]}"
    if total_minor <= invoice.owned_minor:
        return Receipt(intent=intent, subject=edge.id.hex(), repeated=True)
    return _receive(signer, invoice, total_minor - invoice.owned_minor, intent)


def record_again(signer: Signer, edge: ReadEdge, lost: LostChange, *, refund: bool = False) -> bool:
    """A payment that a rollback took. What no longer fits is refused, unless it is to be a `refund`. Returns
    whether it was new to the record.
    """
    amount_minor, late = lost.amount_minor or 0, _late(lost.intent)
    with signer.keeper.current() as book:
        own, is_back = book.edge(edge.id), bool(book.events(intent=lost.intent))
        is_late = refund and not (own and amount_minor <= own.edge.outstanding_minor)
        is_late = is_late or _is_begun(book, late)
    if not is_back and is_late:
        _receive(signer, with_awaited(signer, edge), amount_minor, late)
    elif not is_back:
        changes.pay(signer, edge.id, amount_minor, lost.intent)
    with signer.keeper.book() as book:
        book.intents.regain(lost.intent)
    return not is_back


def _record_lost(signer: Signer, edge: ReadEdge) -> None:
    """Before any other money for the invoice, whose total may count it."""
    with signer.keeper.book() as book:
        lost, invoice = _lost(book, edge), invoice_of(book, edge)
    for one in lost:
        record_again(signer, invoice.edge, one, refund=True)


def _lost(book: Book, edge: ReadEdge) -> list[LostChange]:
    edge_ids = {*invoice_of(book, edge).edges, *book.intents.twins(edge.id)}
    return [one for one in book.intents.lost_changes() if one.what == "paid" and one.edge in edge_ids]


def _late(intent: str) -> str:
    """For a lost payment that no longer fits, since its own id may have a refund already."""
    return f"late {content_of([intent])[:40]}"


def _is_begun(book: Book, intent: str) -> bool:
    return bool(book.events(intent=intent) or book.intents.under(_refunding(intent, 0)))


def with_awaited(signer: Signer, edge: ReadEdge) -> Invoice:
    """The edge's invoice as it is now, with the refunds that wait for its debtor. Those that the member has
    signed and the operator does not list are sent again first, and count unless they have come to nothing.
    """
    sent = sent_terms(signer, edge.terms.id)
    with signer.keeper.current() as book:
        unlisted = [own for own, terms in _signed_refunds(book, edge) if terms not in sent]
    if unlisted:
        signer.courier.deliver([own for own in unlisted if own.state == "pending"], confirming=False)
        signer.courier.release([own for own in unlisted if own.state != "blocked"])
    with signer.keeper.current() as book:
        signed = (terms for _, terms in _signed_refunds(book, edge))
        return invoice_of(book, edge, dict.fromkeys([*sent, *signed]))


def _signed_refunds(book: Book, edge: ReadEdge) -> list[tuple[OwnProposal, EdgeTerms]]:
    """For late payments, as far as they can still be recorded."""
    intents = book.intents
    binding = book.binding(own for state in _UNRECORDED for own in intents.in_state(state))
    signed = ((own, intents.legs(own.id).get(own.id)) for own in binding if own.intent.startswith(_REFUNDING))
    return [(own, terms) for own, terms in signed if terms and is_refund_of(terms, edge.terms)]


def sent_terms(signer: Signer, number: str | None = None) -> list[EdgeTerms]:
    """Ask before the record is read, so that one that is recorded meanwhile is not missed."""
    return asking.listed_terms(signer, "sent", number)


def _receive(signer: Signer, invoice: Invoice, amount_minor: int, intent: str) -> Receipt:
    """Under one `intent` each of its two steps takes effect once, however often it is broken off."""

    def make(party: Party, now: ReadEdge, id_: str, format_: int) -> bytes:
        if not now.outstanding_minor:
            raise refuse(Refusal.EDGE_CLOSED)
        return party.pay(now, min(amount_minor, now.outstanding_minor), id_, format_)

    receipt = Receipt(intent=intent, subject=invoice.edge.id.hex(), repeated=True)
    with signer.keeper.book() as book:
        is_begun = _is_begun(book, intent)
    try:
        receipt = receipt if is_begun else changes.send(signer, invoice.edge.id, "paid", None, intent, make)
    except RefusedError as error:
        if error.reason != Refusal.EDGE_CLOSED:
            raise
    with signer.keeper.book() as book:
        events, now = book.events(intent=intent), invoice_of(book, invoice.edge)
    if any(event.what != "paid" or event.edge not in now.edges for event in events):
        raise used_otherwise(intent)
    if not events and now.outstanding_minor:
        raise refuse(Refusal.STALE_VERSION, f'"{now.terms.id}" has just been corrected. Try again.')
    excess_minor = amount_minor - sum(event.amount_minor or 0 for event in events)
    return _refund(signer, invoice, excess_minor, intent) if excess_minor > 0 else receipt


def _refund(signer: Signer, invoice: Invoice, amount_minor: int, intent: str) -> Receipt:
    """One that can no longer be recorded is proposed anew, which takes another intent id."""
    for attempt in count():
        refunding = _refunding(intent, attempt)
        with signer.keeper.book() as book:
            answered = [own for own in book.binding(book.intents.under(refunding)) if own.answered]
        signer.courier.release(answered)
        with signer.keeper.book() as book:
            earlier = book.intents.under(refunding)
            counting = (*book.binding(earlier), *(own for own in earlier if own.state == "recorded"))
            standing = [book.intents.legs(own.id)[own.id] for own in counting]
        if standing or not earlier:
            break
    taken = {terms.id for terms in invoice.awaited}
    with signer.keeper.book() as book:
        free = (
            one
            for one in invoice.next_refunds(amount_minor)
            if one.id not in taken and not book.binding(book.intents.naming(one))
        )
        terms = next(chain(standing, free))
    return accepted(signer.propose({refunding: [terms]})[0])


def _refunding(intent: str, attempt: int) -> str:
    return f"{_REFUNDING}{content_of([intent, attempt])[:40]}"
