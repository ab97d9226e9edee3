"""What waits for a member or for others, and confirming or disputing it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.joining import PROFILE, As, acting
from setoff.cli.network.output import (
    SHORT_ID,
    Commands,
    counted,
    dump,
    find,
    in_words,
    listing,
    money,
    report_receipts,
)
from setoff.cli.terminal import print_table, say, warn
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from setoff.network.client.member import Member
    from setoff.network.client.questions import Question
    from setoff.network.messages import Proposal, Receipt

Item: TypeAlias = "Proposal | Question"
Which = Annotated[list[str] | None, typer.Argument(metavar="[INVOICE]...", help="Invoice numbers, or ids.")]


def inbox(profile: As = PROFILE, as_json: Json = False) -> None:
    """List all that waits for you: proposals to sign, and questions to answer."""
    with acting(profile) as member:
        proposals, questions = member.inbox(), member.questions()
    if as_json:
        dump(proposals=_as_json(proposals), questions=list(map(_question_as_json, questions)))
        return
    if proposals or not questions:
        _print_proposals(proposals, "Nothing waits for you.")
    if proposals and questions:
        say()
    if questions:
        rows = [(one.id[:SHORT_ID], *(_numbers(one) or [""]), _left(one), one.text) for one in questions]
        print_table([("Id", "Invoice", "Outstanding", "Question"), *rows], "<<<<")
        say("Answer with `setoff member confirm ID` or `setoff member dispute ID --reason TEXT`.")


def sent(profile: As = PROFILE, as_json: Json = False) -> None:
    """List what you have signed that waits for others, and what was disputed or has expired."""
    with acting(profile) as member:
        proposals = [*member.proposals(), *member.proposals("ended")]
    if as_json:
        dump(proposals=_as_json(proposals))
    else:
        _print_proposals(proposals, "Nothing waits for others.")


def confirm(
    which: Which = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Every proposal that is not in doubt, and no question.")
    ] = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Sign proposals from your inbox, or say yes to its questions."""
    from setoff.network.client.outcomes import confirmed

    if bool(which) == everything:
        raise InputError("Name the invoices, or give --all. `setoff member match` confirms from your ledger.")
    with acting(profile) as member:
        if not which:
            _confirm_all(member, as_json)
            return
        chosen = _find(
            which, [*member.inbox(), *member.questions()], "the items in your inbox", "`setoff member inbox`"
        )
        receipts = member.confirm(chosen)
        if not as_json:
            for one in _taken(chosen, receipts):
                if not _is_proposal(one):
                    say(confirmed(member, one))
                elif one.warning:
                    say(_with_warning(one))
        report_receipts(receipts, which, "Confirmed", as_json)


def dispute(
    which: Which = None,
    reason: Annotated[str, typer.Option(help="What the other party reads.")] = "",
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Refuse proposals, say no to questions, or retract your own proposals and requests to cancel."""
    from setoff.network.client.outcomes import disputed
    from setoff.network.client.questions import Question

    if not which:
        raise InputError("Name the invoices.")
    with acting(profile) as member:
        among: list[Item] = [*member.inbox(), *member.proposals(), *member.questions()]
        among += (
            Question("cancel", edge, "Your request to cancel it.")
            for edge in member.edges()
            if edge.cancel_asked_by == member.name
        )
        # Of all under one number, that which is only a reminder is not meant.
        taken = {number for one in among if not _is_reminder(one) for number in _numbers(one)}
        among = [one for one in among if not (_is_reminder(one) and taken.intersection(_numbers(one)))]
        chosen = _find(
            which, among, "your waiting proposals and questions", "`setoff member inbox` and `sent`"
        )
        receipts = member.dispute(chosen, reason)
        if not as_json:
            for one in _taken(chosen, receipts):
                if not _is_proposal(one):
                    say(disputed(member, one))
        report_receipts(receipts, which, "Disputed or retracted", as_json)


def _confirm_all(member: "Member", as_json: bool) -> None:
    from setoff.network.client.outcomes import is_doubtful

    waiting, questions = member.inbox(), member.questions()
    left = [one for one in waiting if is_doubtful(member, one) and not one.fault]
    chosen = [one for one in waiting if one.fault or not is_doubtful(member, one)]
    receipts = member.confirm(chosen)
    for one, receipt in zip(chosen, receipts, strict=True):
        if one.warning and not (receipt.refusal or as_json):
            say(_with_warning(one))
    warn(
        f"Left out {_with_warning(one)} If it is right, run `setoff member confirm {_short(one)}`."
        for one in left
    )
    if questions:
        asked = counted(len(questions), "question")
        warn([f"Left out {asked}, which --all does not answer. See `setoff member inbox`."])
    further = {"left": _as_json(left), "questions": list(map(_question_as_json, questions))}
    report_receipts(receipts, list(map(_name, chosen)), "Confirmed", as_json, **further)


def _find(which: Sequence[str], among: Sequence[Item], where: str, listed_by: str) -> list[Item]:
    """A question about an edge is also named by that edge's id, as `edges` shows it."""
    digits = [name for name in which if len(name) >= 8]

    def keys(one: Item) -> tuple[str, list[str]]:
        if _is_proposal(one):
            return one.proposal, _numbers(one)
        edge = one.edge.edge if _is_about_edge(one) else ""
        return one.id, _numbers(one) + [name for name in digits if edge.startswith(name)]

    return find(which, among, keys, where, _describe, f"See {listed_by}.")


def _is_proposal(item: Item) -> "TypeIs[Proposal]":
    return hasattr(item, "legs")


def _is_reminder(item: Item) -> bool:
    return not _is_proposal(item) and item.kind in ("stale", "not paid")


def _is_about_edge(question: "Question") -> bool:
    from setoff.network.client.outcomes import ABOUT_INVOICE

    return question.kind in (*ABOUT_INVOICE, "balance")


def _numbers(item: Item) -> list[str]:
    """Its author can give a credit line a number too, and it must not pass for an invoice."""
    legs = item.legs if _is_proposal(item) else [item.edge] if _is_about_edge(item) else []
    return [leg.id for leg in legs if leg.kind == "obligation"]


def _left(question: "Question") -> str:
    edge = question.edge
    owes = f"{edge.debtor} owes {edge.creditor} {money(edge.outstanding, edge.currency)}"
    return owes if _is_about_edge(question) else ""


def _name(proposal: "Proposal") -> str:
    return proposal.legs[0].id or _short(proposal)


def _short(proposal: "Proposal") -> str:
    return proposal.proposal[:SHORT_ID]


def _describe(item: Item) -> str:
    return in_words(item.legs[0]) if _is_proposal(item) else item.text


def _with_warning(proposal: "Proposal") -> str:
    from setoff.network.client.outcomes import warning_of

    return f"{_name(proposal)}: {_describe(proposal)}. {warning_of(proposal)}"


def _taken(items: Sequence[Item], receipts: Sequence["Receipt"]) -> list[Item]:
    return [one for one, receipt in zip(items, receipts, strict=True) if not receipt.refusal]


def _as_json(proposals: Sequence["Proposal"]) -> list[dict[str, Any]]:
    return [one.model_dump(mode="json", exclude={"sealed"}) for one in proposals]


def _question_as_json(one: "Question") -> dict[str, Any]:
    amount = None if one.amount is None else f"{one.amount:f}"
    return {"question": one.id, "kind": one.kind, "text": one.text, "amount": amount, "edge": one.edge}


def _print_proposals(proposals: Sequence["Proposal"], empty: str) -> None:
    rows = (
        (_short(one), leg.id, in_words(leg), one.state, one.fault or one.warning or one.reason)
        for one in proposals
        for leg in one.legs
    )
    listing(("Id", "Invoice", "Terms", "State", ""), rows, "<<<<<", empty)


COMMANDS: Commands = {command.__name__: command for command in (inbox, sent, confirm, dispute)}
