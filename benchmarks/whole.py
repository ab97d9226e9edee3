"""How far the search for whole payments ends from the flow bound, on synthetic interbank payments."""

import time
from decimal import Decimal

import numpy as np
import polars as pl

import setoff
from benchmarks.timing import format_seconds, markdown_table

SIZES = ((300, 20), (3_000, 50), (20_000, 100), (100_000, 100), (100_000, 1_000), (20_000, 5_000))
BALANCES = (0.01, 0.05, 0.2)


def interbank(payments, banks, balance_share, seed=0):
    """Heavy-tailed banks and amounts. Each bank opens with a share of what it is to pay."""
    rng = np.random.default_rng(seed)
    size = rng.lognormal(0, 1, banks)
    payer, payee = (rng.choice(banks, 2 * payments, p=size / size.sum()) for _ in range(2))
    rows = pl.DataFrame({"debtor": payer, "creditor": payee}).filter(payer != payee).head(payments)
    amounts = rng.lognormal(11, 1.5, payments).astype(np.int64) + 1
    rows = rows.cast(pl.String).with_columns(amount=amounts, whole=True)
    opening = (pl.sum("amount") * balance_share).cast(pl.Int64)
    tenders = rows.group_by(party="debtor").agg(limit=opening).with_columns(kind=pl.lit("tender"))
    accepts = rows.select(party=pl.col("creditor").unique(), kind=pl.lit("accept"))
    return rows, pl.concat([tenders, accepts], how="diagonal").with_columns(medium=pl.lit("central bank"))


def measure(payments, banks, balance_share):
    rows, lines = interbank(payments, banks, balance_share)
    start = time.perf_counter()
    (unit,) = setoff.clear(rows, liquidity=lines).summary["units"]
    distance = 1 - Decimal(unit["discharged"]) / Decimal(unit["bound"])
    return (
        f"{distance:.2%}{' (proven best)' * unit['optimal']}, {format_seconds(time.perf_counter() - start)}"
    )


if __name__ == "__main__":
    header = ["Payments / banks", *(f"Balances {share:.0%}" for share in BALANCES)]
    cells = [[f"{n:,} / {banks:,}", *(measure(n, banks, s) for s in BALANCES)] for n, banks in SIZES]
    print(markdown_table(header, cells))
