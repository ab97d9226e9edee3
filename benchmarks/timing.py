"""What the benchmarks share: medians of alternating runs, peak memory, and Markdown tables.

Contenders take turns, so that a slow spell of the machine falls on all of them alike.
"""

import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Measurement:
    """Wall and CPU seconds, peak resident bytes, and what the call returned. `capped` runs were cut off."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int
    value: Any = None
    capped: bool = False


def measure_call(call: Callable[[], Any], *, cap: float | None = None, least: float = 0.0) -> Measurement:
    """Time `call` in a forked process, which is killed after `cap` seconds.

    A quick call is repeated for `least` seconds and the median taken. The peak is what the first call added
    to the process. The result must be picklable. Polars does not survive a fork: use `measure_command`.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run_forked, args=(call, least, sender))
    process.start()
    sender.close()
    try:
        if cap is not None and not receiver.poll(cap + 2 * least):
            return Measurement(cap, cap, 0, capped=True)
        return receiver.recv()
    finally:
        process.kill()
        process.join()


def measure_command(command: Sequence[str | os.PathLike[str]], **options: Any) -> Measurement:
    """Time a command that must succeed; `options` go to `Popen`. The value is its standard output.

    The system counts the caller's resident size as a floor of the peak, so keep the caller small.
    """
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", **options) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command, output)
    return Measurement(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * _RSS_UNIT, output)


def alternate(contenders: Mapping[str, Callable[[], Measurement]], rounds: int = 3) -> dict[str, Measurement]:
    """Measure each contender in turn, `rounds` times over. One that hits its cap is not run again."""
    runs: dict[str, list[Measurement]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            if not any(run.capped for run in runs[name]):
                runs[name].append(measure())
    return {name: median(measured) for name, measured in runs.items()}


def median(runs: Sequence[Measurement]) -> Measurement:
    """Median times and the highest peak of the runs that finished, or the capped run if none did."""
    finished = [run for run in runs if not run.capped] or runs
    return Measurement(
        statistics.median(run.seconds for run in finished),
        statistics.median(run.cpu_seconds for run in finished),
        max(run.peak_bytes for run in finished),
        finished[0].value,
        finished[0].capped,
    )


def format_seconds(seconds: float) -> str:
    if seconds >= 100:
        return f"{seconds:,.0f} s"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def format_bytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table with the first column aligned left and the others right."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in lines
    )


def _run_forked(call: Callable[[], Any], least: float, sender: Connection) -> None:
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    runs: list[Measurement] = []
    deadline = time.perf_counter() + least
    while not runs or time.perf_counter() < deadline:
        start, cpu_start = time.perf_counter(), time.process_time()
        value = call()
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        peak = 0 if runs else (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * _RSS_UNIT
        runs.append(Measurement(seconds, cpu_seconds, peak, None if runs else value))
    sender.send(median(runs))
