"""What an analysis found, as Python users see it."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import polars as pl

from setoff.analysis.network import Findings
from setoff.model.errors import InputError
from setoff.model.obligations import Obligations
from setoff.report.analyses import analysis_page, is_synthetic
from setoff.report.page import report_file

FINDINGS_FORMAT = 1


class Inputs:
    """What an analysis has to say of its input, gathered from one set of obligations or several."""

    def __init__(self, *given: Obligations) -> None:
        self.excluded, self.synthetic = 0, True
        self.warnings: list[str] = []
        for obligations in given:
            self.add(obligations)

    def add(self, obligations: Obligations) -> None:
        self.excluded += obligations.excluded.height
        self.synthetic &= is_synthetic(obligations)
        self.warnings += obligations.warnings


class Analysis:
    """What `setoff.curve`, `venues`, `lsm`, `providers` and `stress` return."""

    def __init__(
        self, name: str, units: list[Findings], inputs: Inputs, warnings: Iterable[str] = ()
    ) -> None:
        self._name, self._units, self._inputs = name, units, inputs
        self._warnings = tuple(dict.fromkeys([*inputs.warnings, *warnings]))

    def __repr__(self) -> str:
        return f"<setoff.Analysis: {self._name}, with the tables {', '.join(self._tables())}>"

    @property
    def summary(self) -> dict[str, Any]:
        """What the command's `--json` prints, with amounts as decimal strings."""
        return {
            "format": FINDINGS_FORMAT,
            "analysis": self._name,
            "synthetic": self._inputs.synthetic,
            "excluded": self._inputs.excluded,
            "units": json.loads(json.dumps(self._units, default="{:f}".format)),
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """What deserves a look in the input."""
        return self._warnings

    def table(self, name: str) -> pl.DataFrame:
        """One of the lists in the summary's units, such as `"points"`, as a frame with exact decimals."""
        if name not in self._tables():
            raise InputError(f'There is no table "{name}". Choose one of {", ".join(self._tables())}.')
        records = [{"currency": unit["currency"], **record} for unit in self._units for record in unit[name]]
        return pl.DataFrame(records, infer_schema_length=None)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write it as one HTML file, which may replace an earlier report and nothing else."""
        with report_file(Path(path)) as stage:
            stage.write_bytes(self._page())

    def _page(self) -> bytes:
        return analysis_page(self._name, self._units, self._inputs.synthetic)

    def _tables(self) -> list[str]:
        return [name for unit in self._units[:1] for name, value in unit.items() if isinstance(value, list)]
