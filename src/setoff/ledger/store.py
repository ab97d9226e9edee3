"""A record's log and state in one SQLite file. A write is on disk when it returns, and is whole or absent.

The store checks no transaction: a host does. Other threads and processes can read while one writes. Its
format is that of its record. In format 1 the state may lag or be absent, since the first release writes only
the log, and can still open the file. In format 2 the log may be pruned: it then starts with the last entry
that is gone, which keeps its place and its hash, and has no content.
"""

import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self

from setoff.ledger.genesis import FORMAT, Genesis
from setoff.ledger.machine.entries import Receipt
from setoff.ledger.machine.record import Entry
from setoff.model.errors import InputError, Problem
from setoff.privacy.keyfile import new_file

_APPLICATION_ID = int.from_bytes(b"stof")
_PAGE_BYTES = 4 * 2**20
_BUSY_TIMEOUT_S = 60
_APPEND = "INSERT INTO log (position, height, content, hash) VALUES (?, ?, ?, ?)"
_STATE = "CREATE TABLE IF NOT EXISTS state (key BLOB PRIMARY KEY, value BLOB NOT NULL) STRICT, WITHOUT ROWID"
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE network (genesis BLOB NOT NULL, created_s REAL NOT NULL) STRICT;
CREATE TABLE log (
    position INTEGER PRIMARY KEY, height INTEGER NOT NULL, hash BLOB NOT NULL, content BLOB NOT NULL
) STRICT;
"""


class Pruned(InputError):
    """The transactions that were asked for are no longer in this store."""

    def __init__(self, path: Path, last: int) -> None:
        cause = (
            f"the transactions up to {last:,} were pruned here, or never fetched. Use an export, or make one"
            " with `setoff validator export` from a validator that keeps every block."
        )
        super().__init__(Problem(cause, str(path)))


class StoredCells:
    """The state's `Cells`, through one connection that threads take turns at."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.RLock()
        with _translating_errors(path):
            self._database = sqlite3.connect(
                path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )

    def get(self, key: bytes, /) -> bytes | None:
        with self._lock:
            try:
                rows = self._database.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchall()
            except sqlite3.Error:
                with _translating_errors(self.path):
                    raise
        return rows[0][0] if rows else None

    def under(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        """In the order of the keys."""
        start, end = prefix, bytes([prefix[0] + 1])
        query = "SELECT key, value FROM state WHERE key >= ? AND key < ? ORDER BY key LIMIT 4096"
        while page := self._rows(query, start, end):
            yield from page
            start = page[-1][0] + b"\0"

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._lock, _translating_errors(self.path):
            return self._database.execute(query, values).fetchall()


class Store(StoredCells):
    """`created_s` is the time of height 0, in seconds since 1970."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(Problem("there is no record here.", str(path)))
        super().__init__(path)
        self._idle: list[StoredCells] = []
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
            query = "SELECT 1 FROM log WHERE substr(content, 1, 1) > x'01' LIMIT 1"
            upgraded = database.execute(query).fetchone()
            database.execute(f"PRAGMA user_version = {FORMAT if upgraded else genesis.format}")
            (height,) = database.execute("SELECT coalesce(max(height), 0) FROM log").fetchone()
            created_s = (time.time() if now_s is None else now_s) - height
            database.execute("INSERT INTO network VALUES (?, ?)", (bytes(genesis), created_s))
            database.commit()
        return cls(path)

    @property
    def position(self) -> int:
        """That of the log's last entry."""
        return int(self._rows("SELECT coalesce(max(position), 0) FROM log")[0][0])

    @property
    def pruned(self) -> int:
        """How many of the first transactions are gone."""
        rows = self._rows("SELECT position, length(content) FROM log ORDER BY position LIMIT 1")
        return int(rows[0][0]) if rows and not rows[0][1] else 0

    def hash_at(self, position: int) -> bytes | None:
        rows = self._rows("SELECT hash FROM log WHERE position = ?", position)
        return rows[0][0] if rows else None

    def read(self, after: int, most: int = -1) -> list[Entry]:
        query = "SELECT position, height, content, hash FROM log WHERE position > ? ORDER BY position LIMIT ?"
        page, size = [], 0
        with (
            self._lock,
            _translating_errors(self.path),
            closing(self._database.execute(query, (after, most))) as rows,
        ):
            for row in rows:
                page.append(Entry(*row))
                size += len(page[-1].transaction)
                if size >= _PAGE_BYTES:
                    break
        if page and not page[0].transaction and after < (pruned := self.pruned):
            raise Pruned(self.path, pruned)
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

    def put(self, cells: Mapping[bytes, bytes], format_: int) -> None:
        """Call inside `writing`, with the format that the record then has."""
        self._database.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", sorted(cells.items()))
        if cells and self._database.execute("PRAGMA user_version").fetchone()[0] < format_:
            self._database.execute(f"PRAGMA user_version = {format_:d}")

    def start_after(self, last: Receipt) -> None:
        """Call inside `writing`, for an empty log whose state came from elsewhere."""
        self.append([Entry(last.position, last.height, b"", last.hash)])

    def prune(self, below_height: int, most: int) -> None:
        """Remove the oldest transactions below this height. Their receipts stay in the state."""
        query = "SELECT position, height FROM log WHERE position > ? ORDER BY position LIMIT ?"
        if old := [at for at, height in self._rows(query, self.pruned, most) if height < below_height]:
            with self.writing():
                self._database.execute("DELETE FROM log WHERE position < ?", old[-1:])
                self._database.execute("UPDATE log SET content = x'' WHERE position = ?", old[-1:])

    def make_room_for_state(self) -> None:
        with self.writing():
            self._database.execute(_STATE)
        # A transaction writes all over the tree. Fewer, larger checkpoints write its upper nodes less often.
        self._rows("PRAGMA wal_autocheckpoint = 8192")

    def redate(self, created_s: float) -> None:
        with self.writing():
            self._database.execute("UPDATE network SET created_s = ?", (created_s,))
        self.created_s = created_s

    @contextmanager
    def moment(self) -> Iterator[StoredCells]:
        """The state as it is when it is first read, whatever is written meanwhile. It holds up no writer."""
        try:
            cells = self._idle.pop()
        except IndexError:
            cells = StoredCells(self.path)
        cells._rows("BEGIN")
        try:
            yield cells
        finally:
            cells._rows("ROLLBACK")
            self._idle.append(cells)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
        super().close()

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


def remove_store(path: Path) -> None:
    """With SQLite's own files, which must never meet another database of that name."""
    for ending in ("-wal", "-shm", ""):
        path.with_name(path.name + ending).unlink(missing_ok=True)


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
