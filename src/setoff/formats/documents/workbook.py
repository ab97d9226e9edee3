"""The whole result as an Excel workbook, with nothing cut off or rounded.

A table longer than a sheet goes on in further sheets. A figure with more digits than Excel keeps is stored as
text, and the first sheet says so. No cell is a formula or a link.
"""

import zipfile
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from setoff.clearing.summary import summarise
from setoff.formats import tables
from setoff.formats.staging import staged_file
from setoff.model.errors import InputError
from setoff.model.settlement import Settlement

SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_DIGITS = 15
#: Excel's calendar is wrong before this day.
_FIRST_DAY = date(1900, 3, 1)
_AUTHOR = "setoff"
_WIDEST = 45
_SUMMARY_LABELS = {
    "total": "Owed before set-off",
    "net_debt": "Net debt",
    "bilateral_only": "Pairs alone could discharge",
    "optimal": "Proven the largest",
    "bound": "Upper bound",
}


def write_workbook(settlement: Settlement, target: Path) -> list[str]:
    """Returns the notes on the first sheet: what did not fit Excel, and how it was kept."""
    with (
        staged_file(target, _is_untouched) as stage,
        stage.open("wb") as file,
        Workbook(file, {"constant_memory": True, "use_zip64": True}) as workbook,
    ):
        workbook.set_properties({"title": "Set-off result", "author": _AUTHOR})
        book = _Book(workbook)
        first = workbook.add_worksheet("Summary")
        for name, table in _tables(settlement):
            book.add_table(name, table)
        book.add_summary(first, summarise(settlement))
    return book.notes


def _tables(settlement: Settlement) -> Iterator[tuple[str, tables.Table]]:
    def plain(frame: pl.DataFrame) -> tables.Table:
        return tables.Table(frame, {}, settlement.scales)

    yield "Set-offs", tables.setoffs(settlement)
    yield "Parties", tables.parties(settlement)
    yield "Journal", tables.journal(settlement)
    obligations = settlement.obligations
    rates = [(code, f"{rate:f}") for code, rate in sorted(settlement.rates.items())]
    sources = [(source.name, source.sha256, source.read_as) for source in obligations.sources]
    optional = {
        "New obligations": tables.new_obligations(settlement),
        "Liquidity": tables.liquidity(settlement),
        "Positions": tables.positions(settlement),
        "Excluded": tables.excluded(settlement),
        "Rates": plain(pl.DataFrame(rates, ["currency", "rate"], orient="row")),
        "Contacts": plain(obligations.contacts.sort("party")),
        "Inputs": plain(
            pl.DataFrame(sources, dict.fromkeys(("file", "sha256", "read_as"), pl.String), orient="row")
        ),
        "Certificate": tables.certificate(settlement),
    }
    yield from ((name, table) for name, table in optional.items() if table.frame.height)


def _is_untouched(path: Path) -> bool:
    """Ours, and not saved since by a spreadsheet program, which would have put its own user's name here."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as properties:
            return f"<cp:lastModifiedBy>{_AUTHOR}<".encode() in properties.read(4096)
    except (OSError, KeyError, zipfile.BadZipFile, RuntimeError):
        return False


class _Book:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._style = cache(lambda **style: workbook.add_format(style))
        self._heading = self._style(bold=True, font_color="white", bg_color="#17466B")
        self._as_text = 0
        self._continued: list[str] = []

    @property
    def notes(self) -> list[str]:
        digits = (
            f"{self._as_text:,} figures have more than the {_DIGITS} digits that Excel keeps. They are "
            "stored in full as red text, which SUM leaves out."
        )
        return self._continued + ([digits] if self._as_text else [])

    def add_table(self, name: str, table: tables.Table) -> None:
        frame = table.as_text()
        raw = table.in_minor_units()
        typed = [column for column, kind in raw.schema.items() if kind in (pl.Date, pl.Boolean)]
        frame = frame.with_columns(raw.select(typed))
        figures = [column in table.amounts or kind.is_integer() for column, kind in raw.schema.items()]
        lengths = frame.select(pl.all().cast(pl.String).str.len_chars().max().fill_null(0)).row(0)
        starts = range(0, max(frame.height, 1), SHEET_ROWS - 1)
        if len(starts) > 1:
            self._continued.append(
                f"{name} has {frame.height:,} rows, so it goes on over {len(starts)} sheets."
            )
        for place, start in enumerate(starts, 1):
            sheet = self._workbook.add_worksheet(name if place == 1 else f"{name} {place}")
            part = frame.slice(start, SHEET_ROWS - 1)
            for column, (heading, length) in enumerate(zip(frame.columns, lengths, strict=True)):
                width = max(len(heading) + 4, length * (1.35 if figures[column] else 1.1) + 2)
                sheet.set_column(column, column, min(width, _WIDEST))
                sheet.write_string(0, column, heading, self._heading)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, part.height, frame.width - 1)
            for row, cells in enumerate(part.iter_rows(), 1):
                for column, cell in enumerate(cells):
                    if cell is not None:
                        (self._figure if figures[column] else self._cell)(sheet, row, column, cell)

    def add_summary(self, sheet: Any, summary: dict[str, Any]) -> None:
        units = summary["units"]
        sheet.write_string(0, 0, "Set-off result", self._style(bold=True, font_size=15))
        fields = list(dict.fromkeys(name for unit in units for name in unit))
        for column, name in enumerate(fields):
            label = _SUMMARY_LABELS.get(name, name.replace("_", " ").capitalize())
            sheet.set_column(column, column, max(len(label) + 2, 12 if column < 3 else 20))
            sheet.write_string(2, column, label, self._heading)
        for row, unit in enumerate(units, 3):
            for column, name in enumerate(fields):
                if (value := unit.get(name)) is None:
                    continue
                if name == "currency" or isinstance(value, bool):
                    self._cell(sheet, row, column, value)
                else:
                    self._figure(sheet, row, column, str(value))
        left_out = [f"Input rows left out: {summary['excluded']:,}."]
        for row, note in enumerate(left_out + self.notes, len(units) + 4):
            sheet.write_string(row, 0, note)

    def _figure(self, sheet: Any, row: int, column: int, text: str) -> None:
        whole, _, decimals = text.lstrip("-").partition(".")
        if len((whole + decimals).strip("0")) > _DIGITS:
            self._as_text += 1
            sheet.write_string(row, column, text, self._style(align="right", font_color="#B00020"))
        else:
            shape = f"#,##0.{'0' * len(decimals)}".rstrip(".")
            sheet.write_number(row, column, Decimal(text), self._style(num_format=shape))

    def _cell(self, sheet: Any, row: int, column: int, value: str | bool | date) -> None:
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, date) and value >= _FIRST_DAY:
            sheet.write_datetime(row, column, value, self._style(num_format="yyyy-mm-dd"))
        elif len(text := str(value)) > _CELL_CHARACTERS:
            raise InputError(
                f'The text that starts "{text[:40]}" has more than the {_CELL_CHARACTERS:,} characters that '
                "an Excel cell holds. Shorten it, or use the result's CSV files."
            )
        elif text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter takes such a string for its own markup, and escapes it only when it comes in pieces.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text)
