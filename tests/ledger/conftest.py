import pytest

from tests.ledger.world import World, owes


@pytest.fixture
def world():
    return World()


@pytest.fixture
def triangle(world):
    """At most 70 can flow around it."""
    return world.add(owes("A", "B", 100), owes("B", "C", 70), owes("C", "A", 80))
