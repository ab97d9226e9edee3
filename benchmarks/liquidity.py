"""`setoff.clear` on 100,000 obligations: plain, and with a tender and an acceptance for every firm."""

import time
from functools import partial

import polars as pl

import setoff
from benchmarks import families
from benchmarks.timing import Measurement, alternate, format_seconds, markdown_table

TENDERED_SHARES = (0.01, 0.1, 0.5)


def timed(rows, lines=None):
    start, cpu_start = time.perf_counter(), time.process_time()
    setoff.clear(rows, liquidity=lines)
    return Measurement(time.perf_counter() - start, time.process_time() - cpu_start, 0)


def lines_for(rows, share):
    """Each firm tenders a share of its turnover at one bank, and accepts any amount there."""
    ends = pl.concat(rows.select("amount", party=end) for end in ("debtor", "creditor"))
    firms = ends.group_by("party").agg(limit=(pl.sum("amount") * share / 2).ceil().cast(pl.Int64))
    both = [firms.with_columns(kind=pl.lit("tender")), firms.select("party", kind=pl.lit("accept"))]
    return pl.concat(both, how="diagonal").with_columns(medium=pl.lit("Bank"))


def measure(family):
    rows = pl.DataFrame(dict(zip(("debtor", "creditor", "amount"), family(100_000), strict=True)))
    rows = rows.with_row_index("id").with_columns(pl.exclude("amount").cast(pl.String))
    funded = {share: partial(timed, rows, lines_for(rows, share)) for share in TENDERED_SHARES}
    plain, *others = alternate({"plain": partial(timed, rows), **funded}, 5).values()
    ratios = (
        f"{run.seconds / plain.seconds:.1f}× ({run.cpu_seconds / plain.cpu_seconds:.1f}×)" for run in others
    )
    return [
        f"`{family.__name__}`",
        f"{format_seconds(plain.seconds)} ({format_seconds(plain.cpu_seconds)})",
        *ratios,
    ]


if __name__ == "__main__":
    header = ["Network", "Plain (CPU)", *(f"Tenders {share:.0%}" for share in TENDERED_SHARES)]
    print(markdown_table(header, map(measure, (families.trade, families.uniform))))
