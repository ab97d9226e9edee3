"""Changing a recorded edge. The edge is the book's, and the change goes straight to the validators if there
are any, so that neither needs the operator. A change names the edge's version, so it takes effect only once.
"""

import time
from collections.abc import Callable

from setoff.ledger.events import Happening
from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.wire import Kind
from setoff.ledger.party import Party, cancellation
from setoff.ledger.sealing import check_intent_id
from setoff.model.errors import InputError, VerificationError
from setoff.network.client.book.intents import Instruction
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.said import asked_to_cancel
from setoff.network.client.consents import used_otherwise
from setoff.network.client.edges import as_shown, find
from setoff.network.client.signer import Signer
from setoff.network.messages import Edge, Receipt
from setoff.network.refusals import RefusedError, by_name, refuse
from setoff.network.signing import to_base64
from setoff.network.terms import content_of, minor_units

_PASSING = (Refusal.EDGE_FROZEN, Refusal.STALE_VERSION, Refusal.OLDER_FORMAT)
_PAUSE_S = 0.3

#: Makes the transaction for an edge, under an intent id, on a record of this format.
Make = Callable[[Party, ReadEdge, str, int], bytes]


def pay(signer: Signer, edge_id: bytes, amount_minor: int | None, intent: str | None) -> Receipt:
    def make(party: Party, edge: ReadEdge, id_: str, format_: int) -> bytes:
        return party.pay(edge, edge.outstanding_minor if amount_minor is None else amount_minor, id_, format_)

    return _change(signer, edge_id, "paid", amount_minor, intent, make)


def cancel(signer: Signer, given: Edge | str, intent: str | None, rest_minor: int | None = None) -> Receipt:
    """With `rest_minor`, only while just that much is outstanding."""

    def make(party: Party, edge: ReadEdge, id_: str, _: int) -> bytes:
        if rest_minor not in (None, edge.outstanding_minor):
            raise InputError(f'"{edge.terms.id}" has just been paid or set off. Look at it again.')
        return cancellation(edge, [party.consent_to_cancel(edge, id_)])

    return _change(signer, as_given(signer, given).id, "cancelled", None, intent, make)


def close(signer: Signer, given: Edge | str, intent: str | None) -> Receipt:
    def make(party: Party, edge: ReadEdge, id_: str, _: int) -> bytes:
        return party.close(edge, id_)

    return _change(signer, as_given(signer, given).id, "booked", None, intent, make)


def as_given(signer: Signer, given: Edge | str) -> ReadEdge:
    """What is signed is what the caller was shown: the same terms, and no more outstanding."""
    edge_id = given if isinstance(given, str) else given.edge
    with signer.keeper.book() as book:
        known = find(book, edge_id) is not None
    with signer.keeper.current(Wanted(edges=[bytes.fromhex(edge_id)] if known else ())) as book:
        if (own := find(book, edge_id)) is None:
            raise refuse("not_found", "You have no such edge.")
        if isinstance(given, str):
            return own.edge
        edge = as_shown(book, given).edge
    if edge.outstanding_minor > minor_units(given.outstanding, given.currency, signer.genesis):
        raise VerificationError(f'More of "{given.id or given.kind}" is outstanding than you were shown.')
    return edge


def _change(
    signer: Signer, edge_id: bytes, what: Happening, amount_minor: int | None, given: str | None, make: Make
) -> Receipt:
    intent = given or signer.intent_for(content_of([what, edge_id.hex(), amount_minor]))
    check_intent_id(intent)
    # After a refusal the id stays, since the operator holds the signature and may use it all the same.
    receipt = send(signer, edge_id, what, amount_minor, intent, make)
    if not given:
        signer.answered(intent)
    return receipt


def send(
    signer: Signer, edge_id: bytes, what: Happening, amount_minor: int | None, intent: str, make: Make
) -> Receipt:
    """While a round has frozen the edge, wait, and then make the change anew for what is left of it."""
    give_up_s = time.monotonic() + signer.connection.transport.patience_s
    receipt, wanted = Receipt(intent=intent, subject=edge_id.hex()), Wanted(edges=[edge_id])
    while True:
        try:
            with signer.keeper.book() as book:
                if _is_done(book, intent, what, edge_id, amount_minor):
                    return receipt.model_copy(update={"repeated": True})
                own = book.edge(edge_id)
                if own is None or own.edge.public.status is not Status.OPEN:
                    raise refuse(Refusal.EDGE_CLOSED)
                transaction = make(Party(book.directory, signer.keys), own.edge, intent, book.facts.format)
            takes_both = what == "cancelled" and own.edge.terms.kind in (Kind.OBLIGATION, Kind.BALANCE)
            if signer.connection.chain and not takes_both:
                signer.connection.chain.submit(transaction)
            else:
                receipt = signer.call(Receipt, "POST", "/changes", {"transaction": to_base64(transaction)})
            break
        except (Refused, RefusedError) as error:
            if error.reason not in _PASSING or time.monotonic() >= give_up_s:
                raise by_name(error) from None
        time.sleep(_PAUSE_S)
        signer.keeper.catch_up(wanted)
    with signer.keeper.current(wanted) as book:
        if not (takes_both or book.events(intent=intent)):
            raise VerificationError(
                "The change was acknowledged, but the record does not have it. Try again."
            )
        if takes_both:
            asked = {"action": "cancel", "edge": edge_id.hex(), "intent": intent}
            asked["rest_minor"] = str(own.edge.outstanding_minor)
            waits = not book.events(intent=intent)
            book.intents.instruct(
                asked_to_cancel(edge_id), Instruction(asked, book.latest_round) if waits else None
            )
    return receipt


def _is_done(book: Book, intent: str, what: Happening, edge_id: bytes, amount_minor: int | None) -> bool:
    for event in book.events(intent=intent):
        if (event.what, event.edge) == (what, edge_id) and amount_minor in (None, event.amount_minor):
            return True
        raise used_otherwise(intent)
    return False
