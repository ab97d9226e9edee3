"""What waits for a member besides proposals, and its answers."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError, VerificationError
from setoff.model.money import to_decimal, to_words
from setoff.network.client import accounts, asking, changes, receiving
from setoff.network.client.book.intents import Instruction
from setoff.network.client.book.recorded import Book, OwnEdge
from setoff.network.client.book.said import asked_to_cancel, said_open
from setoff.network.client.edges import find, message
from setoff.network.client.invoices import Invoice, Invoices
from setoff.network.client.signer import Signer, new_intent
from setoff.network.messages import Asked, Edge, Receipt
from setoff.network.refusals import RefusedError, refuse
from setoff.network.requests import MAX_REASON
from setoff.network.terms import content_of, status_of

QuestionKind = Literal["cancel", "paid", "not paid", "stale", "balance", "account"]

_NOT_RECEIVED = "No such payment has arrived."


@dataclass(frozen=True)
class Question:
    """Something about a recorded edge that waits for the member. `text` says what, and what each answer does.

    | `kind` | `Member.confirm` | `Member.dispute` |
    | `cancel` | cancels the edge | declines |
    | `paid` | records the `amount`, and refunds any excess | says that it has not come |
    | `not paid` | takes back one's word that it is paid | |
    | `stale` | says that it is still open | |
    | `balance` | records that it is booked | |
    | `account` | accepts the new `iban` of the edge's creditor | |
    """

    kind: QuestionKind
    edge: Edge
    text: str
    amount: Decimal | None = None
    _total_minor: int = field(default=0, repr=False)
    iban: str | None = None

    @property
    def id(self) -> str:
        """It changes with what is asked."""
        return content_of([self.kind, self.edge.edge, self.text])


def waiting(signer: Signer) -> list[Question]:
    listed = asking.listed(signer)
    sent = receiving.sent_terms(signer) if any(one.said_paid for one in listed) else []
    found: list[Question] = []
    settled, name, changed = [], signer.name, []
    # An account that fails its check stops payment files, which say why. It must not stop the inbox.
    with suppress(VerificationError):
        changed = accounts.changed(signer)
    with signer.keeper.current() as book:
        for asked in listed:
            if (own := find(book, asked.edge)) is None:
                raise VerificationError("The operator asks about an edge that the record does not have.")
            found += _about(book, own, asked, name)
            if asked.said_paid and own.edge.terms.kind is Kind.OBLIGATION:
                invoice = Invoices(book.edges_numbered(own.edge.terms.id), sent).with_edge(own.edge.id)
                assert invoice is not None
                total_minor = asking.total_minor(book, invoice, asked.said_paid)
                found += _about_payment(book, own, asked, invoice, total_minor)
                if total_minor <= invoice.received_minor:
                    settled.append(receiving.answer(asked.edge, "paid"))
        text = "A round has made this balance. Confirm it once it is in your own books."
        found += (
            Question("balance", _shown(book, own), text)
            for own in book.live_balances()
            if own.edge.balance_medium == name
        )
        for change, debt in changed:
            text = f"{change.words}. Check that by telephone. No payment file pays it until you confirm."
            found.append(Question("account", _shown(book, debt), text, iban=change.new_iban))
    signer.repeat(settled)
    return found


def confirm(signer: Signer, questions: Sequence[Question]) -> list[Receipt]:
    stale = [one.edge.edge for one in questions if one.kind == "stale"]
    vouched = iter(vouch(signer, stale))
    return [next(vouched) if one.kind == "stale" else _confirm(signer, one) for one in questions]


def dispute(signer: Signer, questions: Sequence[Question], reason: str) -> list[Receipt]:
    if len(reason := " ".join(reason.split())) > MAX_REASON:
        raise InputError(f"A reason can have {MAX_REASON} characters. Shorten it.")
    for one in questions:
        if one.kind not in ("cancel", "paid"):
            raise InputError(f'"{one.edge.id or one.edge.kind}" has nothing to dispute. {one.text}')
    with signer.keeper.book() as book:
        for one in (one for one in questions if one.kind == "cancel"):
            book.intents.instruct(asked_to_cancel(bytes.fromhex(one.edge.edge)), None)
    return signer.repeat(receiving.answer(q.edge.edge, q.kind, reason or _NOT_RECEIVED) for q in questions)


def vouch(signer: Signer, edge_ids: Sequence[str]) -> list[Receipt]:
    """As the creditor, say that these are open now."""
    height = str(signer.keeper.height()) if edge_ids else ""
    words = [{"action": "open", "edge": id_, "height": height} for id_ in edge_ids]
    receipts = signer.repeat(words)
    with signer.keeper.book() as book:
        latest_round = book.latest_round
        for word, receipt in zip(words, receipts, strict=True):
            if not receipt.refusal:
                book.intents.instruct(said_open(bytes.fromhex(word["edge"])), Instruction(word, latest_round))
    return receipts


def _confirm(signer: Signer, question: Question) -> Receipt:
    shown = question.edge
    try:
        if question.kind == "cancel":
            return changes.cancel(signer, shown, None)
        if question.kind == "balance":
            return changes.close(signer, shown, None)
        if question.iban:
            accounts.accept_account(signer, shown.creditor, question.iban)
            return Receipt(intent=new_intent(), subject=shown.edge)
        edge = changes.as_given(signer, shown)
        if question.kind == "paid":
            if status_of(edge) == "replaced" != shown.status:
                raise refuse(
                    Refusal.STALE_VERSION, f'"{shown.id}" has been corrected since. Look at it again.'
                )
            return receiving.receive_in_all(signer, edge, question._total_minor)
        return receiving.unsay_paid(signer, edge) or signer.repeat([receiving.answer(shown.edge, "paid")])[0]
    except RefusedError as error:
        return Receipt(intent=new_intent(), subject=shown.edge, refusal=error.reason, message=error.message)


def _about(book: Book, own: OwnEdge, asked: Asked, name: str) -> Iterator[Question]:
    terms = own.edge.terms
    (other,) = set(terms.parties) - {name}
    if asked.cancel_asked_by == other and own.edge.outstanding_minor:
        text = f"{other} asks to cancel the {_money(book, own, own.edge.outstanding_minor)} that is left."
        yield Question("cancel", _shown(book, own), f"{text} Confirm that, or dispute it to keep it owed.")
    if asked.stale and terms.creditor == name and not asked.said_paid:
        text = (
            f"Rounds leave it out, since you have not reconciled it within {asked.stale} days. Reconcile your"
            " open items, or confirm that it is still open."
        )
        yield Question("stale", _shown(book, own), text)


def _about_payment(
    book: Book, own: OwnEdge, asked: Asked, invoice: Invoice, total_minor: int
) -> Iterator[Question]:
    terms, new_minor = own.edge.terms, total_minor - invoice.owned_minor
    amount, edge = to_decimal(new_minor, book.genesis.currencies[terms.currency]), _shown(book, own)
    if new_minor > 0 and terms.creditor == book.name:
        text = (
            f"{terms.debtor} says that it has paid {_money(book, own, new_minor)}. Confirm once you have it."
        )
        if terms.reversed:
            text = (
                f"{terms.debtor} says that {_money(book, own, new_minor)} of this credit note is used."
                " Confirm once you have deducted it, or have the money."
            )
        if (excess_minor := new_minor - invoice.outstanding_minor) > 0:
            text += f" You then owe {_money(book, own, excess_minor)} back, since it was settled already."
        yield Question("paid", edge, text, amount, total_minor)
    elif new_minor > 0 and asked.denial:
        denial = asked.denial + "." * (asked.denial[-1] not in ".!?")
        text = (
            f"{terms.creditor} has not received your {_money(book, own, new_minor)}: {denial}"
            " If you did not pay it, confirm this, and it is owed as before."
        )
        yield Question("not paid", edge, text, amount)


def _shown(book: Book, own: OwnEdge) -> Edge:
    return message(own.edge, book.genesis, own.cleared_minor, own.paid_minor)


def _money(book: Book, own: OwnEdge, amount_minor: int) -> str:
    currency = own.edge.terms.currency
    return to_words(amount_minor, book.genesis.currencies[currency], currency)
