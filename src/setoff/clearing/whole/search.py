import numpy as np

from setoff.clearing.graph import Ints
from setoff.clearing.whole.branch import branch_and_bound
from setoff.clearing.whole.puzzle import Puzzle as Puzzle


def search(puzzle: Puzzle) -> tuple[Ints, bool]:
    """The best flow found in which every group is whole, and whether it is proven best."""
    nothing = puzzle.relax(np.zeros_like(puzzle.possible))
    assert nothing is not None
    best, proven = branch_and_bound(puzzle, nothing, 2000)
    return best.flow, proven
