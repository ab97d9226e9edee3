"""The whole `setoff clear --out` beside a pandas and OR-Tools script, and the time it takes to start."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import alternate, format_bytes, format_seconds, markdown_table, measure_command

SETOFF = Path(sys.executable).with_name("setoff")


def write_invoices(rows, path):
    """The `trade` family as a CSV file. Runs in a process of its own, which keeps this one small."""
    import polars as pl

    from benchmarks.families import trade

    # The family drops self-debts, which would be most of ten rows.
    frame = pl.DataFrame(dict(zip(("debtor", "creditor", "cents"), trade(max(rows, 20)), strict=True)))
    frame.head(rows).with_row_index().select(
        id=pl.format("INV-{}", "index"),
        debtor=pl.format("Firm {}", "debtor"),
        creditor=pl.format("Firm {}", "creditor"),
        amount=pl.format(
            "{}.{}", pl.col("cents") // 100, (pl.col("cents") % 100).cast(pl.String).str.zfill(2)
        ),
    ).write_csv(path)


def main(folder):
    def run(*command):
        return partial(measure_command, command, cwd=folder, stderr=subprocess.DEVNULL)

    def clear(rows):
        code = (
            f"from benchmarks.command import *; write_invoices({rows}, {str(Path(folder, f'{rows}.csv'))!r})"
        )
        subprocess.run([sys.executable, "-c", code], check=True)
        return run(SETOFF, "clear", f"{rows}.csv", "--out", f"result-{rows}", "--json")

    script = run(sys.executable, Path(__file__).with_name("pandas_ortools.py"), "1000000.csv", "setoffs.csv")
    large = alternate({"setoff, 1 million rows": clear(10**6), "pandas and OR-Tools, 1 million rows": script})
    ours, theirs = large.values()
    assert json.loads(ours.value)["units"][0]["discharged"].replace(".", "") == theirs.value.strip()
    large |= alternate({"setoff, 10 million rows": clear(10**7)})
    small = {
        "`import typer`": run(sys.executable, "-c", "import typer"),
        "`setoff --help`": run(SETOFF, "--help"),
        "`import polars`": run(sys.executable, "-c", "import polars"),
        "setoff, 10 rows": clear(10),
        "setoff, 10 rows, printed and not written": run(SETOFF, "clear", "10.csv"),
    }
    rows = [
        (name, format_seconds(took.seconds), format_bytes(took.peak_bytes))
        for name, took in (large | alternate(small, rounds=9)).items()
    ]
    print(markdown_table(("Command", "Time", "Peak memory"), rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
