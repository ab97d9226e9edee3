"""Excel workbooks.

fastexcel supplies text and dates. It rounds numbers to nine decimals, hides which cells are numbers or
errors, and allocates the whole rectangle of a sheet, so the sheet's XML is scanned first: for its true size,
the stored numbers, error cells, and formats that give an id its leading zeros or an amount its currency.
"""

import posixpath
import re
from collections.abc import Mapping

import fastexcel
import polars as pl
from lxml import etree

from setoff.formats.reading.archives import Allowance, open_archive, unpack
from setoff.formats.reading.currencies import currency_of_sign
from setoff.formats.reading.frames import number_text
from setoff.formats.reading.headings import Layout
from setoff.formats.reading.limits import (
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_CELLS,
    check_bytes,
    check_shape,
    refusal,
)
from setoff.formats.reading.panics import refusing
from setoff.formats.reading.table import (
    SHOWN_CURRENCY,
    UNUSABLE,
    Table,
    as_list,
    head_of,
    listed,
    mapped,
    numbered,
)

EVERY_SHEET = "*"

_PREFIX = r"(?:[A-Za-z0-9_]+:)?"
_ROW_OR_CELL = rf"(?s)<{_PREFIX}row(?:\s[^>]*)?/?>|<{_PREFIX}c(?:\s[^>]*)?/>|<{_PREFIX}c[\s>].*?</{_PREFIX}c>"
_LONGEST_FORMAT = 255
_DAMAGED = "is a damaged workbook. Open it in Excel and save it again."


def read_workbook(name: str, data: bytes, layout: Layout, wanted: str | None) -> list[Table]:
    """The sheet that is wanted, or the one visible sheet that has the layout's headings."""
    book = _Workbook(name, data)
    if wanted not in (None, EVERY_SHEET):
        names = [sheet for sheet in book.sheets if sheet.casefold() == wanted.casefold()]
        if not names:
            raise refusal(name, f'has no sheet "{wanted}". Its sheets are {listed(book.sheets, 20)}.')
    else:
        names = [sheet for sheet in book.sheets if sheet not in book.hidden]
    tables = {sheet: table for sheet in names if (table := _as_table(name, sheet, book.grid(sheet), layout))}
    if not tables:
        raise refusal(name, "is empty. It needs at least a row of headings.")
    fitting = {sheet: table for sheet, table in tables.items() if layout.fit(table.headings)[0]}
    if len(fitting) > 1 and wanted != EVERY_SHEET:
        advice = f"Say which with --sheet NAME, or read them all with --sheet '{EVERY_SHEET}'."
        raise refusal(name, f"has several sheets that could be meant: {listed(fitting, 20)}. {advice}")
    if len(fitting) > 1:
        for sheet, table in fitting.items():
            table.name = f"{name}[{sheet}]"
    found = list(fitting.values()) or [max(tables.values(), key=lambda table: layout.fit(table.headings))]
    if others := [f'"{sheet}"' for sheet in book.sheets if sheet not in fitting]:
        found[0].notes.append(f"did not read sheet {listed(others)}")
    return found


def _as_table(name: str, sheet: str, grid: pl.DataFrame, layout: Layout) -> Table | None:
    if grid.is_empty():
        return None
    head = head_of(grid)
    number = layout.heading_row(head)
    notes = [f'workbook, sheet "{sheet}"', *([f"headings in row {number + 1}"] if number else [])]
    if layout.may_be_list and len(head[0]) == 1 and not layout.fit(head[0])[0]:
        return as_list(name, grid["0"], layout, notes[0])
    return Table(name, head[number], grid[number + 1 :], notes, titles=head[:number])


class _Workbook:
    def __init__(self, name: str, data: bytes) -> None:
        self._name = name
        allowance = Allowance(len(data))
        archive = open_archive(name, data, allowance)
        check_bytes(name, allowance.expanded_bytes, MAX_WORKBOOK_BYTES, "is a workbook that, unpacked, is")
        # Unpacking every part proves that none is larger than it declares, before fastexcel trusts it.
        self._parts = {part.filename.lower(): unpack(name, archive, part) for part in archive.infolist()}
        if "xl/workbook.xml" not in self._parts:
            raise refusal(name, "is not an xlsx workbook. Save it as xlsx or CSV.")
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
            for link in self._elements("xl/_rels/workbook.xml.rels", "{*}Relationship")
        }
        self.sheets: dict[str, str] = {}
        self.hidden: set[str] = set()
        for sheet in self._elements("xl/workbook.xml", "{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            self.sheets[sheet.get("name", "")] = targets.get(link, "").lower()
            if sheet.get("state", "visible") != "visible":
                self.hidden.add(sheet.get("name", ""))
        strings = self._text("xl/sharedstrings.xml").str.extract_all(rf"(?s)<{_PREFIX}si[\s>/].*?si\s*>")
        self._string_bytes = strings.explode().str.len_bytes().cast(pl.Int64)
        settings = self._elements("xl/workbook.xml", "{*}calcPr")
        self._uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)
        formats = self._number_formats()
        self._padded = {style: len(code) for style, code in formats.items() if re.fullmatch("0{2,40}", code)}
        self._currencies = {style: sign for style, code in formats.items() if (sign := _currency_in(code))}
        with refusing(name, _DAMAGED, fastexcel.FastExcelError):
            self._reader = fastexcel.read_excel(data)

    def _elements(self, part: str, path: str) -> list[etree._Element]:
        if part not in self._parts:
            return []
        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        try:
            return etree.fromstring(self._parts[part], parser).findall(path)
        except etree.XMLSyntaxError:
            raise refusal(self._name, _DAMAGED) from None

    def _text(self, part: str) -> pl.Series:
        try:
            return pl.Series("xml", [self._parts.get(part, b"")]).cast(pl.String)
        except pl.exceptions.PolarsError:
            raise refusal(self._name, _DAMAGED) from None

    def _number_formats(self) -> Mapping[str, str]:
        """The format of each cell style, where the workbook spells it out."""
        codes = {
            form.get("numFmtId"): form.get("formatCode", "")[:_LONGEST_FORMAT]
            for form in self._elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
        }
        styles = enumerate(self._elements("xl/styles.xml", "{*}cellXfs/{*}xf"))
        return {str(n): codes[form] for n, style in styles if (form := style.get("numFmtId")) in codes}

    def grid(self, sheet: str) -> pl.DataFrame:
        """Every cell of a sheet from A1 on, in the form of `Table.cells`."""
        if self.sheets[sheet] not in self._parts:
            raise refusal(self._name, _DAMAGED)
        stored = _stored_cells(self._text(self.sheets[sheet]), self._uncalculated)
        if stored.is_empty():
            return pl.DataFrame()
        height, first, last = stored.select(pl.max("row"), pl.min("column"), last=pl.max("column")).row(0)
        check_shape(self._name, height, last + 1, MAX_WORKBOOK_CELLS)
        shared = stored.filter(kind="s")["value"].cast(pl.UInt32, strict=False).drop_nulls()
        copied = self._string_bytes.gather(shared.filter(shared < len(self._string_bytes))).sum()
        check_bytes(self._name, int(copied), 2 * MAX_WORKBOOK_BYTES, "holds text that is")
        with refusing(self._name, _DAMAGED, fastexcel.FastExcelError):
            texts = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
        if texts.width != last + 1 - first:
            raise refusal(self._name, _DAMAGED)
        grid = numbered(texts.rename({old: str(n) for n, old in enumerate(texts.columns)}), 1)
        for (column,), cells in stored.filter(pl.col("kind").is_in(["n", "e", "f"])).group_by("column"):
            grid = self._with_stored(grid, str(column - first), cells)
        return grid

    def _with_stored(self, grid: pl.DataFrame, column: str, cells: pl.DataFrame) -> pl.DataFrame:
        cells = grid.select("row", text=column).join(
            cells.unique("row", keep="last"), "row", "left", maintain_order="left"
        )
        value, kind = pl.col("value"), pl.col("kind")
        digits = pl.col("style").replace_strict(self._padded, default=0) if self._padded else pl.lit(0)
        exact = pl.lit(number_text(cells["value"].cast(pl.Float64, strict=False)))
        is_number = (kind == "n") & exact.is_not_null() & ~pl.col("text").str.contains(":").fill_null(False)
        text = (
            pl.when(is_number)
            .then(exact.str.zfill(digits))
            .when(kind == "e")
            .then(pl.format(UNUSABLE + "holds the spreadsheet error {}.", value))
            .when(kind == "f")
            .then(
                pl.lit(f"{UNUSABLE}holds a formula with no result. Open the workbook in Excel and save it.")
            )
            .otherwise("text")
        )
        shown = mapped(cells["style"], self._currencies.get, pl.String)
        if shown.is_not_null().any():
            grid = grid.with_columns(shown.alias(column + SHOWN_CURRENCY))
        return grid.with_columns(cells.select(text.alias(column), is_number.alias(f"{column}#")))


def _currency_in(code: str) -> str | None:
    """The currency that a format such as `#,##0.00 [$€-407]` or `"CHF" 0.00` shows for a positive number."""
    code = re.sub(r"\[\$([^]-]*)[^]]*]", r"\1", code.partition(";")[0])
    return currency_of_sign(re.sub(r'\[[^]]*]|[_*].|[\s"\\#0?.,\'()-]', "", code))


def _stored_cells(xml: pl.Series, uncalculated: bool) -> pl.DataFrame:
    """The row, column, kind, style and value of each cell that is filled. Kind `f` is a bare formula.

    A library that leaves a workbook `uncalculated` may store 0 as the result of every formula.
    """
    tag = pl.col("xml")

    def attribute(name: str) -> pl.Expr:
        return tag.str.extract(rf"""^[^>]*?\s{name}\s*=\s*["']([^"']*)""")

    def counted_on(stated: pl.Expr, counts: pl.Expr) -> pl.Expr:
        """A position that is not stated follows on from the one before."""
        count = counts.cum_sum().cast(pl.Int64)
        return count + (stated - count).forward_fill().fill_null(0)

    tags = xml.str.extract_all(_ROW_OR_CELL).explode().drop_nulls().to_frame()
    cells = tags.select(
        is_row=tag.str.contains(f"^<{_PREFIX}row"),
        place=attribute("r"),
        kind=attribute("t").fill_null("n"),
        style=attribute("s"),
        value=tag.str.extract(rf"<{_PREFIX}v(?:\s[^>/]*)?>([^<]+)"),
        inline=tag.str.contains(rf"<{_PREFIX}is[\s>]"),
        formula=tag.str.contains(rf"<{_PREFIX}f[\s>/]"),
    )
    letters = mapped(cells["place"].str.strip_chars_end("0123456789"), _column_number, pl.Int64)
    row = pl.col("place").str.extract(r"(\d{1,12})").cast(pl.Int64, strict=False)
    cells = cells.with_columns(
        row=counted_on(row, pl.col("is_row")),
        column=counted_on(pl.when("is_row").then(-1).otherwise(letters), ~pl.col("is_row")),
    )
    if uncalculated and (cells.filter("formula")["value"] == "0").all():
        cells = cells.with_columns(kind=pl.when("formula", value="0").then(pl.lit("f")).otherwise("kind"))
    uncomputed = pl.col("formula") & pl.col("value").is_null() & (pl.col("kind") == "n")
    held = cells.filter(pl.col("value").is_not_null() | pl.col("inline"))
    if held.is_empty():
        return held
    within = pl.col("column").is_between(held["column"].min(), held["column"].max())
    return pl.concat([held, cells.filter(uncomputed & within).with_columns(kind=pl.lit("f"))])


def _column_number(letters: str) -> int | None:
    number = 0
    for letter in letters[:8].upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1 if letters else None
