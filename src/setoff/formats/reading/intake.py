"""Take in every input of a run, and gather all that is wrong with any of them before stopping."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import polars as pl

from setoff.formats.reading.files import STDIN, InputFile, display_name, files_under, open_files
from setoff.formats.reading.frames import from_object
from setoff.formats.reading.ledgers import Ledger, find_ledgers
from setoff.formats.reading.limits import MAX_FILES, MAX_ROWS, refusal
from setoff.formats.reading.loading import as_paths, is_document, load_tables, settled
from setoff.formats.reading.options import Reading
from setoff.formats.reading.rows import INVALID, Reports, read_reports
from setoff.formats.reading.table import Table, counted, listed
from setoff.formats.reading.vocabulary import obligations_layout
from setoff.model.errors import InputError, Problem
from setoff.model.obligations import EXCLUDED, Source, shaped

if TYPE_CHECKING:
    from setoff.formats.einvoices.invoice import EInvoice

_POSITIONS = ("debtor", "creditor", "amount")


@dataclass
class Intake:
    """`problems` stop the run. Bad rows are among them unless they are to be skipped. No column is taken for
    the `ignored` fields.
    """

    reading: Reading
    ignored: tuple[str, ...] = ()
    reports: list[Reports] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _invoices: list[tuple[str, list["EInvoice"]]] = field(default_factory=list)
    _invoice_sides: dict[str, str] = field(default_factory=dict)
    _passed_over: list[str] = field(default_factory=list)
    _used_columns: set[str] | None = None
    _rows: int = 0

    def __post_init__(self) -> None:
        self._layouts = {
            own: obligations_layout(self.reading.columns, own, self.ignored) for own in (False, True)
        }

    def take(self, source: Any) -> None:
        source = settled(source)
        paths = as_paths(source)
        if paths is None:
            self._take_table(from_object(source, self._layouts[False], _POSITIONS), None)
        for path, (ledger, found) in self._plan(paths or []).items():
            try:
                for file in open_files(path, self._passed_over, found):
                    self._take_file(file, ledger)
            except InputError as error:
                self.problems += error.problems
            if self._rows > MAX_ROWS or len(self.sources) > MAX_FILES:
                raise InputError(f"The input is past the limit of {MAX_ROWS:,} rows or {MAX_FILES:,} files.")
        self._finish()

    def _plan(self, paths: list[str]) -> dict[str, tuple[Ledger | None, bool]]:
        """Each file once: whose ledger it is, and whether it was only found in a folder."""
        plan: dict[str, tuple[Ledger | None, bool]] = {}
        seen: dict[str, Ledger | None] = {}
        parties = self.reading.parties and _identity(os.fspath(self.reading.parties))
        for given, ledger in [*find_ledgers(self.reading), *((path, None) for path in paths)]:
            for path in files_under(given, self._passed_over):
                identity = _identity(path)
                if identity not in seen and not (identity == parties and path != given):
                    seen[identity], plan[path] = ledger, (ledger, path != given)
                elif ledger and seen.get(identity, ledger) != ledger:
                    raise refusal(display_name(path), f"is given as {seen[identity]} and as {ledger}.")
                elif seen.get(identity, ledger or True) is None:
                    self.warnings.append(f"{display_name(path)} is given twice, and was read once.")
        return plan

    def _take_file(self, file: InputFile, ledger: Ledger | None) -> None:
        layout = self._layouts[ledger is not None]
        try:
            if is_document(file):
                self._take_invoices(file, ledger)
                return
            for table in load_tables(file, layout, _POSITIONS, self.reading):
                if file.found and file.name.lower().endswith(".txt") and not layout.columns(table.headings):
                    self._passed_over.append(file.name)
                    continue
                self._take_table(table, ledger)
                self.sources.append(Source(table.name, file.sha256, "; ".join(table.notes)))
        except InputError as error:
            self.problems += error.problems

    def _take_table(self, table: Table, ledger: Ledger | None) -> None:
        layout = self._layouts[ledger is not None]
        self._used_columns = {*(self._used_columns or ()), *layout.chosen_columns(table.headings)}
        reports = read_reports(table, layout, self.reading, ledger)
        self.reports.append(reports)
        self._rows += reports.rows.height
        self.problems += table.stops if self.reading.skip_invalid else [*table.stops, *table.problems()]
        self.warnings += table.warnings
        table.notes.insert(1, counted(reports.rows.height + reports.invalid.height, "row"))

    def _take_invoices(self, file: InputFile, ledger: Ledger | None) -> None:
        from setoff.formats.einvoices.invoice import NotAnInvoiceError
        from setoff.formats.einvoices.read import read_einvoices

        try:
            invoices = read_einvoices(file.name, file.take())
        except InputError as error:
            if file.found and isinstance(error, NotAnInvoiceError):
                self._passed_over.append(f"{file.name} (no e-invoice)")
                return
            if not self.reading.skip_invalid:
                raise
            causes = [(file.name, INVALID, problem.cause) for problem in error.problems]
            invalid = pl.DataFrame(causes, ["file", "reason", "detail"], orient="row")
            self.reports.append(Reports(pl.DataFrame(), shaped(invalid, EXCLUDED)))
            self.sources.append(Source(file.name, file.sha256, "not readable"))
            return
        self._invoices.append((file.name, invoices))
        self._rows += len(invoices)
        if ledger:
            self._invoice_sides[file.name] = "debtor" if ledger.side == "payables" else "creditor"
        notes = [invoices[0].syntax, counted(len(invoices), "e-invoice"), *([str(ledger)] if ledger else [])]
        self.sources.append(Source(file.name, file.sha256, "; ".join(notes)))

    def _finish(self) -> None:
        if self._invoices:
            from setoff.formats.reading.invoices import invoice_reports

            side = pl.col("file").replace_strict(self._invoice_sides, default=pl.col("side"))
            rows = invoice_reports(self._invoices)
            self.reports.append(Reports(rows.with_columns(side=side) if self._invoice_sides else rows))
            self._invoices.clear()
        if self._passed_over:
            self.warnings.append(f"Did not read {listed(self._passed_over, 10)}.")
            if not (self.reports or self.problems):
                self.problems.append(Problem(f"Nothing holds obligations: {listed(self._passed_over)}."))
        for name, heading in self._layouts[False].chosen.items():
            if heading and self._used_columns is not None and name not in self._used_columns:
                self.problems.append(Problem(f'--column {name}: no table has the heading "{heading}".'))
        first_with: dict[str | None, str] = {}
        for source in self.sources:
            first = first_with.setdefault(source.sha256, source.name)
            if first != source.name and not source.name.endswith("]") and "e-invoice" not in source.read_as:
                self.warnings.append(f"{source.name} is a copy of {first}. Rows without an id count twice.")


def _identity(path: str) -> str:
    return path if path == STDIN or "\0" in path else os.path.realpath(path)
