"""What waits for a member or for others, and confirming or disputing it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.joining import PROFILE, As, acting
from setoff.cli.network.output import (
    SHORT_ID,
    Commands,
    dump,
    find,
    in_words,
    listing,
    report_receipts,
)
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.network.messages import Proposal

Which = Annotated[list[str] | None, typer.Argument(metavar="[INVOICE]...", help="Invoice numbers, or ids.")]


def inbox(profile: As = PROFILE, as_json: Json = False) -> None:
    """List what waits for your signature."""
    with acting(profile) as member:
        _print_proposals(member.inbox(), as_json, "Nothing waits for you.")


def sent(profile: As = PROFILE, as_json: Json = False) -> None:
    """List what you have signed that waits for others, and what was disputed or has expired."""
    with acting(profile) as member:
        _print_proposals(
            [*member.proposals(), *member.proposals("ended")], as_json, "Nothing waits for others."
        )


def confirm(
    which: Which = None,
    everything: Annotated[bool, typer.Option("--all", help="The whole inbox.")] = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Sign proposals from your inbox."""
    if bool(which) == everything:
        raise InputError("Name the invoices, or give --all. `setoff member match` confirms from your ledger.")
    with acting(profile) as member:
        waiting = member.inbox()
        chosen = find(which, waiting, _keys, "proposals in your inbox") if which else waiting
        names = which or [one.legs[0].id or one.proposal[:SHORT_ID] for one in chosen]
        report_receipts(member.confirm(chosen), names, "Confirmed", as_json)


def dispute(
    which: Which = None,
    reason: Annotated[str, typer.Option(help="What the other party reads.")] = "",
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Refuse proposals, or retract your own."""
    if not which:
        raise InputError("Name the invoices.")
    with acting(profile) as member:
        chosen = find(which, [*member.inbox(), *member.proposals()], _keys, "your waiting proposals")
        report_receipts(member.dispute(chosen, reason), which, "Disputed or retracted", as_json)


def _keys(proposal: "Proposal") -> tuple[str, list[str]]:
    """Its author can give a credit line a number too, and it must not pass for an invoice."""
    return proposal.proposal, [leg.id for leg in proposal.legs if leg.kind == "obligation"]


def _print_proposals(proposals: Sequence["Proposal"], as_json: bool, empty: str) -> None:
    if as_json:
        dump(proposals=[one.model_dump(mode="json", exclude={"sealed"}) for one in proposals])
        return
    rows = (
        (one.proposal[:SHORT_ID], leg.id, in_words(leg), one.state, one.fault or one.reason)
        for one in proposals
        for leg in one.legs
    )
    listing(("Id", "Invoice", "Terms", "State", ""), rows, "<<<<<", empty)


COMMANDS: Commands = {command.__name__: command for command in (inbox, sent, confirm, dispute)}
