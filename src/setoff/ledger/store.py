"""A record's log in one SQLite file. An append is on disk when it returns, and is whole or absent.

The store checks no transaction: a host does. Other threads and processes can read while one writes.
"""

import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.record import Entry
from setoff.model.errors import InputError, Problem
from setoff.privacy.keyfile import new_file

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"stof")
_PAGE_BYTES = 4 * 2**20
_BUSY_TIMEOUT_S = 60
_APPEND = "INSERT INTO log (position, height, content, hash) VALUES (?, ?, ?, ?)"
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE network (genesis BLOB NOT NULL, created_s REAL NOT NULL) STRICT;
CREATE TABLE log (
    position INTEGER PRIMARY KEY, height INTEGER NOT NULL, hash BLOB NOT NULL, content BLOB NOT NULL
) STRICT;
"""


class Store:
    """`created_s` is the time of height 0, in seconds since 1970."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_file():
            raise self._error("there is no record here.")
        self._lock = threading.RLock()
        with _translating_errors(self.path):
            self._database = sqlite3.connect(
                path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
        try:
            self.genesis, self.created_s = self._read_network()
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(
        cls, path: Path, genesis: Genesis, now_s: float | None = None, log: Iterable[Entry] = ()
    ) -> Self:
        """The file appears with all of `log` or not at all, dated so that heights go on from its last."""
        with (
            new_file(path) as file,
            _translating_errors(path),
            closing(sqlite3.connect(file.name)) as database,
        ):
            database.executescript(_SCHEMA)
            database.executemany(_APPEND, log)
            (height,) = database.execute("SELECT coalesce(max(height), 0) FROM log").fetchone()
            created_s = (time.time() if now_s is None else now_s) - height
            database.execute("INSERT INTO network VALUES (?, ?)", (bytes(genesis), created_s))
            database.commit()
        return cls(path)

    def read(self, after: int) -> list[Entry]:
        query = "SELECT position, height, content, hash FROM log WHERE position > ? ORDER BY position"
        page, size = [], 0
        with (
            self._lock,
            _translating_errors(self.path),
            closing(self._database.execute(query, (after,))) as rows,
        ):
            for row in rows:
                page.append(Entry(*row))
                size += len(page[-1].transaction)
                if size >= _PAGE_BYTES:
                    break
        return page

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Keep every other writer out. What is appended inside becomes final together, at the end."""
        with self._lock, _translating_errors(self.path):
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._database.commit()
            finally:
                self._database.rollback()

    def append(self, entries: Iterable[Entry]) -> None:
        """Call inside `writing`."""
        self._database.executemany(_APPEND, entries)

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _read_network(self) -> tuple[Genesis, float]:
        with _translating_errors(self.path):
            self._database.execute("PRAGMA synchronous = FULL")
            if self._database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
                raise self._error("this is not the store of a setoff record.")
            if self._database.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise self._error("a newer release wrote this record. Upgrade setoff to open it.")
            genesis, created_s = self._database.execute("SELECT * FROM network").fetchone() or (b"", 0)
        return Genesis.from_bytes(genesis), created_s

    def _error(self, cause: str) -> InputError:
        return InputError(Problem(cause, str(self.path)))


@contextmanager
def _translating_errors(path: Path) -> Iterator[None]:
    """A full disk or a busy file is the system's fault, and any other the file's."""
    try:
        yield
    except sqlite3.OperationalError as error:
        raise OSError(None, str(error), str(path)) from error
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.DatabaseError as error:
        cause = f"this is not the store of a setoff record, or it is damaged ({error})."
        raise InputError(Problem(cause, str(path))) from error
