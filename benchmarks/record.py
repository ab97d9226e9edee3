"""The confidential record: a round beside the bare `bulletproofs` calls, and a synthetic month end to end.

    python -m benchmarks.record [--edges N] [--obligations N] [--rounds N]

The month is the May 2016 preset on a local host. One process plays every member and the operator in turn.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import setoff
from benchmarks.timing import format_seconds, markdown_table, measure_command
from setoff.ledger.export import audit, write_export
from setoff.ledger.genesis import Genesis
from setoff.ledger.local import LocalHost
from setoff.ledger.operator import Operator
from setoff.ledger.party import Party, apply_to_join, shared_deadline
from setoff.ledger.rounds import snapshot, solve
from setoff.ledger.supervision import check_round
from setoff.ledger.terms import EdgeTerms
from setoff.ledger.view import View
from setoff.model.money import to_minor
from setoff.privacy.keys import Keys

NATIVE = Path(__file__).parents[1] / "native"
BATCH = 4096


class Run:
    """Obligations from their proposal to a committed round, with the seconds and bytes of each step."""

    def __init__(self, folder: Path, obligations: Sequence[EdgeTerms]) -> None:
        self.seconds: Counter[str] = Counter()
        self.bytes: Counter[str] = Counter()
        self.counts: dict[str, int] = {}
        self.keys = {name: Keys.generate() for terms in obligations for name in terms.parties}
        self.officer = Keys.generate()
        self.genesis = Genesis(
            "Benchmark", *[self.officer.public] * 3, {"EUR": 2}, bytes(32), round_blocks=10**6
        )
        self.host = LocalHost.create(folder / "record.db", self.genesis)
        self.book = View(self.genesis, self.officer, verify=False)
        self.operator = Operator(self.book.record, self.officer, self.officer)
        with self.step("Members join", len(self.keys)):
            applications = [apply_to_join(self.genesis, name, keys) for name, keys in self.keys.items()]
            self.submit("Members join", self.operator.admit_members(applications))
            self.book.follow(self.host)
        self.ascertain(obligations)
        self.run_round()

    @contextmanager
    def step(self, name: str, count: int) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[name] += time.perf_counter() - start
        self.counts[name] = count

    def submit(self, name: str, transactions: Sequence[bytes]) -> None:
        for transaction in transactions:
            self.host.submit(transaction)
            self.bytes[name] += len(transaction)

    def ascertain(self, obligations: Sequence[EdgeTerms]) -> None:
        count, deadline = len(obligations), shared_deadline(self.host.height())
        parties = {name: Party(self.book.record.directory, keys) for name, keys in self.keys.items()}
        by_creditor, by_debtor, signed = defaultdict(dict), defaultdict(dict), []
        for number, terms in enumerate(obligations):
            by_creditor[terms.creditor][str(number)] = terms
        with self.step("Creditors propose", count):
            for name, own in by_creditor.items():
                for intent, proposal in parties[name].propose(own, deadline).items():
                    by_debtor[own[intent].debtor][intent] = proposal
        with self.step("Debtors check and confirm", count):
            for name, received in by_debtor.items():
                reviewed = parties[name].review(list(received.values()), self.host.height())
                signed += parties[name].confirm(dict(zip(received, reviewed, strict=True))).values()
        waiting = iter(signed)
        while batch := list(islice(waiting, BATCH)):
            with self.step("The operator checks and countersigns", count):
                transactions = self.operator.countersign(self.operator.review(batch, self.host.height()))
            with self.step("The record admits", count):
                self.submit("The record admits", transactions)
            with self.step("The operator reads the edges", count):
                self.book.follow(self.host)

    def run_round(self) -> None:
        with self.step("Solve and verify", len(self.book.edges)):
            self.host.submit(self.operator.open_round(self.host.height()))
            self.book.follow(self.host)
            frozen = snapshot(self.book, 1)
            flows = solve(frozen).flows
        with self.step("Prove the round", len(flows)):
            transactions = list(self.operator.prove_round(self.book.record.round, frozen.edges, flows))
        with self.step("The record checks the round", len(flows)):
            self.submit("The record checks the round", transactions)
        with self.step("The operator reads the round", len(flows)):
            self.book.follow(self.host)


def time_ring(edges: int) -> None:
    """Print the seconds to prove and to check a round that touches this many edges."""
    pairs = [("A", "B"), ("B", "A")] * (edges // 2)
    with tempfile.TemporaryDirectory() as folder:
        run = Run(Path(folder), [EdgeTerms(*pair, 4020_00, "EUR") for pair in pairs])
        run.host.close()
    assert run.counts["Prove the round"] == edges
    print(run.seconds["Prove the round"], run.seconds["The record checks the round"])


def compare_with_bare(edges: int, rounds: int) -> str:
    cargo = ["cargo", "run", "--quiet", "--release", "--locked", "--manifest-path", NATIVE / "Cargo.toml"]
    bare = [*cargo, "--example", "bare_proofs", "--"]
    environment = os.environ | {"PYO3_PYTHON": sys.executable, "PYO3_BUILD_EXTENSION_MODULE": "1"}
    subprocess.run([*bare, "1"], env=environment, check=True, stdout=subprocess.DEVNULL)
    ring = [sys.executable, "-m", "benchmarks.record", "--ring"]
    contenders = [(bare, "1"), (ring, "1"), (ring, "2")]
    runs = [[] for _ in contenders]
    for _ in range(rounds):
        for (command, threads), own in zip(contenders, runs, strict=True):
            said = measure_command([*command, str(edges)], env=environment | {"RAYON_NUM_THREADS": threads})
            own.append([float(seconds) / edges for seconds in said.value.split()])
    rows = []
    for place, step in enumerate(("Prove", "Check")):
        least, one, two = (statistics.median(run[place] for run in own) for own in runs)
        rows.append([step, *map(format_seconds, (least, one, two)), f"{one / least:.2f}", f"{one / two:.2f}"])
    header = ["Bare `bulletproofs`", "One core", "Two cores", "One core ÷ bare", "One core ÷ two"]
    return markdown_table([f"Per edge, of {edges:,}", *header], rows)


def month(obligations: int | None) -> str:
    frame = setoff.generate("may-2016", obligations=obligations)
    rows = frame.select("id", "debtor", "creditor", "amount").iter_rows()
    terms = [
        EdgeTerms(debtor, creditor, to_minor(amount, 2), "EUR", id=id_)
        for id_, debtor, creditor, amount in rows
    ]
    with tempfile.TemporaryDirectory() as folder:
        run, export = Run(Path(folder), terms), Path(folder) / "record.export"
        with run.host, run.step("Export and audit", len(terms)):
            write_export(run.host, export)
            assert audit(export).record.hash == run.book.record.hash
    with run.step("Check maximality", len(terms)):
        check_round(run.book, 1)
    run.counts["All"] = len(terms)
    run.seconds["All"], run.bytes["All"] = run.seconds.total(), run.bytes.total()
    table = []
    for name, seconds in run.seconds.items():
        count, size = run.counts[name], run.bytes[name]
        stored = [f"{size / 1e6:,.1f} MB", f"{size / count:,.0f}"] if size else ["", ""]
        table.append(
            [name, f"{count:,}", f"{seconds:,.1f} s", format_seconds(seconds / max(count, 1)), *stored]
        )
    return markdown_table(["Step", "Items", "Time", "Time each", "Recorded", "Bytes each"], table)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--edges", type=int, default=1024, help="of the round beside the bare calls; 0 skips it"
    )
    parser.add_argument("--rounds", type=int, default=3, help="alternating runs of that comparison")
    parser.add_argument("--obligations", type=int, help="of the month, by default all; 0 skips it")
    parser.add_argument("--ring", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.edges % 2:
        parser.error("--edges must be even")
    if options.ring:
        time_ring(options.ring)
        return
    if options.edges:
        print(compare_with_bare(options.edges, options.rounds), end="\n\n", flush=True)
    if options.obligations != 0:
        print(month(options.obligations))


if __name__ == "__main__":
    main()
