"""Read obligations from whatever holds them."""

import hashlib
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from setoff.formats.reading.options import AS_IS, Reading, reading_to_json
from setoff.model.money import decimals_needed, scale_for, to_minor
from setoff.model.obligations import Obligations, Source, collect

#: Iterable covers several paths, records, pandas frames and NetworkX graphs.
ObligationSource: TypeAlias = str | os.PathLike[str] | pl.DataFrame | Obligations | Iterable[Any]


def load(source: Any, names: tuple[str, ...]) -> tuple[pl.DataFrame, list[Source]]:
    if isinstance(source, str | os.PathLike):
        source = [source]
    if isinstance(source, pl.DataFrame):
        return source.cast(pl.String), []
    if hasattr(source, "iloc"):
        source = source.to_dict("records")
    elif hasattr(source, "edges"):
        source = [(u, v, d.get("amount", d.get("weight"))) for u, v, d in source.edges(data=True)]
    items = list(source)
    if items and isinstance(items[0], str | os.PathLike):
        frames, sources = [], []
        for path in map(str, items):
            data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
            frame = pl.read_csv(data, infer_schema=False)
            frames.append(frame.with_columns(file=pl.lit(path)).with_row_index("row", 2))
            sources.append(Source(path, hashlib.sha256(data).hexdigest(), "CSV"))
        return pl.concat(frames, how="diagonal"), sources
    records = [item if isinstance(item, Mapping) else dict(zip(names, item, strict=False)) for item in items]
    texts = [{k: None if v is None else str(v) for k, v in record.items()} for record in records]
    return pl.DataFrame(texts or {name: [] for name in names}, infer_schema_length=None).cast(pl.String), []


def with_minor(rows: pl.DataFrame, column: str) -> tuple[pl.DataFrame, dict[str, int]]:
    codes = rows["currency"].fill_null("").to_list() if "currency" in rows else [""] * rows.height
    amounts = [None if text is None else Decimal(text) for text in rows[column]]
    needed: dict[str, int] = {}
    for code, amount in zip(codes, amounts, strict=True):
        needed[code] = max(needed.get(code, 0), decimals_needed(amount or Decimal()))
    scales = {code: scale_for(code, digits) for code, digits in needed.items()}
    minor = [None if a is None else to_minor(a, scales[c]) for c, a in zip(codes, amounts, strict=True)]
    series = pl.Series(f"{column}_minor", minor, dtype=pl.Int128)
    return rows.with_columns(series, pl.Series("currency", codes, dtype=pl.String)), scales


def read_obligations(
    source: ObligationSource, reading: Reading = AS_IS, *, need_due_dates: bool = False
) -> Obligations:
    if isinstance(source, Obligations):
        return source
    rows, sources = load(source, ("debtor", "creditor", "amount"))
    rows, scales = with_minor(rows, "amount")
    rows = rows.with_columns(
        pl.col(c).str.to_date("%Y-%m-%d") for c in ("issue_date", "due_date") if c in rows
    )
    if "whole" in rows:
        rows = rows.with_columns(pl.col("whole").str.to_lowercase().is_in(["true", "1", "yes"]))
    return replace(collect(rows, scales), sources=tuple(sources), reading=reading_to_json(reading))
