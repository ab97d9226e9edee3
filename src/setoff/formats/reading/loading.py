"""Tell a file's format from its content, whatever it is called, and load its tables."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import polars as pl

from setoff.formats.reading.delimited import read_delimited
from setoff.formats.reading.encoding import to_utf8
from setoff.formats.reading.files import InputFile, display_name, open_files
from setoff.formats.reading.headings import Layout
from setoff.formats.reading.limits import refusal
from setoff.formats.reading.options import Reading
from setoff.formats.reading.table import Table

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Office file. Save it as xlsx or CSV.",
    b"\x1f\x8b": "is compressed with gzip. Unpack it, or pipe it in: zcat FILE | setoff clear -",
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard. Unpack it first.",
    b"7z\xbc\xaf": "is a 7z archive. Unpack it first.",
    b"Rar!\x1a": "is a RAR archive. Unpack it first.",
}
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|\d+\s*[,\]]))')
_XML = re.compile(rb"\s*<(?:\?xml|!|[\w:.-]+(?:\s+[\w:.-]+\s*=|>\s*<))")


def as_paths(source: Any) -> list[str] | None:
    """The paths that a source names, or None if it holds the rows itself."""
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    if isinstance(source, list) and all(isinstance(item, str | os.PathLike) for item in source):
        return list(map(os.fspath, source))
    return None


def settled(source: Any) -> Any:
    """A list in place of a tuple, a set or a generator, which can be looked at twice."""
    if isinstance(source, str | bytes | Mapping | pl.LazyFrame) or not isinstance(source, Iterable):
        return source
    return (
        source if any(hasattr(source, mark) for mark in ("columns", "is_directed", "read")) else list(source)
    )


def is_document(file: InputFile) -> bool:
    """Whether a file is XML or PDF, signed or not, and so can only be an e-invoice."""
    head = file.data[:1024]
    if head.lstrip().startswith(b"%PDF-") or file.name.lower().endswith((".pdf", ".p7m")):
        return True
    return bool(_XML.match(head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def load_tables(file: InputFile, layout: Layout, positions: Sequence[str], reading: Reading) -> list[Table]:
    """A file's table, or its sheets. `positions` names the fields of a row that is a JSON array."""
    name = file.name
    for magic, cause in _NOT_READ.items():
        if file.data.startswith(magic):
            raise refusal(name, cause)
    if file.data.startswith(b"PK\x03\x04"):
        from setoff.formats.reading.workbooks import read_workbook

        return read_workbook(name, file.take(), layout, reading.sheet)
    if file.data.startswith(b"PAR1\x15") or file.data[:4] == file.data[-4:] == b"PAR1":
        from setoff.formats.reading.parquet import read_parquet

        return [read_parquet(name, file.take(), layout)]
    data, encoding, warning = to_utf8(name, file.take(), reading.encoding)
    if _JSON.match(data):
        from setoff.formats.reading.json_tables import read_json

        table = read_json(name, data, layout, positions)
    else:
        table = read_delimited(name, data, layout)
    if encoding:
        table.notes[0] += f" in {encoding}"
    if warning:
        table.warnings.append(warning)
    return [table]


def load_table(path: str, layout: Layout, positions: Sequence[str], reading: Reading) -> tuple[Table, str]:
    """The one table of a file of terms, and the file's hash. `--sheet` is for obligations only."""
    file, *others = islice(open_files(path, []), 2)
    if others or is_document(file):
        raise refusal(display_name(path), f"must be one table. {layout.advice}")
    return load_tables(file, layout, positions, replace(reading, sheet=None))[0], file.sha256
