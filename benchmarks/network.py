"""The network end to end over HTTP: bulk submission, and the May 2016 preset from joining to the audit.

The server is its own process. All members' signing happens on the same machine, and counts in the times.
"""

import argparse
import multiprocessing
import os
import re
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx

import setoff
from benchmarks.timing import format_bytes, format_seconds, markdown_table, measure_command
from setoff.ledger.terms import EdgeTerms
from setoff.network import folder
from setoff.network.client.uploads import Upload, UploadRow
from setoff.network.requests import Policy
from setoff.network.settings import Settings
from setoff.privacy.keys import Keys
from tests.network.process import ServerProcess

#: Members at work at any one time.
THREADS = 4


@contextmanager
def serving(place, currency, database):
    settings = Settings(unit=currency, database=database, requests_per_second=100_000)
    home = folder.create(place / "network", "Benchmark", {currency: 2}, b"Synthetic.", settings, Policy())
    with ServerProcess(home.path) as server, setoff.connect(server.url, patience_s=0) as network:
        yield home, server, network


def on_threads(work, items):
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, items))


def admitted(network, home, names):
    members = {name: network.member(Keys.generate()) for name in names}
    on_threads(lambda name: members[name].join(name), names)
    operator = network.operator(home.keys_path("operator"))
    assert not any(receipt.refusal for receipt in operator.admit(operator.applications()))
    return members, operator


def cpu_seconds(home, server):
    headers = {"authorization": f"Bearer {(home.path / 'metrics.token').read_text()}"}
    metrics = httpx.get(f"{server.url}/metrics", headers=headers, trust_env=False).text
    return float(re.search(r"^process_cpu_seconds_total (.*)", metrics, re.MULTILINE)[1])


def confirm(member):
    receipts = member.confirm(member.inbox())
    assert not any(receipt.refusal for receipt in receipts)
    return len(receipts)


def bulk(place, count, database):
    """Twelve firms in a ring: each uploads its invoices to the next, which opens and confirms them."""
    names = [f"Firm {number}" for number in range(12)]
    with serving(place, "EUR", database) as (home, server, network):
        members, _ = admitted(network, home, names)

        def trade(at):
            seller, buyer = names[at - 1], names[at]
            rows = [
                {"id": f"N{n}", "debtor": buyer, "creditor": seller, "amount": n + 1}
                for n in range(count // 12)
            ]
            members[seller].propose(rows)
            return confirm(members[buyer])

        start, busy_s = time.perf_counter(), cpu_seconds(home, server)
        done = sum(on_threads(trade, range(12)))
        seconds, busy_s = time.perf_counter() - start, cpu_seconds(home, server) - busy_s
        assert network.operator(home.keys_path("operator")).overview().currencies[0].obligations == done
    print(f"Bulk: {done:,} doubly signed obligations recorded, at {done / seconds:,.0f} a second.")
    print(f"The server's own share was {format_seconds(busy_s / done)} of CPU for each.\n")


def watch(url, secret, stop, results):
    """A member that asks for its position four times a second."""
    delays = []
    with setoff.connect(url, patience_s=0) as network:
        member = network.member(Keys(secret))
        while not stop.wait(0.25):
            start = time.perf_counter()
            member.status()
            delays.append(time.perf_counter() - start)
    results.put(delays)


def may_2016(place, count, database):
    frame = setoff.generate("may-2016", obligations=count)
    (currency,) = frame["currency"].unique() if "currency" in frame.columns else ["EUR"]
    uploads = defaultdict(list)
    for row in frame.iter_rows(named=True):
        terms = EdgeTerms(row["debtor"], row["creditor"], int(row["amount"] * 100), currency, id=row["id"])
        uploads[terms.creditor].append(
            UploadRow(None, None, terms.id, *terms.parties, row["amount"], currency, "new", terms=terms)
        )
    debtors = sorted(frame["debtor"].unique())
    stages, context = [], multiprocessing.get_context("spawn")
    stop, results = context.Event(), context.Queue()

    @contextmanager
    def stage(name):
        start, busy_s = time.perf_counter(), cpu_seconds(home, server)
        yield
        stages.append((name, time.perf_counter() - start))
        print(
            f"{name}: {stages[-1][1]:.1f} s, server CPU {cpu_seconds(home, server) - busy_s:.1f} s",
            file=sys.stderr,
        )

    with serving(place, currency, database) as (home, server, network):
        names = sorted({*debtors, *uploads})
        with stage(f"{len(names):,} firms join and are admitted"):
            members, operator = admitted(network, home, names)
        watcher = context.Process(
            target=watch, args=(server.url, members[debtors[0]]._signer.keys.secret, stop, results)
        )
        watcher.start()
        try:
            with stage(f"Creditors propose {frame.height:,} obligations"):
                on_threads(lambda name: members[name].send(Upload(uploads[name])), uploads)
            with stage("Debtors open and confirm them"):
                assert sum(on_threads(confirm, map(members.get, debtors))) == frame.height
            with stage("The round"):
                (outcome,) = operator.run_round().outcomes
            with stage("Export and `setoff audit`"):
                network.export(place / "export")
                measure_command([sys.executable, "-m", "setoff", "audit", place / "export"])
        finally:
            stop.set()
        delays = sorted(results.get(timeout=60))
        server.process.terminate()
        peak = os.wait4(server.process.pid, 0)[2].ru_maxrss * 1024
        start = time.perf_counter()
        server.start()
        restart_s = time.perf_counter() - start
    assert str(outcome.discharged) == setoff.clear(frame).summary["units"][0]["discharged"]
    stages.append(("From the first proposal to the audit", sum(seconds for _, seconds in stages[1:])))
    print(markdown_table(["May 2016 preset", "Time"], [(name, format_seconds(s)) for name, s in stages]))
    times = (statistics.median(delays), delays[len(delays) * 99 // 100], delays[-1])
    print(f"\nThe round reduced {outcome.obligations:,} obligations, by the same total as `setoff clear`.")
    median, rare, worst = map(format_seconds, times)
    print(f"{len(delays):,} requests meanwhile: median {median}, 99th percentile {rare}, slowest {worst}.")
    print(f"The server peaked at {format_bytes(peak)}, and starts again in {format_seconds(restart_s)}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["bulk", "may-2016"])
    parser.add_argument("--obligations", type=int, help="by default 24,000 in bulk, and the whole preset")
    parser.add_argument("--database", help="the URL of an empty PostgreSQL database, with --only")
    options = parser.parse_args()
    for name, run, count in (
        ("bulk", bulk, options.obligations or 24_000),
        ("may-2016", may_2016, options.obligations),
    ):
        if options.only in (None, name):
            with tempfile.TemporaryDirectory() as place:
                run(Path(place), count, options.database)


if __name__ == "__main__":
    main()
