"""What a caller of the kernel can rely on: argument checks, threads and Ctrl-C."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

from benchmarks import families
from setoff._native import flow as native
from setoff.clearing.kernel import MAX_AMOUNT, best_flow, fund_segments, max_circulation, strong_components
from setoff.model.errors import InputError

TRIANGLE = ([0, 1, 2], [1, 2, 0], [100, 80, 70])


@pytest.mark.parametrize(
    "convert",
    [
        tuple,
        pl.Series,
        *(
            lambda values, kind=kind: np.array(values, kind)
            for kind in ("i1", "u2", "i4", "u8", ">i4", ">i8")
        ),
        lambda values: np.array(values, object),
        lambda values: np.repeat(np.array(values, np.int32), 2)[::2],
        lambda values: np.frombuffer(b"\0" + np.array(values, np.int64).tobytes(), np.int64, offset=1),
    ],
)
def test_any_layout_of_integers_is_taken(convert):
    assert max_circulation(*map(convert, TRIANGLE)).flow.tolist() == [70, 70, 70]


def test_no_edges():
    assert max_circulation([], [], []).potential.tolist() == []
    assert len(max_circulation([], [], [], nodes=3).potential) == 3
    assert [part.tolist() for part in fund_segments(2, [], [], [])] == [[], []]
    assert strong_components(2, [], []).tolist() == [0, 1]
    assert best_flow(2, [], [], [], [], [1, -1]) is None


def test_supplies_that_do_not_add_up_to_zero_have_no_flow():
    assert best_flow(3, *TRIANGLE, [1, 1, 1], [1, 0, 0]) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: max_circulation([0, 1], [1], [1, 1]), "2 tails and 1 heads"),
        (lambda: max_circulation([0], [1], [1, 1]), "2 capacities for 1 edges"),
        (lambda: max_circulation([0, -1], [1, 0], [1, 1]), r"tails\[1\] is -1"),
        (lambda: max_circulation(np.array([0, -1], np.int8), [1, 0], [1, 1]), r"tails\[1\] is -1"),
        (lambda: max_circulation([0], [2], [1], nodes=2), r"heads\[0\] is 2: it must be from 0 to 1"),
        (lambda: max_circulation([0], [2**32], [1]), r"heads\[0\] is 4294967296.*consecutively"),
        (lambda: max_circulation([0], [1], [-5]), r"capacities\[0\] is -5"),
        (lambda: max_circulation([0], [1], [2**63]), r"capacities\[0\] is 9223372036854775808"),
        (lambda: max_circulation([0, 1], [1, 0], [1, 2**70]), r"capacities\[1\] is 1180591620717411303424"),
        (lambda: max_circulation([0, 1], [1, 0], [1, 2.5]), r"capacities\[1\] is 2.5 \(float\)"),
        (lambda: max_circulation([0], [1], [True]), r"capacities\[0\] is True"),
        (lambda: max_circulation([0], [1], ["1"]), r"capacities\[0\] is 1 \(str\)"),
        (lambda: max_circulation([0], [1], np.ma.array([1], mask=[True])), "masked"),
        (lambda: max_circulation([[0]], [1], [1]), "tails must be a flat sequence"),
        (lambda: max_circulation([0, [1]], [1, 0], [1, 1]), "tails must be a flat sequence"),
        (lambda: max_circulation([0], [1], [1], nodes=10**9), "nodes is 1000000000"),
        (lambda: max_circulation([0, 1], [1, 0], [MAX_AMOUNT, 1]), "does not fit 63 bits"),
        (lambda: fund_segments(2, [0, 1], [1, 0], [MAX_AMOUNT, 1]), "does not fit 63 bits"),
        (lambda: best_flow(3, *TRIANGLE, [1, 1]), "2 gains for 3 edges"),
        (lambda: best_flow(3, *TRIANGLE, [1, 1, 10**7]), r"gains\[2\] is 10000000"),
        (lambda: best_flow(3, *TRIANGLE, [1, 1, 1], [0]), "1 supplies for 3 nodes"),
        (lambda: strong_components(1, [0], [1]), r"heads\[0\] is 1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_largest_total():
    half = MAX_AMOUNT // 2
    assert max_circulation([0, 1], [1, 0], [half + 1, half]).flow.tolist() == [half, half]


def test_threads_find_the_same_flow():
    edges = families.trade(20_000)
    alone = max_circulation(*edges)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: max_circulation(*edges), range(4)):
            assert np.array_equal(result.flow, alone.flow)
            assert np.array_equal(result.potential, alone.potential)


@pytest.mark.parametrize("solver", ["max_circulation", "fund_segments"])
def test_ctrl_c_stops_a_solve(solver):
    """The signal comes from a Python thread, which can run only if the GIL is released.

    Python would also raise it just after a solve that ran to its end, so the result is kept by `extend`,
    where no Python code runs between the solve and the list.
    """
    tails, heads, capacities = families.supply_chain(1_000_000)
    arguments = [250_000, tails.astype(np.uint32), heads.astype(np.uint32), capacities, None]
    solve = native.fund_segments
    if solver == "max_circulation":
        solve, arguments = native.best_flow, [*arguments, None]
    results, ctrl_c = [], threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ctrl_c.start()
            results.extend(map(solve, *([argument] for argument in arguments)))
    finally:
        ctrl_c.cancel()
        signal.signal(signal.SIGINT, previous)
    assert results == []
