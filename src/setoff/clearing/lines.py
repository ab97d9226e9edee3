"""Lines of liquidity: their checks against each other, the default fund's lines, and those of no use."""

import polars as pl

from setoff.model.errors import InputError, Problem
from setoff.model.money import Scales, to_minor
from setoff.model.obligations import shaped
from setoff.model.terms import ACCEPT, CAP, CREDIT, FUND, LINES, Amounts

IDENTITY = ("medium", "currency", "kind", "party")
_NAMED_WARNINGS = 10


def check_lines(lines: pl.DataFrame) -> None:
    problems = [
        Problem(f'"{party}" cannot be its own medium.', file, row, "medium")
        for party, file, row in lines.filter(pl.col("party") == pl.col("medium"))[
            "party", "file", "row"
        ].rows()
    ]
    if lines.select(IDENTITY).n_unique() < lines.height:
        again = lines.with_columns(first=pl.col("row").first().over(IDENTITY))
        for line in again.filter(~pl.struct(IDENTITY).is_first_distinct()).iter_rows(named=True):
            cause = (
                f"{_describe(line)} already stands in row {line['first']}. Give one row with the whole limit."
            )
            problems.append(Problem(cause, line["file"], line["row"]))
    if problems:
        raise InputError(problems)


def fund_lines(rows: pl.DataFrame, fund: Amounts, scales: Scales) -> pl.DataFrame:
    """The fund lends to net debtors and is accepted by net creditors, each up to its net position."""
    rows = rows.filter(pl.col("unit").is_in(list(fund)))
    claims = rows.select("unit", party="creditor", net="value_minor")
    debts = rows.select("unit", party="debtor", net=0 - pl.col("value_minor"))
    net = pl.concat([claims, debts]).group_by("unit", "party").sum().filter(pl.col("net") != 0)
    kind = pl.when(pl.col("net") < 0).then(pl.lit(CREDIT)).otherwise(pl.lit(ACCEPT))
    members = net.select("party", kind=kind, limit_minor=pl.col("net").abs(), currency="unit")
    sizes = pl.Series([to_minor(amount, scales[code]) for code, amount in fund.items()], dtype=pl.Int128)
    caps = pl.DataFrame({"kind": CAP, "limit_minor": sizes, "currency": list(fund)})
    lines = pl.concat([shaped(members, LINES), shaped(caps, LINES)])
    return lines.with_columns(medium=pl.lit(FUND), unit="currency", value_minor="limit_minor")


def _describe(line: dict[str, str]) -> str:
    whose = f'of "{line["medium"]}"' if line["kind"] == CAP else f'of "{line["party"]}" at "{line["medium"]}"'
    return f"the {line['kind']} line {whose}" + (f" in {line['currency']}" if line["currency"] else "")
