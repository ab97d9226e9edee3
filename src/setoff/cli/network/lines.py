"""A member's liquidity: tenders, acceptances and credit, and a medium's side of them."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.joining import PROFILE, As, acting
from setoff.cli.network.output import SHORT_ID, Commands, dump, in_words, report_receipts
from setoff.cli.network.uploading import Amount, Currency
from setoff.cli.terminal import say, warn
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.network.client.member import Member
    from setoff.network.messages import Proposal, Receipt

Medium = Annotated[str, typer.Argument(metavar="MEDIUM", help="A bank or other member that holds balances.")]
Memo = Annotated[str, typer.Option("--memo", help="Sealed with it, such as the price of the medium's asset.")]
Intent = Annotated[
    str | None,
    typer.Option("--intent", metavar="ID", help="Your own id for this, which makes it safe to repeat."),
]


def tender(
    medium: Medium,
    amount: Amount,
    currency: Currency = None,
    memo: Memo = "",
    intent: Intent = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Put up part of your balance at a medium, to pay your debts in rounds."""
    with acting(profile) as member:
        _proposed(member.tender(medium, amount, currency, memo=memo, intent=intent), medium, as_json)


def accept(
    medium: Medium,
    limit: Annotated[str | None, typer.Option(metavar="AMOUNT", help="In all. By default, none.")] = None,
    currency: Currency = None,
    memo: Memo = "",
    intent: Intent = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Agree to be paid by a balance at a medium."""
    with acting(profile) as member:
        _proposed(member.accept(medium, limit, currency, memo=memo, intent=intent), medium, as_json)


def lend(
    borrower: Annotated[str, typer.Argument(metavar="BORROWER")],
    limit: Amount,
    currency: Currency = None,
    memo: Memo = "",
    intent: Intent = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Extend a credit line: rounds may pay a member's debts, and it then owes you as much."""
    with acting(profile) as member:
        _proposed(
            member.extend_credit(borrower, limit, currency, memo=memo, intent=intent), borrower, as_json
        )


def borrow(
    lender: Annotated[str, typer.Argument(metavar="LENDER")],
    limit: Amount,
    currency: Currency = None,
    memo: Memo = "",
    intent: Intent = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Ask for a credit line."""
    with acting(profile) as member:
        _proposed(member.request_credit(lender, limit, currency, memo=memo, intent=intent), lender, as_json)


def cap(
    limit: Annotated[str, typer.Argument(metavar="AMOUNT", help="Or 'none'.")],
    currency: Currency = None,
    profile: As = PROFILE,
) -> None:
    """Bound all that you lend in any one round."""
    with acting(profile) as member:
        receipt = member.cap_lending(None if limit == "none" else limit, currency)
    now = (
        f"You have no cap in {receipt.subject}"
        if limit == "none"
        else f"Your cap in {receipt.subject} is {limit}"
    )
    say(f"{now}, from the next round on.")


def countersign(
    balances: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Parties' balances, within which tenders are confirmed."),
    ] = None,
    every: Annotated[
        int | None, typer.Option(metavar="SECONDS", min=1, help="Go on until Ctrl-C, reading FILE each time.")
    ] = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """As a medium, confirm acceptances, and the tenders that your balances cover."""
    with acting(profile) as member:
        if every is None:
            receipts, left = _countersign(member, balances)
            warn(_why_left(*one) for one in left)
            reasons = [{"proposal": one.proposal, "reason": reason} for one, reason in left]
            report_receipts(receipts, [one.intent for one in receipts], "Confirmed", as_json, left=reasons)
        said: set[str] = set()
        while every:
            try:
                receipts, left = _countersign(member, balances)
            except (OSError, InputError) as error:
                # The network may be away, or the file half written.
                warn({str(error)} - said)
                said.add(str(error))
            else:
                warnings = [_why_left(*one) for one in left]
                warnings += (f"{one.intent}: {one.refusal}: {one.message}" for one in receipts if one.refusal)
                warn(one for one in warnings if one not in said)
                said = set(warnings)
                if done := sum(not one.refusal for one in receipts):
                    print(f"Confirmed: {done:,}.", flush=True)
            time.sleep(every)


def _countersign(
    member: "Member", balances: Path | None
) -> tuple[list["Receipt"], list[tuple["Proposal", str]]]:
    left: list[tuple[Proposal, str]] = []
    return member.countersign(balances, on_left=lambda *one: left.append(one)), left


def _why_left(line: "Proposal", reason: str) -> str:
    return f"Left {line.proposal[:SHORT_ID]}, {in_words(line.legs[0])}. {reason}"


def _proposed(receipt: "Receipt", other: str, as_json: bool) -> None:
    if as_json:
        dump(receipts=[receipt])
    elif receipt.repeated:
        say(f"This was proposed before, as {receipt.subject[:SHORT_ID]}.")
    else:
        say(f"Proposed as {receipt.subject[:SHORT_ID]}. It counts once {other} confirms it.")


COMMANDS: Commands = {
    command.__name__: command for command in (tender, accept, lend, borrow, cap, countersign)
}
