"""`setoff notices`, `journals`, `payments` and `workbook`. Each verifies the result first."""

from collections import Counter
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from setoff.cli.clearing import Folder, Json
from setoff.cli.terminal import print_json, print_table, progress, say, warn
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.formats.documents.folders import Payments


class Pain(StrEnum):
    v03 = "03"
    v09 = "09"


def _date_option(text: str) -> Any:
    return typer.Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=f"{text} Default: today.")


Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")]
Parties = Annotated[
    list[str] | None, typer.Option("--party", metavar="NAME", help="Only this party. May be repeated.")
]


def notices(
    folder: Folder,
    out: Out = Path("notices"),
    parties: Parties = None,
    day: Annotated[datetime | None, _date_option("The date of the set-off.")] = None,
    issuer: Annotated[str | None, typer.Option(metavar="NAME", help="Who sends the notices.")] = None,
) -> None:
    """Write each party's notice of set-off, as printable HTML and as CSV."""
    from setoff.formats.documents.folders import write_notices
    from setoff.formats.folder import read_result

    with progress("Writing notices"):
        written = write_notices(read_result(folder), out, parties, _day(day), issuer)
    say(f"Wrote {_count(written, 'notice')} to {out}, as HTML and CSV.")


def journals(
    folder: Folder,
    out: Out = Path("journals"),
    parties: Parties = None,
    day: Annotated[datetime | None, _date_option("The date of the postings.")] = None,
    account: Annotated[
        list[str] | None, typer.Option(metavar="NAME=CODE", help="Your own account, as in payables=2100.")
    ] = None,
) -> None:
    """Write each party's journal as CSV, for its accounting system."""
    from setoff.formats.documents.folders import write_journals
    from setoff.formats.folder import read_result

    accounts = {name.strip(): code for name, _, code in (pair.partition("=") for pair in account or ())}
    if len(accounts) < len(account or ()):
        raise InputError("--account is given twice for one account.")
    with progress("Writing journals"):
        written = write_journals(read_result(folder), out, parties, _day(day), accounts)
    say(f"Wrote {_count(written, 'journal')} to {out}. A party with nothing to book has none.")


def payments(
    folder: Folder,
    out: Out = Path("payments"),
    parties: Parties = None,
    day: Annotated[datetime | None, _date_option("The day to pay on.")] = None,
    on_due_date: Annotated[
        bool, typer.Option("--on-due-date", help="Pay each invoice on its due date, if that is later.")
    ] = False,
    version: Annotated[Pain, typer.Option("--pain", help="The version of pain.001.001.")] = Pain.v09,
    currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="The currency of rows that name none.")
    ] = None,
    batch: Annotated[
        str,
        typer.Option(metavar="LABEL", help="Give new ids to payments that repeat earlier ones on purpose."),
    ] = "",
    as_json: Json = False,
) -> None:
    """Write ISO 20022 pain.001 files for what remains to pay, and list what cannot be paid so."""
    from setoff.formats.documents.folders import write_payments
    from setoff.formats.documents.transfers import PaymentOptions
    from setoff.formats.folder import read_result

    options = PaymentOptions(_day(day), on_due_date, currency and currency.upper(), batch)
    with progress("Writing payment files"):
        settlement = read_result(folder)
        done = write_payments(settlement, out, parties, options, version.value)
    _print_payments(done, out, as_json)
    if done.left_out:
        warn([f"Not paid, having been left out of the run: {_count(done.left_out, 'row')} of excluded.csv."])


def _print_payments(done: "Payments", out: Path, as_json: bool) -> None:
    from setoff.model.money import iso_digits, to_text, to_words

    totals = [
        (code, done.transfers[code], total, iso_digits(code) or 0)
        for code, total in sorted(done.totals_minor.items())
    ]
    if as_json:
        paid = [
            {"currency": code, "transfers": count, "total": to_text(total, digits)}
            for code, count, total, digits in totals
        ]
        print_json({"format": 1, "files": done.files, "paid": paid, "unpaid": len(done.unpaid)})
    else:
        say(f"Wrote {_count(done.files, 'payment file')} to {out}.")
        print_table(
            [
                (_count(count, "transfer"), to_words(total, digits, code))
                for code, count, total, digits in totals
            ],
            ">>",
        )
    reasons = Counter(reason for *_, reason in done.unpaid)
    warn(
        f"{out / 'unpaid.csv'} lists {_count(count, 'invoice')} where {reason}."
        for reason, count in reasons.most_common()
    )


def workbook(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path("result.xlsx"),
) -> None:
    """Write the whole result as an Excel workbook."""
    from setoff.formats.documents.workbook import write_workbook
    from setoff.formats.folder import read_result

    with progress("Writing the workbook"):
        notes = write_workbook(read_result(folder), out)
    warn(notes)
    say(f"Wrote {out}.")


def _day(day: datetime | None) -> date:
    return day.date() if day else date.today()


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def register(app: typer.Typer) -> None:
    for command in (notices, journals, payments, workbook):
        app.command()(command)
