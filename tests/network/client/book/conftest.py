"""The member's side does not depend on the operator's database, but on the record's format."""

from contextlib import closing

import pytest

from tests.network.world import World, create


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def format_(request):
    return request.param


@pytest.fixture
def world(tmp_path, format_):
    with closing(World(create(tmp_path / "network", format=format_), tmp_path)) as made:
        yield made
