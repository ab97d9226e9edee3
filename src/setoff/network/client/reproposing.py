"""Sending again, after a restore, the invoices, lines, corrections and refunds that a member has signed."""

from collections.abc import Mapping, Sequence

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.terms import EdgeTerms
from setoff.network.client.book.intents import OwnProposal
from setoff.network.client.book.losses import name_of
from setoff.network.client.book.said import asked_to_cancel
from setoff.network.client.corrections import Corrections
from setoff.network.client.signer import Signer
from setoff.network.corrections import correction_of, refunded_numbers
from setoff.network.terms import amount_words

_BLOCKED = ("invoice_waiting", Refusal.INVOICE_CONFIRMED)
WAITS = "waits for its other party. Run this again then."


def send_proposals(signer: Signer, left: list[str]) -> int:
    """Returns how many the network took again, and adds to what is `left` for the member to do."""
    with signer.keeper.book() as book:
        book.intents.mark([own.id for own in book.intents.in_state("blocked")], state="pending")
        pending, ended = book.intents.in_state("pending"), book.intents.in_state("ended")
        terms = {own.id: next(iter(book.intents.legs(own.id).values())) for own in pending}
    plain = [own for own in pending if not correction_of(terms[own.id])]
    sent = _offer(signer, plain, terms, left)
    signer.courier.release(ended)
    for place, own in enumerate(pending):
        if correction_of(terms[own.id]):
            earlier = [one.id for one in pending[:place] if _about(terms[one.id]) == _about(terms[own.id])]
            sent += _offer(signer, [own], terms, left) if _fits(signer, own, earlier, left) else 0
    return sent


def _fits(signer: Signer, correction: OwnProposal, earlier: Sequence[bytes], left: list[str]) -> bool:
    """A correction counts what was set off and paid, so it is sent only to the invoice as it found it. It
    waits for `earlier` proposals of that invoice and for its cancellation, and is otherwise given up.
    """
    with signer.keeper.current() as book:
        intents, terms = book.intents, book.intents.legs(correction.id)[correction.id]
        if book.edge(correction.id):
            return False
        if not Corrections(book).fault_of(correction.proposal, [terms]):
            return True
        lost = {one.edge for one in intents.lost_changes() if one.what == "cancelled"}
        live = (own.edge for own in book.edges_numbered(_about(terms)[0]) if own.edge.outstanding_minor)
        is_ending = any(
            edge.id in lost or intents.instruction(asked_to_cancel(edge.id))
            for edge in live
            if _about(edge.terms) == _about(terms)
        )
        if is_ending or any(
            own and own.state in ("pending", "blocked") for own in map(intents.proposal, earlier)
        ):
            intents.end([correction.id], "blocked")
            left.append(f"A correction of {_invoice_name(terms)} {WAITS}")
            return False
        intents.end([correction.id], "ended")
        left.append(_amend_again(terms, "The invoice is no longer as it was then.", book.genesis))
    signer.courier.release([correction])
    return False


def _about(terms: EdgeTerms) -> tuple[str, frozenset[str]]:
    """The same for an invoice and its refunds."""
    return (refunded_numbers(terms) or [terms.id])[-1], frozenset(terms.parties)


def _invoice_name(terms: EdgeTerms) -> str:
    return f'"{_about(terms)[0]}" between {" and ".join(sorted(terms.parties))}'


def _amend_again(terms: EdgeTerms, why: str | None, genesis: Genesis) -> str:
    correction, name = correction_of(terms), _invoice_name(terms)
    assert correction is not None
    total, undone = (amount_words(amount_minor, terms, genesis) for amount_minor in correction)
    if correction.undone_minor:
        return f"Taking back the payment of {undone} on {name} cannot be sent again. {why} Undo it again."
    return f"The correction of {name} to {total} cannot be sent again. {why} Amend it again."


def _offer(
    signer: Signer, pending: Sequence[OwnProposal], terms: Mapping[bytes, EdgeTerms], left: list[str]
) -> int:
    """Whichever party comes first proposes, and the others confirm."""
    courier = signer.courier
    answers = courier.send(pending, confirming=False)
    answers |= courier.send(
        [own for own in pending if answers[own.id].refusal == "proposal_exists"], confirming=True
    )
    stands = ("already_signed", "proposal_ended", Refusal.PROPOSAL_VOID, Refusal.EDGE_EXISTS)
    refused = {id_: one for id_, one in answers.items() if one.refusal and one.refusal not in stands}
    blocked = [id_ for id_, one in refused.items() if one.refusal in _BLOCKED]
    for id_, one in refused.items():
        name = name_of(terms[id_])
        if id_ in blocked:
            left.append(
                f"An earlier version of {name} is in its way. Run this again once its other party has."
            )
        elif correction_of(terms[id_]):
            left.append(_amend_again(terms[id_], one.message, signer.genesis))
        else:
            left.append(f"Sign {name} anew if it is still owed. {one.message}")
    with signer.keeper.book() as book:
        book.intents.mark(answers, answered=True)
        book.intents.end(refused.keys() - blocked, "ended")
        book.intents.end(blocked, "blocked")
    courier.release([own for own in pending if own.id not in blocked])
    return sum(not (one.refusal or one.repeated) for one in answers.values())
