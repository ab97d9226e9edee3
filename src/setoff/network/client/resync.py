"""Accepting a record that was rolled back, and sending again what the operator has lost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError
from setoff.network.client import accounts, changes, receiving, restating
from setoff.network.client.book.intents import Instruction, LostChange, withdrawal
from setoff.network.client.book.losses import Losses, name_of
from setoff.network.client.book.recorded import Book
from setoff.network.client.edges import operators_list
from setoff.network.client.invoices import Invoices
from setoff.network.client.reproposing import WAITS, send_proposals
from setoff.network.client.signer import Signer
from setoff.network.corrections import correction_of
from setoff.network.refusals import RefusedError
from setoff.network.terms import amount_words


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
    sent = _send_changes(signer, []) + send_proposals(signer, left)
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
                left.append(f"Edge {edge_id.hex()[:8]} was {what}, and {WAITS}")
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
