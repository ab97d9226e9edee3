"""The input files and the options for reading them, which every command shares."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

if TYPE_CHECKING:
    from setoff.formats.reading.options import Reading
    from setoff.model.obligations import Obligations

_FILES_SHOWN = 8


def _option(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, show_default=False)


@dataclass(frozen=True)
class ReadFlags:
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="Who owes whom: tables, e-invoices, folders or zip archives; - for standard input.",
            show_default=False,
        ),
    ] = None
    payables: Annotated[
        list[str] | None,
        _option("--payables", "Read what OWNER owes from a file, folder or pattern.", "OWNER=FILE"),
    ] = None
    receivables: Annotated[
        list[str] | None,
        _option("--receivables", "Read what OWNER is owed from a file, folder or pattern.", "OWNER=FILE"),
    ] = None
    parties_file: Annotated[
        Path | None, _option("--parties", "A table of parties' other names, tax ids and IBANs.", "FILE")
    ] = None
    confirmed_only: Annotated[
        bool, _option("--confirmed-only", "Take only the invoices that both sides report.")
    ] = False
    merge_spellings: Annotated[
        bool, _option("--merge-spellings", "Take names that differ only in case or spacing as one party.")
    ] = False
    skip_invalid: Annotated[bool, _option("--skip-invalid", "List bad rows as excluded and go on.")] = False
    column: Annotated[
        list[str] | None, _option("--column", "Name a column, as in debtor=Kunde.", "FIELD=HEADING")
    ] = None
    default_currency: Annotated[
        str | None, _option("--currency", "The currency of rows that name none.", "CODE")
    ] = None
    decimal_mark: Annotated[
        str | None, _option("--decimal-mark", "For files whose amounts do not show it.", ".|,")
    ] = None
    date_order: Annotated[
        str | None, _option("--date-order", "For files whose dates do not show it.", "dmy|mdy|ymd")
    ] = None
    encoding: Annotated[
        str | None, _option("--encoding", "The code page of files that are not Unicode.", "NAME")
    ] = None
    sheet: Annotated[str | None, _option("--sheet", "The sheet to read from workbooks.", "NAME")] = None

    @property
    def files(self) -> list[Path]:
        return list(self.paths or ())

    def reading(self) -> "Reading":
        from setoff.formats.reading.options import Reading

        return Reading(
            skip_invalid=self.skip_invalid,
            columns=_columns(self.column or []),
            decimal_mark=cast(Any, self.decimal_mark),
            date_order=cast(Any, self.date_order and self.date_order.lower()),
            encoding=self.encoding,
            sheet=self.sheet,
            currency=self.default_currency,
            payables=_ledgers("--payables", self.payables or []),
            receivables=_ledgers("--receivables", self.receivables or []),
            parties=self.parties_file,
            confirmed_only=self.confirmed_only,
            merge_spellings=self.merge_spellings,
        )

    def read(self, need_due_dates: bool = False) -> "Obligations":
        """Read the files, and say on standard error how each was read and what deserves a look."""
        from setoff.cli.terminal import warn
        from setoff.formats.reading.obligations import read_obligations
        from setoff.model.errors import InputError

        if not (self.paths or self.payables or self.receivables):
            raise InputError("Name at least one file of obligations, or - for standard input.")
        obligations = read_obligations(self.files, self.reading(), need_due_dates=need_due_dates)
        _say_how_read(obligations)
        warn(obligations.warnings)
        return obligations


def _columns(pairs: list[str]) -> dict[str, str]:
    from setoff.model.errors import InputError

    columns: dict[str, str] = {}
    for pair in pairs:
        field, equals, heading = pair.partition("=")
        if not equals:
            raise InputError(f'--column takes FIELD=HEADING, as in debtor=Kunde, not "{pair}".')
        if columns.setdefault(field.strip(), heading) != heading:
            raise InputError(f'--column names two headings for "{field}". Give one.')
    return columns


def _ledgers(flag: str, pairs: list[str]) -> dict[str, str]:
    from setoff.model.errors import InputError

    owners: dict[str, str] = {}
    for pair in pairs:
        owner, equals, pattern = pair.partition("=")
        if not equals and "{owner}" in pair:
            owner, pattern = "{owner}", pair
        if not (owner.strip() and pattern):
            raise InputError(
                f'{flag} takes OWNER=FILE, or a pattern such as "exports/{{owner}}.csv", not "{pair}".'
            )
        if owners.setdefault(pattern, owner) != owner:
            raise InputError(f"{flag} gives {pattern} two owners.")
    return owners


def _say_how_read(obligations: "Obligations") -> None:
    """One line a file, or with many files, one line for each way of reading."""
    from setoff.cli.terminal import note

    if len(obligations.sources) <= _FILES_SHOWN:
        note(f"Read {source.name}: {source.read_as}" for source in obligations.sources)
        return
    alike: dict[str, list[str]] = {}
    for source in obligations.sources:
        alike.setdefault(source.read_as, []).append(source.name)
    ways = sorted(alike.items(), key=lambda way: -len(way[1]))
    for read_as, (first, *others) in ways[:_FILES_SHOWN]:
        note([f"Read {first}{f' and {len(others):,} more, each' if others else ''}: {read_as}"])
    if rest := sum(len(names) for _, names in ways[_FILES_SHOWN:]):
        note([f"Read {rest:,} other files."])
