"""Tables whose columns have names and types: data frames, records and graphs.

Numbers become their exact text, a float its shortest. pandas and NetworkX are known by their methods and
never imported. The first record is row 1.
"""

import dataclasses
import numbers
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from setoff.formats.reading.headings import Layout
from setoff.formats.reading.limits import check_shape, refusal
from setoff.formats.reading.table import BROKEN, UNUSABLE, Table, as_list, numbered
from setoff.model.errors import InputError, Problem

_NOT_A_VALUE = f"{UNUSABLE}holds neither text, a number nor a date."
_LARGEST_INT_BITS = 256


class JsonNumber(str):
    """A JSON number, as it was written."""

    __slots__ = ()


def number_text(values: pl.Series) -> pl.Series:
    """Floats as their shortest text. A whole one loses its `.0`, since it may be an id."""
    return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")


def from_object(source: Any, layout: Layout, positions: Sequence[str]) -> Table:
    """Read a frame, a graph, a mapping of columns, or records. `positions` names the fields of a tuple."""
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        return from_columns("data frame", [(column.name, column) for column in source], "Polars")
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        frame = source.reset_index(allow_duplicates=True) if any(source.index.names) else source
        return from_columns(
            "data frame", [(str(name), _from_pandas(c)) for name, c in frame.items()], "pandas"
        )
    if hasattr(source, "is_directed"):
        return from_records("graph", _edges(source), layout, positions, "NetworkX")
    if isinstance(source, Mapping) and all(isinstance(column, list | tuple) for column in source.values()):
        if len(set(map(len, source.values()))) != 1:
            raise refusal("columns", "must all have the same length.")
        return from_columns("columns", [(str(name), list(c)) for name, c in source.items()], "Python")
    if not isinstance(source, Iterable) or isinstance(source, Mapping | bytes) or hasattr(source, "read"):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, a data frame or a list of rows."
        )
    return from_records("records", list(source), layout, positions, "Python")


def _edges(graph: Any) -> list[dict[str, Any]]:
    if not graph.is_directed():
        raise refusal("graph", "has no directions. Give a DiGraph with edges from debtor to creditor.")
    return [
        {**data, "debtor": str(tail), "creditor": str(head), "amount": data.get("amount", data.get("weight"))}
        for tail, head, data in graph.edges(data=True)
    ]


def _from_pandas(column: Any) -> pl.Series | list[Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return pl.Series(column.to_numpy())
    values: list[Any] = column.astype(object).where(column.notna(), None).tolist()
    return values


def flattened(record: Mapping[Any, Any]) -> dict[str, Any]:
    """`{"debtor": {"name": "A"}}` as `{"debtor.name": "A"}`."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        inner = value.items() if isinstance(value, Mapping) else ()
        flat |= {f"{key}.{part}": entry for part, entry in inner} or {str(key): value}
    return flat


def from_records(name: str, items: list[Any], layout: Layout, positions: Sequence[str], note: str) -> Table:
    if layout.may_be_list and all(isinstance(item, str | int) for item in items):
        return as_list(name, _texts(name, items)[0], layout, note)
    faults: dict[int, str] = {}

    def record(number: int, item: Any) -> Mapping[Any, Any]:
        if isinstance(item, Problem):
            faults[number] = item.cause
        elif isinstance(item, Mapping):
            return item
        elif hasattr(item, "_fields"):
            return dict(zip(item._fields, item, strict=True))
        elif dataclasses.is_dataclass(item):
            return {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
        elif isinstance(item, tuple | list | np.ndarray) and len(layout.needs) <= len(item) <= len(positions):
            return dict(zip(positions, item, strict=False))
        else:
            faults[number] = f"is neither a record with named fields nor ({', '.join(positions)})."
        return {}

    records = [item if type(item) is dict else record(number, item) for number, item in enumerate(items)]
    if dict in set(map(type, chain.from_iterable(entry.values() for entry in records))):
        records = list(map(flattened, records))
    keys = list(dict.fromkeys(chain.from_iterable(records))) or list(positions)
    check_shape(name, len(records), len(keys))
    used = layout.wanted(list(map(str, keys)))
    blank = pl.repeat(None, len(records), dtype=pl.Null, eager=True)
    columns = [
        (str(key), [r.get(key) for r in records] if n in used else blank) for n, key in enumerate(keys)
    ]
    table = from_columns(name, columns, note)
    if len(used) < len(keys):
        # Its other fields are not read, so such a record would pass for a blank row.
        for number in (
            table.cells.select(pl.all_horizontal(pl.col(pl.String).is_null())).to_series().arg_true()
        ):
            if any(records[number].values()):
                faults[number] = "has none of the fields that the other records have."
    if faults:
        table.put(pl.Series(BROKEN, [faults.get(number) for number in range(len(records))], pl.String))
    return table


def from_columns(name: str, columns: Sequence[tuple[str, pl.Series | list[Any]]], note: str) -> Table:
    cells: dict[str, pl.Series] = {}
    for number, (_, values) in enumerate(columns):
        cells[str(number)], stored_as_number = _texts(name, values)
        if stored_as_number is not None:
            cells[f"{number}#"] = stored_as_number
    headings = [heading.encode(errors="replace").decode() for heading, _ in columns]
    return Table(name, headings, numbered(pl.DataFrame(cells), 1), [note], bare_point=True)


def _texts(name: str, values: pl.Series | list[Any]) -> tuple[pl.Series, pl.Series | None]:
    """A column as text, and which of its cells were numbers."""
    if isinstance(values, pl.Series):
        kind = values.dtype
        if kind.is_numeric():
            return number_text(values) if kind.is_float() else values.cast(pl.String), values.is_not_null()
        if not (kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration)):
            try:
                return (values.dt.date() if kind == pl.Datetime else values).cast(pl.String), None
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
                return pl.repeat(_NOT_A_VALUE, len(values), eager=True), None
        if kind != pl.Object:
            return pl.select(pl.when(values.is_not_null()).then(pl.lit(_NOT_A_VALUE))).to_series(), None
        values = values.to_list()
    kinds = set(map(type, values)) - {type(None)}
    try:
        texts = pl.Series(values if kinds <= {str, JsonNumber} else list(map(_text, values)), dtype=pl.String)
    except (UnicodeError, TypeError):
        raise refusal(name, "holds text that is not valid Unicode.") from None
    numeric = {kind for kind in kinds if issubclass(kind, JsonNumber | numbers.Number)}
    return texts, pl.Series([type(value) in numeric for value in values]) if numeric else None


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int) and value.bit_length() > _LARGEST_INT_BITS:
        return f"{UNUSABLE}is far too large a number."
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, date | np.datetime64):
        return None if value != value else str(value)[:10]
    if isinstance(value, int | Decimal | np.integer | np.bool_) or type(value).__name__ == "UUID":
        return str(value)
    return None if type(value).__name__ == "NAType" else _NOT_A_VALUE
