"""The presets of `setoff generate`.

They draw from NumPy's `RandomState`, whose stream is frozen, so a seed means the same under every NumPy.
"""

from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.random import RandomState

from setoff.analysis.synthetic import LABEL
from setoff.analysis.synthetic.trade import (
    MAY_2016_OBLIGATIONS,
    Drawn,
    Ints,
    draw_trade,
    normal_scores,
    pairs,
    pick,
)
from setoff.model.errors import InputError
from setoff.model.money import decimal_column

MIN_OBLIGATIONS = 10
MAX_OBLIGATIONS = 10_000_000

_VENUE_SIZES = np.array([0.35, 0.25, 0.18, 0.13, 0.09])
_AT_VENUES = 0.2
_THROUGH_MEMBERS = 0.1


def generate(preset: str, obligations: int | None = None, seed: int = 0) -> pl.DataFrame:
    """A table of obligations in euros, as `setoff.clear` reads it."""
    if preset not in PRESETS:
        raise InputError(f'There is no preset "{preset}". Choose one of {", ".join(PRESETS)}.')
    draw, usual = PRESETS[preset]
    count = usual if obligations is None else obligations
    if not MIN_OBLIGATIONS <= count <= MAX_OBLIGATIONS:
        raise InputError(f"--obligations must be from {MIN_OBLIGATIONS} to {MAX_OBLIGATIONS:,}, not {count}.")
    if not 0 <= seed < 2**32:
        raise InputError(f"--seed must be from 0 to {2**32 - 1}, not {seed}.")
    random = RandomState(seed)
    rows = draw(random, count)[random.permutation(count)]
    return rows.select(
        (LABEL + pl.int_range(1, count + 1).cast(pl.String)).alias("id"),
        *("debtor", "creditor"),
        decimal_column(pl.col("amount").cast(pl.Int128), {"EUR": 2}).alias("amount"),
        pl.lit("EUR").alias("currency"),
        pl.exclude("debtor", "creditor", "amount"),
    )


def _names(role: str, count: int) -> pl.Series:
    numbers = pl.int_range(1, count + 1, eager=True).cast(pl.String).str.zfill(len(str(count)))
    return f"{role} " + numbers


def _rows(names: pl.Series, debtors: Ints, creditors: Ints, amounts_minor: Ints) -> pl.DataFrame:
    return pl.DataFrame({"debtor": names[debtors], "creditor": names[creditors], "amount": amounts_minor})


def _named_trade(trade: Drawn) -> tuple[pl.DataFrame, pl.Series]:
    names = pl.concat([_names("Firm", trade.parties - trade.providers), _names("Provider", trade.providers)])
    return _rows(names, trade.debtors, trade.creditors, trade.amounts_minor), names


def _sizes(random: RandomState, count: int, median_minor: int, spread: float) -> Ints:
    return 1 + (median_minor * np.exp(spread * normal_scores(random, count))).astype(np.int64)


def _may_2016(random: RandomState, count: int) -> pl.DataFrame:
    return _named_trade(draw_trade(random, count))[0]


def _ccps(random: RandomState, count: int) -> pl.DataFrame:
    """Members trade at several CCPs, the larger at more of them, and also owe and are owed by firms."""
    at_venues, linking = max(2, round(count * _AT_VENUES)), max(2, round(count * _THROUGH_MEMBERS))
    trade = draw_trade(random, count - at_venues - linking)
    invoices, firms = _named_trade(trade)
    members = _names("Member", min(200, max(3, round(at_venues**0.5))))
    size = np.exp(0.7 * normal_scores(random, len(members)))
    parts = []
    trades = np.bincount(pick(random, _VENUE_SIZES, at_venues), minlength=len(_VENUE_SIZES))
    for venue, share, rows_here in zip(_names("CCP", len(trades)), _VENUE_SIZES, trades, strict=True):
        seats = max(2, round(len(members) * (0.2 + share)))
        seated = random.choice(len(members), seats, replace=False, p=size / size.sum())
        ends = pairs(random, size[seated], rows_here)
        rows = _rows(members[seated], *ends, _sizes(random, rows_here, 40_000_00, 1.2))
        parts.append(rows.with_columns(venue=pl.lit(venue)))
    member, firm = pick(random, size, linking), len(members) + pick(random, trade.weight, linking)
    owes = np.arange(linking) % 2 == 0
    ends = np.where(owes, member, firm), np.where(owes, firm, member)
    links = _rows(pl.concat([members, firms]), *ends, _sizes(random, linking, 6_000_00, 1.2))
    return pl.concat([*parts, links, invoices], how="diagonal")


def _payments(random: RandomState, count: int) -> pl.DataFrame:
    """A day of whole payments among banks, the larger of which send and receive more."""
    banks = _names("Bank", min(200, max(3, round(count**0.5 / 1.5))))
    ends = pairs(random, np.exp(0.8 * normal_scores(random, len(banks))), count)
    return _rows(banks, *ends, _sizes(random, count, 500_000_00, 1.3)).with_columns(whole=True)


#: How each preset is drawn, and its usual number of obligations.
PRESETS: dict[str, tuple[Callable[[RandomState, int], pl.DataFrame], int]] = {
    "may-2016": (_may_2016, MAY_2016_OBLIGATIONS),
    "ccps": (_ccps, 5_000),
    "payments": (_payments, 500),
}
