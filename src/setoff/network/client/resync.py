"""Accepting a record that was rolled back, and sending again what the operator has lost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.client import accounts, changes, receiving, restating
from setoff.network.client.book.intents import Instruction, LostChange, OwnProposal, withdrawal
from setoff.network.client.book.losses import Losses, name_of
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.said import asked_to_cancel
from setoff.network.client.corrections import Corrections
from setoff.network.client.edges import operators_list
from setoff.network.client.invoices import Invoices
from setoff.network.client.signer import Signer
from setoff.network.corrections import correction_of, refunded_numbers
from setoff.network.refusals import RefusedError
from setoff.network.terms import amount_words

_BLOCKED = ("invoice_waiting", Refusal.INVOICE_CONFIRMED)
_WAITS = "waits for its other party. Run this again then."


@dataclass(frozen=True)
class Resync:
    """`lost` says what the member had seen that the record now lacks, and `left` what still needs doing.
    `sent` counts the proposals, payments and cancellations that the network took again.
    """

    lost: Sequence[str]
    sent: int
    left: Sequence[str]


def resync(signer: Signer) -> Resync:
    unit = signer.connection.info().unit
    with signer.keeper.accepting() as (book, lost):
        sentences, left = [*lost.sentences], [*_note_losses(book, lost)]
        if book.name is None:
            sentences += _accept_unit(book, unit)
            return Resync(sentences, 0, ["You are not a member. Join again, and then run this once more."])
    signer.connection.check_solver()
    # What ended or held an invoice goes before its correction, and a change may need its edge back first.
    _send_instructions(signer)
    restating.restate(signer)
    sent = _send_changes(signer, []) + _send_proposals(signer, left)
    _send_instructions(signer)
    left += restating.restate(signer)
    sent += _send_changes(signer, left)
    left += restating.ask_to_cancel_again(signer)
    _send_account(signer)
    with signer.keeper.book() as book:
        sentences += _accept_unit(book, unit)
    return Resync(sentences, sent, left)


def _accept_unit(book: Book, unit: str) -> list[str]:
    """Call it last, so that a resync that fails changes no unit without saying so."""
    before, book.facts.unit = book.facts.unit, unit
    return [] if before in (None, unit) else [f"The unit of account is now {unit}, and no longer {before}."]


def _note_losses(book: Book, lost: Losses) -> Iterator[str]:
    """Before anything is sent, and with the new history, so that a kill forgets none."""
    intents = book.intents
    for event in lost.events:
        terms = lost.terms[event.edge]
        if event.what == "cancelled" and not book.edge(event.edge):
            ended = [own.id for own in intents.with_edge(event.edge)]
            intents.mark(ended, retracted=True)
            intents.end(ended, "ended")
        elif event.what == "booked" and event.intent and not book.edge(event.edge):
            yield f"Reverse what you booked of {name_of(terms)}. A new round may make it anew."
        elif event.what in ("paid", "cancelled", "replaced", "booked"):
            if event.intent:
                intents.lose(LostChange(event.intent, event.edge, event.what, event.amount_minor))
            if (
                terms.kind is Kind.OBLIGATION
                and terms.debtor == book.name
                and not intents.is_held(event.edge)
            ):
                id_ = event.edge.hex()
                intents.instruct(id_, Instruction(withdrawal(id_, "all"), book.latest_round))
                for twin in book.edges_of(terms):
                    intents.carry_hold(twin.id, [event.edge])
                was = "corrected" if event.what == "replaced" else event.what
                back = (
                    "the correction is back"
                    if was == "corrected"
                    else f"{terms.creditor} has recorded that again"
                )
                yield (
                    f"Rounds and payment files now leave out {name_of(terms)}, which was {was}. If any of it"
                    f" is still owed once {back}, put it back."
                )
        elif event.what == "recorded" and not intents.with_edge(event.edge):
            yield f"This book did not sign {name_of(terms)}. Confirm it from your inbox, or propose it again."
        elif event.what == "cleared" and intents.is_filed(event.edge):
            yield (
                f"A payment file paid what was left of {name_of(terms)}. It stays out of rounds and files."
                f" Once {terms.creditor} has recorded that payment, the rest is free again."
            )


def _send_proposals(signer: Signer, left: list[str]) -> int:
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
            left.append(f"A correction of {_invoice_name(terms)} {_WAITS}")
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


def _send_changes(signer: Signer, left: list[str]) -> int:
    """None is given up on the operator's word, and a payment never, since its money has come."""
    sent = 0
    with signer.keeper.current() as book:
        for change in book.intents.lost_changes():
            if book.events(intent=change.intent):
                book.intents.regain(change.intent)
        todo = book.intents.lost_changes()
    for change in todo:
        intent, edge_id, what, amount_minor = change
        with signer.keeper.book() as book:
            waits = any(one.state in ("pending", "blocked") for one in book.intents.with_edge(edge_id))
            own = book.edge(edge_id)
            edge = own.edge if own else None if waits else _corrected_edge(book, change)
        if edge is None:
            if waits:
                left.append(f"Edge {edge_id.hex()[:8]} was {what}, and {_WAITS}")
            continue
        if what == "cancelled" and (why := _more_than_cancelled(edge, amount_minor, signer.genesis)):
            left.append(why)
            continue
        try:
            if what == "paid":
                sent += receiving.record_again(signer, edge, change)
            else:
                again = changes.cancel if what == "cancelled" else changes.close
                sent += not again(signer, edge_id.hex(), intent).repeated
        except InputError as error:
            left.append(_why_not(edge, what, amount_minor, error, signer.genesis))
            if what == "paid" or edge.outstanding_minor:
                continue
        with signer.keeper.book() as book:
            book.intents.regain(intent)
    return sent


def _corrected_edge(book: Book, change: LostChange) -> ReadEdge | None:
    """Money that came after a correction which is gone for good came for its invoice."""
    terms = book.intents.legs(change.edge).get(change.edge)
    if change.what != "paid" or not (terms and correction_of(terms)):
        return None
    invoice = Invoices(book.edges_numbered(terms.id)).same_as(terms)
    return invoice.edge if invoice else None


def _more_than_cancelled(edge: ReadEdge, rest_minor: int | None, genesis: Genesis) -> str | None:
    """To cancel it now would also give up what a lost round had set off."""
    if edge.terms.kind is not Kind.OBLIGATION or rest_minor is None or edge.outstanding_minor <= rest_minor:
        return None
    rest, now = (amount_words(minor, edge.terms, genesis) for minor in (rest_minor, edge.outstanding_minor))
    return (
        f"The last {rest} of {name_of(edge.terms)} was cancelled, and now {now} is outstanding. Run this"
        " again once any lost payments are back. Or else amend it to its right total."
    )


def _why_not(edge: ReadEdge, what: str, amount_minor: int | None, error: InputError, genesis: Genesis) -> str:
    terms = edge.terms
    if amount_minor is None or what != "paid" or amount_minor <= edge.outstanding_minor:
        return f"It could not be recorded again that {name_of(terms)} was {what}. {error}"
    paid, rest = (amount_words(minor, terms, genesis) for minor in (amount_minor, edge.outstanding_minor))
    return (
        f"The payment of {paid} on {name_of(terms)} cannot be recorded again, since only {rest} is"
        " outstanding. Record it with --refund."
    )


def _send_instructions(signer: Signer) -> None:
    """A withdrawal from the next round is over once a round has opened, and never replaces one from all."""
    held = {edge.edge for edge in operators_list(signer, status="open") if edge.withdrawn == "all"}
    with signer.keeper.current() as book:
        pending = {own.id.hex() for own in book.intents.in_state("pending")}
        wanted = ({own.edge.id.hex() for own in book.live_edges()} | pending) - held
        standing = [
            fields
            for fields, number, *_ in book.intents.instructions().values()
            if fields.get("action") in ("withdraw", "dispute", "cap")
            if fields.get("proposal") not in pending
            if "edge" not in fields or fields["edge"] in wanted
            if fields.get("rounds") != "next" or number >= book.latest_round
        ]
    signer.repeat(standing)


def _send_account(signer: Signer) -> None:
    with signer.keeper.book() as book:
        account = book.intents.account(book.name or "")
    if account:
        try:
            accounts.send_account(signer, account)
        except RefusedError as error:
            if error.reason != Refusal.STALE_ACCOUNT:
                raise
