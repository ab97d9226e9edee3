"""Find the files behind paths, folders, zip archives and standard input.

Files come in name order, one at a time. A file that is passed over is named in a warning, unless it is
hidden or a lock file.
"""

import errno
import hashlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from setoff.formats.reading.limits import (
    MAX_ARCHIVE_DEPTH,
    MAX_FILE_BYTES,
    MAX_FILES,
    MIB,
    check_bytes,
    refusal,
)

STDIN = "-"
_STDIN_NAME = "standard input"
#: What is read from a folder or an archive. Refused formats are here too, lest they be missed.
_SUFFIXES = frozenset(
    [
        ".csv",
        ".tsv",
        ".tab",
        ".txt",
        ".xlsx",
        ".xlsm",
        ".xls",
        ".xlsb",
        ".ods",
        ".parquet",
        ".pq",
        ".json",
        ".jsonl",
        ".ndjson",
        ".xml",
        ".p7m",
        ".pdf",
        ".zip",
        ".gz",
    ]
)
_RESULT_FILES = {"summary.json", "setoffs.csv"}


@dataclass
class InputFile:
    """`found` says that the file lay in a folder or an archive, and was not named by itself."""

    name: str
    data: bytes
    found: bool = False
    sha256: str = field(init=False)

    def __post_init__(self) -> None:
        self.sha256 = hashlib.sha256(self.data).hexdigest()

    def take(self) -> bytes:
        """Hand the bytes over, so that they are freed once they are parsed."""
        data, self.data = self.data, b""
        return data


def display_name(path: str | os.PathLike[str]) -> str:
    """A path as valid Unicode, which the bytes of a file name need not be."""
    return _STDIN_NAME if os.fspath(path) == STDIN else os.fsencode(path).decode(errors="replace")


def files_under(path: str, passed_over: list[str]) -> list[str]:
    """The path itself, or the files in the folder that it names."""
    if path == STDIN or not os.path.isdir(path):  # noqa: PTH112 (Path("") would be the current folder)
        return [path]

    def unreadable(error: OSError) -> None:
        raise refusal(display_name(error.filename), f"cannot be read: {error.strerror}.")

    found: list[str] = []
    seen: set[Path] = set()
    for folder, folders, names in os.walk(path, onerror=unreadable, followlinks=True):
        earlier_result = _RESULT_FILES.issubset(names)
        if earlier_result and folder == path:
            table = display_name(Path(path, "setoffs.csv"))
            raise refusal(
                display_name(path), f"is a result folder. To clear what it leaves owed, give {table}."
            )
        if earlier_result:
            passed_over.append(f"{display_name(folder)} (an earlier result)")
        if earlier_result or Path(folder).resolve() in seen:
            folders.clear()
            continue
        seen.add(Path(folder).resolve())
        folders[:] = sorted(name for name in folders if not _is_litter(name))
        for file in (Path(folder, name) for name in names if not _is_litter(name)):
            if file.suffix.lower() in _SUFFIXES and (file.is_file() or not file.exists()):
                found.append(str(file))
            else:
                passed_over.append(display_name(file))
        if len(found) > MAX_FILES:
            raise refusal(display_name(path), f"holds more than the limit of {MAX_FILES:,} files.")
    if not found:
        raise refusal(display_name(path), "holds no tables or e-invoices.")
    return sorted(found)


def open_files(path: str, passed_over: list[str], found: bool = False) -> Iterator[InputFile]:
    """The file at a path, or the files in it if it is a zip archive."""
    file = InputFile(display_name(path), _read_path(path), found)
    if not file.data.startswith(b"PK"):
        yield file
        return
    from setoff.formats.reading.archives import ZIP_MAGIC, Allowance, is_workbook, open_archive, unpack

    allowance = Allowance(len(file.data))

    def members(file: InputFile, depth: int) -> Iterator[InputFile]:
        archive = open_archive(file.name, file.data, allowance) if file.data.startswith(ZIP_MAGIC) else None
        if archive is None or is_workbook(archive):
            yield file
            return
        if depth > MAX_ARCHIVE_DEPTH:
            raise refusal(file.name, f"is nested past the limit of {MAX_ARCHIVE_DEPTH} archives. Unpack it.")
        taken: set[str] = set()
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            name, inner = f"{file.name}/{member.filename}", PurePosixPath(member.filename)
            if member.filename.endswith("/") or any(map(_is_litter, inner.parts)):
                continue
            if inner.suffix.lower() not in _SUFFIXES:
                passed_over.append(name)
                continue
            if name in taken:
                raise refusal(name, "stands twice in its archive. Unpack it and keep the right one.")
            taken.add(name)
            yield from members(InputFile(name, unpack(name, archive, member), found=True), depth + 1)
        if not taken:
            raise refusal(file.name, "holds no tables or e-invoices.")

    yield from members(file, 1)


def _is_litter(name: str) -> bool:
    return name != ".." and name.startswith((".", "~$", "__MACOSX"))


def _read_path(path: str) -> bytes:
    name = display_name(path)
    if "\0" in path:
        raise refusal(name, "is not a possible file name.")
    try:
        if path == STDIN:
            return _read_stream(name, sys.stdin.buffer)
        with open(path, "rb") as stream:  # noqa: PTH123
            size = os.fstat(stream.fileno()).st_size
            check_bytes(name, size, MAX_FILE_BYTES)
            return stream.read() if size else _read_stream(name, stream)
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            name = name[:80]
        missing = error.errno == errno.ENOENT
        raise refusal(name, "no such file." if missing else f"cannot be read: {error.strerror}.") from None


def _read_stream(name: str, stream: BinaryIO) -> bytes:
    data = bytearray()
    while chunk := stream.read(MIB):
        data += chunk
        check_bytes(name, len(data), MAX_FILE_BYTES)
    return bytes(data)
