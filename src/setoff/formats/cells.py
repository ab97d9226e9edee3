"""CSV in which users' text stays text.

A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@`, so such text gets an apostrophe in front. So
does text that starts with an apostrophe, which makes the step reversible.
"""

from collections.abc import Collection
from pathlib import Path
from typing import IO

import polars as pl

_ACTIVE = r"^[=+\-@'\t\r]"


def write_csv(
    frame: pl.DataFrame, target: Path | IO[bytes], numbers: Collection[str] = (), header: bool = True
) -> None:
    """Write UTF-8 CSV. `numbers` names the text columns that hold our own numbers, which need no guard."""
    (_guarded(frame, numbers) if frame.height else frame).write_csv(target, include_header=header)


def _guarded(frame: pl.DataFrame, numbers: Collection[str]) -> pl.DataFrame:
    texts = [name for name, kind in frame.schema.items() if kind == pl.String and name not in numbers]
    odd = frame.select(pl.col(texts).str.contains(f"{_ACTIVE}|^$").any())
    return frame.with_columns(
        pl.when(pl.col(name) != "").then(pl.col(name).str.replace(_ACTIVE, "'$0"))
        for name in texts
        if odd[name][0]
    )


def read_csv(path: Path) -> pl.DataFrame:
    """The inverse of `write_csv`, with every column as text and blanks as null."""
    with path.open("rb") as file:
        return pl.read_csv(file, infer_schema=False).select(pl.all().str.strip_prefix("'"))
