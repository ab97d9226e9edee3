"""Solve every unit of a graph: exactly where all rows are divisible, and by search where some are not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from setoff.clearing.graph import Graph, Ints
from setoff.clearing.levels import Arcs, solve_levels
from setoff.clearing.near.distance import Targets, nearest
from setoff.model.money import Scales, by_currency


@dataclass(frozen=True, eq=False)
class Solution:
    """Flow in steps on each arc, potentials by objective, and for each unit its bound in steps and whether
    the flow is proven best.
    """

    flow: Ints
    potentials: Mapping[str, Ints]
    bounds: list[int]
    optimal: list[bool]


def solve(
    graph: Graph, rows: pl.DataFrame, steps: Mapping[str, int], scales: Scales, targets: Targets | None = None
) -> Solution:
    everything = Arcs(graph.nodes, graph.tails, graph.heads, graph.capacities, list(graph.gains.values()))
    unit = graph.unit[graph.tails]
    groups = _groups(rows)
    searched = np.unique(unit[: rows.height][groups >= 0])
    flow = np.zeros(len(unit), np.int64)
    potentials = {level: np.zeros(graph.nodes, np.int64) for level in graph.gains}
    bounds = []
    single = not graph.unit.any()
    order = np.arange(len(unit)) if single else np.argsort(unit, kind="stable")
    starts = np.searchsorted(unit[order], np.arange(len(steps) + 1))
    for number in range(len(steps)):
        own = order[starts[number] : starts[number + 1]]
        arcs, nodes = (everything, np.arange(graph.nodes)) if single else everything.part(own)
        levels = list(graph.gains)
        if number in searched:
            levels = ["discharge"]
            arcs = Arcs(arcs.nodes, arcs.tails, arcs.heads, arcs.capacities, [graph.gains["discharge"][own]])
        best = solve_levels(arcs)
        assert best is not None, "the empty flow is a circulation"
        flow[own] = nearest(arcs, *best, targets.part(own)) if targets and number not in searched else best[0]
        for level, potential in zip(levels, best[1], strict=True):
            potentials[level][nodes] = potential
        bounds.append(int(best[0][own < rows.height].sum()))
    optimal = [True] * len(steps)
    if len(searched):
        from setoff.clearing.whole.puzzle import Puzzle
        from setoff.clearing.whole.search import search

        own = np.flatnonzero(np.isin(unit, searched))
        group = np.concatenate([groups, np.full(len(unit) - rows.height, -1)])
        finest = max(scales.values())
        worth = [step * 10 ** (finest - scales[code]) for code, step in steps.items()]
        fits = (pl.col("value_minor") > 0) & (pl.col("value_minor") % by_currency(steps, "unit") == 0)
        possible = np.ones(groups.max() + 1, bool)
        possible[groups[(groups >= 0) & ~rows.select(fits).to_series().to_numpy()]] = False
        first = list(graph.gains).index("discharge") + 1
        puzzle = Puzzle(everything.part(own)[0], group[own], possible, unit[own], worth, first)
        flow[own], proven = search(puzzle, targets.part(own) if targets else None)
        reached = np.zeros(len(steps), np.int64)
        np.add.at(reached, unit[: rows.height], flow[: rows.height])
        for number in searched:
            optimal[number] = proven or (first == 1 and bool(reached[number] == bounds[number]))
    return Solution(flow, potentials, bounds, optimal)


def _groups(rows: pl.DataFrame) -> Ints:
    """For each row, the number of the group that settles together, or -1 if the row is divisible."""
    group = np.full(rows.height, -1)
    linked = rows["link"].is_not_null().to_numpy()
    if linked.any():
        group[linked] = rows["link"].drop_nulls().rank("dense").to_numpy() - 1
    alone = rows["whole"].to_numpy() & ~linked
    group[alone] = group.max(initial=-1) + 1 + np.arange(alone.sum())
    return group
