"""What obligations and terms read alike: an amount with its currency, and yes or no."""

import polars as pl

from setoff.formats.reading.amounts import read_amounts
from setoff.formats.reading.currencies import currency_code, may_stand_for
from setoff.formats.reading.headings import folded, split_currency, words
from setoff.formats.reading.options import Reading
from setoff.formats.reading.shifts import check_shifts
from setoff.formats.reading.table import SHOWN_CURRENCY, Table, counted, mapped, quoted

_NUMBER_OR_DATE = r"^[-0-9.,/: ]+$"
#: Some securities are known by a number alone, which is longer than the tail of an amount.
_SECURITY_NUMBER = "^[0-9]{4,}$"
_ANSWERS = dict.fromkeys(
    words("true, t, yes, y, 1, x, wahr, ja, j, vrai, oui, vero, si, verdadero, da"), True
)
_ANSWERS |= dict.fromkeys(words("false, f, no, n, 0, falsch, nein, faux, non, falso, ne"), False)


def read_money(table: Table, field: str, reading: Reading) -> None:
    """Read amounts, and set `currency` from its column, the amounts, their heading or the option."""
    read_currencies(table)
    check_shifts(table, field)
    read_amounts(table, field, reading.decimal_mark)
    default = currency_code(reading.currency.strip()) if reading.currency else None
    in_heading = split_currency(table.heading(field) or "")[1]
    if not in_heading and "currency" not in table.fields:
        _take_cell_formats(table, field, default)
    if f"{field}_sign" in table.cells.columns:
        signs = table.cells[f"{field}_sign"]
        if "currency" not in table.fields and not default:
            signs = _lend_sign(table, field, signs)
        _take_signs(table, field, signs, default)
    if in_heading:
        _take_signs(table, field, pl.repeat(in_heading, table.cells.height, eager=True), default)
    if default:
        table.put(table.text("currency").fill_null(default))
    table.put(table.text("currency"))


def _lend_sign(table: Table, field: str, signs: pl.Series) -> pl.Series:
    """Bare amounts take the only sign of their column. Reports put it on the first amount alone."""
    marked = signs.drop_nulls()
    if marked.n_unique() != 1:
        return signs
    if bare := int((signs.is_null() & table.cells[field].is_not_null()).sum()):
        taken = f"took {counted(bare, 'amount')} with no currency as {marked[0]}"
        if len(marked) == 1 and signs[0]:
            table.note(f"{taken}, like the first")
        else:
            table.warnings.append(f"{table.name}: {taken}, like the others. If that is wrong, name it.")
    return signs.fill_null(marked[0])


def _take_cell_formats(table: Table, field: str, default: str | None) -> None:
    """A workbook may show currencies only by its cells' formats. One format for all yields to the option."""
    shown = table.cells.get_column(f"{table.fields[field]}{SHOWN_CURRENCY}", default=None)
    if shown is None:
        return
    in_use = shown.filter(table.cells[field].is_not_null())
    if in_use.is_not_null().any() and in_use.n_unique() > bool(default):
        table.put(table.text(f"{field}_sign").fill_null(shown))
        table.note("currency from the cells' format")


def read_currencies(table: Table) -> None:
    if "currency" not in table.fields:
        return
    written = table.cells["currency"].drop_nulls().unique()
    numbers = written.filter(written.str.contains(_NUMBER_OR_DATE) & ~written.str.contains(_SECURITY_NUMBER))
    if len(numbers) == len(written) > 0 and folded(table.heading("currency") or "") == "valuta":
        # In German and Slovene books this is also the day on which payment is due.
        table.unbind("currency")
        return
    if len(numbers):
        cause = quoted(pl.col("currency")) + " is not a currency. Check the row for a stray separator."
        table.fault(pl.col("currency").is_in(numbers.implode()), "currency", cause)
    if any(currency_code(text) != text for text in written):
        table.put(mapped(table.cells["currency"], currency_code, pl.String))


def _take_signs(table: Table, field: str, signs: pl.Series, default: str | None) -> None:
    table.put(table.text("currency"), signs.alias("sign"))
    for sign, currency in table.cells.select("sign", "currency").drop_nulls().unique().sort("*").rows():
        if not may_stand_for(sign, currency) and not may_stand_for(currency, sign):
            both = (pl.col("sign") == sign) & (pl.col("currency") == currency)
            table.fault(both, field, f"is in {sign}, but the row's currency is {currency}.")
    meant = mapped(
        signs, lambda sign: default if default and may_stand_for(sign, default) else sign, pl.String
    )
    table.put(pl.col("currency").fill_null(meant))


def answer(text: str) -> bool | None:
    """Yes or no, or None if the text is neither."""
    return _ANSWERS.get(text if text[0] in "-+." else folded(text.removesuffix(".0")))


def read_answers(table: Table, field: str) -> None:
    """Turn a field of yes and no into booleans."""
    if field in table.fields:
        answers = mapped(table.cells[field], answer, pl.Boolean)
        unknown = pl.col(field).is_not_null() & answers.is_null()
        table.fault(unknown, field, quoted(pl.col(field)) + " is neither true nor false.")
        table.put(answers)
