"""Several objectives in strict order, with no large weights.

After each solve, an arc whose reduced gain is not zero has the same flow in every optimum. Those arcs are
fixed, and the next objective is solved on the rest. Each objective's potentials certify it there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from setoff.clearing import kernel
from setoff.clearing.graph import Ints

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Arcs:
    """A flow problem: `gains` has one array for each objective."""

    nodes: int
    tails: Ints
    heads: Ints
    capacities: Ints
    gains: Sequence[NDArray[np.int8]]

    def part(self, arcs: Ints) -> tuple[Self, Ints]:
        """Those arcs alone, and the old numbers of their nodes."""
        used, ends = np.unique(np.concatenate([self.tails[arcs], self.heads[arcs]]), return_inverse=True)
        gains = [gain[arcs] for gain in self.gains]
        return type(self)(len(used), ends[: len(arcs)], ends[len(arcs) :], self.capacities[arcs], gains), used


def solve_levels(
    arcs: Arcs, free: Flags | None = None, full: Flags | None = None
) -> tuple[Ints, list[Ints]] | None:
    """The best flow and each objective's potentials. Arcs that are not `free` are `full` or empty; if no
    circulation agrees with that, the answer is None.
    """
    if free is None and len(arcs.gains) == 1 and arcs.gains[0].all():
        plain = kernel.max_circulation(arcs.tails, arcs.heads, arcs.capacities, nodes=arcs.nodes)
        return plain.flow, [plain.potential]
    open_ = np.arange(len(arcs.tails)) if free is None else np.flatnonzero(free)
    flow = np.zeros(len(arcs.tails), np.int64)
    supplies = np.zeros(arcs.nodes, np.int64)

    def fix(fixed: Ints) -> None:
        flow[fixed] = arcs.capacities[fixed]
        np.subtract.at(supplies, arcs.tails[fixed], flow[fixed])
        np.add.at(supplies, arcs.heads[fixed], flow[fixed])

    if full is not None:
        fix(np.flatnonzero(full))
    potentials: list[Ints] = []
    for gains in arcs.gains:
        tails, heads, gain = arcs.tails[open_], arcs.heads[open_], gains[open_]
        if potentials and not (gain > 0).any() and not flow[open_][gain < 0].any():
            potential = np.zeros(arcs.nodes, np.int64)
        else:
            best = kernel.best_flow(arcs.nodes, tails, heads, arcs.capacities[open_], gain, supplies)
            if best is None:
                return None
            flow[open_], potential = best.flow, best.potential
        potentials.append(potential)
        reduced = gain + potential[heads] - potential[tails]
        fix(open_[reduced > 0])
        open_ = open_[reduced == 0]
    return flow, potentials
