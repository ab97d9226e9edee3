"""Rows that are part of a report's layout: blank rows, repeated headings, totals, captions and footers.

A row that names all its parties and an amount is none of these, unless it is a last total that adds up.
All but blank rows are noted.
"""

import math
import re
from collections.abc import Sequence

import polars as pl

from setoff.formats.reading.amounts import as_plain, exact
from setoff.formats.reading.table import BROKEN, UNUSABLE, Table, listed
from setoff.model.money import MAX_DIGITS

_WORD = (
    "(?:(?:grand|sub|sous|report)[ -]?)?totals?|total g[eé]n[eé]ral|sum|summe|(?:gesamt|zwischen|end)summe|"
    "gesamt|insgesamt|(?:gesamt)?ergebnis|somme|(?:sub)?totale(?: generale| complessivo)?|totali|suma|"
    "skupaj|vsota"
)
_TAIL = r"\W*|:.*|\s+(?:for|für|pour)\s.*|\W+(?:due|amount|open|outstanding|eur|usd|gbp|chf)\W*"
_ONLY_TOTAL = rf"(?i)^\W*(?:{_WORD})(?:{_TAIL})$"
_ANY_TOTAL = rf"(?i)^\W*(?:{_WORD})\b|\b(?:{_WORD})\W*$"
_SUBTOTAL = rf"(?i)\s(?:{_WORD})$"
_REMARK = r"^\s*(?:#|//|--|\*)|\S+\s+\S+\s+\S+|:\s"
_ROWS_SHOWN = 5


def drop_furniture(
    table: Table, keys: Sequence[str], value: str, is_report: bool = True, has_captions: bool = False
) -> None:
    """`keys` are the fields that name a row's parties. What is no report, such as a list of names, loses only
    its blank rows. `has_captions` says that any lone cell is a caption.
    """
    blank_key = pl.any_horizontal(pl.col(keys).is_null())
    heading = pl.col(keys[0]) == table.heading(keys[0])
    suspect = blank_key | pl.col(value).is_null() | heading
    if len(keys) == 1:
        suspect |= pl.col(keys[0]).str.contains(_ANY_TOTAL)
    if not table.holds(suspect.any()):
        return
    raw = [name for name in table.cells.columns if name.isdigit()]
    rows = table.cells.filter(suspect).with_columns(pl.col(raw).str.strip_chars().replace("", None))
    if BROKEN in rows.columns:
        rows = rows.filter(pl.col(BROKEN).is_null())
    filled = pl.sum_horizontal(pl.col(raw).is_not_null())
    kind = (
        pl.when(filled == 0, ~pl.col("row").is_in(table.bad_rows()["row"].implode()))
        .then(pl.lit("blank"))
        .when(not is_report)
        .then(None)
        .when(heading, *(pl.col(name).eq_missing(table.heading(name)) for name in table.fields))
        .then(pl.lit("repeated headings"))
        .when(_is_total(table, keys, raw))
        .then(pl.lit("totals"))
        .when(filled == 1, pl.col(value).is_null(), _is_caption(table, raw, has_captions))
        .then(pl.lit("remarks"))
    )
    found = rows.select("row", value=value, kind=kind).drop_nulls("kind")
    table.totals = found.filter(kind="totals")["row", "value"].tail(2).rows()
    for (name,), group in found.sort("kind", "row").group_by("kind", maintain_order=True):
        pass_over(table, group["row"], None if name == "blank" else name)


def _is_total(table: Table, keys: Sequence[str], raw: list[str]) -> pl.Expr:
    named = pl.sum_horizontal(pl.col(keys).is_not_null())
    label = pl.coalesce(keys)
    undated = table.text("issue_date").is_null() & table.text("due_date").is_null()
    alone = (named == 1) & table.text("id").is_null() & undated
    # An invoice that has lost its parties keeps its number, and may mention a total in its description.
    unnumbered = table.text("id").str.contains(_ANY_TOTAL).fill_null(True)
    labelled = pl.any_horizontal(pl.col(raw).str.contains(_ANY_TOTAL))
    subtotal = label.str.contains(_SUBTOTAL)
    if len(keys) == 1:
        # "Acme Total" is a subtotal only where there is an Acme.
        subtotal &= label.str.replace(_SUBTOTAL, "").is_in(table.cells[keys[0]].implode())
    return ((named == 0) & labelled & unnumbered) | (alone & (label.str.contains(_ONLY_TOTAL) | subtotal))


def _is_caption(table: Table, raw: list[str], has_captions: bool) -> pl.Expr:
    """A lone id or name may be what is left of a row that was cut off, so it must look like a remark."""
    named = [name for name in table.fields if not name.endswith("_date")]
    elsewhere = pl.all_horizontal(pl.col(named).is_null()) & ~pl.coalesce(raw).str.contains(r"^[-0-9./]+$")
    return pl.lit(has_captions) | elsewhere | pl.coalesce(raw).str.contains(_REMARK)


def drop_bare_total(table: Table, keys: Sequence[str]) -> None:
    """Drop a row that holds nothing but the sum of all the others, or a last row that is called a total and
    is one. The amounts must have been read.
    """
    last = table.cells.tail(1)
    # The words alone are much quicker to compile than the whole pattern.
    if table.cells.height > 2 and all(
        last.select(pl.any_horizontal(pl.col(keys).str.contains(pattern))).item()
        for pattern in (f"(?i){_WORD}", _ONLY_TOTAL)
    ):
        amount, label = exact(pl.col("amount")), pl.col(keys).str.contains(_ONLY_TOTAL)
        is_sum = (2 * amount.last() == amount.sum()) & (pl.any_horizontal(label).sum() == 1)
        if _can_add(table) and table.holds(is_sum):
            pass_over(table, table.cells["row"].tail(1), "totals")
    if table.cells[keys[0]].has_nulls() and _can_add(table):
        bare = pl.all_horizontal(pl.col(keys).is_null()) & table.text("id").is_null()
        amount = exact(pl.col("amount"))
        pass_over(table, table.cells.filter(bare, amount == amount.filter(~bare).sum())["row"], "totals")


def drop_numbered_totals(table: Table, keys: Sequence[str]) -> None:
    """Drop a row that names its parties but has "Subtotal" or the like for an id, if it adds up."""
    if "id" not in table.fields or table.holds(pl.col("id").str.contains("[0-9]").all()):
        return
    is_total = pl.col("id").str.contains(_ONLY_TOTAL).fill_null(False)
    if not table.holds(is_total.any()):
        return
    amount = exact(pl.col("amount"))
    items = pl.when(~is_total).then(amount)
    since_last = is_total.cum_sum(reverse=True)
    sums = (items.sum(), items.sum().over(keys), items.sum().over(since_last))
    adds_up = pl.any_horizontal(amount == total for total in sums).fill_null(False)
    adds_up = adds_up if _can_add(table) else pl.lit(False)
    found = table.cells.select("row", "id", adds_up=adds_up, is_total=is_total).filter("is_total")
    pass_over(table, found.filter("adds_up")["row"], "totals")
    if len(rows := found.filter(~pl.col("adds_up"))["row"]):
        table.warnings.append(
            f"{table.name}, row {listed(rows.cast(pl.String))}: is called a total, but is no sum of the "
            "other rows, and counts as owed. If it is a total, remove it."
        )


def check_total(table: Table) -> None:
    """Warn if the last total is the sum neither of all rows nor of those since the total before."""
    if not table.totals or table.faults or "paid" in table.fields or table.cells["currency"].n_unique() > 1:
        return
    if not _can_add(table):
        return
    row, written = table.totals[-1]
    start = table.totals[0][0] if len(table.totals) > 1 else 0
    amount = exact(pl.col("amount"))
    whole, last = table.cells.select(
        whole=as_plain(amount.sum()), last=as_plain(amount.filter(pl.col("row").is_between(start, row)).sum())
    ).row(0)
    if written and not any(_shows(written, total) for total in (whole, last)):
        table.warnings.append(
            f"{table.name}, row {row}: the total is {written}, but the rows add up to {whole}. "
            "Check that none are missing."
        )


def _can_add(table: Table) -> bool:
    """Past this a sum may overflow, and a total is longer than an amount may be."""
    return table.holds(pl.col("amount").cast(pl.Float64, strict=False).abs().sum() < 10 ** (MAX_DIGITS + 1.0))


def _shows(written: str, total: str) -> bool:
    """Whether a total that is written with any marks has a sum's digits, but for a float's noise."""
    digits = [re.sub(r"[^0-9]", "", text).strip("0") for text in (written, total)]
    if UNUSABLE in written or digits[0] == digits[1] or not re.search("[0-9]", written):
        return True
    return len(digits[0]) > 14 and math.isclose(*(float(f"0.{text}") for text in digits), rel_tol=1e-11)


def pass_over(table: Table, rows: pl.Series, kind: str | None) -> None:
    """Take rows out, and unless `kind` is None, say so."""
    if len(rows):
        table.cells = table.cells.filter(~pl.col("row").is_in(rows.implode()))
        if kind:
            table.note(f"passed over {kind} in row {listed(rows.cast(pl.String), _ROWS_SHOWN)}")
