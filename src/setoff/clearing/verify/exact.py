"""Exact columns for the verifier, and the words that name a place."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from setoff.model.errors import Problem
from setoff.model.money import to_words
from setoff.model.settlement import Settlement

Array = NDArray[Any]
Faults = Iterator[Problem]
Row = dict[str, Any]
_NAMED_FAULTS = 20


def integers(column: pl.Series) -> Array:
    """64-bit integers where no sum of them can overflow, and Python's own elsewhere."""
    if column.is_empty() or column.cast(pl.Float64).abs().sum() < 2**62:
        return column.cast(pl.Int64).to_numpy()
    return np.array(column.to_list(), dtype=object)


def sums(places: Array, amounts: Array, size: int) -> Array:
    totals = np.zeros(size, amounts.dtype)
    np.add.at(totals, places, amounts)
    return totals


def positions(names: pl.Series, among: pl.Series | list[str]) -> NDArray[np.int64]:
    """Where each name stands in `among`, or -1."""
    if names.is_empty():
        return np.zeros(0, np.int64)
    if len(among) == 1:
        return names.eq_missing(among[0]).to_numpy().astype(np.int64) - 1
    return names.cast(pl.Enum(among), strict=False).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()


def steps(settlement: Settlement, frame: pl.DataFrame) -> Array | int:
    """The step of each row's unit."""
    sizes = [unit.step_minor for unit in settlement.units]
    if set(sizes) <= {1}:
        return 1
    return np.array([*sizes, 1])[positions(frame["unit"], [unit.currency for unit in settlement.units])]


def ratios(settlement: Settlement, frame: pl.DataFrame) -> tuple[Array, Array]:
    """For converted rows: minor units of the unit for one of the currency, as numerator and denominator."""
    table, codes, scales = [], frame["currency"].unique(), settlement.scales
    for code in codes:
        up, down = settlement.rates[code].as_integer_ratio()
        table.append((up * 10 ** scales[frame["unit"][0]], down * 10 ** scales[code]))
    chosen = np.array(table, dtype=object).reshape(-1, 2)[positions(frame["currency"], codes)]
    return chosen[:, 0], chosen[:, 1]


def faults(frame: pl.DataFrame, wrong: Array | pl.Series | pl.Expr, cause: Callable[[Row], str]) -> Faults:
    """A fault for each of the first wrong rows, and a count of the others."""
    if isinstance(wrong, np.ndarray):
        if not wrong.any():
            return
        wrong = pl.Series(wrong.astype(bool))
    frame = frame.filter(wrong)
    yield from (Problem(cause(row)) for row in frame.head(_NAMED_FAULTS).iter_rows(named=True))
    if frame.height > _NAMED_FAULTS:
        yield Problem(f"... and {frame.height - _NAMED_FAULTS:,} more of that kind.")


def place(row: Row) -> str:
    if "key" in row:
        return f'Obligation "{row["key"]}" of "{row["debtor"]}" to "{row["creditor"]}"'
    return f'The {row["kind"]} line of "{row["party"] or row["medium"]}" at "{row["medium"]}"'


def money(settlement: Settlement, amount_minor: int, currency: str) -> str:
    return to_words(amount_minor, settlement.scales[currency], currency)
