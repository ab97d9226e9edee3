"""The choice of which groups of arcs settle, and the exact worth of one choice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from setoff.clearing.graph import Ints
from setoff.clearing.levels import Arcs, Flags, solve_levels


@dataclass(frozen=True, eq=False)
class Outcome:
    """A circulation, with its value under each objective."""

    flow: Ints
    score: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Puzzle:
    """`group` is -1 on a divisible arc, and `possible` tells which groups could settle at all. Across units,
    amounts count at face value: `worth` has that of one step of each `unit`. The first `leading` objectives
    are those up to the discharge.
    """

    arcs: Arcs
    group: Ints
    possible: Flags
    unit: Ints
    worth: list[int]
    leading: int

    @cached_property
    def legs(self) -> Ints:
        return np.flatnonzero(self.group >= 0)

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """The face value of one step on each arc."""
        return np.array([worth / min(self.worth) for worth in self.worth])[self.unit]

    @cached_property
    def sizes(self) -> NDArray[np.float64]:
        values = (self.arcs.capacities * self.weights)[self.legs]
        return np.asarray(np.bincount(self.group[self.legs], values, len(self.possible)), float)

    def arcs_of(self, groups: Flags) -> Flags:
        return np.append(groups, False)[self.group]

    def groups_with(self, arcs: Flags) -> Flags:
        found = np.zeros(len(self.possible) + 1, bool)
        found[self.group[arcs]] = True
        return found[:-1]

    def settled(self, flow: Ints) -> Flags:
        return ~self.groups_with(flow < self.arcs.capacities) & self.possible

    def relax(self, settled: Flags, undecided: Flags | None = None) -> Outcome | None:
        """The best flow in which these groups settle, the undecided are divisible, and no other settles."""
        free = self.group < 0 if undecided is None else (self.group < 0) | self.arcs_of(undecided)
        best = solve_levels(self.arcs, free, self.arcs_of(settled))
        if best is None:
            return None
        score = []
        for gain in self.arcs.gains:
            totals = np.zeros(len(self.worth), np.int64)
            np.add.at(totals, self.unit, best[0] * gain)
            score.append(sum(total * worth for total, worth in zip(totals.tolist(), self.worth, strict=True)))
        return Outcome(best[0], tuple(score))
