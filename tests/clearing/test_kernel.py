import numpy as np
import pytest
from scipy.optimize import linprog

from setoff.clearing.kernel import best_flow, fund_segments, max_circulation


def net_outflow(nodes, tails, heads, flow):
    net = np.zeros(nodes, np.int64)
    np.add.at(net, tails, flow)
    np.subtract.at(net, heads, flow)
    return net


def assert_proven(result, tails, heads, capacities, gains=1, supplies=0):
    flow, potential = result.flow, result.potential
    assert flow.dtype == potential.dtype == np.int64
    assert ((flow >= 0) & (flow <= capacities)).all()
    assert (net_outflow(len(potential), tails, heads, flow) == supplies).all()
    reduced = gains + potential[heads] - potential[tails]
    assert (flow == capacities)[reduced > 0].all()
    assert (flow == 0)[reduced < 0].all()


def highs_optimum(nodes, tails, heads, capacities, gains, supplies):
    matrix = np.zeros((nodes, len(tails)))
    matrix[tails, np.arange(len(tails))] += 1
    matrix[heads, np.arange(len(tails))] -= 1
    done = linprog(-gains, A_eq=matrix, b_eq=supplies, bounds=[(0, c) for c in capacities])
    return round(-done.fun) if done.success else None


def random_edges(rng):
    nodes = int(rng.integers(1, 25))
    edges = int(rng.integers(1, 4 * nodes + 1))
    return nodes, rng.integers(0, nodes, edges), rng.integers(0, nodes, edges), rng.integers(0, 20, edges)


@pytest.mark.parametrize("seed", range(100))
def test_agrees_with_highs(seed):
    rng = np.random.default_rng(seed)
    nodes, *edges = random_edges(rng)
    plain = max_circulation(*edges, nodes=nodes)
    assert_proven(plain, *edges)
    lengths, amounts = fund_segments(nodes, *edges)
    assert lengths @ amounts == edges[2].sum() - plain.flow.sum()
    gains = rng.integers(-1, 2, len(edges[0]))
    supplies = net_outflow(nodes, *edges[:2], rng.integers(0, edges[2] + 1 + seed % 2))
    result = best_flow(nodes, *edges, gains, supplies)
    assert (result and result.flow @ gains) == highs_optimum(nodes, *edges, gains, supplies)
    if result:
        assert_proven(result, *edges, gains, supplies)
