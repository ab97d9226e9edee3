"""Rounding a flow to whole groups, the largest first.

Each round solves the flow with the open groups divisible, then decides the groups above a falling size: one
that is full is kept, and one that is not is dropped. The smaller groups stay divisible and make up the
difference, so the error that is left at the end is of the size of the smallest payments, not the largest.
"""

import numpy as np

from setoff.clearing import kernel
from setoff.clearing.graph import Ints
from setoff.clearing.levels import Flags
from setoff.clearing.whole.puzzle import Puzzle

_SIZE_CLASSES = 24
_PATIENT_ROUNDS = 60
_KEPT_BONUS = 2
_MOST_ROUNDS = 200


class Diver:
    """Parallel arcs of equal gain form a bundle, which is solved as one arc and then packed."""

    def __init__(self, puzzle: Puzzle) -> None:
        self.puzzle, arcs = puzzle, puzzle.arcs
        gain = sum(
            gain.astype(np.int64) << shift for shift, gain in enumerate(arcs.gains[puzzle.leading - 1 :: -1])
        )
        kinds, self.bundle = np.unique(
            (arcs.tails * arcs.nodes + arcs.heads) * 8 + gain + 4, return_inverse=True
        )
        self.tails, self.heads = np.divmod(kinds // 8, arcs.nodes)
        self.gain = kinds % 8 - 4
        if np.bincount(self.bundle, arcs.capacities).max() >= 2.0**63:
            raise OverflowError
        self.divisible = self._total(np.flatnonzero(puzzle.group < 0))

    def _total(self, arcs: Ints) -> Ints:
        total = np.zeros(len(self.gain), np.int64)
        np.add.at(total, self.bundle[arcs], self.puzzle.arcs.capacities[arcs])
        return total

    def dive(self, fixed: Flags, open_: Flags) -> Flags:
        """Groups that can settle together: the `fixed` ones, which must be able to, and some open ones."""
        puzzle, sizes = self.puzzle, self.puzzle.sizes
        supplies, forced = (
            np.zeros(puzzle.arcs.nodes, np.int64),
            self._total(np.flatnonzero(puzzle.arcs_of(fixed))),
        )
        np.subtract.at(supplies, self.tails, forced)
        np.add.at(supplies, self.heads, forced)
        legs = np.flatnonzero(puzzle.arcs_of(open_))
        if not len(legs):
            return fixed
        legs = legs[np.lexsort((-sizes[puzzle.group[legs]], self.bundle[legs]))]
        thresholds = np.quantile(sizes[open_], 1 - np.linspace(0, 1, _SIZE_CLASSES + 1)[1:] ** 2)
        kept = np.zeros_like(open_)
        for round_ in range(_MOST_ROUNDS):
            group = puzzle.group[legs]
            flow = self._solve(self._total(legs[kept[group]]), self._total(legs[~kept[group]]), supplies)
            packed, left = self._pack(legs, flow)
            short = np.zeros_like(open_)
            short[group[~packed]] = True
            open_ = np.zeros_like(open_)
            open_[group] = True
            if not short[group[packed]].any() and (left <= self.divisible).all():
                return fixed | (open_ & ~short)
            decided = sizes >= thresholds[min(round_, _SIZE_CLASSES - 1)]
            if round_ > _SIZE_CLASSES + _PATIENT_ROUNDS:
                troubled = np.zeros(puzzle.arcs.nodes, bool)
                troubled[self.tails[left > self.divisible]] = True
                short[group[troubled[self.tails[self.bundle[legs]]]]] = True
            kept = decided & ~short
            legs = legs[~(decided & short)[group]]
        return fixed

    def _solve(self, kept: Ints, undecided: Ints, supplies: Ints) -> Ints:
        """Flow by bundle. What is kept gains more, so that small groups give way before large ones."""
        first, second = np.flatnonzero(kept), np.flatnonzero(undecided + self.divisible)
        bundles = np.concatenate([first, second])
        best = kernel.best_flow(
            len(supplies),
            self.tails[bundles],
            self.heads[bundles],
            np.concatenate([kept[first], (undecided + self.divisible)[second]]),
            np.concatenate([self.gain[first] + _KEPT_BONUS, self.gain[second]]),
            supplies,
        )
        assert best is not None, "the fixed groups can settle by themselves"
        flow = np.zeros(len(kept), np.int64)
        np.add.at(flow, bundles, best.flow)
        return flow

    def _pack(self, legs: Ints, flow: Ints) -> tuple[Flags, Ints]:
        """First fit, in the order of `legs`: which of them each bundle's flow covers, and what is left."""
        bundle, amount = self.bundle[legs], self.puzzle.arcs.capacities[legs]
        packed, left = np.zeros(len(legs), bool), flow.copy()
        trying = np.flatnonzero(amount <= left[bundle])
        while len(trying):
            own, running = bundle[trying], np.cumsum(amount[trying])
            starts = np.flatnonzero(np.diff(own, prepend=-1))
            running -= np.repeat((running - amount[trying])[starts], np.diff(starts, append=len(own)))
            fits = running <= left[own]
            packed[trying[fits]] = True
            np.subtract.at(left, own[fits], amount[trying[fits]])
            trying = trying[~fits & (amount[trying] <= left[own])]
        return packed, left
