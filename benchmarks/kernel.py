"""Time `max_circulation` beside OR-Tools and LEMON, and check that all find the same total.

    python -m benchmarks.kernel                      the standard set
    python -m benchmarks.kernel sarafu trade:1000000 a real network, and a synthetic one of a given size
    python -m benchmarks.kernel --alone trade:10000000

Real networks are read from the folder that SETOFF_TEST_DATA names, and left out without it.
"""

import argparse
import csv
import os
import sys
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import families
from benchmarks.peers import PEERS
from benchmarks.timing import alternate, format_bytes, format_seconds, markdown_table, measure_call
from setoff.clearing.kernel import max_circulation

REAL = {
    "sarafu": "sarafu_debt.csv",
    "uk": "uk_industry_payments_2022_2024.csv",
    "us": "us_bea_io_2017.csv",
    "bis": "bis_claims_2022q4.csv",
    "ripple": "ripple_credit.csv",
}
FAMILIES = ["trade", "uniform", "local", "ring", "grid", "supply_chain", "hub", "comb"]
SYNTHETIC = [*(f"{family}:100000" for family in FAMILIES), "trade:1000000", "uniform:1000000"]
QUICK_CALL_SECONDS = 0.2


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


def compare(name, peers, rounds, cap):
    """One table row. Only peers within twice the time of the fastest run more than once."""
    edges = load(name)
    measures = {
        solver: partial(measure_call, partial(solve, *edges), least=QUICK_CALL_SECONDS)
        for solver, solve in {"setoff": ours, **peers}.items()
    }
    first = {peer: measures[peer](cap=cap) for peer in peers}
    finished = {peer: run.seconds for peer, run in first.items() if not run.capped}
    close = [peer for peer, seconds in finished.items() if seconds <= 2 * min(finished.values())]
    results = first | alternate({solver: measures[solver] for solver in ["setoff", *close]}, rounds)
    totals = {solver: run.value for solver, run in results.items() if not run.capped}
    if len(set(totals.values())) > 1:
        sys.exit(f"{name}: the solvers disagree: {totals}")
    own = results["setoff"]
    row = [name, f"{len(edges[0]):,}", format_seconds(own.seconds), format_bytes(own.peak_bytes)]
    if peers:
        row += [_bound(results[peer]) + format_seconds(results[peer].seconds) for peer in peers]
        fastest = min((results[peer] for peer in peers), key=lambda run: run.seconds)
        row.append(f"{_bound(fastest)}{fastest.seconds / own.seconds:.1f}×")
    return row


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
    parser.add_argument(
        "--cap", type=float, default=15, help="seconds before a peer is cut off (default: 15)"
    )
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    options = parser.parse_args(arguments)
    real = list(REAL) if os.environ.get("SETOFF_TEST_DATA") else []
    if not real and not options.networks:
        print("SETOFF_TEST_DATA is not set, so the real networks are left out", file=sys.stderr)
    peers = {} if options.alone else PEERS
    rows = []
    for name in options.networks or real + SYNTHETIC:
        rows.append(compare(name, peers, options.rounds, options.cap))
        print(*rows[-1], sep="  ", file=sys.stderr)
    header = ["Network", "Edges", "setoff", "Peak memory", *peers, *(["Lead"] if peers else [])]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
