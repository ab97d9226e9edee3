"""The one way from obligations to a settlement. It returns nothing that the verifier has not passed."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from setoff.clearing.conversion import set_off_in_currency, used_in_currency
from setoff.clearing.graph import build_graph
from setoff.clearing.journal import post
from setoff.clearing.lines import useless_lines
from setoff.clearing.near.comparison import compare
from setoff.clearing.prepare import Prepared, prepare
from setoff.clearing.solve import solve
from setoff.clearing.verify import verify
from setoff.model.earlier import Earlier
from setoff.model.errors import InputError
from setoff.model.money import by_currency
from setoff.model.obligations import Obligations
from setoff.model.settlement import Settlement, Unit
from setoff.model.terms import CAP, CREDIT, Terms

Progress = Callable[[str], None]


def clear(
    obligations: Obligations,
    terms: Terms | None = None,
    progress: Progress = lambda _: None,
    near: Earlier | None = None,
) -> Settlement:
    """`near` only chooses among the settlements that are best under every other objective."""
    progress(f"Clearing {obligations.rows.height:,} obligations")
    settlement = _settle(prepare(obligations, terms or Terms()), near)
    progress("Verifying the result")
    verify(settlement)
    return settlement


def _settle(problem: Prepared, near: Earlier | None) -> Settlement:
    obligations, lines, terms, steps = problem.obligations, problem.lines, problem.terms, problem.steps
    rows, scales = obligations.rows, obligations.scales
    graph = build_graph(obligations, lines, terms, steps)
    obligations = obligations.with_warnings(useless_lines(graph, rows, lines))
    comparison, targets = None, None
    if near:
        comparison = compare(problem, near)
        targets = comparison.targets(graph.capacities)
        obligations = obligations.with_warnings(comparison.warnings())
    try:
        solution = solve(graph, rows, steps, scales, targets)
    except OverflowError:
        raise InputError(
            "The obligations and the liquidity together do not fit 63 bits of minor units. "
            "Use --decimals, which rounds each amount down and leaves the rest owed."
        ) from None

    step = by_currency(dict.fromkeys(scales, 1) | steps, "unit")
    flow = pl.Series(solution.flow[: rows.height + lines.height]).cast(pl.Int128)
    rows = rows.with_columns(flow_minor=flow.head(rows.height) * step)
    lines = lines.with_columns(flow_minor=flow.slice(rows.height) * step)
    rows = rows.with_columns(set_off_minor=set_off_in_currency(rows, lines, scales, terms.rates))
    lines = lines.with_columns(used_minor=used_in_currency(lines, scales, terms.rates))
    if CAP in lines["kind"]:
        lent = pl.when(kind=CREDIT).then("used_minor").sum().over("medium", "currency")
        lines = lines.with_columns(used_minor=pl.when(kind=CAP).then(lent).otherwise("used_minor"))
    obligations = replace(obligations, rows=rows)
    changes = comparison.changes(rows) if comparison else {}
    units = tuple(
        Unit(code, scales[code], size, optimal, bound * size, changes.get(code))
        for (code, size), optimal, bound in zip(steps.items(), solution.optimal, solution.bounds, strict=True)
    )
    certificate = graph.names.with_columns(**solution.potentials)
    return Settlement(obligations, lines, units, certificate, post(obligations, lines, terms.rates), terms)
