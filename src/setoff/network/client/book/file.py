"""One SQLite file for each member and network, beside the key file and as private.

Its write lock is the member's lock: the command line, Python and the portal take turns under it, and a
transaction is on disk when it ends, whole or not at all.
"""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from setoff.model.errors import InputError, Problem
from setoff.network.client.book import aliases, filings, remittances
from setoff.privacy.group import digest
from setoff.privacy.keys import Keys

FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"stom")
_TABLES = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value ANY) STRICT;
CREATE TABLE parties (name TEXT PRIMARY KEY, entry BLOB NOT NULL) STRICT;
CREATE TABLE rounds (
    number INTEGER PRIMARY KEY, entry BLOB NOT NULL, ended INTEGER NOT NULL, state BLOB
) STRICT;
CREATE TABLE edges (
    edge BLOB NOT NULL UNIQUE, terms TEXT NOT NULL, opened BLOB NOT NULL, cleared_minor INTEGER NOT NULL,
    paid_minor INTEGER NOT NULL, position INTEGER NOT NULL, changed INTEGER NOT NULL, live INTEGER NOT NULL,
    invoice TEXT
) STRICT;
CREATE INDEX edges_changed ON edges (changed);
CREATE INDEX edges_live ON edges (live);
CREATE INDEX edges_invoice ON edges (invoice);
CREATE TABLE events (
    edge BLOB NOT NULL, position INTEGER NOT NULL, what TEXT NOT NULL, amount_minor INTEGER,
    outstanding_minor INTEGER NOT NULL, round INTEGER, intent TEXT, PRIMARY KEY (edge, position)
) STRICT;
CREATE INDEX events_position ON events (position);
CREATE INDEX events_intent ON events (intent);
CREATE TABLE proposals (
    proposal BLOB NOT NULL UNIQUE, intent TEXT NOT NULL, content TEXT NOT NULL, encoded BLOB NOT NULL,
    state TEXT NOT NULL, answered INTEGER NOT NULL, retracted INTEGER NOT NULL
) STRICT;
CREATE INDEX proposals_intent ON proposals (intent);
CREATE INDEX proposals_state ON proposals (state);
CREATE TABLE legs (edge BLOB NOT NULL, proposal BLOB NOT NULL, terms TEXT NOT NULL, invoice TEXT) STRICT;
CREATE INDEX legs_edge ON legs (edge);
CREATE INDEX legs_proposal ON legs (proposal);
CREATE INDEX legs_invoice ON legs (invoice);
CREATE TABLE unanswered (content TEXT PRIMARY KEY, intent TEXT NOT NULL) STRICT;
CREATE TABLE instructions (
    subject TEXT PRIMARY KEY, fields TEXT NOT NULL, round INTEGER NOT NULL, filed_after_minor INTEGER,
    claimed INTEGER NOT NULL
) STRICT;
CREATE TABLE accounts (
    party TEXT NOT NULL, statement TEXT NOT NULL, counter INTEGER NOT NULL, UNIQUE (party, statement)
) STRICT;
CREATE TABLE lost_changes (
    intent TEXT PRIMARY KEY, edge BLOB NOT NULL, what TEXT NOT NULL, amount_minor INTEGER
) STRICT
"""
#: What each later format has added.
_ADDED = {2: (filings.TABLES, aliases.TABLES, remittances.TABLES)}


class BookFile:
    """Keys that came from no file have their book in memory."""

    def __init__(self, network: bytes, keys: Keys) -> None:
        self._owner = digest("member's book", network, bytes(keys.public))
        self.path = keys.file and _place(keys.file, self._owner[:6].hex())
        self._memory = None if self.path else _connect(":memory:")
        self._lock, self._held = threading.RLock(), False

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Waits for as long as another holds the book."""
        with self._lock, self._translating_errors(), self._connected() as database:
            assert not self._held, "this thread would wait for itself"
            while not _done(database, "BEGIN IMMEDIATE"):
                pass
            try:
                self._held = True
                self._prepare(database)
                yield database
                while not _done(database, "COMMIT"):
                    pass
            finally:
                self._held = False
                database.rollback()

    def __del__(self) -> None:
        if memory := getattr(self, "_memory", None):
            memory.close()

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        if self.path is None:
            assert self._memory is not None
            yield self._memory
            return
        if not self.path.exists():
            self.path.touch(0o600)
        if os.name == "posix" and self.path.stat().st_mode & 0o077:
            raise self._error("other users have access to this book. Restrict it with chmod 600.")
        with closing(_connect(self.path)) as database:
            yield database

    def _prepare(self, database: sqlite3.Connection) -> None:
        kind, format_ = (
            database.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")
        )
        if not kind and not database.execute("SELECT 1 FROM sqlite_schema").fetchone():
            for statement in (*_TABLES.split(";"), f"PRAGMA application_id = {_APPLICATION_ID}"):
                database.execute(statement)
            format_ = 1
            database.execute("INSERT INTO facts VALUES ('owner', ?)", [self._owner])
        elif kind != _APPLICATION_ID:
            raise self._error("this is not a member's book. Move it away.")
        elif format_ > FORMAT:
            raise self._error("a newer release wrote this book. Upgrade setoff to open it.")
        elif database.execute("SELECT value FROM facts WHERE name = 'owner'").fetchone() != (self._owner,):
            raise self._error("this is the book of other keys or of another network. Move it away.")
        for later in range(format_ + 1, FORMAT + 1):
            for statement in (*";".join(_ADDED[later]).split(";"), f"PRAGMA user_version = {later}"):
                database.execute(statement)

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise OSError(None, str(error), str(self.path)) from error
        except sqlite3.DatabaseError as error:
            if type(error) is not sqlite3.DatabaseError:
                raise
            advice = "Restore it from a backup, or move it away to rebuild it from the record."
            raise self._error(f"this book is damaged ({error}). {advice}") from error

    def _error(self, cause: str) -> InputError:
        return InputError(Problem(cause, str(self.path)))


@contextmanager
def undone_on_error(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("SAVEPOINT attempt")
    try:
        yield
    except Exception:
        if database.in_transaction:
            database.execute("ROLLBACK TO attempt")
        raise
    finally:
        if database.in_transaction:
            database.execute("RELEASE attempt")


def _connect(path: Path | str) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=1, isolation_level=None, check_same_thread=False)


def _done(database: sqlite3.Connection, statement: str) -> bool:
    """False while another has the lock. Short waits let Ctrl-C through."""
    try:
        database.execute(statement)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


def _place(key_file: Path, tag: str) -> Path:
    """The tag finds it after the key file is renamed. A folder of secrets may be read-only."""
    state = Path(os.environ.get("XDG_STATE_HOME") or os.environ.get("HOME", "") + "/.local/state", "setoff")
    for folder in (key_file.parent, state):
        if found := sorted(folder.glob(f"*.{tag}.book")):
            return found[0]
    if os.access(key_file.parent, os.W_OK):
        return key_file.with_name(f"{key_file.stem}.{tag}.book")
    state.mkdir(0o700, parents=True, exist_ok=True)
    return state / f"{key_file.stem}.{tag}.book"
