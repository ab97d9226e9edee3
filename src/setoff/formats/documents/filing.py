"""A folder of documents, written whole, in which each party's files have a safe name of their own.

Names are safe on Windows, macOS and Linux, and stay apart where the file system ignores case. `index.csv`
says whose each file is, and is how a later run knows which files it may replace.
"""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from setoff.formats.documents.statement import digest
from setoff.formats.staging import staged_folder

INDEX = "index.csv"
_STEM_BYTES = 80
_UNSAFE = re.compile(r"[^\w &,.()+-]+")
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|index) *(\..*)?")
_ACTIVE = tuple("=+-@'\t\r")

#: Files a party's document, given the party, the end of the file's name and its content. Returns the name.
Filer = Callable[[str | None, str, bytes], str]


class Number(str):
    """A number of our own making, which a CSV cell holds as it is."""


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV guarded as in `formats.cells`. Polars takes too long to start for thousands of tiny tables."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{cell}" if type(cell) is str and cell.startswith(_ACTIVE) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode()


def file_stems(parties: Sequence[str]) -> dict[str, str]:
    """A party's own name where that is safe, and elsewhere what is safe of it with `~` and a digest."""
    taken = Counter(map(_folded, parties))
    stems = {}
    for party in parties:
        safe = _UNSAFE.sub("_", party).lstrip("_ &,.+-")
        safe = safe.encode()[:_STEM_BYTES].decode(errors="ignore")
        if safe != party or taken[_folded(party)] > 1 or _RESERVED.fullmatch(_folded(party)):
            safe = f"{safe.replace('.', '_') or 'party'}~{digest(party)[:16]}"
        stems[party] = safe
    return stems


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).upper().casefold())


@contextmanager
def filed_in(target: Path, kind: str, parties: Sequence[str]) -> Iterator[Filer]:
    """`parties` are all those of the result, so that a name does not depend on who was asked for. A file for
    the party None belongs to the whole folder. Only an earlier folder of the same `kind` is replaced.
    """
    header = ["party", f"{kind}_file"]
    stems = file_stems(parties)
    index: list[Sequence[object]] = [header]

    def file(party: str | None, ending: str, content: bytes) -> str:
        name = ending if party is None else stems[party] + ending
        if party is None:
            (folder / name).parent.mkdir(exist_ok=True)
        with (folder / name).open("xb") as handle:
            handle.write(content)
        index.append((party, name))
        return name

    with staged_folder(target, lambda earlier: _indexed(earlier, header)) as folder:
        yield file
        (folder / INDEX).write_bytes(csv_bytes(index))


def _indexed(folder: Path, header: list[str]) -> list[str]:
    try:
        with (folder / INDEX).open(encoding="utf-8", newline="") as handle:
            rows = csv.reader(handle)
            return [INDEX, *(name for _, name in rows)] if next(rows, None) == header else []
    except (OSError, ValueError, csv.Error):
        return []
