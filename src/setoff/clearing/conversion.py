"""Into the unit of account and back, in exact integers.

The rounding rule: an amount enters the unit rounded down. A full discharge is the exact original amount.
A partial one comes back rounded down, except that what a medium takes in (tenders, credit, and relief
from its own debts) is rounded up, so that it never pays out more units than it takes in.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from setoff.model.errors import InputError
from setoff.model.money import Scales
from setoff.model.terms import ACCEPT, Rates

Exact = NDArray[np.object_]
CONVERTED = pl.col("currency") != pl.col("unit")


def _convert(
    frame: pl.DataFrame, column: str, scales: Scales, rates: Rates | None, how: Callable[..., Exact]
) -> pl.Series:
    """`column`, with `how(amounts, numerators, denominators, rows)` in place of it on converted rows."""
    if rates is None:
        return frame[column]
    part = frame.with_row_index("place").filter(CONVERTED & (pl.col(column) != 0))
    if part.is_empty():
        return frame[column]
    codes = part["currency"].unique().to_list()
    ratios = [
        Fraction(rates.per_currency[c]) * Fraction(10) ** (scales[rates.unit] - scales[c]) for c in codes
    ]
    table: NDArray[Any] = np.array([ratio.as_integer_ratio() for ratio in ratios], dtype=object)
    table = table[part["currency"].cast(pl.Enum(codes)).to_physical().to_numpy()]
    result = how(np.array(part[column].to_list(), dtype=object), table[:, 0], table[:, 1], part)
    if result.sum() > 10**37:
        raise InputError(f"In {rates.unit} the amounts add up to more than 37 digits. Check the rates.")
    return frame[column].clone().scatter(part["place"], pl.Series(result.tolist(), dtype=pl.Int128))


def value_in_unit(frame: pl.DataFrame, column: str, scales: Scales, rates: Rates | None) -> pl.Series:
    return _convert(frame, column, scales, rates, lambda amount, up, down, _: amount * up // down)


def set_off_in_currency(
    rows: pl.DataFrame, lines: pl.DataFrame, scales: Scales, rates: Rates | None
) -> pl.Series:
    media = lines.select(pl.struct(debtor="medium", currency="currency")).to_series().unique()

    def back(flow: Exact, up: Exact, down: Exact, part: pl.DataFrame) -> Exact:
        takes_in = part.select(pl.struct("debtor", "currency").is_in(media.implode())).to_series().to_numpy()
        partial = np.where(takes_in, -(-flow * down // up), flow * down // up)
        full = (part["flow_minor"] == part["value_minor"]).to_numpy()
        return np.where(full, np.array(part["amount_minor"].to_list(), dtype=object), partial)

    return _convert(rows, "flow_minor", scales, rates, back)


def used_in_currency(lines: pl.DataFrame, scales: Scales, rates: Rates | None) -> pl.Series:
    """Running totals are rounded, not single lines, so that rounding cannot carry a medium past its cap."""

    def back(flow: Exact, up: Exact, down: Exact, part: pl.DataFrame) -> Exact:
        running = part.select(pl.col("flow_minor").cum_sum().over("medium", "currency", "kind")).to_series()
        after = np.array(running.to_list(), dtype=object)
        rounded_up = (flow - after) * down // up - -after * down // up
        return np.asarray(np.where((part["kind"] == ACCEPT).to_numpy(), flow * down // up, rounded_up))

    return _convert(lines, "flow_minor", scales, rates, back)
