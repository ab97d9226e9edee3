"""Changing an invoice for a person: each function does it, and says what happened and who must do what next.

The command line and the portal share these words. The figures in them are the book's.
"""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from setoff.ledger.machine.refusals import Refusal
from setoff.model.errors import InputError
from setoff.model.money import to_decimal
from setoff.network.client import inbox
from setoff.network.client.edges import find, message
from setoff.network.client.figures import Figures, figures_of
from setoff.network.client.member import Amount, Member
from setoff.network.client.questions import Question
from setoff.network.corrections import REFUND, Correction, correction_of, refunded_numbers
from setoff.network.messages import Edge, Proposal, Receipt
from setoff.network.refusals import RefusedError
from setoff.network.terms import edge_terms, minor_units

#: The questions that are about their invoice, and so go by its number. Another is named by its id alone.
ABOUT_INVOICE = ("cancel", "paid", "not paid", "stale")


class Done(NamedTuple):
    receipt: Receipt
    words: str


def pay(member: Member, edge: Edge, amount: Amount | None, intent: str | None, *, refund: bool) -> Done:
    given = None if amount is None else _exact(member, edge, amount)
    if not refund and edge.kind == "obligation" and edge.debtor == member.name:
        return _say_paid(member, edge, given, intent)
    if refund and not intent and (awaited := _awaited_refunds(member, edge)):
        raise InputError(
            f"Nothing more of {_name(edge)} was recorded. {awaited[0]} If this is yet another payment, run"
            " the command again with an --intent of its own, such as the bank's reference."
        )
    try:
        receipt = member.record_payment(edge, given, intent=intent, refund=refund)
    except InputError as error:
        is_about_amount = not isinstance(error, RefusedError) or error.reason == Refusal.EDGE_CLOSED
        if is_about_amount and not refund and edge.kind == "obligation" and edge.id:
            _refuse_excess(member, edge, given)
        raise
    after = _now(member, edge)
    recorded = after.paid - edge.paid
    words = [_recorded(after, given if given and not refund else recorded)] * bool(recorded or not refund)
    if after.cleared > edge.cleared and not refund:
        words.append(
            f"A round ran meanwhile, and {_money(after.cleared, edge)} is now set off. If you received more"
            " than is recorded here, record the rest with --refund."
        )
    if refund:
        words += _awaited_refunds(member, edge) or ["No refund is left to propose."]
    return Done(receipt, " ".join(words))


def undo(member: Member, edge: Edge, amount: Amount | None) -> Done:
    given, before = None if amount is None else _exact(member, edge, amount), _figures(member, edge)
    awaited = _awaited_refunds(member, edge)
    if awaited and not (before.paid or before.said_paid):
        raise InputError(f"No payment of {_name(edge)} is recorded. {awaited[0]} Retract it if it is wrong.")
    receipt = member.undo_payment(edge, given)
    if before.said_paid:
        return Done(receipt, _unsaid(_figures(member, edge)))
    undone = given or before.paid
    what = f"{_money(undone, edge)} of the payments of {_name(edge)} is taken back"
    words = _correction(member, receipt, before, what, before.edge.outstanding + undone)
    return Done(receipt, " ".join([words, *(f"{one} Retract it if it is wrong too." for one in awaited)]))


def amend(member: Member, edge: Edge, total: Amount) -> Done:
    new, before = _exact(member, edge, total), _figures(member, edge)
    had_proposed = any(correction_in(member, one) for one in waiting_about(member, edge, "sent"))
    receipt = member.amend(edge, new)
    if new == before.total - before.cancelled:
        words = f"The total of {_name(edge)} is {_money(new, edge)} already."
        return Done(receipt, words + " Your correction of it is retracted." * had_proposed)
    what = f"the total of {_name(edge)} goes from {_money(before.total, edge)} to {_money(new, edge)}"
    rest = new - before.set_off - before.paid + before.returned
    return Done(receipt, _correction(member, receipt, before, what, rest))


def cancel(member: Member, edge: Edge, intent: str | None) -> Done:
    receipt = member.cancel(edge, intent=intent)
    if _now(member, edge).status == "cancelled":
        return Done(receipt, "It is cancelled.")
    return Done(
        receipt,
        f"You have asked {_other(member, edge)} to cancel {_name(edge)}. That takes effect once the other"
        " party agrees. Meanwhile it is still owed, and stays out of rounds.",
    )


def confirmed(member: Member, question: Question) -> str:
    """What a yes has done."""
    edge = question.edge
    if question.kind == "stale":
        return f"You have confirmed that {_money(edge.outstanding, edge)} of {_name(edge)} is still open."
    if question.kind == "balance":
        return f"The balance of {_money(edge.outstanding, edge)} with {_other(member, edge)} is booked."
    if question.kind not in ("cancel", "paid", "not paid"):
        return f"You said yes to this: {question.text}"
    after = _now(member, edge)
    if question.kind == "not paid":
        return _unsaid(_figures(member, edge))
    if question.kind == "cancel":
        if after.status == "cancelled":
            return f"Cancelled the {_money(edge.outstanding, edge)} that was left of {_name(edge)}."
        return f"{_other(member, edge)} no longer asked to cancel {_name(edge)}, and is now asked by you."
    recorded = after.paid - edge.paid
    words = [_recorded(after, recorded)] * bool(recorded) + _awaited_refunds(member, edge)
    return " ".join(words) or "This payment was recorded before."


def disputed(member: Member, question: Question) -> str:
    """What a no has done."""
    if question.kind not in ("cancel", "paid"):
        return f"You said no to this: {question.text}"
    edge = question.edge
    if question.kind == "cancel":
        return f"The request to cancel {_name(edge)} has ended, and it is owed as before."
    return (
        f"{edge.debtor} is told that its payment of {_name(edge)} has not come. Rounds leave it out until"
        f" you record the payment, or {edge.debtor} takes back its word."
    )


def correction_in(member: Member, proposal: Proposal) -> Correction | None:
    return correction_of(edge_terms(proposal.legs[0], member._genesis))


def is_doubtful(member: Member, proposal: Proposal) -> bool:
    """Whether confirming it along with others could have an invoice paid twice: it is a likely duplicate, was
    disputed before, or takes back a payment.
    """
    correction = correction_in(member, proposal)
    return bool(correction.undone_minor if correction else proposal.warning)


def warning_of(proposal: Proposal) -> str:
    """As a sentence, though it may end in a user's reason."""
    text = proposal.warning or ""
    return text + "." * bool(text and text[-1] not in ".!?")


def waiting_about(member: Member, edge: Edge, box: str) -> list[Proposal]:
    """The corrections and refunds of an invoice in one box, on the operator's word."""

    def is_about(proposal: Proposal) -> bool:
        terms = edge_terms(proposal.legs[0], member._genesis)
        if terms.parties == (edge.creditor, edge.debtor):
            return edge.id in refunded_numbers(terms)
        is_same = (terms.id, *terms.parties) == (edge.id, edge.debtor, edge.creditor)
        return is_same and correction_of(terms) is not None

    listed = inbox.listed(member._signer, box, edge.id) if edge.id else []
    return [one for one in listed if one.state == "waiting" and is_about(one)]


def _say_paid(member: Member, edge: Edge, amount: Decimal | None, intent: str | None) -> Done:
    before = _figures(member, edge)
    receipt = member.record_payment(edge, amount, intent=intent)
    now = _figures(member, edge)
    words = f"You have told {edge.creditor} that you paid {_money(now.said_paid, edge)} of {_name(edge)}"
    if before.said_paid and before.said_paid != now.said_paid:
        words += f", with the {_money(before.said_paid, edge)} that you gave before"
    if now.paid:
        words += f", on top of the {_money(now.paid, edge)} that it has recorded"
    words += f". {edge.creditor} must confirm that."
    if now.edge.outstanding:
        words += " Until then it stays out of rounds and payment files."
    if (excess := now.said_paid - now.edge.outstanding) > 0:
        words += f" That is {_money(excess, edge)} more than is left, which {edge.creditor} then owes back."
    return Done(receipt, words)


def _unsaid(now: Figures) -> str:
    edge = now.edge
    if now.said_paid:
        said = _money(now.said_paid, edge)
        return f"You now say that you paid {said} of {_name(edge)}. {edge.creditor} must confirm that."
    return f"You no longer say that you paid {_name(edge)}. {_money(edge.outstanding, edge)} is left."


def _refuse_excess(member: Member, shown: Edge, amount: Decimal | None) -> None:
    """It names all the money that is known, since this may be the same again."""
    now = _figures(member, shown)
    edge = now.edge
    if edge.outstanding and (amount or 0) <= edge.outstanding:
        return
    left = f"Only {_money(edge.outstanding, edge)}" if edge.outstanding else "Nothing"
    words = [f"{left} of {_name(edge)} is outstanding: {_settled(now)}."]
    if now.overpaid:
        words.append(f"A further {_money(now.overpaid, edge)} came too late, and became a refund.")
    with suppress(ConnectionError):  # with validators, a payment needs no operator
        words += _awaited_refunds(member, edge)
    received = _money(amount, edge) if amount else "money"
    excess = _money(amount - edge.outstanding, edge) if amount else "it"
    words.append(
        f"If you have received {received} on top of that, record it with --refund, and you owe {excess} back"
        f" to {edge.debtor}."
    )
    raise InputError(" ".join(words))


def _recorded(after: Edge, amount: Decimal) -> str:
    whose = f"{after.debtor}'s refund to you" if after.type == REFUND else "a payment"
    left = f"{_money(after.outstanding, after)} is left for {after.debtor} to pay"
    return f"Recorded {whose} of {_money(amount, after)}. {left}."


def _awaited_refunds(member: Member, edge: Edge) -> list[str]:
    return [
        f"A refund of {_money(one.legs[0].amount, edge)}, which you owe back, waits for {edge.debtor} to"
        " confirm it."
        for one in (waiting_about(member, edge, "sent") if edge.creditor == member.name else ())
        if not correction_in(member, one)
    ]


def _correction(member: Member, receipt: Receipt, before: Figures, what: str, rest: Decimal) -> str:
    """`rest` is what the debtor then owes. To leave none, the two parties cancel what is open."""
    edge = before.edge
    if rest:
        waits = any(one.proposal == receipt.subject for one in waiting_about(member, edge, "sent"))
    else:
        waits = bool(_now(member, edge).outstanding)
    if rest > 0:
        result = f"{edge.debtor} {'then' if waits else 'now'} owes {edge.creditor} {_money(rest, edge)}"
    elif rest < 0:
        result = f"{edge.creditor} {'then' if waits else 'now'} owes {edge.debtor} {_money(-rest, edge)} back"
    else:
        result = f"The rest is {'then' if waits else 'now'} cancelled"
    if not waits:
        return f"You have both agreed that {what}. {result}."
    meanwhile = " Until then it stays out of rounds." * bool(edge.outstanding)
    so_far = f" So far {_settled(before)}." * bool(before.set_off or before.paid)
    return f"Proposed that {what}.{so_far} {result}. {_other(member, edge)} must confirm that.{meanwhile}"


def _settled(now: Figures) -> str:
    further = ((now.returned, "refunded"), (now.cancelled, "cancelled"))
    words = f"{_money(now.set_off, now.edge)} is set off and {_money(now.paid, now.edge)} paid"
    return words + "".join(f", and {_money(amount, now.edge)} {word}" for amount, word in further if amount)


def _figures(member: Member, edge: Edge) -> Figures:
    if found := figures_of(member._signer, [edge]).get(edge.edge):
        return found
    raise InputError("This is not an invoice. A tender, an acceptance or a credit line can be cancelled.")


def _now(member: Member, edge: Edge) -> Edge:
    with member._signer.keeper.current() as book:
        own = find(book, edge.edge)
    assert own is not None
    return message(own.edge, member._genesis, own.cleared_minor, own.paid_minor)


def _exact(member: Member, edge: Edge, amount: Amount) -> Decimal:
    genesis = member._genesis
    return to_decimal(minor_units(amount, edge.currency, genesis), genesis.currencies[edge.currency])


def _other(member: Member, edge: Edge) -> str:
    return edge.creditor if edge.debtor == member.name else edge.debtor


def _name(edge: Edge) -> str:
    return f'the refund "{edge.id}"' if edge.type == REFUND else f'"{edge.id or edge.kind}"'


def _money(amount: Decimal, edge: Edge) -> str:
    return f"{amount:,f} {edge.currency}"
