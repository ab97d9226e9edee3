"""The options that the analyses share, and their findings on the terminal."""

import shutil
import textwrap
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from setoff.cli.clearing import Json, RatesFile
from setoff.cli.reading import ReadFlags
from setoff.cli.terminal import note, print_json, print_table, progress, say, warn

if TYPE_CHECKING:
    from setoff.api.findings import Analysis
    from setoff.model.obligations import Obligations
    from setoff.report.blocks import Block

_TABLE_ROWS = 15
_HEATMAP_COLUMNS = 8
_WIDEST = 100


@dataclass(frozen=True)
class UnitFlags:
    rates: RatesFile = None
    unit: Annotated[str | None, typer.Option(metavar="CODE", help="The unit of account for --rates.")] = None
    decimals: Annotated[int | None, typer.Option(metavar="N", help="Round amounts down to N decimals.")] = (
        None
    )

    def keywords(self, source: ReadFlags) -> dict[str, Any]:
        return {
            "rates": self.rates,
            "unit": self.unit,
            "decimals": self.decimals,
            "reading": source.reading(),
        }


class Session:
    """A running analysis: it reads files, and names its current `step`."""

    def __init__(self, step: Callable[[str], None]) -> None:
        self.step = step
        self.told: set[str] = set()

    def read(self, source: ReadFlags, need_due_dates: bool = False) -> "Obligations":
        obligations = source.read(need_due_dates)
        self.told.update(obligations.warnings)
        self.step(f"Analysing {obligations.rows.height:,} obligations")
        return obligations


@dataclass(frozen=True)
class Output:
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an HTML report with charts.")] = (
        None
    )
    as_json: Json = False

    def show(self, analyse: Callable[[Session], "Analysis"]) -> None:
        """A report that could not be written is refused before the work starts."""
        from setoff.report.page import report_file

        with report_file(self.report) if self.report else nullcontext() as stage, progress("Reading") as step:
            analysis = analyse(session := Session(step))
            if stage:
                stage.write_bytes(analysis._page())
        warn(warning for warning in analysis.warnings if warning not in session.told)
        if self.as_json:
            print_json(analysis.summary)
        else:
            _print_analysis(analysis)
        if self.report:
            note([f"Wrote {self.report}."])


def _print_analysis(analysis: "Analysis") -> None:
    from setoff.report.analyses import parts_of

    for part in parts_of(analysis._name, analysis._units):
        say(part.title + " (synthetic data)" * analysis._inputs.synthetic)
        for block in part.blocks:
            _print_block(block)
        say()
    if left_out := analysis._inputs.excluded:
        say(f"Rows left out: {left_out:,}. For the reasons, run: setoff clear --out DIR")


def _print_block(block: "Block") -> None:
    from setoff.report.blocks import Heatmap, Table, Text

    if isinstance(block, Heatmap) and len(block.names) <= _HEATMAP_COLUMNS:
        counts = [
            [name, *map("{:,}".format, row)] for name, row in zip(block.names, block.counts, strict=True)
        ]
        block = Table(block.title, ["", *block.names], counts)
    if isinstance(block, Text):
        say()
        width = min(_WIDEST, shutil.get_terminal_size().columns)
        lines = textwrap.wrap(block.text, width, replace_whitespace=False, break_on_hyphens=False)
        for line in lines + ["-" * max(map(len, lines), default=0)] * (block.role == "heading"):
            say(line)
    elif isinstance(block, Table):
        say()
        if block.title:
            say(block.title)
        rows = block.rows[:_TABLE_ROWS]
        print_table([block.header, *rows], "<" * block.labels + ">" * (len(block.header) - block.labels))
        if more := block.more + len(block.rows) - len(rows):
            say(f"  ... and {more:,} more, which --json lists.")
