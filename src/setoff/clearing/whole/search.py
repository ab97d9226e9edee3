"""The search for the groups that settle. Its work is counted and never timed, so a run repeats exactly.

Rounding and annealing give a valid result at any size. Small puzzles then go to branch and bound and to
HiGHS, either of which may prove it best. Every choice is solved again in integers before it counts.
"""

from dataclasses import replace

import numpy as np

from setoff.clearing.graph import Ints
from setoff.clearing.levels import Flags
from setoff.clearing.near.distance import Targets, cut, joined
from setoff.clearing.whole.anneal import anneal
from setoff.clearing.whole.branch import branch_and_bound
from setoff.clearing.whole.dive import Diver
from setoff.clearing.whole.puzzle import Outcome, Puzzle

_BRANCH_GROUPS, _BRANCH_SOLVES, _BRANCH_ARCS = 12, 2**13, 2_000_000
_HIGHS_GROUPS, _HIGHS_ARCS, _HIGHS_NODES = 400, 5_000, 500
_FLIPS_PER_TEMPERATURE = 1_000_000
# Past this many steps, the tolerances of HiGHS could hide a better choice.
_HIGHS_TRUSTED = 10**8


def search(puzzle: Puzzle, targets: Targets | None = None) -> tuple[Ints, bool]:
    """The best flow found in which every group is whole, and whether it is proven best. With `targets` it is
    never worse than without, which is what a supervisor holds a round to.
    """
    nothing, diver = np.zeros_like(puzzle.possible), Diver(puzzle)
    groups, arcs = int(puzzle.possible.sum()), len(puzzle.group)
    best = _solved(puzzle, diver.dive(nothing, puzzle.possible))
    solves = min(_BRANCH_SOLVES if groups <= _BRANCH_GROUPS else 1, 1 + _BRANCH_ARCS // arcs)
    best, proven = branch_and_bound(puzzle, best, solves)
    if not proven:
        best = max(best, _annealed(puzzle, diver, best), key=lambda outcome: outcome.score)
    if not proven and groups <= _HIGHS_GROUPS and arcs <= _HIGHS_ARCS:
        from setoff.clearing.whole.highs import propose

        choice, bound = propose(puzzle, best, _HIGHS_NODES)
        best = max(best, puzzle.relax(choice) or best, key=lambda outcome: outcome.score)
        reached = best.score[0] // min(puzzle.worth)
        proven = puzzle.leading == 1 and puzzle.sizes.sum() < _HIGHS_TRUSTED and bound < reached + 0.5
    flow = _earliest_first(puzzle, best.flow)
    if targets and targets.flow.any():
        flow = _earliest_first(puzzle, _nearer(puzzle, diver, flow, targets, solves))
    return flow, proven


def _solved(puzzle: Puzzle, settled: Flags) -> Outcome:
    outcome = puzzle.relax(settled)
    assert outcome is not None, "a dive ends on groups that can settle together"
    return outcome


def _annealed(puzzle: Puzzle, diver: Diver, start: Outcome) -> Outcome:
    """Anneal, drop what then does not fit, and fill up again."""
    choice = anneal(
        puzzle, start.flow, int(np.clip(_FLIPS_PER_TEMPERATURE // len(puzzle.possible), 20, 2000))
    )
    if puzzle.relax(choice) is None:
        choice = diver.dive(np.zeros_like(choice), choice)
    return _solved(puzzle, diver.dive(choice, puzzle.possible & ~choice))


def _nearer(puzzle: Puzzle, diver: Diver, found: Ints, targets: Targets, solves: int) -> Ints:
    """The groups that settled before, less what no longer fits and filled up again, compete with those that
    were found. Distance comes after every other objective.
    """
    pieces, origin = cut(puzzle.arcs, targets)
    measured = replace(puzzle, arcs=pieces, group=puzzle.group[origin], unit=puzzle.unit[origin])
    kept = puzzle.groups_with(targets.flow > 0) & puzzle.possible
    if puzzle.relax(kept) is None:
        kept = diver.dive(np.zeros_like(kept), kept)
    choices = (kept, diver.dive(kept, puzzle.possible & ~kept), puzzle.settled(found))
    best = max((_solved(measured, choice) for choice in choices), key=lambda outcome: outcome.score)
    return joined(branch_and_bound(measured, best, solves)[0].flow, origin, len(found))


def _earliest_first(puzzle: Puzzle, flow: Ints) -> Ints:
    """Among whole rows that differ only in their place, which follows the due date, the first ones settle."""
    arcs, group = puzzle.arcs, puzzle.group[puzzle.legs]
    alone = puzzle.legs[(np.bincount(group)[group] == 1) & puzzle.possible[group]]
    alike = list(np.vstack([arcs.tails, arcs.heads, arcs.capacities, *arcs.gains])[:, alone])
    flow = flow.copy()
    flow[alone[np.lexsort(alike)]] = flow[alone[np.lexsort([-flow[alone], *alike])]]
    return flow
