"""The flow solver on raw integer arrays: checks the arguments and calls the Rust kernel.

Results are exact and come with the potentials that prove them. The same arrays give the same result on any
number of threads. Every call releases the GIL and can be stopped with Ctrl-C.
"""

from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from setoff._native import flow as native
from setoff.model.errors import InputError

MAX_NODES = 100_000_000
MAX_EDGES = 500_000_000
MAX_GAIN = 1_000_000
MAX_AMOUNT = 2**63 - 1

Segments = tuple[NDArray[np.int64], NDArray[np.int64]]


@dataclass(frozen=True, eq=False)
class Circulation:
    """An optimal flow and its proof.

    `flow` has one int64 per edge, in the order given, and `potential` one per node. An edge is full where
    `1 + potential[head] - potential[tail]` is positive and empty where that is negative. With balance at
    every node, this shows that no circulation is larger.
    """

    flow: NDArray[np.int64]
    potential: NDArray[np.int64]


def max_circulation(
    tails: ArrayLike, heads: ArrayLike, capacities: ArrayLike, *, nodes: int | None = None
) -> Circulation:
    """Find the largest total flow that leaves every node in balance.

    Edge `i` runs from node `tails[i]` to node `heads[i]` and carries at most `capacities[i]`. Nodes are
    numbered from 0; `nodes` is how many there are, by default one more than the highest number used.
    Among parallel edges the earlier is filled first. An edge from a node to itself is filled.

    >>> max_circulation([0, 1, 2], [1, 2, 0], [100, 80, 70]).flow.tolist()
    [70, 70, 70]

    Raises `InputError` unless the three are equally long sequences of non-negative integers, with at most
    100 million nodes and 500 million edges, and capacities that add up to less than 2**63.
    """
    edges = _edges(nodes, tails, heads, capacities)
    _check_total(edges[3])
    solution = native.best_flow(*edges, None, None)
    assert solution is not None, "the zero flow is always feasible"
    return Circulation(*solution)


def best_flow(
    nodes: int,
    tails: ArrayLike,
    heads: ArrayLike,
    capacities: ArrayLike,
    gains: ArrayLike,
    supplies: ArrayLike | None = None,
) -> Circulation | None:
    """Maximise the sum of gain × flow with outflow − inflow = supply at every node; None if no flow can.

    The potentials certify it with the edge's gain in place of 1. Among parallel edges of equal gain the
    earlier is filled first. Capacities may add up to anything: `OverflowError` is raised only if the
    imbalances left by filling every edge of positive gain add up to more than 63 bits.
    """
    edges = _edges(nodes, tails, heads, capacities)
    gains = np.ascontiguousarray(_integers("gains", gains, -MAX_GAIN, MAX_GAIN), np.int32)
    if len(gains) != len(edges[3]):
        raise InputError(f"there are {len(gains)} gains for {len(edges[3])} edges: give one per edge")
    if supplies is not None:
        supplies = np.ascontiguousarray(_integers("supplies", supplies, -MAX_AMOUNT, MAX_AMOUNT), np.int64)
        if len(supplies) != nodes:
            raise InputError(f"there are {len(supplies)} supplies for {nodes} nodes: give one per node")
    solution = native.best_flow(*edges, gains, supplies)
    return None if solution is None else Circulation(*solution)


@overload
def fund_segments(nodes: int, tails: ArrayLike, heads: ArrayLike, capacities: ArrayLike) -> Segments: ...
@overload
def fund_segments(
    nodes: int, tails: ArrayLike, heads: ArrayLike, capacities: ArrayLike, *, max_phases: int | None
) -> Segments | None: ...
def fund_segments(
    nodes: int, tails: ArrayLike, heads: ArrayLike, capacities: ArrayLike, *, max_phases: int | None = None
) -> Segments | None:
    """The debt left after set-off as a function of a fund, as `(lengths, amounts)` by increasing length.

    Each unit of fund within a segment's amount discharges that segment's length in debt; a growing fund
    takes the longest first. The amounts add up to the net debt, and length × amount to what plain set-off
    leaves. Each segment takes one phase, a few passes over the edges; the answer is None if there are more
    than `max_phases`.
    """
    edges = _edges(nodes, tails, heads, capacities)
    _check_total(edges[3])
    return native.fund_segments(*edges, max_phases)


def strong_components(nodes: int, tails: ArrayLike, heads: ArrayLike) -> NDArray[np.int64]:
    """A label for each node, shared by exactly those nodes that can all reach each other.

    Labels count up from 0 without gaps, and no edge leads to a higher label.

    >>> strong_components(3, [0, 1, 1], [1, 0, 2]).tolist()
    [1, 1, 0]
    """
    return native.strong_components(*_ends(nodes, tails, heads))


def _edges(
    nodes: int | None, tails: ArrayLike, heads: ArrayLike, capacities: ArrayLike
) -> tuple[int, NDArray[np.uint32], NDArray[np.uint32], NDArray[np.int64]]:
    nodes, tails, heads = _ends(nodes, tails, heads)
    capacities = _integers("capacities", capacities, 0, MAX_AMOUNT)
    if len(capacities) != len(tails):
        raise InputError(f"there are {len(capacities)} capacities for {len(tails)} edges: give one per edge")
    return nodes, tails, heads, np.ascontiguousarray(capacities, np.int64)


def _ends(
    nodes: int | None, tails: ArrayLike, heads: ArrayLike
) -> tuple[int, NDArray[np.uint32], NDArray[np.uint32]]:
    if nodes is not None and not (isinstance(nodes, int | np.integer) and 0 <= nodes <= MAX_NODES):
        raise InputError(f"nodes is {nodes!r}: it must be an integer from 0 to {MAX_NODES:,}")
    last = (MAX_NODES if nodes is None else int(nodes)) - 1
    advice = "; number the nodes consecutively from 0"
    tails, heads = _integers("tails", tails, 0, last, advice), _integers("heads", heads, 0, last, advice)
    if len(tails) != len(heads):
        raise InputError(f"there are {len(tails)} tails and {len(heads)} heads: give one of each per edge")
    if nodes is None:
        nodes = max(int(tails.max()), int(heads.max())) + 1 if len(tails) else 0
    return int(nodes), _node_numbers(tails), _node_numbers(heads)


def _node_numbers(column: NDArray[Any]) -> NDArray[np.uint32]:
    return np.ascontiguousarray(column.view(np.uint32) if column.dtype == np.int32 else column, np.uint32)


def _integers(name: str, values: ArrayLike, low: int, high: int, advice: str = "") -> NDArray[Any]:
    """`values` as a flat array whose entries are all integers from `low` to `high`."""
    try:
        column = np.asarray(values)
    except ValueError:  # ragged nesting
        column = np.empty((0, 0))
    if column.ndim != 1:
        raise InputError(f"{name} must be a flat sequence of integers")
    if len(column) > MAX_EDGES:
        raise InputError(f"{name} has {len(column):,} entries: the limit is {MAX_EDGES:,}")
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries: fill them in or drop those edges")
    if column.dtype.kind not in "iu":
        # NumPy reads a list with very large integers as floats or objects, so look at the values as given.
        if isinstance(values, list | tuple):
            column = np.array(values, dtype=object)
        for index, value in enumerate(column):
            if isinstance(value, bool) or not isinstance(value, int | np.integer):
                raise InputError(
                    f"{name}[{index}] is {value} ({type(value).__name__}): only integers are taken, "
                    "so give amounts in minor units such as cents"
                )
    # On short arrays, finding the place of an extreme takes a fraction of the time of `min` and `max`.
    if len(column) and not low <= column.item(column.argmin()) <= column.item(column.argmax()) <= high:
        index = int(np.argmax((column < low) | (column > high)))
        raise InputError(f"{name}[{index}] is {column[index]}: it must be from {low:,} to {high:,}{advice}")
    return column if column.flags.aligned else column.copy()


def _check_total(capacities: NDArray[np.int64]) -> None:
    if len(capacities) * int(capacities.max(initial=0)) <= MAX_AMOUNT:
        return
    # Summed as two halves, neither of which can overflow.
    total = (int((capacities >> 32).sum()) << 32) + int((capacities & 0xFFFFFFFF).sum())
    if total > MAX_AMOUNT:
        raise InputError(
            f"the capacities add up to {total:,}, which does not fit 63 bits: use a coarser unit"
        )
