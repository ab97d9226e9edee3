"""Writing the report of a settlement, with its folder or alone."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl

from setoff.analysis.providers import PAPER_MULTIPLE, Providers
from setoff.clearing.clear import Progress
from setoff.formats.folder import write_result
from setoff.formats.reading.options import AS_IS, Reading
from setoff.formats.reading.terms import files_read, read_names
from setoff.formats.rules import read_amounts
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY
from setoff.model.settlement import Settlement
from setoff.report.page import report_file
from setoff.report.settlement import settlement_page

REPORT_NAME = "report.html"


def write_with_report(
    settlement: Settlement,
    totals: pl.DataFrame,
    summary: Mapping[str, Any],
    target: Path,
    arguments: Sequence[str],
) -> None:
    """The report is made while the tables are written."""
    with ThreadPoolExecutor(1) as pool:
        page = pool.submit(settlement_page, settlement, totals, summary)

        def add_report(folder: Path) -> None:
            (folder / REPORT_NAME).write_bytes(page.result())

        write_result(settlement, totals, summary, target, arguments, add_report)


def write_full_report(
    settlement: Settlement,
    totals: pl.DataFrame,
    summary: Mapping[str, Any],
    target: Path,
    named: Any,
    multiple: object,
    progress: Progress = lambda _: None,
) -> list[str]:
    """Returns warnings about the list of providers."""
    rule = None if named is None and multiple is None else provider_rule(named, multiple)
    warnings = rule.check(settlement.obligations.parties) if rule else []
    with report_file(target) as stage:
        stage.write_bytes(
            settlement_page(settlement, totals, summary, full=True, rule=rule, progress=progress)
        )
    return warnings


def provider_rule(named: Any, multiple: object, reading: Reading = AS_IS) -> Providers:
    if named is None:
        return Providers(
            PAPER_MULTIPLE if multiple is None else read_amounts(multiple, "--multiple")[NO_CURRENCY]
        )
    if multiple is not None:
        raise InputError("--providers and --multiple are two ways to find the providers. Give one of them.")
    with files_read() as tables:
        names = frozenset(read_names(named, reading))
    return Providers(named=names, warnings=tuple(warning for table in tables for warning in table.warnings))
