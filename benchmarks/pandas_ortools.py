"""The script that a user would write instead: python pandas_ortools.py invoices.csv setoffs.csv"""

import sys

import numpy as np
import pandas as pd
from ortools.graph.python import min_cost_flow

invoices = pd.read_csv(sys.argv[1])
numbers, parties = pd.factorize(pd.concat([invoices["debtor"], invoices["creditor"]]))
debtors, creditors = np.split(numbers, 2)
cents = (invoices["amount"] * 100).round().to_numpy(np.int64)

solver = min_cost_flow.SimpleMinCostFlow()
arcs = solver.add_arcs_with_capacity_and_unit_cost(debtors, creditors, cents, np.full(len(cents), -1))
assert solver.solve() == solver.OPTIMAL
flow = solver.flows(arcs)

invoices["set_off"], invoices["remainder"] = flow / 100, (cents - flow) / 100
invoices.to_csv(sys.argv[2], index=False)
print(flow.sum())
