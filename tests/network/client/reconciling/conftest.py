import pytest

from tests.network.client.reconciling.bookkeeper import Desk


@pytest.fixture
def desk(world, tmp_path):
    return Desk(world, tmp_path)


@pytest.fixture
def owing(world):
    """Ash owes Elm 1,000, of which a round would set off 600."""
    world.owe("INV-0042 Ash Elm 1000\nE-7 Elm Oak 600\nO-3 Oak Ash 600")
    return world


@pytest.fixture
def set_off(owing):
    owing.operator.run_round()
    return owing


@pytest.fixture
def database():
    """Reconciling is the client's work."""
