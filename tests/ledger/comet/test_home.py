"""A validator's folder, through the commands. format1/ holds stored samples, which are never regenerated."""

import json
import shutil
import socket
from dataclasses import replace
from pathlib import Path

import pytest

from setoff.ledger.comet.cards import chain_genesis, read_card
from setoff.ledger.comet.engine import find_engine
from setoff.ledger.comet.home import read_chain
from setoff.ledger.comet.loopback import free_addresses
from setoff.ledger.comet.replica import Replica
from setoff.model.errors import InputError

STORED = Path(__file__).with_name("format1")
CARDS = [STORED / "north.json", STORED / "south.json"]


def test_the_files_of_format_1_open_and_give_the_same_chain(tmp_path):
    shutil.copy(STORED.parents[1] / "format1" / "record.db", tmp_path)
    shutil.copy(STORED / "record.height", tmp_path)
    replica = Replica(tmp_path / "record.db")
    replica.close()

    assert replica.head.height == 100_000
    for paths in (CARDS, CARDS[::-1]):
        chain = chain_genesis(replica.genesis, [read_card(path) for path in paths])
        assert chain == json.loads((STORED / "chain.json").read_bytes())


def test_other_keys_give_another_chain_and_no_one_votes_twice(world):
    north, south = map(read_card, CARDS)
    chains = [[north], [north, south], [north, replace(south, key=world.genesis.operator.signing.hex())]]

    assert len({chain_genesis(world.genesis, cards)["chain_id"] for cards in chains}) == 3
    for field in ("key", "node", "address", "name"):
        with pytest.raises(InputError, match=f"have the same {field}"):
            chain_genesis(world.genesis, [north, replace(south, **{field: getattr(north, field)})])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "newer release"),
        ({"kind": "setoff keys"}, "not a validator's card"),
        ({"key": "00"}, "damaged"),
        ({"key": "00" * 32}, "low order"),
        ({"key": "01" + "00" * 31}, "low order"),
        ({"key": "ec" + "ff" * 30 + "7f"}, "low order"),
        ({"node": 7}, "damaged"),
        ({"created_s": 10**20}, "damaged"),
        ({"power": 9}, "damaged"),
        ({"name": 'x"\npex = true'}, "name has 1 to 64"),
        ({"address": '127.0.0.1:1"\npex = true'}, "not a host and a port"),
        ({"address": "127.0.0.1:65536"}, "not a host and a port"),
    ],
)
def test_a_bad_card_is_refused(tmp_path, change, cause):
    (tmp_path / "card.json").write_text(json.dumps(json.loads(CARDS[0].read_bytes()) | change))

    with pytest.raises(InputError, match=f"(?s)card.json: .*{cause}"):
        read_card(tmp_path / "card.json")


def test_institutions_derive_one_chain_apart(engine, cli, world, tmp_path):
    (tmp_path / "genesis.json").write_bytes(bytes(world.genesis))
    cards = ["north/card.json", "south/card.json"]
    for name, address in zip(("north", "south"), free_addresses(2), strict=True):
        cli("validator", "init", name, "--name", name, "--address", address)
    keys = (tmp_path / "north/config/priv_validator_key.json").read_bytes()

    def refused(*arguments):
        return cli("validator", *arguments, status=2).stderr

    assert "never replaced" in refused("init", "north", "--name", "x", "--address", "127.0.0.1:1")
    assert "`setoff validator join` first" in refused("run", "north")
    assert "not a validator's folder" in refused("run", ".")
    assert "this one's own" in refused("join", "north", "genesis.json", cards[1])
    assert "not a host and a port" in refused("join", "north", "genesis.json", *cards, "--rpc", "26657")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        rpc = f"127.0.0.1:{taken.getsockname()[1]}"
        north = cli("validator", "join", "north", "genesis.json", *cards, "--rpc", rpc)
        south = cli("validator", "join", "south", "genesis.json", *cards[::-1])
        assert "address already in use" in refused("run", "north")

    chain_id, genesis = read_chain(tmp_path / "south")
    assert genesis == world.genesis
    assert chain_id in north.stdout == south.stdout
    assert "fewer than four" in north.stderr
    assert "joined a chain already" in refused("join", "north", "genesis.json", *cards)
    assert (tmp_path / "north/config/priv_validator_key.json").read_bytes() == keys
    assert (tmp_path / "north").stat().st_mode & 0o077 == 0


def test_an_absent_or_other_engine_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="needs `cometbft` on the PATH") as absent:
        find_engine()
    pinned = str(absent.value).partition("@")[2].partition("`")[0]
    assert f"COMETBFT_VERSION := {pinned}\n" in (STORED.parents[3] / "make" / "cluster.mk").read_text()

    (tmp_path / "cometbft").write_text("#!/bin/sh\necho 1.0.1\n")
    (tmp_path / "cometbft").chmod(0o700)
    with pytest.raises(InputError, match=r'the version "1\.0\.1"'):
        find_engine()
