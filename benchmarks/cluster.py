"""The record on four CometBFT validators beside the local host: edges a second, and time to finality.

    python -m benchmarks.cluster [--edges N] [--payments N]

Needs `cometbft` on the PATH. Both hosts get the same synthetic transactions, proven beforehand, one after the
other as the operator sends them. All four validators share this machine, and each checks every proof.
"""

import argparse
import random
import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.record import Run
from benchmarks.timing import format_seconds, markdown_table
from setoff.ledger.comet.host import CometHost
from setoff.ledger.comet.loopback import LoopbackChain
from setoff.ledger.host import Host, entries
from setoff.ledger.local import LocalHost
from setoff.ledger.machine.transactions import Admit, Commit, Join, Open, Part, Pay, decode
from setoff.ledger.party import Party
from setoff.ledger.terms import EdgeTerms

IDLE_S = 20


def prepare(folder: Path, edges: int, payments: int) -> tuple[Run, dict[type, list[bytes]]]:
    """A ring that one round settles, and debts outside it, each with a payment."""
    ring = [EdgeTerms("A", "B", 4020_00, "EUR"), EdgeTerms("B", "A", 4020_00, "EUR")] * (edges // 2)
    ring += [EdgeTerms("A", "C", 100, "EUR")] * payments
    run = Run(folder, ring)
    creditor = Party(run.book.record.directory, run.keys["C"])
    by_type: dict[type, list[bytes]] = {}
    with run.host:
        for entry in entries(run.host):
            by_type.setdefault(type(decode(entry.transaction, run.genesis)), []).append(entry.transaction)
    owed = [edge for edge in run.book.edges.values() if edge.terms.creditor == "C"]
    by_type[Pay] = [creditor.pay(edge, 1, f"paid-{number}") for number, edge in enumerate(owed)]
    return run, by_type


def timed(host: Host, transactions: Sequence[bytes]) -> float:
    start = time.perf_counter()
    for transaction in transactions:
        host.submit(transaction)
    return time.perf_counter() - start


def measure(host: Host, run: Run, by_type: dict[type, list[bytes]]) -> dict[str, str]:
    timed(host, by_type[Join])
    admitting = timed(host, by_type[Admit])
    # The round was proven for this very opening, whose expiry the record accepts from that height on.
    while host.height() + run.genesis.round_blocks < decode(by_type[Open][0], run.genesis).expires:
        time.sleep(0.5)
    staging, committing = timed(host, by_type[Open] + by_type[Part]), timed(host, by_type[Commit])
    pauses, finality = random.Random(0), []
    for payment in by_type[Pay]:
        time.sleep(pauses.random())
        finality.append(timed(host, [payment]))
    start = time.perf_counter()
    read = sum(len(entry.transaction) for entry in entries(host))
    reading = time.perf_counter() - start
    assert read == sum(len(one) for transactions in by_type.values() for one in transactions)
    return {
        "Edges admitted a second": f"{len(run.book.edges) / admitting:,.0f}",
        "Edges settled a second": f"{run.counts['Prove the round'] / (staging + committing):,.0f}",
        "A round, from opening to final": format_seconds(staging + committing),
        "Its commit alone": format_seconds(committing),
        "A payment to final, median": format_seconds(statistics.median(finality)),
        "A payment to final, slowest": format_seconds(max(finality)),
        "Reading the record": f"{read / reading / 1e6:,.0f} MB/s",
    }


def seconds_per_block(host: Host) -> str:
    first = host.height()
    time.sleep(IDLE_S)
    return format_seconds(IDLE_S / (host.height() - first))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--edges", type=int, default=2048, help="that the round touches")
    parser.add_argument("--payments", type=int, default=20, help="to time one by one")
    options = parser.parse_args()
    if options.edges < 2 or options.payments < 1:
        parser.error("give at least two edges and one payment")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run, by_type = prepare(folder, options.edges, options.payments)
        with LocalHost.create(folder / "local.db", run.genesis) as host:
            local = measure(host, run, by_type)
        with LoopbackChain(folder, run.genesis) as chain, CometHost(chain.urls) as host:
            replicated = measure(host, run, by_type) | {"An empty block": seconds_per_block(host)}
    rows = [[name, local.get(name, ""), figure] for name, figure in replicated.items()]
    header = [f"A round of {run.counts['Prove the round']:,} edges", "Local host", "Four validators"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
