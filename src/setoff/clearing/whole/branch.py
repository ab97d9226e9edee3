"""Branch and bound on the flow kernel: exact at any magnitude and under every objective, for few groups."""

import numpy as np

from setoff.clearing.whole.puzzle import Outcome, Puzzle


def branch_and_bound(puzzle: Puzzle, best: Outcome, most_solves: int) -> tuple[Outcome, bool]:
    """The best outcome found, and whether the search was complete."""
    waiting = [(np.zeros_like(puzzle.possible), puzzle.possible)]
    for _ in range(most_solves):
        settled, undecided = waiting.pop()
        relaxed = puzzle.relax(settled, undecided)
        if relaxed and relaxed.score > best.score:
            split = puzzle.groups_with(relaxed.flow > 0) & ~puzzle.settled(relaxed.flow)
            if split.any():
                chosen = np.arange(len(split)) == np.argmax(puzzle.sizes * split)
                waiting += [(settled, undecided & ~chosen), (settled | chosen, undecided & ~chosen)]
            else:
                best = relaxed
        if not waiting:
            return best, True
    return best, False
