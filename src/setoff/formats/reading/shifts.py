"""Rows that an unquoted separator has shifted, though they have no more filled cells than there are headings.

That happens when the row's last cell was blank or left out. Strong signs make a bad row, and weak ones a
warning.
"""

import polars as pl

from setoff.formats.reading.table import Table, listed

#: Says of a row that it has more separators than its neighbours, though the cells past the end are blank.
OVERLONG = "overlong"
#: Says of a row that a space follows one of its commas, as in "Acme, Inc.", though most rows have none.
SPACED = "spaced"

_ADVICE = "Put quotation marks around a value with a separator."
_NEVER_BLANK = ("debtor", "creditor", "counterparty")
_NUMBER = r"^\s*[0-9][0-9.]*\s*$"
#: What stands before and after the comma of 12,50 or 1.234,5 or 1,234.50.
_HEAD = r"^[^0-9]*[0-9]+(?:\.[0-9]{3})*$"
_TAIL = r"^(?:[0-9]{1,2}|[0-9]{3}(?:\.[0-9]+)?)(?:\s*[€$£]|\s+[A-Z]{3}|[-)])?\s*$"


def check_shifts(table: Table, amount: str) -> None:
    """`amount` is the field that holds money, which has not been read yet."""
    following = str(table.fields[amount] + 1)
    if OVERLONG in table.cells.columns:
        _check_long_rows(table, amount, following)
    if table.short_rows and SPACED in table.cells.columns:
        _check_names(table)
    if table.separator == "," and following in table.cells.columns:
        _check_amounts(table, amount, following)


def _warn(table: Table, where: pl.Expr, cause: str) -> None:
    if len(rows := table.cells.filter(where)["row"]):
        table.warnings.append(f"{table.name}, row {listed(rows.cast(pl.String))}: {cause} {_ADVICE}")


def _check_long_rows(table: Table, amount: str, following: str) -> None:
    last = max(number for number, heading in enumerate(table.headings) if heading.strip())
    # With a value in a last column that is never blank, the extra cell is only a separator at the end.
    may_be_blank = all(table.fields.get(name) != last for name in (amount, *_NEVER_BLANK))
    shifted = pl.col(SPACED) & may_be_blank
    if following in table.cells.columns:
        shifted |= pl.col(following).str.contains(_NUMBER).fill_null(False)
    table.fault(pl.col(OVERLONG) & shifted, None, f"has one cell too many. {_ADVICE}")
    if may_be_blank:
        cause = "has more separators than the other rows, so its values may be shifted."
        _warn(table, pl.col(OVERLONG) & ~shifted, cause)


def _check_names(table: Table) -> None:
    """The second half of a name has become the next name."""
    numbers = [table.fields[name] for name in _NEVER_BLANK if name in table.fields]
    if numbers and (after := str(max(numbers) + 1)) in table.cells.columns:
        cause = "has a space after a comma, and other rows are shorter, so a name may be split."
        _warn(table, pl.col(SPACED) & pl.col(after).is_not_null(), cause)


def _check_amounts(table: Table, amount: str, following: str) -> None:
    """The decimals of an amount have become the next value, in a column that has no other numbers."""
    is_last = int(following) == len(table.headings) - 1
    if not (table.short_rows or is_last) or int(following) in map(table.fields.get, ("currency", "id")):
        return
    tail = pl.col(following)
    split = (tail.str.contains(_TAIL) & pl.col(amount).str.contains(_HEAD)).fill_null(False)
    others = tail.filter(~split)
    if not table.holds(split.any()) or table.holds(others.str.contains(_NUMBER).any()):
        return
    if table.holds(others.len() > 0 if table.short_rows else others.count() > 0):
        head, rest = table.cells.filter(split).select(amount, following).row(0)
        heading = table.headings[int(following)].strip()
        _warn(
            table, split, f'{head},{rest.strip()} is read as {head}, with {rest.strip()} under "{heading}".'
        )
