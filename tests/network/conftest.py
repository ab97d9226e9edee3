"""A test that takes `world` or `database` runs on SQLite and on a real PostgreSQL, unless its module says."""

from contextlib import closing

import pytest

from tests.network.postgres import programs, running_postgres
from tests.network.world import Raw, World, create


@pytest.fixture(scope="session")
def postgres():
    if not programs():
        pytest.skip("PostgreSQL is not installed")
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_database(request):
    return request.getfixturevalue("postgres").new_database if request.param == "postgresql" else lambda: None


@pytest.fixture
def database(new_database):
    return new_database()


@pytest.fixture
def world(tmp_path, database):
    with closing(World(create(tmp_path / "network", database))) as made:
        yield made


@pytest.fixture
def raw(world):
    made = Raw(world)
    with closing(made.http):
        yield made
