"""Lines of liquidity: their checks against each other, the default fund's lines, and those of no use."""

import numpy as np
import polars as pl

from setoff.clearing import kernel
from setoff.clearing.graph import Graph
from setoff.model.errors import InputError, Problem
from setoff.model.money import Scales, to_minor
from setoff.model.obligations import shaped
from setoff.model.terms import ACCEPT, CAP, CREDIT, FUND, LINES, TENDER, Amounts

IDENTITY = ("medium", "currency", "kind", "party")
_NAMED_WARNINGS = 10


def check_lines(lines: pl.DataFrame) -> None:
    if lines.is_empty():
        return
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


def useless_lines(graph: Graph, rows: pl.DataFrame, lines: pl.DataFrame) -> list[str]:
    """Warnings for the lines that lie on no cycle through an obligation, whatever the amounts."""
    given = ((lines["medium"] != FUND) & (lines["limit_minor"].fill_null(1) > 0)).to_numpy()
    if not given.any():
        return []
    arcs = np.arange(rows.height, rows.height + lines.height)
    tails, heads = graph.owner[graph.tails], graph.owner[graph.heads]
    live = tails != heads
    # A tender and an acceptance at one medium form a cycle by themselves, which discharges nothing.
    for near, far, kinds in (
        (tails, heads, lines["kind"] != ACCEPT),
        (heads, tails, lines["kind"] == ACCEPT),
    ):
        others = np.where(np.arange(len(far)) < rows.height, -1, far)[live]
        lowest, highest = np.full(graph.nodes, graph.nodes), np.full(graph.nodes, -2)
        np.minimum.at(lowest, near[live], others)
        np.maximum.at(highest, near[live], others)
        own = arcs[kinds.to_numpy()]
        live[own] &= (lowest[far[own]] < near[own]) | (highest[far[own]] > near[own])
    label = kernel.strong_components(graph.nodes, tails[live], heads[live])
    live &= label[tails] == label[heads]
    live &= np.isin(label[tails], label[tails[: rows.height][live[: rows.height]]])
    lends = pl.col("kind").eq(CREDIT).any().over("medium", "currency")
    idle = lines.filter(pl.Series(given), pl.when(kind=CAP).then(~lends).otherwise(pl.Series(~live[arcs])))
    known = pl.concat([rows["debtor"], rows["creditor"]]).implode()
    idle = idle.with_columns(stranger=~pl.col("party").is_in(known).fill_null(True))
    units = rows["unit"].unique().sort().to_list()
    warnings = []
    for line in idle.sort(~pl.col("stranger"), "file", "row").head(_NAMED_WARNINGS).iter_rows(named=True):
        cause = f"no cycle could use {_describe(line)}."
        if units and line["unit"] not in units:
            cause += f" The obligations clear in {', '.join(unit or 'no currency' for unit in units[:5])}."
        elif line["stranger"]:
            cause += f' "{line["party"]}" has no obligation: check the spelling.'
        elif reason := _why_idle(line, rows, lines):
            cause += f" {reason}"
        warnings.append(str(Problem(cause, line["file"], line["row"])))
    if idle.height > _NAMED_WARNINGS:
        warnings.append(f"No cycle could use {idle.height - _NAMED_WARNINGS:,} more lines of liquidity.")
    return warnings


def _why_idle(line: dict[str, str], rows: pl.DataFrame, lines: pl.DataFrame) -> str | None:
    """What the line's medium lacks, if that is the cause."""
    medium = line["medium"]
    kinds = set(lines.filter(medium=medium, unit=line["unit"])["kind"])
    if line["kind"] == CAP:
        return f'"{medium}" gives no credit.'
    if line["kind"] == ACCEPT:
        if kinds.isdisjoint((TENDER, CREDIT)) and medium not in rows["debtor"]:
            return f'No party has a tender or credit at "{medium}": add one, or check the spelling.'
    elif ACCEPT not in kinds and medium not in rows["creditor"]:
        return f'No party accepts "{medium}": add an accept line, or check the spelling.'
    return None


def _describe(line: dict[str, str]) -> str:
    whose = f'of "{line["medium"]}"' if line["kind"] == CAP else f'of "{line["party"]}" at "{line["medium"]}"'
    return f"the {line['kind']} line {whose}" + (f" in {line['currency']}" if line["currency"] else "")
