"""Parquet files. Only the columns that the layout wants are read.

Polars takes the memory that a page's header asks for, and does not say beforehand how much that is. So the
footer and the page headers, which are in Thrift's compact encoding, are walked first.
"""

import io
from collections.abc import Collection, Iterator
from typing import Any

import polars as pl

from setoff.formats.reading import limits
from setoff.formats.reading.frames import from_columns
from setoff.formats.reading.headings import Layout
from setoff.formats.reading.limits import check_bytes, check_shape, refusal
from setoff.formats.reading.panics import refusing
from setoff.formats.reading.table import Table

_DAMAGED = "is a damaged or incomplete Parquet file. Get a new copy."
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError)

# Field numbers of parquet.thrift: FileMetaData, RowGroup, ColumnChunk, ColumnMetaData and PageHeader.
_ROW_GROUPS, _CHUNKS, _CHUNK_DATA = 4, 1, 3
_PATH, _CHUNK_BYTES, _FIRST_DATA_PAGE, _DICTIONARY_PAGE = 3, 7, 9, 11
_UNPACKED_BYTES, _PACKED_BYTES, _PAGE_KINDS, _VALUES = 2, 3, (5, 7, 8), 1

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_DEEPEST = 16


def read_parquet(name: str, data: bytes, layout: Layout) -> Table:
    with refusing(name, _DAMAGED, *_MALFORMED):
        footer = _footer(name, data)
    with refusing(name, _DAMAGED, pl.exceptions.PolarsError, OSError):
        scan = pl.scan_parquet(io.BytesIO(data))
        headings = scan.collect_schema().names()
        used = sorted(layout.wanted(headings)) or [0]
        check_shape(name, scan.select(pl.len()).collect().item(), len(headings))
    with refusing(name, _DAMAGED, *_MALFORMED):
        _check_pages(name, _pages(data, footer, {headings[number].encode() for number in used}))
    with refusing(name, _DAMAGED, pl.exceptions.PolarsError, OSError):
        frame = scan.select(pl.nth(used)).collect()
    # So far, all cells with one entry of a dictionary share its bytes.
    text_bytes = sum(_text_bytes(column) for column in frame)
    check_bytes(name, text_bytes, limits.MAX_PARQUET_BYTES, "holds text that is")
    blank = pl.repeat(None, frame.height, dtype=pl.Null, eager=True)
    return from_columns(name, [(h, frame.get_column(h, default=blank)) for h in headings], "Parquet")


def _text_bytes(column: pl.Series) -> int:
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return 0
    return int(column.cast(pl.String).str.len_bytes().cast(pl.Int64).sum())


def _footer(name: str, data: bytes) -> dict[int, Any]:
    size = int.from_bytes(data[-8:-4], "little")
    if not data.endswith(b"PAR1") or size > len(data) - 12:
        raise ValueError("no footer")
    check_bytes(name, size, limits.MAX_PARQUET_FOOTER_BYTES, "has a footer that is")
    return _Thrift(data, len(data) - 8 - size).struct()


def _pages(data: bytes, footer: dict[int, Any], columns: Collection[bytes]) -> Iterator[dict[int, Any]]:
    for chunk in (chunk[_CHUNK_DATA] for group in footer[_ROW_GROUPS] for chunk in group[_CHUNKS]):
        if chunk[_PATH][0] in columns:
            start = chunk.get(_DICTIONARY_PAGE) or chunk[_FIRST_DATA_PAGE]
            reader = _Thrift(data, start)
            while reader.at < start + chunk[_CHUNK_BYTES]:
                page = reader.struct()
                reader.take(page[_PACKED_BYTES])
                yield page


def _check_pages(name: str, pages: Iterator[dict[int, Any]]) -> None:
    unpacked = values = 0
    for count, page in enumerate(pages, 1):
        sizes = [page[_UNPACKED_BYTES], *(page[kind][_VALUES] for kind in _PAGE_KINDS if kind in page)]
        if min(sizes) < 0:
            raise ValueError("a negative size")
        unpacked, values = unpacked + sizes[0], values + sum(sizes[1:])
        check_bytes(name, unpacked, limits.MAX_PARQUET_BYTES, "is a Parquet file that, unpacked, is")
        for found, limit, what in (
            (count, limits.MAX_PARQUET_PAGES, "pages"),
            (values, limits.MAX_CELLS, "values"),
        ):
            if found > limit:
                raise refusal(name, f"has more than the limit of {limit:,} {what}. Split it.")


class _Thrift:
    """Reads a struct as its values by field number. Each takes a byte at least, which bounds the work."""

    def __init__(self, data: bytes, start: int) -> None:
        self._data, self.at = memoryview(data), 0
        self.take(start)

    def take(self, size: int) -> memoryview:
        if not 0 <= size <= len(self._data) - self.at:
            raise ValueError("past the end")
        self.at += size
        return self._data[self.at - size : self.at]

    def struct(self, depth: int = 0) -> dict[int, Any]:
        fields, number = {}, 0
        while head := self._byte():
            step, kind = divmod(head, 16)
            number = number + step if step else self._signed()
            fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else self._value(kind, depth + 1)
        return fields

    def _value(self, kind: int, depth: int) -> Any:
        if kind in (_I16, _I32, _I64):
            return self._signed()
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        if kind in (_DOUBLE, _BINARY):
            return bytes(self.take(8 if kind == _DOUBLE else self._unsigned()))
        if kind == _STRUCT and depth < _DEEPEST:
            return self.struct(depth)
        if kind in (_LIST, _SET) and depth < _DEEPEST:
            size, entry = divmod(self._byte(), 16)
            return [self._value(entry, depth + 1) for _ in range(self._unsigned() if size == 15 else size)]
        raise ValueError("no value that Parquet uses")

    def _byte(self) -> int:
        self.at += 1
        return self._data[self.at - 1]

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise ValueError("an endless number")

    def _signed(self) -> int:
        number = self._unsigned()
        return number >> 1 ^ -(number & 1)
