import pytest

from tests.ledger.world import World, owes


@pytest.fixture
def world(request):
    """An indirect parameter is the format in which it starts."""
    return World(format=getattr(request, "param", 2))


@pytest.fixture
def triangle(world):
    """At most 70 can flow around it."""
    return world.add(owes("A", "B", 100), owes("B", "C", 70), owes("C", "A", 80))
