"""The kernel against independent solvers. Every flow is also checked against its own certificate."""

import re
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks import families
from benchmarks.kernel import FAMILIES, REAL, growth, is_proven, read_network
from benchmarks.peers import ortools_left_after_fund
from setoff.clearing.kernel import (
    MAX_AMOUNT,
    MAX_GAIN,
    Circulation,
    best_flow,
    fund_segments,
    max_circulation,
    strong_components,
)

ROOT = Path(__file__).parents[2]


def net_outflow(nodes, tails, heads, flow):
    net = np.zeros(nodes, flow.dtype)
    np.add.at(net, tails, flow)
    np.subtract.at(net, heads, flow)
    return net


def assert_proven(result, tails, heads, capacities, gains=1, supplies=0):
    flow, potential = result.flow, result.potential
    assert flow.dtype == potential.dtype == np.int64
    assert ((flow >= 0) & (flow <= capacities)).all()
    assert (net_outflow(len(potential), tails, heads, flow.astype(object)) == supplies).all()
    reduced = gains + potential[heads] - potential[tails]
    assert (flow == capacities)[reduced > 0].all()
    assert (flow == 0)[reduced < 0].all()
    parallel = np.stack(np.broadcast_arrays(tails, heads, gains))
    order = np.lexsort((np.arange(len(flow)), *parallel))
    order = order[np.asarray(capacities)[order] > 0]
    same = (parallel[:, order[1:]] == parallel[:, order[:-1]]).all(axis=0)
    assert (flow == capacities)[order[:-1]][same & (flow[order[1:]] > 0)].all()


def ortools_gain(tails, heads, capacities, gains=1, supplies=()):
    solver, gains = SimpleMinCostFlow(), np.broadcast_to(gains, len(tails))
    solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, -gains)
    solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
    status = solver.solve()
    assert status in (solver.OPTIMAL, solver.INFEASIBLE)
    return -solver.optimal_cost() if status == solver.OPTIMAL else None


def assert_best(nodes, tails, heads, capacities, gains, supplies):
    """Returns whether there is a flow at all."""
    result = best_flow(nodes, tails, heads, capacities, gains, supplies)
    assert (result and result.flow @ gains) == ortools_gain(tails, heads, capacities, gains, supplies)
    if result:
        assert_proven(result, tails, heads, capacities, gains, supplies)
    return result is not None


def assert_curve(nodes, tails, heads, capacities):
    """Solves the network with a fund as a node of its own, at every breakpoint and just short of it."""
    lengths, amounts = fund_segments(nodes, tails, heads, capacities)
    net = net_outflow(nodes, tails, heads, capacities)
    assert (np.diff(lengths) > 0).all() and (amounts > 0).all()
    assert amounts.sum() == net[net > 0].sum()
    left = partial(ortools_left_after_fund, tails, heads, capacities)
    assert left(0) == lengths @ amounts
    for kept, length in enumerate(lengths):
        fund, expected = amounts[kept:].sum(), lengths[:kept] @ amounts[:kept]
        assert (left(fund), left(fund - 1)) == (expected, expected + length)


def random_edges(rng, most=40):
    """From trees to dense graphs, with loops, parallel edges and zeros, and amounts that tie or spread."""
    nodes = int(rng.integers(1, most))
    edges = int(rng.integers(1, rng.choice([2, 3, 8]) * nodes + 1))
    tails = rng.integers(0, nodes, edges)
    heads = (tails + rng.integers(-2, rng.choice([3, nodes]), edges)) % nodes
    return nodes, tails, heads, rng.integers(0, rng.choice([3, 20]), edges) ** rng.integers(1, 5)


def side_by_side(make):
    """Separate networks as one, until over 2**18 edges are left to solve, which the kernel then compacts."""
    parts, first, edges = [], 0, 0
    while edges < 600_000:
        nodes, tails, heads, capacities = make()
        parts.append((tails + first, heads + first, capacities))
        first, edges = first + nodes, edges + len(tails)
    return map(np.concatenate, zip(*parts, strict=True))


@pytest.mark.parametrize("seed", range(4))
def test_small_circulations(seed):
    rng = np.random.default_rng(seed)
    for _ in range(150):
        nodes, *edges = random_edges(rng)
        result = max_circulation(*edges, nodes=nodes)
        assert_proven(result, *edges)
        assert result.flow.sum() == ortools_gain(*edges)


@pytest.mark.parametrize(("low", "high"), [(0, 0), (-1, 1), (-2, 6), (-MAX_GAIN, MAX_GAIN)])
def test_gains_and_supplies(low, high):
    rng, feasible = np.random.default_rng(high), []
    for trial in range(300):
        nodes, *edges = random_edges(rng)
        # No supplies, those of a flow that fits, and those of a flow that may not.
        flow = rng.integers(0, edges[2] + 1 + (trial % 3 == 2)) * (trial % 3 > 0)
        gains = rng.integers(low, high + 1, len(flow))
        feasible.append(assert_best(nodes, *edges, gains, net_outflow(nodes, *edges[:2], flow)))
    assert 20 < feasible.count(False) <= 100


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family(family):
    tails, heads, capacities = edges = getattr(families, family)(3000, seed=1)
    result, rng = max_circulation(*edges), np.random.default_rng(1)
    assert_proven(result, *edges)
    assert result.flow.sum() == ortools_gain(*edges)
    nodes = len(result.potential)
    supplies = net_outflow(nodes, tails, heads, rng.integers(0, capacities + 1))
    assert assert_best(nodes, *edges, rng.integers(-2, 7, len(tails)), supplies)


@pytest.mark.parametrize("family", FAMILIES)
def test_large_networks_are_proven(family):
    edges = getattr(families, family)(60_000)
    assert_proven(max_circulation(*edges), *edges)


@pytest.mark.parametrize(("family", "size"), [("uniform", 200_000), ("uniform", 300_000), ("comb", 300_000)])
def test_networks_that_are_fetched_ahead_or_compacted(family, size):
    edges = getattr(families, family)(size)
    assert_proven(max_circulation(*edges), *edges)


@pytest.mark.parametrize("most_gain", [0, 1, 6, MAX_GAIN])
def test_small_problems_side_by_side_are_compacted(most_gain):
    rng = np.random.default_rng(most_gain)
    tails, heads, capacities = side_by_side(lambda: random_edges(rng))
    nodes = int(max(tails.max(), heads.max())) + 1
    gains = rng.integers(-most_gain, most_gain + 1, len(tails))
    supplies = net_outflow(nodes, tails, heads, rng.integers(0, capacities + 1))
    result = best_flow(nodes, tails, heads, capacities, gains, supplies)
    assert_proven(result, tails, heads, capacities, gains, supplies)


def test_the_curve_of_compacted_networks_is_the_sum_of_theirs():
    rng, expected = np.random.default_rng(0), Counter()

    def make():
        lengths, amounts = fund_segments(*(network := random_edges(rng, most=400)))
        expected.update(dict(zip(lengths.tolist(), amounts.tolist(), strict=True)))
        return network

    tails, heads, capacities = side_by_side(make)
    segments = fund_segments(int(max(tails.max(), heads.max())) + 1, tails, heads, capacities)
    assert list(zip(*segments, strict=True)) == sorted(expected.items())


@pytest.mark.parametrize("most", [4, 1000, MAX_AMOUNT // 10**6])
def test_chains_between_a_few_nodes(most):
    """Edges of no gain are all tight, and their chains point either way, so they are spliced."""
    rng = np.random.default_rng(most)

    def make():
        nodes, pairs = 4, []
        for length in rng.integers(1, 8, 8).tolist():
            chain = [int(rng.integers(4)), *range(nodes, nodes + length), int(rng.integers(4))]
            nodes, pairs = nodes + length, [*pairs, *pairwise(chain)]
        return nodes, *rng.permuted(pairs, axis=1).T, rng.integers(1, most, len(pairs))

    tails, heads, capacities = side_by_side(make)
    nodes, share = int(max(tails.max(), heads.max())) + 1, np.linspace(0, 0.5, len(tails))
    gains = rng.integers(-1, 2, len(tails)) * (rng.random(len(tails)) < share)
    supplies = net_outflow(nodes, tails, heads, rng.integers(0, capacities + 1))
    result = best_flow(nodes, tails, heads, capacities, gains, supplies)
    assert_proven(result, tails, heads, capacities, gains, supplies)


@pytest.mark.parametrize("family", [families.comb, families.rough_lanes])
@pytest.mark.parametrize("seed", range(4))
def test_many_path_lengths(seed, family):
    """With stray edges and either way round, these make the solver leap. Half are asked to carry too much."""
    rng = np.random.default_rng(seed)
    for trial in range(12):
        tails, heads, capacities = family(int(rng.integers(300, 900)), seed=rng)
        tails, heads = (heads, tails) if seed % 2 else (tails, heads)
        nodes, stray = int(tails.max()) + 1, int(rng.integers(0, 20))
        tails, heads = (np.append(ends, rng.integers(0, nodes, stray)) for ends in (tails, heads))
        capacities = np.append(capacities, rng.integers(1, 500, stray))
        flow = np.zeros(len(tails), np.int64)
        flow[-1 - stray] = trial % 2 * (capacities[-1 - stray] + 10_000)
        supplies = net_outflow(nodes, tails, heads, flow)
        feasible = assert_best(nodes, tails, heads, capacities, np.ones(len(tails), np.int64), supplies)
        assert feasible == (trial % 2 == 0)


def test_a_medium_that_every_firm_uses():
    rng, firms, medium = np.random.default_rng(0), np.arange(1000), np.full(1000, 1000)
    tails, heads, debts = families.trade(4000)
    tails, heads = np.concatenate([tails, medium, firms]), np.concatenate([heads, firms, medium])
    capacities = np.concatenate([debts, rng.integers(0, 10**5, 1000), np.full(1000, debts.sum())])
    gains = np.repeat([6, -2, -1], [len(debts), 1000, 1000])
    assert assert_best(1001, tails, heads, capacities, gains, np.zeros(1001, np.int64))


def test_a_chain_whose_gains_add_up_to_more_than_32_bits():
    tails, heads, capacities = families.ring(10_000)
    for gain in (MAX_GAIN, -MAX_GAIN):
        gains = np.full(len(tails), gain)
        result = best_flow(len(tails), tails, heads, capacities, gains)
        assert_proven(result, tails, heads, capacities, gains)
        assert (result.flow == (gain > 0) * capacities.min()).all()


@pytest.mark.parametrize("seed", range(3))
def test_amounts_near_the_limit_are_exact_or_refused_for_the_stated_reason(seed):
    rng, solved = np.random.default_rng(seed), 0
    for _ in range(400):
        nodes, tails, heads, _ = random_edges(rng, most=6)
        capacities = rng.choice([1, 7, MAX_AMOUNT // 3, MAX_AMOUNT - 1, MAX_AMOUNT], len(tails))
        gains = rng.integers(-1, 2, len(tails))
        try:
            result = best_flow(nodes, tails, heads, capacities, gains)
        except OverflowError:
            net = net_outflow(nodes, tails, heads, (capacities * (gains > 0)).astype(object))
            assert net[net > 0].sum() > MAX_AMOUNT
        else:
            assert_proven(result, tails, heads, capacities, gains)
            solved += 1
    assert 200 < solved < 400


def test_parallel_edges_that_add_up_past_63_bits():
    capacities = [MAX_AMOUNT] * 5 + [5]
    result = best_flow(2, [0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0], capacities, [1] * 6)
    assert result.flow.tolist() == [MAX_AMOUNT, MAX_AMOUNT, 5, MAX_AMOUNT, MAX_AMOUNT, 5]


def test_fund_segments_of_small_networks():
    rng = np.random.default_rng(0)
    for _ in range(150):
        assert_curve(*random_edges(rng))


@pytest.mark.parametrize("family", ["trade", "local", "hub"])
def test_fund_segments_of_larger_networks(family):
    assert_curve(400, *getattr(families, family)(1600))


@pytest.mark.parametrize("family", ["trade", "uniform", "local"])
def test_each_phase_exhausts_its_length(family):
    for seed in range(40):
        lengths, amounts = fund_segments(1000, *getattr(families, family)(4000, seed))
        assert (np.diff(lengths) > 0).all() and (amounts > 0).all()


def test_fund_segments_give_up_past_max_phases():
    edges = families.comb(300)
    lengths, _ = fund_segments(102, *edges)
    assert np.array_equal(fund_segments(102, *edges, max_phases=len(lengths))[0], lengths)
    assert fund_segments(102, *edges, max_phases=len(lengths) - 1) is None


def test_strong_components():
    rng = np.random.default_rng(0)
    for _ in range(200):
        nodes, tails, heads, _ = random_edges(rng)
        label = strong_components(nodes, tails, heads)
        graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
        count, expected = connected_components(graph, connection="strong")
        assert set(label) == set(range(count))
        assert len(set(zip(label, expected, strict=True))) == count
        assert (label[heads] <= label[tails]).all()


@pytest.mark.parametrize("name", REAL)
def test_real_networks(name, outside_data):
    edges = read_network(outside_data / "networks" / REAL[name])
    result = max_circulation(*edges)
    assert_proven(result, *edges)
    known = pl.read_csv(outside_data / "networks/expected.csv", infer_schema=False).filter(file=REAL[name])
    unit = Decimal(known["total"].item()) / int(edges[2].sum())
    assert int(result.flow.sum()) * unit == Decimal(known["discharged"].item())


def test_the_sarafu_curve(outside_data):
    tails, heads, capacities = read_network(outside_data / "networks" / REAL["sarafu"])
    lengths, amounts = fund_segments(37_677, tails, heads, capacities)
    assert (len(lengths) + 1, lengths @ amounts, amounts.sum()) == (32, 35_214_739_210, 16_961_471_329)


def test_the_benchmark_prints_a_row_on_which_every_peer_agrees():
    command = [sys.executable, "-m", "benchmarks.kernel", "--rounds", "1", "trade:400"]
    table = subprocess.run(command, cwd=ROOT, capture_output=True, check=True, encoding="utf-8").stdout
    assert re.search(r"^\| trade:400 .*× \| +4 of 4 \|$", table, re.MULTILINE)


def test_the_benchmark_of_growth_takes_only_proven_flows():
    assert re.search(r"\| lanes .* ms \| .* ms \| +-?\d\.\d \|$", growth(["lanes"], [100, 1000]))
    edges = np.array([[0, 1, 2], [1, 2, 0], [100, 80, 70]])
    potential = max_circulation(*edges).potential
    flows = np.array([[70, 70, 70], [69, 69, 69], [71, 70, 70], [71, 71, 71]])
    assert [is_proven(Circulation(flow, potential), *edges) for flow in flows] == [True, False, False, False]
