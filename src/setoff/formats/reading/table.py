"""A table of text from any source, and what was found wrong with it.

Every format is brought to this one form, so that each rule of reading is written once.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from setoff.formats.reading.headings import Layout
from setoff.formats.reading.limits import HEAD_ROWS, MAX_PROBLEMS, MAX_TEXT_CHARS, refusal
from setoff.model.errors import InputError, Problem

#: Starts a cell that holds no usable value; the rest of the cell says why. It is a Unicode noncharacter.
UNUSABLE = "\ufdd0"
FAULTS = {"row": pl.Int64, "column": pl.String, "cause": pl.String}

#: A column that says why a whole row could not be read.
BROKEN = "broken"
#: After a column's number, names the currencies that its cells' formats show.
SHOWN_CURRENCY = "¤"
PLACEHOLDERS = [
    "-",
    "--",
    "–",
    "—",
    "NA",
    "N/A",
    "n/a",
    "<NA>",
    "NULL",
    "null",
    r"\N",
    "NaN",
    "nan",
    "None",
    "NaT",
]

_SHEET_ERROR = r"^#(?:N/A|NV|REF!|BEZUG!|VALUE!|WERT!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|##+)$"
_UNTIDY = r"^[\s'=#]|\s$|^$|E\+|[^ -~\u00a1-\u02ff]"
_PADDING = r"^[\s\x00\u200b\ufeff]+|[\s\x00\x1a\u200b\ufeff]+$"
_QUOTED_CHARS = 60
_HEADINGS_SHOWN = 12


def quoted(text: pl.Expr) -> pl.Expr:
    """Users' text for a message."""
    cut = pl.when(text.str.len_chars() > _QUOTED_CHARS).then(text.str.head(_QUOTED_CHARS) + "...")
    return pl.format('"{}"', cut.otherwise(text))


def listed(texts: Iterable[str], most: int = 3) -> str:
    """`a, b, c and 4 more`."""
    texts = list(texts)
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tidy(texts: pl.Series, from_csv: bool = False) -> pl.Series:
    """Trimmed and in NFC, with plain spaces, and blanks as null. From CSV, the guards that keep text as text
    come off: `="007"`, and an apostrophe before a character that would start a formula.
    """
    texts = texts.str.replace_all(_PADDING, "").str.replace_all("[\u00a0\u2007\u202f]", " ")
    if from_csv and texts.str.contains("^['=]").any():
        texts = texts.str.replace(r'^="([^"]*)"$', "${1}").str.replace(r"^'([=+\-@'\t\r])", "${1}")
        texts = texts.str.strip_chars()
    if texts.str.contains(r"[^\x00-\u02ff]").any():
        texts = texts.str.normalize("NFC")
    return texts.replace("", None)


def mapped(texts: pl.Series, meaning: Callable[[str], object], kind: type[pl.DataType]) -> pl.Series:
    """Apply a Python function to a column that has few distinct values, once for each."""
    distinct = texts.drop_nulls().unique()
    meanings = pl.Series([meaning(text) for text in distinct], dtype=kind)
    if distinct.is_empty():
        return pl.repeat(None, len(texts), dtype=kind, eager=True).alias(texts.name)
    return texts.replace_strict(distinct, meanings, default=None, return_dtype=kind)


@dataclass
class Table:
    """`cells` has `row`, and each column's text under its number. Under `3#` it may say which cells of
    column 3 were stored as numbers. `bind` adds each field's tidy text under the field's name.

    `faults` are bad rows, which `--skip-invalid` passes; `stops` are doubts that only the user can settle.
    `bare_point` says that `1.005` is a decimal unless the column shows otherwise.
    """

    name: str
    headings: list[str]
    cells: pl.DataFrame
    notes: list[str]
    bare_point: bool = False
    from_csv: bool = False
    separator: str | None = None
    #: Whether some rows leave out their last cells, in a comma-separated file.
    short_rows: bool = False
    #: The rows above the headings.
    titles: list[list[str]] = field(default_factory=list)
    #: The row and the written amount of each total that was passed over.
    totals: list[tuple[int, str | None]] = field(default_factory=list)
    fields: dict[str, int] = field(default_factory=dict)
    faults: list[pl.DataFrame] = field(default_factory=list)
    stops: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The columns with anything but plain, trimmed text. The others are spared further checks.
    untidy: set[int] = field(default_factory=set)

    def bind(self, layout: Layout) -> None:
        """Find the layout's fields among the headings."""
        found = layout.columns(self.headings)
        if lacking := layout.lacking(found):
            seen = listed((f'"{text[:_QUOTED_CHARS]}"' for text in self.headings if text), _HEADINGS_SHOWN)
            among = f" among {seen}" if seen else ""
            raise refusal(self.name, f"has no column for {' or '.join(lacking)}{among}. {layout.advice}")
        self._tidy_columns(sorted({str(number) for numbers in found.values() for number in numbers}))
        for name, numbers in found.items():
            first, *others = (self.cells[str(number)] for number in numbers)
            if others and name in layout.lists:
                first = pl.select(pl.concat_str(first, *others, separator="|", ignore_nulls=True)).to_series()
            elif rival := next((other.name for other in others if not first.equals(other)), None):
                both = f'"{self.headings[numbers[0]]}" and "{self.headings[int(rival)]}"'
                advice = f"Rename one, or for obligations say which with --column {_flag(name)}=HEADING."
                raise refusal(self.name, f"has two columns that could be {_flag(name)}: {both}. {advice}")
            self.fields[name] = numbers[0]
            self.put(first.alias(name))
        self._check_titles(layout)
        if BROKEN in self.cells.columns:
            self.fault(pl.col(BROKEN).is_not_null(), None, pl.col(BROKEN))

    def _check_titles(self, layout: Layout) -> None:
        needed = [next(self.fields[name] for name in group if name in self.fields) for group in layout.needs]
        for number, cells in enumerate(self.titles, 1):
            values = [cells[column].strip() if column < len(cells) else "" for column in needed]
            if all(values) and re.fullmatch(r"\W*\d[\d.,' ]*\W*", values[-1]):
                self.stops.append(
                    Problem(
                        "looks like data, but stands above the headings. Move or remove it.",
                        self.name,
                        number,
                    )
                )

    def check_later_headings(self, layout: Layout) -> None:
        """Stop at a bad row that heads a second table, whose columns may not be those of the first."""
        if self.faults:
            bad = self.cells.filter(pl.col("row").is_in(self.bad_rows()["row"].implode())).head(HEAD_ROWS)
            for row, cells in zip(bad["row"], head_of(bad), strict=True):
                if layout.fit(cells)[0]:
                    cause = "starts a second table with other headings. Put it in a file of its own."
                    self.stops.append(Problem(cause, self.name, row))

    def _tidy_columns(self, columns: list[str]) -> None:
        too_long = f"{UNUSABLE}is longer than the limit of {MAX_TEXT_CHARS:,} characters."
        for name, size in self._facts(pl.col(columns).str.len_bytes().max()).items():
            if (size or 0) > MAX_TEXT_CHARS:
                text = pl.col(name).str.head(MAX_TEXT_CHARS + 1)
                fitting = (
                    pl.when(text.str.len_chars() > MAX_TEXT_CHARS).then(pl.lit(too_long)).otherwise(text)
                )
                self.put(fitting.alias(name))
        for name, odd in self._facts(pl.col(columns).str.contains(_UNTIDY).any()).items():
            if odd:
                self.untidy.add(int(name))
                self.put(tidy(self.cells[name], self.from_csv))

    def _facts(self, each: pl.Expr) -> dict[str, Any]:
        return self.cells.lazy().select(each).collect().row(0, named=True)

    def holds(self, condition: pl.Expr) -> bool:
        return all(self._facts(condition).values())

    def unbind(self, *names: str) -> None:
        self.cells = self.cells.drop(names, strict=False)
        self.fields = {name: number for name, number in self.fields.items() if name not in names}

    def rebind(self, old: str, new: str) -> None:
        """Take one field's column as another field."""
        self.fields[new] = self.fields[old]
        self.put(pl.col(old).alias(new))
        self.unbind(old)

    def check_text(self) -> None:
        """Fault the cells that cannot be values. They become blank."""
        for name in (name for name, number in self.fields.items() if number in self.untidy):
            text = pl.col(name)
            if self.holds(text.str.contains(f"[\\x00{UNUSABLE}]|{_SHEET_ERROR}").any()):
                self._blank(text.str.starts_with(UNUSABLE), name, text.str.slice(1))
                self._blank(text.str.contains("\0", literal=True), name, "holds a NUL character.")
                self._blank(
                    text.str.contains(_SHEET_ERROR), name, "holds the spreadsheet error " + text + "."
                )

    def blank_placeholders(self, *names: str) -> None:
        """Read `NULL`, `n/a` and the like as blank in these fields."""
        for name in (name for name in names if name in self.fields):
            nothing = pl.col(name).is_in(PLACEHOLDERS)
            if self.holds(nothing.any()):
                self.put(pl.when(~nothing).then(name))

    def _blank(self, where: pl.Expr, name: str, cause: str | pl.Expr) -> None:
        self.fault(where, name, cause)
        self.cells = self.cells.with_columns(pl.when(where).then(None).otherwise(name).alias(name))

    def text(self, name: str) -> pl.Expr:
        """A field, which is blank if the table lacks it."""
        return pl.col(name) if name in self.cells.columns else pl.lit(None, pl.String).alias(name)

    def stored_as_number(self, name: str) -> pl.Expr:
        marks = f"{self.fields[name]}#"
        return pl.col(marks).fill_null(False) if marks in self.cells.columns else pl.lit(False)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def stop(self, cause: str, name: str | None = None) -> None:
        self.stops.append(Problem(cause, self.name, column=self.heading(name)))

    def heading(self, name: str | None) -> str | None:
        return self.headings[self.fields[name]].strip() if name in self.fields else None

    def put(self, *columns: pl.Expr | pl.Series, **named: pl.Expr | pl.Series) -> None:
        self.cells = self.cells.with_columns(*columns, **named)

    def fault(self, where: pl.Expr | pl.Series, name: str | None, cause: str | pl.Expr) -> None:
        """Mark rows as bad in one field, or as a whole."""
        bad = self.cells.filter(where)
        if bad.height:
            cause = pl.lit(cause) if isinstance(cause, str) else cause
            column = pl.lit(self.heading(name), pl.String)
            self.faults.append(bad.select("row", column=column, cause=cause))

    def require(self, *names: str) -> None:
        for name in names:
            if self.cells[name].has_nulls():
                self.fault(pl.col(name).is_null(), name, f"is blank. Every row needs its {name}.")

    def bad_rows(self) -> pl.DataFrame:
        """The first fault of each cell, in the rows that are still in the table."""
        if not self.faults:
            return pl.DataFrame(schema=FAULTS)
        faults = pl.concat(self.faults).filter(pl.col("row").is_in(self.cells["row"].implode()))
        faults = faults.unique(["row", "column"], keep="first", maintain_order=True)
        # What is wrong with a row as a whole explains what is wrong with its cells.
        whole = pl.col("column").is_null()
        return faults.filter(whole | ~whole.any().over("row")).sort("row", maintain_order=True)

    def problems(self) -> list[Problem]:
        return as_problems(self.bad_rows().with_columns(file=pl.lit(self.name))) if self.faults else []

    def raise_if_bad(self) -> None:
        if problems := [*self.stops, *self.problems()]:
            raise InputError(problems)


def as_problems(faults: pl.DataFrame) -> list[Problem]:
    shown = [
        Problem(*fault) for fault in faults[:MAX_PROBLEMS].select("cause", "file", "row", "column").rows()
    ]
    if faults.height > MAX_PROBLEMS:
        shown.append(Problem(f"There are {faults.height - MAX_PROBLEMS:,} more bad cells."))
    return shown


def _flag(name: str) -> str:
    return "amount" if name == "open" else name


def head_of(grid: pl.DataFrame) -> list[list[str]]:
    """The rows of a grid of numbered columns that may hold its headings."""
    texts = grid.head(HEAD_ROWS).select(pl.col(r"^\d+$").fill_null(""))
    return [list(row) for row in texts.rows()]


def as_list(name: str, values: Sequence[str | None] | pl.Series, layout: Layout, note: str) -> Table:
    """A table of the layout's first field alone."""
    cells = pl.Series("0", values, dtype=pl.String).to_frame()
    return Table(name, [next(iter(layout.names))], numbered(cells, 1), [note])


def numbered(cells: pl.DataFrame, first: int) -> pl.DataFrame:
    # Polars would otherwise join the chunks later, and copy a column once for each name that it has by then.
    return cells.rechunk().with_columns(row=pl.int_range(first, first + cells.height, dtype=pl.Int64))
