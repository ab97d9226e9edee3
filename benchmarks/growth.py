"""Whether a network slows as its record grows, with the same synthetic work every month. It needs Linux.

    python -m benchmarks.growth --invoices 500 --firms 100 --ring 8 --months 1 3 --runs 1

The network is copied in each of the given months, before the small firm's invoices and the round. The rest of
that month is then run on fresh copies, which take turns.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import setoff
from benchmarks.months import Site, Work, run_month
from benchmarks.timing import (
    Measurement,
    format_bytes,
    format_seconds,
    markdown_table,
    measure_command,
    median,
)
from setoff.network.folder import BOOK, RECORD

TIMES = {
    "bill": "`setoff member bill`",
    "notice": "`setoff member notice`",
    "round": "A round",
    "start": "The server's start",
}


def grow(place: Path, work: Work, months: Sequence[int]) -> dict[int, Site]:
    """It goes on from the latest copy that an earlier run has left."""
    copies = {month: Site(place / f"month-{month}") for month in months}
    last = max((month for month in months if copies[month].path.exists()), default=0)
    if last == max(months):
        return copies
    site = Site(place / "growing")
    if last:
        copies[last].copy(site.path)
    else:
        shutil.rmtree(site.path, ignore_errors=True)
        site.found(work)
    for month in range(max(last, 1), max(months) + 1):
        if month > last:
            start, busy_s = time.perf_counter(), time.process_time()
            site.cancel_the_rest(work)
            site.record_bulk(work, month)
            seconds, busy_s = time.perf_counter() - start, time.process_time() - busy_s
            print(f"Month {month}: the bulk took {seconds:.1f} s, CPU {busy_s:.1f} s", file=sys.stderr)
        if month in copies and month > last:
            site.copy(copies[month].path)
        if month < max(months):
            with site.serving() as server:
                run_month(site, server, work, month)
    shutil.rmtree(site.path)
    return copies


def measure(site: Site, work: Work, month: int) -> dict[str, Measurement]:
    os.sync()
    with site.serving() as server:
        measured = run_month(site, server, work, month) | {"start": server.started}
        for name, kind in (("steady", "VmRSS"), ("peak", "VmHWM")):
            measured[name] = Measurement(0, 0, server.memory(kind))
    return measured


def compare(place: Path, copies: dict[int, Site], work: Work, runs: int) -> str:
    """Leaves the latest month, run to its end, in `trial`."""
    taken = {month: defaultdict(list) for month in copies}
    for _ in range(runs):
        for month, site in copies.items():
            for name, measured in measure(site.copy(place / "trial"), work, month).items():
                taken[month][name].append(measured)
    columns = [{name: median(own) for name, own in figures.items()} for figures in taken.values()]

    def row(title, values, show):
        return [title, *map(show, values), f"{values[-1] / values[0]:.2f}"]

    rows = []
    for name, title in TIMES.items():
        rows.append(row(title, [column[name].seconds for column in columns], format_seconds))
        rows.append(row("… its CPU time", [column[name].cpu_seconds for column in columns], format_seconds))
        if name in ("bill", "notice"):
            rows.append(row("… its download", [column[name].value for column in columns], _kilobytes))
    for name, title in (("start", "after its start"), ("steady", "after the month"), ("peak", "at its peak")):
        rows.append(row(f"Its memory {title}", [column[name].peak_bytes for column in columns], format_bytes))
    for title, pattern, show in (
        (f"`{RECORD}`", f"network/{RECORD}*", format_bytes),
        (f"`{BOOK}`", f"network/{BOOK}*", format_bytes),
        ("The member's book", "Small.*.book", _kilobytes),
    ):
        sizes = [sum(file.stat().st_size for file in site.path.glob(pattern)) for site in copies.values()]
        rows.append(row(title, sizes, show))
    return markdown_table(
        ["Recorded edges", *(f"{m * work.invoices:,}" for m in copies), "Last ÷ first"], rows
    )


def read_everything(site: Site) -> str:
    """What takes longer as the record grows, once each."""
    (book,) = site.path.glob("Small.*.book")
    book.unlink()
    export = site.path / "record.export"
    with site.serving() as server, setoff.connect(server.url) as network:
        lost = server.downloading(site.command, "notice")
        exported = server.working(lambda: network.export(export))
    audited = measure_command([sys.executable, "-m", "setoff", "audit", export])
    return (
        f"With its book lost, a `notice` took {_times(lost)} and read {format_bytes(lost.value)}.\n"
        f"An export of {format_bytes(export.stat().st_size)} took {format_seconds(exported.seconds)}.\n"
        f"`setoff audit` took {_times(audited)} and peaked at {format_bytes(audited.peak_bytes)}."
    )


def _times(measured: Measurement) -> str:
    return f"{format_seconds(measured.seconds)} ({format_seconds(measured.cpu_seconds)} of CPU)"


def _kilobytes(size: int) -> str:
    return f"{size / 1e3:,.1f} kB"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--invoices", type=int, default=10_000, help="each month")
    parser.add_argument("--firms", type=int, default=1000)
    parser.add_argument("--ring", type=int, default=128, help="invoices of the bulk that each round reduces")
    parser.add_argument("--months", type=int, nargs="+", default=[1, 10, 20, 30], help="those to measure")
    parser.add_argument("--runs", type=int, default=5, help="of each of those months")
    parser.add_argument("--keep", type=Path, help="a folder for the copies, which a like run uses again")
    parser.add_argument("--no-scans", action="store_true", help="leave out the lost book and the audit")
    options = parser.parse_args()
    if not 2 <= options.ring < min(options.firms, options.invoices - 2):
        parser.error("--ring must be at least 2, and below --firms and --invoices less 2")
    if min(*options.months, options.runs) < 1:
        parser.error("--months and --runs must be at least 1")
    work = Work(options.invoices, options.firms, options.ring)
    with tempfile.TemporaryDirectory() as temporary:
        place = (options.keep or Path(temporary)).resolve() / f"{work.invoices}-{work.firms}-{work.ring}"
        place.mkdir(parents=True, exist_ok=True)
        copies = grow(place, work, sorted(set(options.months)))
        print(compare(place, copies, work, options.runs), end="\n\n", flush=True)
        if not options.no_scans:
            print(read_everything(Site(place / "trial")))


if __name__ == "__main__":
    main()
