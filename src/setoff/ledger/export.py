"""A record as one file that anyone may hold, and its audit, which needs no key.

An export is a line that names the format, the genesis, each entry, and an end mark with the number of
entries, so that a file which was cut short is never taken for a shorter record.
"""

import struct
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from setoff.ledger.genesis import MAX_GENESIS_BYTES, Genesis
from setoff.ledger.host import Log, entries
from setoff.ledger.machine.record import BrokenRecord, Entry, Record
from setoff.ledger.machine.transactions import MAX_TRANSACTION_BYTES, Commit
from setoff.ledger.store import Store
from setoff.model.errors import InputError, Problem
from setoff.privacy.group import HASH_BYTES
from setoff.privacy.keyfile import new_file

FORMAT = 1
_MAGIC = b"setoff record\n"
_SQLITE_MAGIC = b"SQLite format 3\0"
_START = struct.Struct(">HI")  # format, length of the genesis
_FRAME = struct.Struct(">IQ")  # length of the transaction and its height; at the end, 0 and their number
_PAGE_ENTRIES = 64


@dataclass(frozen=True)
class Audit:
    """A record that holds, replayed to its end. `edges` counts them by kind."""

    record: Record
    edges: Counter[str]
    committed_rounds: int


def write_export(log: Log, path: Path) -> Entry | None:
    """Write the log as far as it goes now, and return its last entry."""
    genesis, last = bytes(log.genesis), None
    with new_file(path) as file:
        file.write(_MAGIC + _START.pack(FORMAT, len(genesis)) + genesis)
        for last in entries(log):
            file.write(_FRAME.pack(len(last.transaction), last.height) + last.transaction + last.hash)
        file.write(_FRAME.pack(0, last.position if last else 0))
    return last


@contextmanager
def read_record(path: Path) -> Iterator[tuple[Genesis, Iterator[Entry]]]:
    """The genesis and the unchecked entries of an export, or of a host's own file."""
    with path.open("rb") as file:
        if file.peek(len(_SQLITE_MAGIC)).startswith(_SQLITE_MAGIC):
            is_store = True
        else:
            is_store = False
            yield _read_genesis(file, path), _read_entries(file)
    # Closing any other handle to a database would drop this process's locks on it, so that one goes first.
    if is_store:
        with closing(Store(path)) as store:
            yield store.genesis, entries(store)


@contextmanager
def read_archive(path: Path, genesis: Genesis) -> Iterator[Callable[[int], list[Entry]]]:
    """Reads the unchecked entries past a position, of this network. Positions must not fall."""
    with read_record(path) as (found, log):
        if found != genesis:
            raise InputError(Problem("this is another network's record.", str(path)))
        page: list[Entry] = []

        def read(after: int) -> list[Entry]:
            page[:] = [entry for entry in page if entry.position > after]
            page.extend(islice((entry for entry in log if entry.position > after), _PAGE_ENTRIES - len(page)))
            return list(page)

        yield read


def audit(path: Path, known_hash: bytes | None = None) -> Audit:
    """Replay a record with every proof and hash, or raise `BrokenRecord` for its first fault.

    Whoever holds a log can shorten it, and the operator can fork it. `known_hash`, a state hash learnt
    elsewhere, shows that this record goes through that state.
    """
    with read_record(path) as (genesis, log):
        record, committed = Record(genesis), 0
        met = known_hash in (None, record.hash)
        for entry in log:
            committed += isinstance(record.replay(entry).transaction, Commit)
            met = met or record.hash == known_hash
    if not met:
        message = "unknown_hash: The record ends without reaching the given state. It is older, or another."
        raise BrokenRecord(record.position + 1, "unknown_hash", message)
    return Audit(record, Counter(edge.kind.word for edge in record.edges.values()), committed)


def restore(path: Path, store: Path) -> Record:
    """Make a host's file from an export. Nothing is written unless every proof and hash holds."""

    def checked(log: Iterator[Entry]) -> Iterator[Entry]:
        for entry in log:
            record.replay(entry)
            yield entry

    with read_record(path) as (genesis, log):
        record = Record(genesis)
        Store.create(store, genesis, log=checked(log)).close()
    return record


def _read_genesis(file: BinaryIO, path: Path) -> Genesis:
    start = file.read(len(_MAGIC) + _START.size)
    if len(start) < len(_MAGIC) + _START.size or not start.startswith(_MAGIC):
        raise InputError(
            Problem("this is not a setoff record. Make one with `setoff record export`.", str(path))
        )
    version, size = _START.unpack_from(start, len(_MAGIC))
    if version != FORMAT:
        cause = "a newer release wrote this export. Upgrade setoff." if version else "this export is damaged."
        raise InputError(Problem(cause, str(path)))
    try:
        return Genesis.from_bytes(file.read(min(size, MAX_GENESIS_BYTES)))
    except InputError as error:
        raise InputError(Problem(str(error), str(path))) from None


def _read_entries(file: BinaryIO) -> Iterator[Entry]:
    position = 1

    def take(size: int) -> bytes:
        content = file.read(size)
        if len(content) < size:
            raise BrokenRecord(position, "cut_short", "cut_short: The file ends early. Fetch it again.")
        return content

    while (frame := _FRAME.unpack(take(_FRAME.size)))[0]:
        size, height = frame
        if size > MAX_TRANSACTION_BYTES:
            raise BrokenRecord(position, "too_large", "too_large: No transaction is as long as this claims.")
        yield Entry(position, height, take(size), take(HASH_BYTES))
        position += 1
    if frame[1] != position - 1 or file.read(1):
        raise BrokenRecord(position, "wrong_end", "wrong_end: The end mark does not match the entries.")
