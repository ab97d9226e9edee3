"""Reconciling a member's open items and bank statements, and the names that they have for other members."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.groups import with_groups
from setoff.cli.network.joining import PROFILE, As, acting
from setoff.cli.network.output import Commands, counted, dump, listing, money
from setoff.cli.network.uploading import own_reading, say_how_read
from setoff.cli.reading import ReadFlags
from setoff.cli.terminal import progress, say
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from setoff.network.client.reconciling.differences import Difference, Reconciliation

_NEW_SHOWN = 10
_HEADINGS = {
    "refused": "Refused",
    "uncertain": "For you to look at (commands are those of `setoff member`)",
    "certain": "Certain, and carried out by --apply",
    "done": "Done",
    "noted": "The network is right",
}


@with_groups
def reconcile(
    flags: ReadFlags,
    statement: Annotated[
        list[Path] | None,
        typer.Option(
            "--statement", metavar="FILE", help="A camt.053 or camt.054, or a folder or zip of them."
        ),
    ] = None,
    apply: Annotated[bool, typer.Option("--apply", help="Carry out all that is certain.")] = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Set your open items and bank statements beside the network. Each list must have all of its side."""
    if flags.paths:
        raise InputError(
            f"Say what {flags.paths[0]} is: put --receivables, --payables or --statement before each file."
        )
    with acting(profile) as member, progress("Reconciling") as step:
        found = member.reconcile(statements=statement or [], reading=own_reading(member, flags))
        say_how_read(found)
        if apply:
            step("Signing")
            found = member.apply(found)
    if as_json:
        dump(
            applied=apply,
            counts=found.counts,
            agreed=found.agreed,
            lines=found.lines,
            differences=list(map(_public, found.differences)),
            warnings=found.warnings,
            suggestions=found.suggestions,
        )
    else:
        _report(found, apply)
    if refused := [Problem(f"{d.id}: {d.remedy}") for d in found.differences if d.status == "refused"]:
        raise InputError(refused)


def alias(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="As your ledger or bank has it.")
    ] = None,
    meant: Annotated[str | None, typer.Argument(metavar="[MEMBER]")] = None,
    forget: Annotated[bool, typer.Option("--forget", help="Forget what NAME stands for.")] = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Say which member a name or VAT number in your files stands for. Without a name, list those."""
    if (name is None and forget) or (name is not None and forget == (meant is not None)):
        raise InputError("Give your name for a member and then the member, or your name with --forget.")
    with acting(profile) as member:
        if name is not None:
            member.alias(name, meant)
        known = member.aliases()
    if as_json:
        dump(aliases=known)
    elif name is None:
        listing(("Your name", "Member"), known.items(), "<<", "You have no other names for members.")
    else:
        say(f'"{name}" stands for {meant or "no member"} from now on.')


def _public(difference: "Difference") -> dict[str, object]:
    values = {one.name: getattr(difference, one.name) for one in fields(difference) if one.repr}
    return values | {"amount": None if difference.amount is None else f"{difference.amount:f}"}


def _report(found: "Reconciliation", applied: bool) -> None:
    for status, heading in _HEADINGS.items():
        some = [one for one in found.differences if one.status == status]
        new = [one for one in some if one.cause == "new" and status != "refused"]
        if some:
            say(f"{heading}: {len(some):,}")
        for one in (*(one for one in some if one.cause != "new" or not new), *new[:_NEW_SHOWN]):
            title = ", ".join(filter(None, [one.id, one.party, money(one.amount, one.currency)]))
            held = f" It {'is' if applied else 'would be'} kept out of the next round and of payment files."
            say(f"  {title}: {one.cause}")
            say(f"    {one.text}")
            say(f"    {one.remedy}{held * one.held}")
        if len(new) > _NEW_SHOWN:
            say(f"  ... and {len(new) - _NEW_SHOWN:,} more new ones, which --json lists.")
    if found.read_as:
        say(f"Open items that the network has alike: {found.agreed:,}.")
    if found.lines:
        lines = ", ".join(f"{count:,} {what}" for what, count in found.lines.items())
        say(f"The statements have {counted(sum(found.lines.values()), 'transaction')}: {lines}.")
    if not applied:
        acts = any(one.status == "certain" or one.held for one in found.differences)
        say(f"Nothing has changed. --apply {'carries this out, and ' * acts}confirms what is still open.")


COMMANDS: Commands = {command.__name__: command for command in (reconcile, alias)}
