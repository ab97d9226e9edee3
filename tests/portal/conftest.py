from contextlib import ExitStack, closing

import pytest

import setoff
from setoff.portal.guard import Secrets
from setoff.portal.opening import public_seat, seat_for
from setoff.portal.visit import Site
from tests.network.world import World, create
from tests.portal.user import User, serving


@pytest.fixture
def world(tmp_path):
    with closing(World(create(tmp_path / "network"))) as made:
        yield made


@pytest.fixture
def portal(world):
    """Start a portal with all of the world's keys, and log in."""
    with ExitStack() as stack:

        def start():
            network = stack.enter_context(setoff.connect(world.url, patience_s=0.2))
            seats = [seat_for(network, keys, name) for name, keys in world.keys.items()]
            site = Site([*seats, public_seat(network)], Secrets(), None)
            user = User(site, stack.enter_context(serving(site)))
            stack.enter_context(closing(user.http))
            user.log_in()
            return user

        yield start
