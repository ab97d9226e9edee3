"""The book follows from the record, whatever happens between the two."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import MetaData, create_engine, delete, text

import setoff
from setoff.ledger.export import audit
from setoff.ledger.store import Store
from setoff.network.book import schema
from setoff.network.book.database import Book, migration_config
from setoff.network.folder import SETTINGS, Folder
from setoff.network.service import office
from setoff.network.service.service import open_office
from setoff.network.settings import Profile, read_settings
from setoff.privacy.keyfile import load_keys
from tests.network.client.lying import erase, transfers
from tests.network.world import World, create, owed, until


def picture(world):
    return (
        list(world.supervisor.edges(status=None)),
        [(one.round, one.status, one.state, one.outcomes) for one in world.supervisor.rounds()],
        [(m.status().positions, m.notice(1, check=False).entries) for m in world.members.values()],
    )


def set_database(home, database):
    (home.path / "network.toml").write_bytes(bytes(home.settings.model_copy(update={"database": database})))


@pytest.fixture
def busy(triangle):
    triangle.join("Bank")
    triangle["A"].tender("Bank", 5, intent="tender")
    triangle["B"].accept("Bank")
    triangle.confirm_all()
    triangle.operator.run_round()
    triangle["C"].record_payment(triangle.edge("C", "2"), 3, intent="payment")
    return triangle


def test_a_lost_book_comes_back_from_the_record(busy, new_database):
    before = picture(busy)
    busy.stop()
    for file in busy.folder.path.glob("book.db*"):
        file.unlink()
    set_database(busy.folder, new_database())

    busy.start()

    assert picture(busy) == before
    assert busy["A"].tender("Bank", 5, intent="tender").repeated
    assert busy.supervisor.check(1)["units"][0]["optimal"]


def test_a_rebuild_repairs_the_book_and_keeps_what_waits(busy):
    busy["A"].propose([{"id": "4", "debtor": "A", "creditor": "B", "amount": 5}])
    before = picture(busy)
    with busy.service.office.book.writing() as connection:
        connection.execute(delete(schema.edges).where(schema.edges.c.id == "1"))
    busy.stop()

    with open_office(
        busy.folder, *(load_keys(busy.folder.keys_path(r)) for r in ("operator", "solver")), rebuild=True
    ):
        pass
    busy.start()

    assert (picture(busy), len(busy["B"].inbox())) == (before, 1)


def test_a_book_that_fails_after_the_record_was_written_catches_up_once(triangle, monkeypatch):
    project, calls = office.project, []

    def failing(connection, step, again):
        project(connection, step, again=again)
        calls.append(step)
        if len(calls) == 1:
            raise OSError("the disk is full")

    monkeypatch.setattr(office, "project", failing)

    triangle["B"].record_payment(triangle.edge("B", "1"), 10)

    assert (len(calls), owed(triangle["A"])["1"], triangle.edge("A", "1").paid) == (2, 90, 10)


def test_a_start_and_a_round_read_no_history(busy, monkeypatch):
    before, position, read, asked = picture(busy), busy.network.status().position, Store.read, []
    monkeypatch.setattr(
        Store, "read", lambda store, after, *most: asked.append(after) or read(store, after, *most)
    )

    busy.stop()
    busy.start()

    assert (picture(busy), asked) == (before, [])
    busy.operator.run_round()
    assert min(asked) == position


def test_a_book_that_is_filled_again_goes_on_after_a_failure_and_keeps_what_waits(busy, monkeypatch):
    busy["A"].cancel(busy.edge("A", "1"))
    before, read, project = picture(busy), Store.read, office.project
    keys = [load_keys(busy.folder.keys_path(role)) for role in ("operator", "solver")]
    busy.stop()

    def failing(connection, step, again):
        project(connection, step, again=again)
        if step.round:
            raise OSError("the disk is full")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(Store, "read", lambda store, after, most=2: read(store, after, min(most, 2)))
        patch.setattr(office, "project", failing)
        with open_office(busy.folder, *keys, rebuild=True):
            pass
    busy.start()

    assert (picture(busy), busy.edge("B", "1").cancel_asked_by) == (before, "A")


def test_a_rounds_report_stays_the_same_as_its_edges_move_on(busy):
    busy.owe("4 B A 9")
    busy.operator.run_round()
    before = busy.supervisor.report(2)

    busy["B"].record_payment(busy.edge("B", "1"))
    busy.owe("5 C B 4")
    busy.operator.suspend("A")
    busy.operator.run_round()

    assert busy.supervisor.report(2) == before


def test_a_round_that_a_dead_server_left_open_is_aborted(triangle):
    at = triangle.service.office
    opening, host = at.signer.open_round(at.height), type(at.host)
    triangle.stop()
    with host(triangle.folder.path / "record.db") as record:
        record.submit(opening)

    triangle.start()

    assert [(r.status, r.failure) for r in triangle.operator.rounds()] == [
        ("aborted", "The server stopped during the round.")
    ]
    assert triangle.operator.run_round().outcomes[0].discharged == 210


def test_a_book_is_refused_that_is_ahead_of_its_record_or_of_another_network(triangle, tmp_path):
    triangle.folder.back_up(tmp_path / "copy")
    triangle.operator.run_round()
    triangle.stop()
    other = create(tmp_path / "other", triangle.folder.settings.database)
    for target in (tmp_path / "copy", other.path):
        for file in triangle.folder.path.glob("book.db*"):
            shutil.copy(file, target)

    with pytest.raises(setoff.InputError, match="this record does not have that one"):
        World(Folder(tmp_path / "copy"))
    with pytest.raises(setoff.InputError, match="another network"):
        World(other)


def test_a_backup_of_a_running_network_is_served_as_it_is(tmp_path):
    with closing(World(create(tmp_path / "network"))) as world:
        world.owe("1 A B 100\n2 B A 80")
        world["A"].propose([{"id": "3", "debtor": "A", "creditor": "B", "amount": 5}])
        world.folder.back_up(tmp_path / "copy")
        with pytest.raises(setoff.InputError, match="being served"):
            World(world.folder)

    with closing(World(Folder(tmp_path / "copy"))) as restored:
        b = restored.network.member(world.keys["B"])
        b.confirm(b.inbox())
        restored.operator.run_round()
        assert owed(b) == {"1": 20, "2": 0, "3": 5}


def test_the_migrations_give_the_schema_and_a_newer_book_is_refused(tmp_path, database):
    with closing(Book(database or tmp_path / "book.db")) as book, book.writing() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))

    with pytest.raises(setoff.InputError, match="newer release"):
        Book(database or tmp_path / "book.db")


def test_two_servers_cannot_share_a_postgresql_book(postgres, monkeypatch):
    monkeypatch.setattr("setoff.network.book.database._LOCK_PATIENCE_S", 0)
    url = postgres.new_database()

    with closing(Book(url)), pytest.raises(setoff.InputError, match="Another server"):
        Book(url)
    with pytest.raises(setoff.InputError, match=r"setoff:\*\*\*@127.0.0.1.*does not exist"):
        Book(postgres.url("absent"))


def test_the_service_outlives_a_restart_of_postgresql(tmp_path, postgres, monkeypatch):
    with closing(World(create(tmp_path / "network", postgres.new_database()))) as world:
        world.owe("1 A B 100\n2 B A 80")
        postgres.stop()
        try:
            until(lambda: not world.service.healthy, timeout_s=30)
        finally:
            postgres.start()

        assert world.operator.run_round().outcomes[0].discharged == 160
        until(lambda: world.service.healthy)
        monkeypatch.setattr("setoff.network.book.database._LOCK_PATIENCE_S", 0)
        with pytest.raises(setoff.InputError, match="Another server"):
            Book(world.folder.settings.database)


def test_a_network_of_format_1_opens_whole(tmp_path):
    """The sample was written by the first release. Never regenerate it."""
    shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "sample")
    for path in (tmp_path / "sample").rglob("*.keys"):
        path.chmod(0o600)

    with closing(World(Folder(tmp_path / "sample/network"))) as world:
        a, b = (world.network.member(tmp_path / f"sample/{name}.keys") for name in "AB")

        assert owed(a) == {"1": 10, "2": 0}
        assert (a.notice(1).saved, world.supervisor.check(1)["units"][0]["optimal"]) == ({"EUR": 90}, True)
        assert a.tender("B", 5, intent="tender").repeated
        assert read_settings(Profile, tmp_path / "sample/A.toml").pins == {"B": b.fingerprint}
        assert b.confirm(b.inbox())[0].refusal is None
        assert [(e.withdrawn, e.cancel_asked_by) for e in a.edges(search="1")] == [("all", "B")]
        assert [(p.legs[0].id, p.reason) for p in a.proposals("ended") if p.state == "disputed"] == [
            ("3", "No.")
        ]
        assert (list(a.payments().files), b.status().positions[0].cap) == (["EUR"], 9)
        assert [one.name for one in world.operator.applications()] == ["C"]
        assert (world.operator.policy().rules, a.preview().round) == ({"minimum": {"EUR": "1"}}, 2)


@pytest.mark.parametrize(("sample", "revision"), [("format-1", "0001"), ("format-2", "0002")])
def test_a_released_book_is_migrated_on_postgresql(tmp_path, postgres, sample, revision):
    shutil.copytree(Path(__file__).parent / sample, tmp_path / "sample")
    for path in (*(tmp_path / "sample").rglob("*.keys"), *(tmp_path / "sample").glob("*.book")):
        path.chmod(0o600)
    home, url, tables = Folder(tmp_path / "sample/network"), postgres.new_database(), MetaData()
    engines = [
        create_engine(f"sqlite:///{home.path}/book.db"),
        create_engine(url.replace(":", "+psycopg:", 1)),
    ]
    with engines[0].connect() as stored, engines[1].begin() as connection:
        assert MigrationContext.configure(stored).get_current_revision() == revision
        command.upgrade(migration_config(connection), revision)
        tables.reflect(stored, only=lambda name, _: name != "alembic_version")
        for table in tables.tables.values():
            if found := [row._asdict() for row in stored.execute(table.select())]:
                connection.execute(table.insert(), found)
    for engine in engines:
        engine.dispose()
    home.write(SETTINGS, bytes(home.settings.model_copy(update={"database": url})))

    with closing(World(Folder(home.path))) as world:
        a, b = (world.network.member(tmp_path / f"sample/{name}.keys") for name in "AB")
        (edge,) = a.edges(search="1")
        assert (edge.withdrawn, b.status().positions[0].cap, world.operator.policy().format) == ("all", 9, 1)
        assert [one.kind for one in a.questions()] == ["cancel"] * (sample == "format-1")

        a.record_payment(edge, 4)
        b.confirm(b.questions())

        assert (owed(a)["1"], world.supervisor.check(1)["units"][0]["optimal"]) == (
            edge.outstanding - 4,
            True,
        )


def test_a_network_of_format_2_opens_whole_with_its_members_books(tmp_path, caplog):
    """The sample was written by the release that brought format 2. Never regenerate it."""
    shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "sample")
    for path in (*(tmp_path / "sample").rglob("*.keys"), *(tmp_path / "sample").glob("*.book")):
        path.chmod(0o600)
    state = "c863882fc22506b32d2eb58320724525a7ad881f1f837ca0612cbacd13a239a3"
    assert audit(tmp_path / "sample/record.export").record.hash.hex() == state

    with closing(World(Folder(tmp_path / "sample/network"))) as world:
        a, b = (world.network.member(tmp_path / f"sample/{name}.keys") for name in "AB")
        erase(world, schema.withdrawals, schema.accounts, schema.caps, schema.intents)

        assert (owed(a), world.supervisor.audit()["state"]) == ({"1": 25, "2": 0, "3": 30}, state)
        assert (a.notice(1).saved, world.supervisor.check(1)["units"][0]["optimal"]) == ({"EUR": 60}, True)
        assert b.record_payment(next(b.edges(search="1")), 15, intent="payment").repeated
        assert (b.resync(), b.status().positions[0].cap) == (setoff.Resync([], 0, []), 9)
        assert [list(transfers(a.payments(again=again)).values()) for again in (False, True)] == [
            [],
            ["55.00"],
        ]
        assert "Your book is new" not in caplog.text
        for member in (a, b):
            member.amend(next(member.edges(search="2", status=None)), 80)
        b.record_payment(next(b.edges(search="2")), 5)
        a.confirm(a.questions())
        assert (owed(a)["2"], a.questions()) == (15, [])
