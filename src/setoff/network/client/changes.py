"""Changing a recorded edge. The edge is read from the record, and the change goes straight to the validators
if there are any, so that neither needs the operator.
"""

import time
from collections.abc import Callable
from decimal import Decimal

from setoff.ledger.events import Happening
from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.wire import Kind
from setoff.ledger.party import Party, cancellation
from setoff.ledger.terms import role_of
from setoff.ledger.view import View
from setoff.network.client.signer import Signer, new_intent
from setoff.network.messages import Receipt
from setoff.network.refusals import RefusedError, by_name, refuse
from setoff.network.signing import to_base64
from setoff.network.terms import minor_units

_PASSING = (Refusal.EDGE_FROZEN, Refusal.STALE_VERSION)
_PAUSE_S = 0.3


def pay(signer: Signer, edge_id: str, amount: Decimal | int | str | None, intent: str | None) -> Receipt:
    def amount_of(edge: ReadEdge) -> int | None:
        return None if amount is None else minor_units(amount, edge.terms.currency, signer.genesis)

    def make(party: Party, edge: ReadEdge, id_: str) -> bytes:
        amount_minor = amount_of(edge)
        return party.pay(edge, edge.outstanding_minor if amount_minor is None else amount_minor, id_)

    return _change(signer, edge_id, "paid", intent or new_intent(), make, amount_of)


def cancel(signer: Signer, edge_id: str, intent: str | None) -> Receipt:
    def make(party: Party, edge: ReadEdge, id_: str) -> bytes:
        return cancellation(edge, [party.consent_to_cancel(edge, id_)])

    return _change(signer, edge_id, "cancelled", intent or new_intent(), make)


def close(signer: Signer, edge_id: str, intent: str | None) -> Receipt:
    return _change(signer, edge_id, "booked", intent or new_intent(), Party.close)


def _change(
    signer: Signer,
    edge_id: str,
    what: Happening,
    intent: str,
    make: Callable[[Party, ReadEdge, str], bytes],
    amount_of: Callable[[ReadEdge], int | None] = lambda _: None,
) -> Receipt:
    """While a round has frozen the edge, wait, and then make the change anew for what is left of it."""
    give_up_s = time.monotonic() + signer.connection.transport.patience_s
    while True:
        try:
            with signer.reader.current() as view:
                edge = _find(view, edge_id)
                if _done_before(view, intent, what, edge, amount_of(edge)):
                    return Receipt(intent=intent, subject=edge_id, repeated=True)
                if edge.public.status is not Status.OPEN:
                    raise refuse(Refusal.EDGE_CLOSED)
                transaction = make(Party(view.record.directory, signer.keys), edge, intent)
            takes_both = what == "cancelled" and edge.terms.kind in (Kind.OBLIGATION, Kind.BALANCE)
            if signer.connection.chain and not takes_both:
                signer.connection.chain.submit(transaction)
                return Receipt(intent=intent, subject=edge_id)
            receipt: Receipt = signer.call(
                Receipt, "POST", "/changes", {"transaction": to_base64(transaction)}
            )
            return receipt
        except (Refused, RefusedError) as error:
            if error.reason not in _PASSING or time.monotonic() >= give_up_s:
                raise by_name(error) from None
        time.sleep(_PAUSE_S)


def _find(view: View, edge_id: str) -> ReadEdge:
    try:
        return view.edges[bytes.fromhex(edge_id)]
    except (KeyError, ValueError):
        raise refuse("not_found", "You have no such edge.") from None


def _done_before(view: View, intent: str, what: Happening, edge: ReadEdge, amount_minor: int | None) -> bool:
    for event in view.history:
        role = role_of(view.name or "", event.edge.terms)
        if any((signed.role, signed.id) == (role, intent) for signed in event.intents):
            if (event.what, event.edge.id) == (what, edge.id) and amount_minor in (None, event.amount_minor):
                return True
            message = f'You have used the intent id "{intent}" for something else. Choose another.'
            raise refuse("exists_with_different_content", message)
    return False
