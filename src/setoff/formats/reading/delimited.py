"""CSV and its kin: find the separator and the headings, then let Polars read the columns as text.

Polars is given only well-formed quoting. A row with more cells than there are headings is a bad row, since
a separator inside an amount or a name would otherwise shift its values unseen.
"""

import csv
import io
import re
from itertools import islice
from typing import NamedTuple

import polars as pl

from setoff.formats.reading.headings import Layout
from setoff.formats.reading.limits import HEAD_ROWS, MAX_COLUMNS, check_shape, refusal
from setoff.formats.reading.shifts import OVERLONG, SPACED
from setoff.formats.reading.table import UNUSABLE, Table, as_list, listed, numbered

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_HEAD_BYTES = 1 << 17
_QUOTED = '"[^"]*"'
_OPEN_QUOTE = "opens a quotation mark that is never closed."


class _Start(NamedTuple):
    """Where the headings are, under one separator."""

    separator: str
    headings: list[str]
    row: int
    offset: int
    titles: list[list[str]]


def read_delimited(name: str, data: bytes, layout: Layout) -> Table:
    """Read UTF-8 text."""
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    head = data[:_HEAD_BYTES].decode(errors="ignore")
    starts = [_find_start(head, mark, layout) for mark in [m for m in _SEPARATORS if m in head] or ","]
    start = max(starts, key=lambda start: (layout.fit(start.headings), -start.row, len(start.headings)))
    if layout.may_be_list and not (layout.fit(start.headings)[0] and _heads_a_table(head, start)):
        return _read_list(name, data, layout)
    if not head.strip():
        raise refusal(name, "is empty. It needs at least a row of headings.")
    separator, headings = start.separator, start.headings
    data = data[start.offset :]
    lines = data.count(b"\n")
    check_shape(name, lines, len(headings))
    notes = [
        f"CSV with {_SEPARATORS[separator]}",
        *([f"headings in row {start.row}"] if start.row > 1 else []),
    ]
    has_quotes = b'"' in data
    if has_quotes and not _is_well_quoted(data, separator):
        data = _requoted(data, separator)
    # A comma-separated file quotes a number only if it may hold a comma.
    bare_point = separator == "," and not (has_quotes and re.search(rb'\.\d{3}"', data))
    table = Table(name, headings, pl.DataFrame(), notes, bare_point, from_csv=True, titles=start.titles)
    table.separator = separator
    _read_cells(table, data, start)
    if has_quotes and lines > table.cells.height + data.endswith(b"\n"):
        _warn_of_swallowed_rows(table, separator)
    if has_quotes and UNUSABLE.encode() in data:
        for number in range(len(headings)):
            table.fault(pl.col(str(number)) == UNUSABLE + _OPEN_QUOTE, None, _OPEN_QUOTE)
    return table


def _warn_of_swallowed_rows(table: Table, separator: str) -> None:
    """Two stray quotation marks make one valid cell of all the rows between them."""
    cell = pl.col(r"^\d+$")
    breaks, separators = (cell.str.count_matches(mark, literal=True) for mark in ("\n", separator))
    like_rows = (breaks > 0) & (separators == breaks * max(len(table.headings) - 1, 1))
    if len(rows := table.cells.filter(pl.any_horizontal(like_rows))["row"]):
        table.warnings.append(
            f"{table.name}, row {listed(rows.cast(pl.String))}: a quoted cell spans lines that look like "
            "rows, but were not read as rows. Check for a stray quotation mark."
        )


def _find_start(head: str, separator: str, layout: Layout) -> _Start:
    lines = io.StringIO(head, newline="\n").readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    first_lines = [0]
    try:
        for cells in islice(reader, HEAD_ROWS):
            rows.append(cells[: MAX_COLUMNS + 1])
            first_lines.append(reader.line_num)
    except csv.Error:
        pass  # The rows before a cell of absurd length may still hold the headings.
    number = layout.heading_row(rows)
    offset = len("".join(lines[: first_lines[number]]).encode())
    return _Start(separator, rows[number] if rows else [], number + 1, offset, rows[:number])


def _heads_a_table(head: str, start: _Start) -> bool:
    """A list may hold an entry that looks like a heading, and what stands above it must not be lost."""
    return len(start.headings) > 1 or not head.encode()[: start.offset].strip()


def _read_list(name: str, data: bytes, layout: Layout) -> Table:
    check_shape(name, data.count(b"\n"), 1)
    lines = _as_text(data).str.split("\n").explode().str.strip_chars()
    entries = lines.str.extract(r'^"(.*)"$').str.replace_all('""', '"', literal=True).fill_null(lines)
    table = as_list(name, entries, layout, "a list")
    table.from_csv = True
    return table


def _as_text(data: bytes) -> pl.Series:
    return pl.Series([data]).cast(pl.String)


def _is_well_quoted(data: bytes, separator: str) -> bool:
    cell = f'(?:(?:{_QUOTED})+|[^"\\n{separator}]*)'
    return bool(_as_text(data).str.contains(rf"\A(?:{cell}(?:[{separator}]|\r?\n))*{cell}\z").item())


def _requoted(data: bytes, separator: str) -> bytes:
    """Drop spaces around quoted cells, and quote the cells that merely contain quotation marks."""
    edge = rf"\n{separator}"
    pattern = rf'(?<![^{edge}])(?: *+((?:"[^"]*+")++) *+(?=[{edge}\r]|\Z)|([^"{edge}]*+"[^\r{edge}]*+))'

    def requote(match: re.Match[bytes]) -> bytes:
        if match[1]:
            return match[1]
        if match[2].lstrip().startswith(b'"') and match[2].count(b'"') % 2:
            return (UNUSABLE + _OPEN_QUOTE).encode()
        return b'"' + match[2].replace(b'"', b'""') + b'"'

    return re.sub(pattern.encode(), requote, data)


def _read_cells(table: Table, data: bytes, start: _Start) -> None:
    width = max(len(table.headings), 1)

    def read(ragged: bool) -> pl.DataFrame:
        cells = pl.read_csv(
            data,
            has_header=False,
            separator=start.separator,
            schema=dict.fromkeys(map(str, range(width)), pl.String),
            truncate_ragged_lines=ragged,
            missing_columns="insert",
            extra_columns="ignore" if ragged else "raise",
        )
        return numbered(cells, start.row)

    named = max((number + 1 for number, text in enumerate(table.headings) if text.strip()), default=width)
    if named == width or start.separator != ",":
        try:
            table.cells = read(ragged=False)
        except pl.exceptions.PolarsError:
            named = width
        else:
            if start.separator == "," and _may_have_short_rows(table.cells, data, width):
                _measure_rows(table, data, ",", width)
            table.cells = table.cells[1:]
            return
    try:
        table.cells = read(ragged=True)
    except pl.exceptions.PolarsError:
        raise refusal(table.name, "is not readable as CSV. Check its quotation marks.") from None
    _measure_rows(table, data, start.separator, named)
    table.cells = table.cells[1:]


def _may_have_short_rows(cells: pl.DataFrame, data: bytes, width: int) -> bool:
    """Whether the last column has more blanks than there are lines that end in a comma or are empty."""
    blanks, end = cells[str(width - 1)].null_count(), b"\r\n" if b"\r" in data else b"\n"
    if blanks:
        blanks -= data.count(b"," + end)
    return blanks > 0 and blanks > data.count(end * 2)


def _measure_rows(table: Table, data: bytes, separator: str, width: int) -> None:
    text = _as_text(data).str.replace_all('""', "", literal=True).str.replace_all(_QUOTED, "x")
    lines = text.str.split("\n").explode().head(table.cells.height)
    filled = lines.str.strip_chars_end(f"{separator} \r").str.count_matches(separator, literal=True) + 1
    advice = f"Put quotation marks around a value that holds {_SEPARATORS[separator]}."
    table.fault(filled > width, None, f"has more cells than the {width} headings. {advice}")
    separators = lines.str.count_matches(separator, literal=True)
    usual = max(separators[0], separators[1:].median() or 0)
    spaced = lines.str.contains(f"[{separator}] +[^ \r{separator}]")
    spaced &= not spaced[0] and 2 * spaced.sum() <= len(spaced)
    table.put((separators > usual).alias(OVERLONG), spaced.alias(SPACED))
    # A caption is no short row.
    table.short_rows = separator == "," and ((separators > 0) & (separators < width - 1)).any()
