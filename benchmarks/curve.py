"""The whole curve from one solve, against one OR-Tools solve of the paper's circulation per breakpoint.

    python -m benchmarks.curve [FILE]

FILE is by default networks/sarafu_debt.csv under $SETOFF_TEST_DATA. Both start from arrays in memory, and
OR-Tools is told the breakpoints and keeps its graph between solves.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from benchmarks.timing import Measurement, alternate, format_seconds, markdown_table
from setoff.analysis.curve import curve
from setoff.analysis.network import networks
from setoff.clearing.prepare import prepare
from setoff.formats.reading.obligations import read_obligations
from setoff.model.money import to_minor
from setoff.model.terms import Terms


def paper_residuals(debtors, creditors, amounts, funds):
    """S(δ) for each fund, as the paper defines it: the largest circulation on the δ-augmented network."""
    source = max(debtors.max(), creditors.max()) + 1
    sink, position = source + 1, np.zeros(source, np.int64)
    np.add.at(position, creditors, amounts)
    np.subtract.at(position, debtors, amounts)
    short, long = np.flatnonzero(position < 0), np.flatnonzero(position > 0)
    tails = np.concatenate([debtors, np.full(len(short), source), long, [sink]])
    heads = np.concatenate([creditors, short, np.full(len(long), sink), [source]])
    capacities = np.concatenate([amounts, -position[short], position[long], [0]])
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, np.full(len(tails), -1))
    residuals = []
    for fund in funds:
        solver.set_arc_capacity(arcs[-1], fund)
        assert solver.solve() == solver.OPTIMAL
        residuals.append(int(amounts.sum() - solver.flows(arcs[: len(amounts)]).sum()))
    return residuals


def timed(call):
    start, cpu_start = time.perf_counter(), time.process_time()
    value = call()
    return Measurement(time.perf_counter() - start, time.process_time() - cpu_start, 0, value)


def main():
    path = sys.argv[1] if sys.argv[1:] else Path(os.environ["SETOFF_TEST_DATA"], "networks/sarafu_debt.csv")
    (network,) = networks(prepare(read_obligations(path), Terms()))
    points = curve(network)["points"]
    funds, left = ([to_minor(p[name], network.scale) for p in points] for name in ("fund", "after_setoff"))
    edges = network.debtors, network.creditors, network.amounts
    ours, theirs = "setoff, one solve", f"OR-Tools, {len(funds)} solves"
    runs = alternate(
        {
            ours: lambda: timed(lambda: curve(network)),
            theirs: lambda: timed(lambda: paper_residuals(*edges, funds)),
        }
    )
    assert runs[theirs].value == left, "the curves differ"
    rows = [
        (
            name,
            *map(format_seconds, (run.seconds, run.cpu_seconds)),
            f"{run.seconds / runs[ours].seconds:.0f}×",
        )
        for name, run in runs.items()
    ]
    print(markdown_table((f"{Path(path).name}, {len(funds)} breakpoints", "Time", "CPU", "Ratio"), rows))


if __name__ == "__main__":
    main()
