"""HiGHS on the choice of groups, under a limit on work and not on time, so that runs repeat exactly.

It computes in floats, so its choice is only a proposal: the caller solves it again in integers.
"""

import highspy
import numpy as np

from setoff.clearing.levels import Flags
from setoff.clearing.whole.puzzle import Outcome, Puzzle


def propose(puzzle: Puzzle, start: Outcome, most_nodes: int) -> tuple[Flags, float]:
    """The groups to settle, and a bound on the first objective, in steps of the finest unit."""
    arcs, settled = puzzle.arcs, puzzle.settled(start.flow)
    divisible, groups = np.flatnonzero(puzzle.group < 0), np.flatnonzero(puzzle.possible)
    legs = np.flatnonzero(puzzle.arcs_of(puzzle.possible))
    scale = np.ones(len(puzzle.worth))
    np.maximum.at(scale, puzzle.unit[puzzle.legs], arcs.capacities[puzzle.legs] / 1e5)
    amount = arcs.capacities / scale[puzzle.unit]
    value = arcs.gains[0] * puzzle.weights * scale[puzzle.unit]
    norm = np.abs(value).max() or 1.0
    used = np.concatenate([legs, divisible])
    column = np.concatenate(
        [np.searchsorted(groups, puzzle.group[legs]), len(groups) + np.arange(len(divisible))]
    )
    size = np.concatenate([amount[legs], np.ones(len(divisible))])
    columns = len(groups) + len(divisible)
    cells, cell = np.unique(
        np.tile(column, 2) * arcs.nodes + np.concatenate([arcs.tails[used], arcs.heads[used]]),
        return_inverse=True,
    )
    model = highspy.HighsLp()
    model.num_col_, model.num_row_, model.sense_ = columns, arcs.nodes, highspy.ObjSense.kMaximize
    model.col_cost_ = np.bincount(column, value[used] * size / norm, columns).tolist()
    model.col_lower_, model.col_upper_ = (
        np.zeros(columns),
        np.concatenate([np.ones(len(groups)), amount[divisible]]),
    )
    model.row_lower_ = model.row_upper_ = np.zeros(arcs.nodes)
    model.a_matrix_.start_ = np.searchsorted(cells // arcs.nodes, np.arange(columns + 1))
    model.a_matrix_.index_, model.a_matrix_.value_ = (
        cells % arcs.nodes,
        np.bincount(cell, np.concatenate([size, -size])).tolist(),
    )
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(groups) + [
        highspy.HighsVarType.kContinuous
    ] * len(divisible)
    solver = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_max_nodes": most_nodes,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
    }
    for name, setting in options.items():
        solver.setOptionValue(name, setting)
    solver.passModel(model)
    known = highspy.HighsSolution()
    known.col_value = np.concatenate([settled[groups], (start.flow / scale[puzzle.unit])[divisible]])
    solver.setSolution(known)
    solver.run()
    if solver.getSolution().value_valid:
        settled[groups] = np.array(solver.getSolution().col_value[: len(groups)]) > 0.5
    ended = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return settled, solver.getInfo().mip_dual_bound * norm if ended else np.inf
