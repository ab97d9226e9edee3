"""Opening a book: one server at a time, the schema brought up to date, and every write durable.

One thread writes at a time, so what a write reads stays true until it commits. A read sees one moment.
On PostgreSQL, every write goes through the session that holds the lock against other servers, so none can
commit once that lock is lost.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import (
    URL,
    BindParameter,
    Connection,
    Engine,
    Insert,
    RootTransaction,
    Table,
    bindparam,
    create_engine,
    event,
    inspect,
    make_url,
    text,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError

from setoff.model.errors import InputError

T = TypeVar("T")

#: For the statements that every intent runs. They are built once, which takes longer than running them.
IDS: BindParameter[Any] = bindparam("ids", expanding=True)

_MIGRATIONS = Path(__file__).parent / "migrations"
_ADVISORY_LOCK = int.from_bytes(b"setoff")
#: Starts each write. A session is granted a lock that it holds already, and keeps it until it ends.
#: Only `remote_apply` promises more of a commit than `on`.
_CLAIM = text(
    "SELECT pg_try_advisory_lock(:key), set_config('synchronous_commit',"
    " CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true)"
).bindparams(key=_ADVISORY_LOCK)
#: PostgreSQL takes a moment to notice that a killed server is gone.
_LOCK_PATIENCE_S = 5
_VALUES_PER_QUERY = 2000
_CONNECTIONS = 40


class Book:
    def __init__(self, database: str | Path) -> None:
        self._engine = _sqlite(database) if isinstance(database, Path) else _postgresql(database)
        self._writing = threading.Lock()
        self._writer: Connection | None = None
        self._last_number = 0
        try:
            if self._engine.dialect.name == "postgresql":
                self._keep_others_out()
            self._migrate()
        except BaseException as error:
            self.close()
            if isinstance(error, DBAPIError):
                where = self._engine.url.set(query={}).render_as_string(hide_password=True)
                raise InputError(f"The book at {where} cannot be opened: {error.orig}") from None
            raise

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Raises `ConnectionError` while another server has the book."""
        with self._writing:
            if self._writer is None:
                with self._engine.begin() as connection:
                    yield connection
            else:
                with _begin_with_lock(self._writer):
                    yield self._writer

    def ping(self) -> None:
        """Raise unless the book can be written. A lock that was lost is taken again, if it is free."""
        if self._writer is not None:
            with self.writing():
                pass

    def next_number(self) -> int:
        """Orders rows by time. A counter would tell a member how much others send. Call it while writing."""
        self._last_number = max(self._last_number + 1, time.time_ns() // 1000)
        return self._last_number

    def close(self) -> None:
        if self._writer is not None:
            with self._writing:
                self._writer.close()
        self._engine.dispose()

    def _keep_others_out(self) -> None:
        self._writer = self._engine.connect()
        try:
            _begin_with_lock(self._writer, _LOCK_PATIENCE_S).commit()
        except ConnectionError as error:
            raise InputError(str(error)) from None

    def _migrate(self) -> None:
        with self.writing() as connection:
            config = migration_config(connection)
            known = {step.revision for step in ScriptDirectory.from_config(config).walk_revisions()}
            revision = MigrationContext.configure(connection).get_current_revision()
            if revision is None and inspect(connection).get_table_names():
                raise InputError("The book's database holds other tables. Give the network an empty one.")
            if revision is not None and revision not in known:
                raise InputError("A newer release or another program wrote this book. Upgrade setoff.")
            command.upgrade(config, "head")


def migration_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    return config


@cache
def insert_if_absent(dialect: str, table: Table) -> Insert:
    if dialect == "sqlite":
        return sqlite.insert(table).on_conflict_do_nothing()
    return postgresql.insert(table).on_conflict_do_nothing()


def chunks(values: Sequence[T], size: int = _VALUES_PER_QUERY) -> Iterator[Sequence[T]]:
    return (values[start : start + size] for start in range(0, len(values), size))


def _begin_with_lock(writer: Connection, patience_s: float = 0) -> RootTransaction:
    """A session that has ended is replaced, once. Its lock may outlast it by a moment."""
    deadline, replaced = time.monotonic() + patience_s, False
    while True:
        transaction = writer.begin()
        try:
            if writer.scalar(_CLAIM):
                return transaction
        except BaseException as error:
            transaction.rollback()
            if replaced or not (isinstance(error, DBAPIError) and error.connection_invalidated):
                raise
            deadline, replaced = time.monotonic() + _LOCK_PATIENCE_S, True
            continue
        transaction.rollback()
        if time.monotonic() >= deadline:
            raise ConnectionError("Another server has this book open. Stop it first.")
        time.sleep(0.1)


def _sqlite(path: Path) -> Engine:
    path.touch(0o600)
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        hide_parameters=True,
        max_overflow=-1,
        pool_size=_CONNECTIONS,
        pool_use_lifo=True,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        # The driver would begin no transaction for a read or a migration.
        connection.isolation_level = None
        for pragma in (
            "busy_timeout = 60000",
            "journal_mode = WAL",
            "synchronous = FULL",
            "wal_autocheckpoint = 16384",
        ):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        connection.connection.cursor().execute("BEGIN")

    return engine


def _postgresql(database: str) -> Engine:
    try:
        url = make_url(database)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.drivername not in ("postgresql", "postgres"):
        raise InputError("The database must be a URL such as postgresql://user@host/name, or be left out.")
    try:
        return create_engine(
            url.set(drivername="postgresql+psycopg"),
            hide_parameters=True,
            isolation_level="REPEATABLE READ",
            pool_pre_ping=True,
            connect_args={"connect_timeout": 10, "client_encoding": "utf8"},
        )
    except ImportError:
        raise InputError("PostgreSQL needs its driver: pip install 'setoff[postgres]'.") from None
