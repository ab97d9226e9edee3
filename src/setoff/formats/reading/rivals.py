"""Columns that are no field, but show that the amounts may not be what is owed, or not in one currency.

Resemblance never makes a column a field. It only raises a doubt, which a `--column` settles.
"""

import re

import polars as pl

from setoff.formats.reading.currencies import currency_of_sign
from setoff.formats.reading.fields import answer
from setoff.formats.reading.headings import Layout, folded, split_currency
from setoff.formats.reading.table import PLACEHOLDERS, Table, listed, mapped
from setoff.formats.reading.vocabulary import (
    CLOSED_MARKS,
    CLOSED_ON,
    CREDIT_MARKS,
    LIKE_BALANCE,
    LIKE_CURRENCY,
    OPEN_MARKS,
    OWNERS,
    PART_PAID,
    PLAIN_AMOUNT,
    TOTALS,
    VOID_MARKS,
)
from setoff.model.errors import Problem

_NO_MONEY = re.compile("days|tage|jours|giorni|dias|dni|date|datum|opening|opened|percent")
_NUMBER = r"^[^\pL0-9]*[0-9][0-9.,' ]*[^\pL0-9]*$"
_ZERO = r"^[^\pL1-9]*$"
_SAMPLE_ROWS = 100
_MOST_CURRENCIES = 200


def _unread(table: Table) -> dict[int, str]:
    taken = set(table.fields.values())
    return {n: heading.strip() for n, heading in enumerate(table.headings) if n not in taken}


def _values(table: Table, number: int, rows: int | None = None) -> pl.Series:
    return table.cells[str(number)][:rows].str.strip_chars().replace(["", *PLACEHOLDERS], None)


def doubt_amount(table: Table) -> None:
    """For a table with no open balance. Under our own three headings, `amount` is what is owed, so there a
    rival gets only a warning.
    """
    is_plain = folded(split_currency(table.heading("amount") or "")[0]) in PLAIN_AMOUNT
    for number, heading in _unread(table).items():
        if is_plain and folded(split_currency(heading)[0]) in TOTALS:
            doubt = f'differs from "{heading}", and may be before tax.'
        elif LIKE_BALANCE.search(folded(heading)) and not _NO_MONEY.search(folded(heading)):
            doubt = f'differs from "{heading}", which may be the open balance.'
        else:
            continue
        values = _values(table, number)
        if ((values != table.cells["amount"]) & values.str.contains(_NUMBER)).any():
            cause = f"{doubt} Say which is owed with --column amount=HEADING."
            if all(table.heading(name) == name for name in ("debtor", "creditor", "amount")):
                table.warnings.append(str(Problem(cause, table.name, column="amount")))
            else:
                table.stop(cause, "amount")
            return


def doubt_marks(table: Table, knows_balance: bool) -> None:
    """Warn of columns that seem to close, reverse or part pay rows which count in full. The amounts and
    statuses must have been read.
    """
    if "idgiven" in map(folded, table.headings):
        return  # In our own results, `reversed` means something else.
    for number, heading in _unread(table).items():
        word, advice = folded(heading).removeprefix("is"), "correct or remove them"
        if word in VOID_MARKS | CREDIT_MARKS or (word in CLOSED_MARKS and not knows_balance):
            marked = _is_marked(table, number)
        elif knows_balance:
            continue
        elif word in OPEN_MARKS:
            marked = ~mapped(_values(table, number), answer, pl.Boolean)
        elif word in CLOSED_ON:
            # With a day on every row, this is a list of payments to be made.
            marked = _is_marked(table, number)
            marked &= not marked.all()
        elif word in PART_PAID:
            marked = _is_marked(table, number) & _values(table, number).str.contains(_NUMBER)
            advice = f'add --column "paid={heading}"'
        else:
            continue
        owed = table.text("closed").is_null() & pl.col("amount").str.contains("^[0-9.]*[1-9]")
        if len(rows := table.cells.filter(marked, owed)["row"]):
            table.warnings.append(
                f'{table.name}, row {listed(rows.cast(pl.String))}: the column "{heading}" is not read, so '
                f"these rows count as owed in full. If they are not, {advice}."
            )


def doubt_owner(table: Table, owner: str) -> None:
    """Warn of a ledger that seems to hold the books of several companies."""
    for number, heading in _unread(table).items():
        if folded(heading) in OWNERS and len(names := _values(table, number).drop_nulls().unique()) > 1:
            table.warnings.append(
                f'{table.name}: the column "{heading}" holds {listed(names.sort())}, but every row is read '
                f"as {owner}'s. If these are several owners, give each a file of its own."
            )


def _is_marked(table: Table, number: int) -> pl.Series:
    """Anything but a blank, a zero or a no."""
    values = _values(table, number)
    return (~values.str.contains(_ZERO) & mapped(values, answer, pl.Boolean).fill_null(True)).fill_null(False)


def doubt_currency(table: Table, layout: Layout, default: str | None, advice: str | None = None) -> None:
    """Stop if no column was read as the currency, though one holds nothing but currencies. `advice` is for
    a table to which `--column` does not apply.
    """
    if "currency" in table.fields or layout.chosen.get("currency") == "":
        return
    if split_currency(table.heading(layout.money[0]) or "")[1]:
        return
    for number, heading in _unread(table).items():
        is_named = bool(LIKE_CURRENCY.search(folded(heading)))
        if not (is_named or _values(table, number, _SAMPLE_ROWS).str.contains("^[A-Z]{3}$").any()):
            continue
        written = _values(table, number).drop_nulls().unique().sort()
        codes = {currency_of_sign(text) for text in written[:_MOST_CURRENCIES]}
        if codes and None not in codes and (len(codes) > 1 or (is_named and not default)):
            advice = advice or f'add --column "currency={heading}"; if not, add --column currency='
            cause = (
                f"holds {listed(written)}, but is not a known heading. If the amounts are in these, {advice}"
            )
            table.stops.append(Problem(cause, table.name, column=heading))
            return
