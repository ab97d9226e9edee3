"""Where the service keeps its record, and what it makes of a change to that setting."""

from contextlib import closing

import httpx
import pytest

from setoff.model.errors import InputError
from setoff.network.folder import BOOK, RECORD
from setoff.network.service import service
from tests.ledger.comet.stand_in import StandIn
from tests.network.world import World, create, keep_at, owed, until


@pytest.fixture
def home(tmp_path):
    return create(tmp_path / "network")


@pytest.fixture
def validator(home, tmp_path):
    with closing(StandIn(tmp_path / "validator.db", home.genesis)) as validator:
        validator.eager = True
        yield validator


def lose_book(home):
    for path in home.path.glob(f"{BOOK}*"):
        path.unlink()


def test_a_local_record_with_transactions_is_never_dropped_for_a_chain(home, validator):
    with closing(World(home)) as world:
        world.owe("1 A B 100")
    lose_book(home)

    with pytest.raises(InputError, match=r"record\.db: this record has transactions"):
        World(keep_at(home, validator.url))

    with closing(World(keep_at(home))) as world:
        assert [edge.id for edge in world.operator.edges()] == ["1"]


def test_a_chain_is_left_only_by_restoring_its_record(home, validator, cli):
    with closing(World(keep_at(home, validator.url))) as world:
        world.owe("1 A B 100")
        world.stop()
        lose_book(home)

        keep_at(home)
        with pytest.raises(InputError, match="names no validators"):
            world.start()

        cli("validator", "export", validator.url, "--out", "export")
        cli("record", "restore", "export", "--out", home.path / RECORD)
        world.start()
        world["B"].record_payment(world.edge("B", "1"), 30)
        assert owed(world["A"]) == {"1": 70}


def test_validators_of_another_network_are_refused(validator, tmp_path):
    other = create(tmp_path / "other")

    with pytest.raises(InputError, match="keep another network"):
        World(keep_at(other, validator.url))
    assert (other.path / RECORD).exists()


def test_the_service_is_unhealthy_while_the_chain_makes_no_blocks(home, validator, monkeypatch):
    with closing(World(keep_at(home, validator.url))) as world:

        def health():
            return httpx.get(f"{world.url}/health").status_code

        assert health() == 200
        monkeypatch.setattr(service, "_STALL_S", 1)
        until(lambda: health() == 503)
        until(lambda: validator.block() and health() == 200)
