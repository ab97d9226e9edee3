"""The files that a form brings, and its options for reading them."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from starlette.datastructures import UploadFile

from setoff.formats.reading.options import Reading
from setoff.network.client.member import Member
from setoff.portal.visit import Visit

#: Contents by the form's field, and then by name. They are kept, so that they can be read in another way.
Files = Mapping[str, Mapping[str, bytes]]

_COLUMNS = ("id", "counterparty", "amount", "due_date", "currency")
_OPTIONS = ("decimal_mark", "date_order", "currency", "sheet", "encoding")
_LONGEST_NAME_BYTES = 200


class OnDisk(NamedTuple):
    """`paths` are by the form's field."""

    folder: str
    paths: Mapping[str, list[str]]

    def bare(self, text: str) -> str:
        """With the files' names in place of their paths."""
        for field in self.paths:
            text = text.replace(f"{Path(self.folder, field)}{os.sep}", "")
        return text

    def reading(self, choices: Mapping[str, str], **ledgers: Any) -> Reading:
        options: dict[str, Any] = {name: choices[name] or None for name in _OPTIONS}
        return Reading(
            skip_invalid=True,
            columns={name: heading for name in _COLUMNS if (heading := choices[f"column_{name}"])},
            parties=next(iter(self.paths["names"]), None),
            **options,
            **ledgers,
        )


def choices_of(visit: Visit[Member]) -> dict[str, str]:
    return {name: visit.field(name) for name in ("kind", *_OPTIONS, *(f"column_{one}" for one in _COLUMNS))}


def files_of(visit: Visit[Member], fields: tuple[str, ...], earlier: Files) -> Files:
    """Also a table of names. A field that is left empty has its `earlier` files."""
    return {field: _files(visit, field) or earlier.get(field, {}) for field in (*fields, "names")}


@contextmanager
def on_disk(files: Files) -> Iterator[OnDisk]:
    """A browser does not say when a file was saved, so none has a time."""
    with tempfile.TemporaryDirectory(prefix="setoff-") as scratch:
        for field, contents in files.items():
            Path(scratch, field).mkdir()
            for name, content in contents.items():
                Path(scratch, field, name).write_bytes(content)
                os.utime(Path(scratch, field, name), (0, 0))
        yield OnDisk(
            scratch, {f: [str(Path(scratch, f, name)) for name in some] for f, some in files.items()}
        )


def _files(visit: Visit[Member], field: str) -> dict[str, bytes]:
    """Under names that are safe in a folder of our own."""
    files: dict[str, bytes] = {}
    taken: set[str] = set()
    for file in visit.form.getlist(field):
        if isinstance(file, UploadFile) and file.filename:
            name = re.sub(r"[^\w.,()+& -]", "_", re.split(r"[/\\]", file.filename)[-1])
            name = name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore").strip(". ") or "file"
            unique = next(
                n for i in count(1) if (n := name if i == 1 else f"({i}) {name}").casefold() not in taken
            )
            taken.add(unique.casefold())
            files[unique] = file.file.read()
    return files
