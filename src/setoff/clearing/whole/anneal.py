"""Annealing on the choice of groups, for when liquidity is too tight for rounding to work.

The divisible arcs are reduced to a shallow forest; those outside it keep their flow. What the groups take
out of a subtree must then come in over the arcs above it, which is one range for each node. With one medium
that says just that no bank pays out more than its balance.
"""

import numpy as np

from setoff._native import Annealer
from setoff.clearing.graph import Ints
from setoff.clearing.levels import Flags
from setoff.clearing.whole.puzzle import Puzzle

_DEPTH = 4
_TREES_PER_UNIT = 4
_TEMPERATURES = 60
_COOLING = 0.87
_LEAST_PENALTY = 2
_SETTLING_SWEEPS = 300
_REHEAT = 12


def anneal(puzzle: Puzzle, flow: Ints, sweeps: int) -> Flags:
    """A choice of groups, starting from those that are full in `flow`. It may fail to be feasible."""
    arcs, legs = puzzle.arcs, np.flatnonzero(puzzle.arcs_of(puzzle.possible))
    parent = _forest(puzzle)
    divisible = np.flatnonzero(puzzle.group < 0)
    tails, heads, capacities = arcs.tails[divisible], arcs.heads[divisible], arcs.capacities[divisible]
    down, up = parent[heads] == tails, parent[tails] == heads
    steady = divisible[~down & ~up]
    _, places, amounts = _cells(puzzle, parent, steady, np.zeros_like(steady), flow[steady])
    # Python's integers: unlimited arcs can add up to more than 63 bits.
    low, high = np.zeros(arcs.nodes, object), np.zeros(arcs.nodes, object)
    low[places] = high[places] = -amounts.astype(object)
    np.subtract.at(low, tails[up], capacities[up].astype(object))
    np.add.at(high, heads[down], capacities[down].astype(object))
    ranges = [np.clip(ends, -(2**63) + 1, 2**63 - 1).astype(np.int64) for ends in (low, high)]

    groups, places, amounts = cells = _cells(puzzle, parent, legs, puzzle.group[legs], arcs.capacities[legs])
    values = np.where(puzzle.possible, puzzle.sizes, -np.inf)
    worth, weight = (np.bincount(places, of, arcs.nodes) for of in (values[groups], np.abs(amounts)))
    penalties = _LEAST_PENALTY * worth / np.maximum(weight, 1)
    annealer = Annealer(
        values.tolist(), puzzle.settled(flow).tolist(), list(cells), ranges, penalties.tolist()
    )
    temperatures = [float(values[puzzle.possible].mean())]
    while len(temperatures) < _TEMPERATURES:
        temperatures.append(temperatures[-1] * _COOLING)
    # A few rows can freeze out of range, and with little cash, dropping their groups unravels all the others.
    # So each further attempt warms up again, a little more than the one before.
    for start in (0, *range(_TEMPERATURES - _REHEAT, 0, -_REHEAT)):
        for temperature in temperatures[start:]:
            annealer.run(temperature, sweeps)
        if annealer.run(0.0, _SETTLING_SWEEPS):
            break
    return annealer.choice()


def _forest(puzzle: Puzzle) -> Ints:
    """Each node's parent, or -1. Trees grow from the best connected nodes, over the widest arcs."""
    arcs, divisible = puzzle.arcs, np.flatnonzero(puzzle.group < 0)
    divisible = divisible[np.argsort(-arcs.capacities[divisible], kind="stable")]
    ends = np.column_stack([arcs.tails[divisible], arcs.heads[divisible]])
    near, far, unit = ends.ravel(), ends[:, ::-1].ravel(), np.repeat(puzzle.unit[divisible], 2)
    degree = np.bincount(near, minlength=arcs.nodes)
    parent, placed = np.full(arcs.nodes, -1), np.zeros(arcs.nodes, bool)
    for _ in range(_TREES_PER_UNIT):
        free = np.flatnonzero(~placed[near])
        free = free[np.argsort(-degree[near[free]], kind="stable")]
        layer = near[free[np.unique(unit[free], return_index=True)[1]]]
        placed[layer] = True
        for _ in range(_DEPTH):
            out = np.flatnonzero(np.isin(near, layer) & ~placed[far])
            layer, first = np.unique(far[out], return_index=True)
            parent[layer], placed[layer] = near[out[first]], True
    return parent


def _cells(puzzle: Puzzle, parent: Ints, arcs: Ints, items: Ints, amounts: Ints) -> tuple[Ints, Ints, Ints]:
    """(item, node, amount): what the arcs of each item take out of the subtree of each node."""
    nodes = np.concatenate([puzzle.arcs.tails[arcs], puzzle.arcs.heads[arcs]])
    items, amounts = np.tile(items, 2), np.concatenate([amounts, -amounts])
    codes, parts = [], []
    for _ in range(_DEPTH + 1):
        codes.append(items * len(parent) + nodes)
        parts.append(amounts)
        inner = parent[nodes] >= 0
        nodes, items, amounts = parent[nodes[inner]], items[inner], amounts[inner]
    cells, cell = np.unique(np.concatenate(codes), return_inverse=True)
    totals = np.zeros(len(cells), np.int64)
    np.add.at(totals, cell, np.concatenate(parts))
    cells = cells[totals != 0]
    return cells // len(parent), cells % len(parent), totals[totals != 0]
