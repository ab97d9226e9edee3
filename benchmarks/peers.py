"""General min-cost flow solvers set to find the largest circulation. Each returns its total.

They get the same start as our kernel, inside their time: parallel edges merged and edges between strongly
connected components dropped. They are not asked to spread the flow back over the edges or to prove it.
"""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from pylmcf import pylmcf_cpp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components


def ortools_circulation(tails, heads, capacities):
    """Every edge costs −1, and no node has a supply."""
    loops, _, tails, heads, capacities = _cyclic_core(tails, heads, capacities)
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, np.full(len(tails), -1))
    return loops + _ortools_total(solver, arcs)


def ortools_transshipment(tails, heads, capacities):
    """Net debts are routed at a cost of 1 an edge; what is not used for that is discharged."""
    loops, nodes, tails, heads, capacities = _cyclic_core(tails, heads, capacities)
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, np.full(len(tails), 1))
    solver.set_nodes_supplies(np.arange(nodes, dtype=np.int32), net_debts(nodes, tails, heads, capacities))
    return loops + int(capacities.sum()) - _ortools_total(solver, arcs)


def lemon_simplex(tails, heads, capacities):
    return _lemon(pylmcf_cpp.lmcf, tails, heads, capacities)


def lemon_cost_scaling(tails, heads, capacities):
    return _lemon(pylmcf_cpp.lmcf_cost_scaling, tails, heads, capacities)


PEERS = {
    "LEMON cost scaling": lemon_cost_scaling,
    "LEMON simplex": lemon_simplex,
    "OR-Tools circulation": ortools_circulation,
    "OR-Tools transshipment": ortools_transshipment,
}


def ortools_left_after_fund(tails, heads, capacities, fund):
    """The debt that remains when a fund lends to net debtors and is accepted by net creditors."""
    nodes = int(max(tails.max(), heads.max())) + 1
    net, lender, taker = net_debts(nodes, tails, heads, capacities), nodes, nodes + 1
    debtors, creditors = np.flatnonzero(net > 0), np.flatnonzero(net < 0)
    solver = SimpleMinCostFlow()
    add = solver.add_arcs_with_capacity_and_unit_cost
    arcs = add(tails, heads, capacities, np.full(len(tails), -1))
    add(np.full_like(debtors, lender), debtors, net[debtors], np.zeros_like(debtors))
    add(creditors, np.full_like(creditors, taker), -net[creditors], np.zeros_like(creditors))
    solver.add_arc_with_capacity_and_unit_cost(taker, lender, fund, 0)
    return int(capacities.sum()) - _ortools_total(solver, arcs)


def _cyclic_core(tails, heads, capacities):
    """The total of the self-loops, then the merged edges that lie on a cycle, with their nodes renumbered."""
    nodes = int(max(tails.max(), heads.max())) + 1
    graph = csr_array((capacities, (tails, heads)), shape=(nodes, nodes))
    _, component = connected_components(graph, connection="strong")
    merged = graph.tocoo()
    keep = (component[merged.row] == component[merged.col]) & (merged.row != merged.col)
    cyclic = np.bincount(component)[component] > 1
    number = np.cumsum(cyclic, dtype=np.int32) - 1
    loops = int(graph.trace())
    return loops, int(cyclic.sum()), number[merged.row[keep]], number[merged.col[keep]], merged.data[keep]


def net_debts(nodes, tails, heads, capacities):
    net = np.zeros(nodes, np.int64)
    np.add.at(net, tails, capacities)
    np.subtract.at(net, heads, capacities)
    return net


def _ortools_total(solver, arcs):
    status = solver.solve()
    if status != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools ended with {status}")
    return int(solver.flows(arcs).sum())


def _lemon(solve, tails, heads, capacities):
    """As a transshipment, since pylmcf refuses negative costs."""
    loops, nodes, tails, heads, capacities = _cyclic_core(tails, heads, capacities)
    supplies, costs = net_debts(nodes, tails, heads, capacities), np.ones(len(tails), np.int64)
    owed = solve(supplies, tails.astype(np.int64), heads.astype(np.int64), capacities, costs)
    return loops + int(capacities.sum()) - int(owed.sum())
