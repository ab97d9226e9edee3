"""Proposing obligations, from a member's files or one by one."""

import shlex
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from setoff.cli.clearing import Json
from setoff.cli.groups import with_groups
from setoff.cli.network.joining import PROFILE, As, acting, opened
from setoff.cli.network.output import (
    Commands,
    dump,
    money,
)
from setoff.cli.reading import ReadFlags
from setoff.cli.terminal import note, print_table, progress, say, warn
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from setoff.formats.reading.options import Reading
    from setoff.network.client.member import Member
    from setoff.network.client.reconciling.differences import Reconciliation
    from setoff.network.client.uploads import Upload

DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would be signed, and sign nothing.")]
Amount = Annotated[str, typer.Argument(metavar="AMOUNT", help="Such as 2500.50.")]
Currency = Annotated[
    str | None, typer.Option("--currency", metavar="CODE", help="By default, the unit of account.")
]
Number = Annotated[str, typer.Option("--id", metavar="NUMBER", help="The invoice's number.")]
Due = Annotated[datetime | None, typer.Option("--due", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")]
Venue = Annotated[
    str | None, typer.Option("--venue", metavar="NAME", help="The CCP or exchange it settles at.")
]
Whole = Annotated[bool, typer.Option("--whole", help="Settle it in full or not at all.")]

_ROWS_SHOWN = 20
_VERDICTS = {
    "proposed": "Proposed",
    "confirmed": "Confirmed, as the other party had proposed",
    "disputed": "Disputed",
    "new": "New to the network",
    "matches": "The same as a proposal to you",
    "differs": "Different from a proposal to you",
    "known": "Signed before",
    "left out": "Left out",
    "refused": "Refused",
}


@with_groups
def propose(flags: ReadFlags, dry_run: DryRun = False, profile: As = PROFILE, as_json: Json = False) -> None:
    """Propose the obligations in your files, and confirm those that the other party has proposed alike."""
    with acting(profile) as member, progress("Reading") as step:
        upload = _read(member, flags)
        if not dry_run:
            step("Signing")
            upload = member.send(upload)
    _report(upload, as_json)


@with_groups
def match(
    flags: ReadFlags,
    dispute_others: Annotated[bool, typer.Option("--dispute", help="Dispute those that differ.")] = False,
    dry_run: DryRun = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Confirm the proposals that agree with your own ledger. Proposes nothing."""
    with acting(profile) as member, progress("Reading") as step:
        upload = _read(member, flags)
        if not dry_run:
            step("Signing")
            upload = member.send(upload, propose=False, dispute=dispute_others)
    _report(upload, as_json)


def bill(
    debtor: Annotated[str, typer.Argument(metavar="DEBTOR")],
    amount: Amount,
    number: Number,
    currency: Currency = None,
    due: Due = None,
    venue: Venue = None,
    whole: Whole = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Propose one obligation that is owed to you."""
    given = {
        "id": number,
        "currency": currency,
        "due_date": due and due.date(),
        "venue": venue,
        "whole": whole,
    }
    _propose_one(profile, "creditor", given | {"debtor": debtor}, amount, as_json)


def owe(
    creditor: Annotated[str, typer.Argument(metavar="CREDITOR")],
    amount: Amount,
    number: Number,
    currency: Currency = None,
    due: Due = None,
    venue: Venue = None,
    whole: Whole = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Propose one obligation that you owe."""
    given = {
        "id": number,
        "currency": currency,
        "due_date": due and due.date(),
        "venue": venue,
        "whole": whole,
    }
    _propose_one(profile, "debtor", given | {"creditor": creditor}, amount, as_json)


def own_reading(member: "Member", flags: ReadFlags) -> "Reading":
    """A member's own ledger needs no OWNER=."""
    given = {"payables": flags.payables or [], "receivables": flags.receivables or []}
    own = {side: [p for p in paths if "=" not in p or Path(p).exists()] for side, paths in given.items()}
    others: dict[str, Any] = {side: [p for p in given[side] if p not in own[side]] for side in given}
    reading = replace(flags, **others).reading()
    ledgers: dict[str, Any] = {s: dict.fromkeys(own[s], member.name) | getattr(reading, s) for s in given}
    return replace(reading, **ledgers)


def say_how_read(read: "Upload | Reconciliation") -> None:
    note(f"Read {name}: {how}" for name, how in list(read.read_as.items())[:_ROWS_SHOWN])
    warn(read.warnings)
    warn(
        f'"{name}" is no member, but may be {member}. If so: setoff member alias {shlex.join([name, member])}'
        for name, member in list(read.suggestions.items())[:_ROWS_SHOWN]
    )


def _read(member: "Member", flags: ReadFlags) -> "Upload":
    if not (flags.paths or flags.payables or flags.receivables):
        raise InputError("Name at least one file, or your ledger with --payables or --receivables.")
    upload = member.read(flags.files, own_reading(member, flags))
    say_how_read(upload)
    return upload


def _propose_one(profile: Path, own_side: str, given: dict[str, Any], amount: str, as_json: bool) -> None:
    from setoff.network.terms import exact_amount

    with opened(profile) as (network, member):
        scale = network.currencies.get(given["currency"] or network.status().unit, 0)
        record = given | {own_side: member.name, "amount": exact_amount(amount, scale)}
        upload = member.propose([{name: value for name, value in record.items() if value is not None}])
    (row,) = upload.rows
    if row.verdict in ("left out", "differs", "refused"):
        meant = "".join(f" Do you mean {member}?" for member in upload.suggestions.values())
        raise InputError(f"{row.id}: {row.detail}{meant}")
    if as_json:
        _report(upload, as_json)
    else:
        owes = f"{row.debtor} owes {row.creditor} {money(row.amount, row.currency)}"
        say(f"{row.id}: {_VERDICTS[row.verdict]}. {owes}.")
        warn([row.detail] if row.detail and row.verdict != "known" else [])


def _report(upload: "Upload", as_json: bool) -> None:
    if as_json:
        names = ("file", "row", "id", "debtor", "creditor", "currency", "verdict", "detail")
        rows = [
            {name: getattr(row, name) for name in names}
            | {"amount": None if row.amount is None else f"{row.amount:f}"}
            for row in upload.rows
        ]
        dump(counts=upload.counts, rows=rows, warnings=upload.warnings, suggestions=upload.suggestions)
    else:
        counts = upload.counts
        print_table(
            [(words, f"{counts[v]:,}") for v, words in _VERDICTS.items() if v in counts] or [("No rows", 0)],
            "<>",
        )
        odd = [row for row in upload.rows if row.verdict in ("differs", "disputed", "left out")]
        warn(
            Problem(
                f"{row.id or 'no id'} {money(row.amount, row.currency)}".strip() + f": {row.detail}",
                row.file,
                row.row,
            )
            for row in odd[:_ROWS_SHOWN]
        )
        if len(odd) > _ROWS_SHOWN:
            warn([f"... and {len(odd) - _ROWS_SHOWN:,} more, which --json lists."])
    if refused := [Problem(row.detail, row.file, row.row) for row in upload.rows if row.verdict == "refused"]:
        raise InputError(refused)


COMMANDS: Commands = {command.__name__: command for command in (propose, bill, owe, match)}
