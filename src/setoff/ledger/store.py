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
from setoff.ledger.record import Entry
from setoff.model.errors import InputError, Problem
from setoff.privacy.keyfile import new_file

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"stof")
_PAGE_BYTES = 4 * 2**20
_BUSY_TIMEOUT_S = 60
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE network (genesis BLOB NOT NULL, created_s REAL NOT NULL) STRICT;
CREATE TABLE log (
    position INTEGER PRIMARY KEY, height INTEGER NOT NULL, hash BLOB NOT NULL, content BLOB NOT NULL
) STRICT;
"""


class Store:
    """`created_s` is when the file was created, in seconds since 1970."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_file():
            raise self._error("there is no record here.")
        self._lock = threading.RLock()
        with self._translating_errors():
            self._database = sqlite3.connect(
                path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
        try:
            self.genesis, self.created_s = self._read_network()
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(cls, path: Path, genesis: Genesis, created_s: float | None = None) -> Self:
        with new_file(path) as file, closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
            database.executescript(_SCHEMA)
            created_s = time.time() if created_s is None else created_s
            database.execute("INSERT INTO network VALUES (?, ?)", (bytes(genesis), created_s))
            file.write(database.serialize())
        return cls(path)

    def read(self, after: int) -> list[Entry]:
        query = "SELECT position, height, content, hash FROM log WHERE position > ? ORDER BY position"
        page, size = [], 0
        with self._lock, self._translating_errors(), closing(self._database.execute(query, (after,))) as rows:
            for row in rows:
                page.append(Entry(*row))
                size += len(page[-1].transaction)
                if size >= _PAGE_BYTES:
                    break
        return page

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Keep every other writer out. What is appended inside becomes final together, at the end."""
        with self._lock, self._translating_errors():
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._database.commit()
            finally:
                self._database.rollback()

    def append(self, entries: Iterable[Entry]) -> None:
        """Call inside `writing`."""
        self._database.executemany(
            "INSERT INTO log (position, height, content, hash) VALUES (?, ?, ?, ?)", entries
        )

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _read_network(self) -> tuple[Genesis, float]:
        with self._translating_errors():
            self._database.execute("PRAGMA synchronous = FULL")
            if self._database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
                raise self._error("this is not a setoff record.")
            if self._database.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise self._error("a newer release wrote this record. Upgrade setoff to open it.")
            genesis, created_s = self._database.execute("SELECT * FROM network").fetchone() or (b"", 0)
        return Genesis.from_bytes(genesis), created_s

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        """A full disk or a busy file is the system's fault, and any other the file's."""
        try:
            yield
        except sqlite3.OperationalError as error:
            raise OSError(None, str(error), str(self.path)) from error
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.DatabaseError as error:
            raise self._error(f"this is not a setoff record, or it is damaged ({error}).") from error

    def _error(self, cause: str) -> InputError:
        return InputError(Problem(cause, str(self.path)))
