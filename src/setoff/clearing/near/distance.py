"""Distance from a target flow as further objectives of the same flow problem.

An arc is cut in two at its target. Flow up to the target gains 1 and flow beyond it loses 1, so the greatest
gain is the least sum of absolute differences. The kernel starts by filling the arcs that gain, which is the
target itself, and has only the differences to route.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from setoff.clearing.graph import Ints
from setoff.clearing.levels import Arcs, Flags, solve_levels


@dataclass(frozen=True, eq=False)
class Targets:
    """A flow within the capacities, which need not balance. Each of `measured` marks the arcs whose distance
    from it is one objective.
    """

    flow: Ints
    measured: Sequence[Flags]

    def part(self, arcs: Ints) -> Self:
        return type(self)(self.flow[arcs], [marked[arcs] for marked in self.measured])


def cut(arcs: Arcs, targets: Targets) -> tuple[Arcs, Ints]:
    """The pieces, with the distances as their last objectives, and the arc that each is a piece of. They
    keep their order, so the earlier of two parallel arcs is still filled first.
    """
    pieces = np.column_stack([targets.flow, arcs.capacities - targets.flow])
    kept = pieces > 0
    kept[:, 1] |= ~kept[:, 0]
    origin, beyond = np.nonzero(kept)
    sign = (1 - 2 * beyond).astype(np.int8)
    gains = [*(gain[origin] for gain in arcs.gains), *(sign * marked[origin] for marked in targets.measured)]
    return Arcs(arcs.nodes, arcs.tails[origin], arcs.heads[origin], pieces[kept], gains), origin


def joined(flow: Ints, origin: Ints, arcs: int) -> Ints:
    total = np.zeros(arcs, np.int64)
    np.add.at(total, origin, flow)
    return total


def nearest(arcs: Arcs, flow: Ints, potentials: Sequence[Ints], targets: Targets) -> Ints:
    """Among the flows that these potentials certify, of which `flow` is one, the nearest to the targets."""
    if not targets.flow.any():
        return flow
    free = np.ones(len(flow), bool)
    for gain, potential in zip(arcs.gains, potentials, strict=True):
        free &= gain + potential[arcs.heads] - potential[arcs.tails] == 0
    pieces, origin = cut(replace(arcs, gains=[]), targets)
    best = solve_levels(pieces, free[origin], (~free & (flow > 0))[origin])
    assert best is not None, "the given flow agrees with the fixed arcs"
    return joined(best[0], origin, len(flow))
