import pytest

from tests.ledger.comet.driver import Driver
from tests.ledger.comet.engine import engine_on_path


@pytest.fixture(scope="module")
def engine():
    with engine_on_path():
        yield


@pytest.fixture
def driver(world, tmp_path):
    """Makes an empty validator of the world, in a folder of its own."""
    made = []

    def make(**keeping):
        folder = tmp_path / f"validator{len(made)}"
        folder.mkdir()
        made.append(Driver(folder / "record.db", world.genesis, **keeping))
        return made[-1]

    yield make
    for one in made:
        one.replica.close()
