"""`setoff generate`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.terminal import print_json, say
from setoff.model.errors import InputError


class Preset(StrEnum):
    may_2016 = "may-2016"
    ccps = "ccps"
    payments = "payments"


def generate(
    preset: Annotated[
        Preset,
        typer.Argument(
            metavar="PRESET",
            help="may-2016: trade credit, calibrated to the paper's round. "
            "ccps: CCPs with shared members, joined to trade credit. payments: whole payments among banks.",
        ),
    ],
    obligations: Annotated[
        int | None, typer.Option(metavar="N", help="How many obligations, if not the preset's own number.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same network.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this CSV file, and not standard output.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a synthetic network of obligations."""
    import polars as pl

    from setoff.analysis.synthetic import presets
    from setoff.formats.staging import staged_file

    if out is None and as_json:
        raise InputError("--json describes the file that was written, so it needs --out FILE.")
    if out and out.suffix.lower() not in ("", ".csv", ".txt"):
        raise InputError(f"{out}: the network is written as CSV. Name a file that ends in .csv.")
    rows = presets.generate(preset.value, obligations, seed)
    if out is None:
        sys.stdout.buffer.write(rows.write_csv().encode())
        return
    with staged_file(out, _is_synthetic) as stage:
        rows.write_csv(stage)
    parties, total = pl.concat([rows["debtor"], rows["creditor"]]).n_unique(), rows["amount"].sum()
    if as_json:
        unit = {"currency": "EUR", "obligations": rows.height, "parties": parties, "total": total}
        print_json({"format": 1, "synthetic": True, "preset": preset.value, "seed": seed, "units": [unit]})
    else:
        say(f"Wrote {out}: {rows.height:,} synthetic obligations among {parties:,} parties, {total:,} EUR.")


def _is_synthetic(path: Path) -> bool:
    from setoff.analysis.synthetic import LABEL

    with path.open("rb") as file:
        return file.readline(200).startswith(b"id,") and all(row.startswith(LABEL.encode()) for row in file)
