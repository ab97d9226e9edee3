"""Time `max_circulation` beside OR-Tools and LEMON, and check that all find the same total.

    python -m benchmarks.kernel                      the standard set
    python -m benchmarks.kernel sarafu trade:1000000 a real network, and a synthetic one of a given size
    python -m benchmarks.kernel --alone trade:10000000

The standard set ends with how the time grows on the worst cases, and with the fund curve of Sarafu. Real
networks are read from the folder that SETOFF_TEST_DATA names, and left out without it.
"""

import argparse
import csv
import math
import os
import sys
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import families
from benchmarks.peers import PEERS, net_debts, ortools_left_after_fund
from benchmarks.timing import alternate, format_bytes, format_seconds, markdown_table, measure_call
from setoff.clearing.kernel import fund_segments, max_circulation

REAL = {
    "sarafu": "sarafu_debt.csv",
    "uk": "uk_industry_payments_2022_2024.csv",
    "us": "us_bea_io_2017.csv",
    "bis": "bis_claims_2022q4.csv",
    "ripple": "ripple_credit.csv",
}
FAMILIES = [
    "trade",
    "uniform",
    "local",
    "ring",
    "grid",
    "supply_chain",
    "hub",
    "comb",
    "lanes",
    "rough_lanes",
]
SYNTHETIC = [*(f"{family}:100000" for family in FAMILIES), "trade:1000000", "uniform:1000000"]
WORST_CASES, WORST_CASE_EDGES = ["comb", "lanes", "rough_lanes", "supply_chain"], [10_000, 100_000, 1_000_000]
QUICK_CALL_SECONDS = 0.2
#: So many times as many rounds where a peer takes under a second, since short runs vary most.
QUICK_ROUNDS = 5
SLOW_CALL_SECONDS = 15
CAP_SECONDS, CAP_TIMES_OURS, CAP_TIMES_FASTEST = 4, 30, 1.25
NOTE = (
    f'"> t" marks a peer cut off at t: after {CAP_TIMES_OURS} times our time or {CAP_TIMES_FASTEST} times '
    f"that of a peer that finished, and never before {CAP_SECONDS} s. Medians are of alternating runs of "
    f"setoff and the fastest peer, unless that takes over {SLOW_CALL_SECONDS} s; other peers run once. "
    '"Agree" counts the peers that finished, all with the total that setoff found.'
)


def read_network(path):
    """A CSV of debtor, creditor and amount as arrays, in the finest unit that occurs."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = [(row["debtor"], row["creditor"], Decimal(row["amount"])) for row in csv.DictReader(file)]
    debtors, creditors, amounts = zip(*rows, strict=True)
    tails, heads = np.unique(debtors + creditors, return_inverse=True)[1].astype(np.int32).reshape(2, -1)
    digits = max(-amount.as_tuple().exponent for amount in amounts)
    return tails, heads, np.array([int(amount.scaleb(digits)) for amount in amounts], np.int64)


def load(name):
    if name in REAL:
        return read_network(Path(os.environ["SETOFF_TEST_DATA"], "networks", REAL[name]))
    family, _, edges = name.partition(":")
    return getattr(families, family)(int(edges))


def ours(tails, heads, capacities):
    return int(max_circulation(tails, heads, capacities).flow.sum())


def compare(name, peers, rounds):
    """One table row, measured as NOTE says."""
    edges = load(name)
    measures = {
        solver: partial(measure_call, partial(solve, *edges), least=QUICK_CALL_SECONDS)
        for solver, solve in {"setoff": ours, **peers}.items()
    }
    cap, results = CAP_TIMES_OURS * measures["setoff"]().seconds, {}
    for peer in peers:
        results[peer] = measures[peer](cap=max(CAP_SECONDS, cap))
        cap = min(cap, CAP_TIMES_FASTEST * results[peer].seconds)
    finished = sorted((peer for peer in peers if not results[peer].capped), key=lambda p: results[p].seconds)
    again = [peer for peer in finished[:1] if results[peer].seconds <= SLOW_CALL_SECONDS]
    if again and results[again[0]].seconds < 1:
        rounds *= QUICK_ROUNDS
    results |= alternate({solver: measures[solver] for solver in ["setoff", *again]}, rounds)
    own = results["setoff"]
    if any(results[peer].value != own.value for peer in finished):
        sys.exit(f"{name}: the solvers disagree: { {solver: run.value for solver, run in results.items()} }")
    row = [name, f"{len(edges[0]):,}", format_seconds(own.seconds), format_bytes(own.peak_bytes)]
    if peers:
        row += [_bound(results[peer]) + format_seconds(results[peer].seconds) for peer in peers]
        fastest = min((results[peer] for peer in peers), key=lambda run: run.seconds)
        row += [f"{_bound(fastest)}{fastest.seconds / own.seconds:.1f}×", f"{len(finished)} of {len(peers)}"]
    return row


def growth(names, sizes):
    """A table of our time at each size, and the power of the size that it follows between the last two."""
    rows = []
    for name in names:
        times = []
        for size in sizes:
            edges = getattr(families, name)(size)
            run = measure_call(partial(max_circulation, *edges), least=QUICK_CALL_SECONDS)
            if not is_proven(run.value, *edges):
                sys.exit(f"{name}:{size}: the potentials do not prove the flow")
            times.append(run.seconds)
        power = math.log(times[-1] / times[-2], sizes[-1] / sizes[-2])
        rows.append([name, *map(format_seconds, times), f"{power:.1f}"])
    return markdown_table(["Worst case", *(f"{size:,} edges" for size in sizes), "Exponent"], rows)


def is_proven(result, tails, heads, capacities):
    """Whether the flow is a circulation that its potentials show to be the largest."""
    reduced = 1 + result.potential[heads] - result.potential[tails]
    within = (capacities * (reduced > 0) <= result.flow) & (result.flow <= capacities * (reduced >= 0))
    return within.all() and not net_debts(len(result.potential), tails, heads, result.flow).any()


def compare_curve(name):
    """A table of one pass over the whole fund curve beside one OR-Tools solve for each breakpoint."""
    edges = load(name)
    nodes = int(max(edges[0].max(), edges[1].max())) + 1
    own = measure_call(partial(fund_segments, nodes, *edges), least=5 * QUICK_CALL_SECONDS)
    lengths, amounts = own.value
    points = {amounts[kept:].sum(): lengths[:kept] @ amounts[:kept] for kept in range(len(lengths) + 1)}
    peer = measure_call(lambda: {fund: ortools_left_after_fund(*edges, fund) for fund in points})
    if peer.value != points:
        sys.exit(f"{name}: the curves disagree: {points} and {peer.value}")
    times = [format_seconds(own.seconds), format_seconds(peer.seconds), f"{peer.seconds / own.seconds:.0f}×"]
    header = ["Fund curve", "Breakpoints", "setoff", "OR-Tools at each", "Lead"]
    return markdown_table(header, [[name, len(points), *times]])


def _bound(run):
    return "> " if run.capped else ""


def _network_name(text):
    family, _, edges = text.partition(":")
    if text in REAL and not os.environ.get("SETOFF_TEST_DATA"):
        raise argparse.ArgumentTypeError(f"{text} is outside data: set SETOFF_TEST_DATA to its folder")
    if text in REAL or (family in FAMILIES and edges.isdecimal() and int(edges) >= 100):
        return text
    raise argparse.ArgumentTypeError(
        f"choose from {', '.join(REAL)}, "
        f"or FAMILY:EDGES with 100 edges or more and one of {', '.join(FAMILIES)}"
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", type=_network_name)
    parser.add_argument("--rounds", type=int, default=3, help="runs to take the median of (default: 3)")
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    options = parser.parse_args(arguments)
    real = list(REAL) if os.environ.get("SETOFF_TEST_DATA") else []
    if not real and not options.networks:
        print("SETOFF_TEST_DATA is not set, so the real networks are left out", file=sys.stderr)
    peers = {} if options.alone else PEERS
    rows = []
    for name in options.networks or real + SYNTHETIC:
        rows.append(compare(name, peers, options.rounds))
        print(*rows[-1], sep="  ", file=sys.stderr)
    header = ["Network", "Edges", "setoff", "Peak memory", *peers, *(["Lead", "Agree"] if peers else [])]
    print(markdown_table(header, rows))
    if peers:
        print(f"\n{NOTE}")
    if not options.networks:
        print(f"\n{growth(WORST_CASES, WORST_CASE_EDGES)}")
    if peers and real and not options.networks:
        print(f"\n{compare_curve('sarafu')}")


if __name__ == "__main__":
    main()
