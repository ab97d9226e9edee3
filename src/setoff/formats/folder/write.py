"""Writing a result folder. Only inputs.json and the places in excluded.csv depend on the input's order."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from setoff.formats import tables
from setoff.formats.cells import write_csv
from setoff.formats.rules import amounts_to_json, rules_to_json
from setoff.formats.staging import check_folder, staged_folder
from setoff.model.money import to_text
from setoff.model.settlement import Settlement

FOLDER_FORMAT = 1
PRODUCT = "setoff result"


def check_target(target: Path) -> None:
    """Refuse a target that could not be written, before any work is done."""
    check_folder(target, _earlier_files)


def write_result(
    settlement: Settlement,
    totals: pl.DataFrame,
    summary: Mapping[str, Any],
    target: Path,
    arguments: Sequence[str] = (),
    more: Callable[[Path], None] = lambda _: None,
) -> None:
    """`arguments` are the input paths as the user gave them. `more` adds files to the unfinished folder."""
    obligations, terms = settlement.obligations, settlement.terms
    with staged_folder(target, _earlier_files) as folder:
        for table in (
            tables.setoffs,
            tables.new_obligations,
            tables.liquidity,
            tables.journal,
            tables.certificate,
        ):
            table(settlement).write(folder / f"{table.__name__}.csv")
        tables.parties(settlement, totals).write(folder / "parties.csv")
        if terms.objective == "cash":
            tables.positions(settlement).write(folder / "positions.csv")
        write_csv(tables.excluded(settlement).frame, folder / "excluded.csv")
        if obligations.contacts.height:
            write_csv(obligations.contacts.sort("party"), folder / "contacts.csv")
        _write_json(folder / "summary.json", summary)
        sources = [asdict(source) for source in obligations.sources]
        inputs = {"arguments": list(arguments), "reading": obligations.reading, "sources": sources}
        _write_json(folder / "inputs.json", {"format": FOLDER_FORMAT, **inputs})
        more(folder)
        run = {
            "product": PRODUCT,
            "format": FOLDER_FORMAT,
            "objective": terms.objective,
            "decimals": terms.decimals,
            "fund": amounts_to_json(terms.fund),
            "unit": terms.rates and terms.rates.unit,
            "rates": amounts_to_json(settlement.rates),
            "rules": rules_to_json(terms.rules),
            "scales": dict(settlement.scales),
            "units": [
                {
                    "currency": unit.currency,
                    "step": to_text(unit.step_minor, unit.scale),
                    "bound": to_text(unit.bound_minor, unit.scale),
                    "optimal": unit.optimal,
                }
                for unit in settlement.units
            ],
            "files": sorted([*(path.name for path in folder.iterdir()), "run.json"]),
        }
        _write_json(folder / "run.json", run)


def _write_json(path: Path, value: object) -> None:
    path.write_bytes(json.dumps(value, indent=2).encode() + b"\n")


def _earlier_files(folder: Path) -> list[str]:
    try:
        run = json.loads((folder / "run.json").read_bytes())
        return [str(name) for name in run["files"]] if run["product"] == PRODUCT else []
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return []
