"""The book on a real PostgreSQL: written only under its lock, and durably."""

from contextlib import closing

import psycopg
import pytest
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

import setoff
from setoff.network.book.database import _ADVISORY_LOCK, Book
from setoff.privacy.keys import Keys
from tests.network.world import World, create, until

HOLDER = """
    SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


@pytest.fixture
def url(postgres, monkeypatch):
    monkeypatch.setattr("setoff.network.book.database._LOCK_PATIENCE_S", 0)
    return postgres.new_database()


@pytest.fixture
def admin(url):
    with psycopg.connect(url, autocommit=True) as connection:
        yield connection


@pytest.fixture
def book(url):
    with closing(Book(url)) as opened:
        with opened.writing() as connection:
            connection.execute(text("CREATE TABLE notes (note text)"))
        yield opened


def end_the_session_with_the_lock(admin):
    assert admin.execute(f"SELECT pg_terminate_backend(({HOLDER}), 60000)").fetchone() == (True,)


def write(book, note):
    with book.writing() as connection:
        connection.execute(text("INSERT INTO notes VALUES (:note)"), {"note": note})


def notes(admin):
    return {note for (note,) in admin.execute("SELECT note FROM notes")}


def test_nothing_is_written_while_another_server_has_the_lock(book, admin, url):
    end_the_session_with_the_lock(admin)

    with closing(Book(url)) as other:
        for attempt in (lambda: write(book, "refused"), book.ping, lambda: write(book, "refused")):
            with pytest.raises(ConnectionError, match="Another server"):
                attempt()
        write(other, "other")
    until(lambda: not admin.execute(HOLDER).fetchall())
    write(book, "again")

    assert notes(admin) == {"other", "again"}


@pytest.mark.parametrize("use", [Book.ping, lambda book: write(book, "note")], ids=["ping", "write"])
def test_a_lost_lock_is_taken_again_if_it_is_free(book, admin, url, use):
    end_the_session_with_the_lock(admin)

    use(book)

    with pytest.raises(setoff.InputError, match="Another server"):
        Book(url)


def test_a_write_that_loses_the_lock_halfway_is_not_committed(book, admin):
    def interrupted():
        with book.writing() as connection:
            connection.execute(text("INSERT INTO notes VALUES ('lost')"))
            end_the_session_with_the_lock(admin)

    with pytest.raises(OperationalError):
        interrupted()
    write(book, "next")

    assert notes(admin) == {"next"}


def test_a_write_that_fails_keeps_the_lock(book, admin):
    holder = admin.execute(HOLDER).fetchone()

    with pytest.raises(OperationalError, match="timeout"), book.writing() as connection:
        connection.exec_driver_sql("SET LOCAL statement_timeout = 1; SELECT pg_sleep(60)")
    assert admin.execute(HOLDER).fetchall() == [holder]
    write(book, "next")

    assert notes(admin) == {"next"}


def test_a_service_without_the_lock_refuses_as_unavailable_until_it_is_free(tmp_path, url, admin):
    def take_the_lock():
        end_the_session_with_the_lock(admin)
        return admin.execute("SELECT pg_try_advisory_lock(%s)", [_ADVISORY_LOCK]).fetchone()[0]

    with closing(World(create(tmp_path / "n", url))) as world, setoff.connect(world.url, patience_s=0) as own:
        member = own.member(Keys.generate())
        until(take_the_lock)

        with pytest.raises(ConnectionError, match="the book is out of reach"):
            member.join("A")
        until(lambda: not world.service.healthy)
        assert not list(world.operator.applications())

        admin.execute("SELECT pg_advisory_unlock_all()")
        assert member.join("A").standing == "waiting"
        until(lambda: world.service.healthy)


@pytest.mark.parametrize(
    ("default", "used"), [("off", "on"), ("local", "on"), ("on", "on"), ("remote_apply", "remote_apply")]
)
def test_a_commit_waits_for_the_disk_whatever_the_default(url, admin, default, used):
    admin.execute(f"ALTER DATABASE {admin.info.dbname} SET synchronous_commit = {default}")

    with closing(Book(url)) as book:
        for _ in range(2):
            with book.writing() as connection:
                assert connection.scalar(text("SHOW synchronous_commit")) == used
            end_the_session_with_the_lock(admin)


def test_a_commit_outlives_a_crash_of_a_database_that_would_not_wait(postgres, book, admin, url):
    admin.execute(f"ALTER DATABASE {admin.info.dbname} SET synchronous_commit = off")
    book.close()
    until(lambda: not admin.execute(HOLDER).fetchall())

    with closing(Book(url)) as reopened:
        for number in range(20):
            write(reopened, str(number))
        postgres.stop()
        postgres.start()

    with psycopg.connect(url) as connection:
        assert len(notes(connection)) == 20
