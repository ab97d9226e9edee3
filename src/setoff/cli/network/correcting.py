"""What happens to a recorded edge outside the rounds: it is paid, corrected, cancelled or booked."""

from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.joining import PROFILE, As, acting
from setoff.cli.network.lines import Intent
from setoff.cli.network.naming import One, is_no_refund, is_open, is_open_either_way, named, stands
from setoff.cli.network.output import Commands, dump
from setoff.cli.terminal import progress, say
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.network.messages import Receipt


def paid(
    which: One,
    amount: Annotated[
        str | None, typer.Argument(metavar="[AMOUNT]", help="By default, all that is left.")
    ] = None,
    refund: Annotated[
        bool, typer.Option("--refund", help="As the creditor: owe back what exceeds the outstanding amount.")
    ] = False,
    undo: Annotated[
        bool, typer.Option("--undo", help="Take back a mistaken payment: by default, all that were recorded.")
    ] = False,
    intent: Intent = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Record a payment outside the network. From the debtor, it asks the creditor to confirm."""
    from setoff.network.client import outcomes

    if undo and (refund or intent):
        raise InputError(f"Give --undo or {'--refund' if refund else '--intent'}, not both.")
    with acting(profile) as member, progress("Recording the payment"):
        if undo:
            edge = named(
                member,
                which,
                lambda one: one.said_paid,
                lambda one: one.paid or is_no_refund(one),
                lambda one: one.paid,
            )
            done = outcomes.undo(member, edge, amount)
        elif refund:
            edge = named(member, which, lambda one: one.edge.creditor == member.name, is_no_refund, stands)
            done = outcomes.pay(member, edge, amount, intent, refund=True)
        else:
            edge = named(member, which, is_open_either_way, stands)
            done = outcomes.pay(member, edge, amount, intent, refund=False)
    _changed(*done, as_json)


def amend(
    which: One,
    total: Annotated[str, typer.Argument(metavar="AMOUNT", help="The invoice's new total.")],
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Correct an invoice's total, with the other party. What was set off or paid carries over."""
    from setoff.network.client import outcomes

    with acting(profile) as member, progress("Correcting"):
        receipt, words = outcomes.amend(member, named(member, which, is_no_refund, stands), total)
    if as_json:
        dump(receipts=[receipt])
    else:
        say(words)


def cancel(which: One, intent: Intent = None, profile: As = PROFILE, as_json: Json = False) -> None:
    """Cancel a tender, credit line or acceptance. An obligation takes both parties."""
    from setoff.network.client import outcomes

    with acting(profile) as member, progress("Cancelling"):
        done = outcomes.cancel(member, named(member, which, is_open), intent)
    _changed(*done, as_json)


def book(which: One, intent: Intent = None, profile: As = PROFILE, as_json: Json = False) -> None:
    """As the medium, record that a balance is now in your own books."""
    with acting(profile) as member, progress("Recording"):
        receipt = member.book_balance(named(member, which), intent=intent)
    _changed(receipt, "The balance is booked.", as_json)


def _changed(receipt: "Receipt", words: str, as_json: bool) -> None:
    if as_json:
        dump(receipts=[receipt])
    else:
        say("This was done before." if receipt.repeated else words)


COMMANDS: Commands = {command.__name__: command for command in (paid, amend, cancel, book)}
