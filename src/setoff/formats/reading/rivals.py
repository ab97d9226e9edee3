"""Columns that are no field, but show that the amounts may not be what is owed, or not in one currency.

Resemblance never makes a column a field. It only raises a doubt, which a `--column` settles.
"""

import re

import polars as pl

from setoff.formats.reading.currencies import currency_of_sign
from setoff.formats.reading.headings import Layout, folded, split_currency
from setoff.formats.reading.table import PLACEHOLDERS, Table, listed
from setoff.formats.reading.vocabulary import LIKE_BALANCE, LIKE_CURRENCY, PLAIN_AMOUNT, TOTALS
from setoff.model.errors import Problem

_NO_MONEY = re.compile("days|tage|jours|giorni|dias|dni|date|datum|opening|opened|percent")
_NUMBER = r"^[^\pL0-9]*[0-9][0-9.,' ]*[^\pL0-9]*$"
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


def doubt_currency(table: Table, layout: Layout, default: str | None) -> None:
    """Stop if no column was read as the currency, though one holds nothing but currencies."""
    if "currency" in table.fields or layout.chosen.get("currency") == "":
        return
    if split_currency(table.heading("amount") or "")[1]:
        return
    for number, heading in _unread(table).items():
        is_named = bool(LIKE_CURRENCY.search(folded(heading)))
        if not (is_named or _values(table, number, _SAMPLE_ROWS).str.contains("^[A-Z]{3}$").any()):
            continue
        written = _values(table, number).drop_nulls().unique().sort()
        codes = {currency_of_sign(text) for text in written[:_MOST_CURRENCIES]}
        if codes and None not in codes and (len(codes) > 1 or (is_named and not default)):
            cause = (
                f"holds {listed(written)}, but is not a known heading. If the amounts are in these, add "
                f'--column "currency={heading}"; if not, add --column currency='
            )
            table.stops.append(Problem(cause, table.name, column=heading))
            return
