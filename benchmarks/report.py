"""What the report adds to `setoff clear --out`, and how long Chromium takes to open it.

python -m benchmarks.report
"""

import shutil
import tempfile
from functools import partial
from pathlib import Path

from playwright.sync_api import sync_playwright

import setoff
from benchmarks.curve import timed
from benchmarks.timing import alternate, format_seconds, markdown_table
from setoff.clearing.summary import party_totals
from setoff.report.settlement import settlement_page


def measure(obligations, browser, path):
    result = setoff.clear(setoff.generate("may-2016", obligations=obligations))
    make = partial(settlement_page, result._settlement, party_totals(result._settlement), result.summary)
    size = path.write_bytes(make())
    page = browser.new_page()
    runs = alternate({"make": lambda: timed(make), "open": lambda: timed(lambda: page.goto(path.as_uri()))})
    times = (format_seconds(run.seconds) for run in runs.values())
    return f"{obligations:,}", *times, f"{size / 1e6:.1f} MB"


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser,
    ):
        rows = [measure(count, browser, Path(folder, "report.html")) for count in (10, 94_683, 1_000_000)]
    print(markdown_table(("Obligations", "To make", "To open", "Size"), rows))


if __name__ == "__main__":
    main()
