"""A validator's folder: CometBFT's own `config/` and `data/`, with the card and the record beside them.

`create_home` makes the keys and the card. `join_chain` fixes the chain, once and for all.
"""

import json
import os
import tempfile
import time
from base64 import b64decode
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from setoff.ledger.comet.cards import BLOCK_BYTES, Card, chain_genesis, check_address, check_name, read_card
from setoff.ledger.comet.engine import call_engine, find_engine
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.transactions import MAX_TRANSACTION_BYTES
from setoff.ledger.store import Store
from setoff.model.errors import InputError, Problem
from setoff.privacy.keyfile import new_file

CARD = "card.json"
RECORD = "record.db"
CHAIN = "config/genesis.json"
SETTINGS = "config/config.toml"
LAST_VOTE = "data/priv_validator_state.json"
SYNCING = "syncing"

_SETTINGS = """\
# CometBFT's settings. What is not named here has its default.
moniker = "{name}"
log_level = "error"

[rpc]
laddr = "tcp://{rpc}"
# It also bounds the wait for a transaction's proofs to be checked.
timeout_broadcast_tx_commit = "30s"

[p2p]
laddr = "tcp://{listen}"
# The validators know each other and look for no one else.
persistent_peers = "{peers}"
unconditional_peer_ids = "{nodes}"
seeds = ""
pex = false
max_num_inbound_peers = 0
addr_book_strict = false
allow_duplicate_ip = true
flush_throttle_timeout = "10ms"
send_rate = 20480000
recv_rate = 20480000

[mempool]
max_tx_bytes = {max_tx_bytes}
max_txs_bytes = 134217728
recheck_timeout = "10s"

[consensus]
# Deadlines and the expiry of rounds count blocks, so blocks come about once a second, even empty ones.
create_empty_blocks = true
timeout_commit = "850ms"
peer_gossip_sleep_duration = "25ms"

[storage]
discard_abci_responses = true

[tx_index]
indexer = "null"
"""


def create_home(home: Path, name: str, address: str) -> Card:
    """The folder appears whole or not at all, and only its owner can enter it."""
    check_name(name)
    check_address(address)
    if os.path.lexists(home):
        raise InputError(Problem("this exists and is never replaced. Choose another name.", str(home)))
    if not home.parent.is_dir():
        raise InputError(Problem("its folder does not exist. Create that first.", str(home)))
    program = find_engine()
    with tempfile.TemporaryDirectory(dir=home.parent, prefix=".setoff-") as scratch:
        fresh = Path(scratch, "home")
        fresh.mkdir(mode=0o700)
        call_engine(program, fresh, "init")
        node = call_engine(program, fresh, "show-node-id")
        key = b64decode(json.loads(call_engine(program, fresh, "show-validator"))["value"])
        card = Card(name, address, node, key.hex(), int(time.time()))
        (fresh / CARD).write_bytes(bytes(card))
        for sample in (CHAIN, SETTINGS):
            (fresh / sample).unlink()
        fresh.rename(home)
    return card


def own_card(home: Path) -> Card:
    if not (home / CARD).is_file():
        cause = "this is not a validator's folder. Make one with `setoff validator init`."
        raise InputError(Problem(cause, str(home)))
    return read_card(home / CARD)


@contextmanager
def held(home: Path) -> Iterator[None]:
    """Keep a second process out. The system lifts the lock when this one ends, however it does."""
    import fcntl

    with (home / CARD).open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(Problem("this validator is running already.", str(home))) from None
        yield


def join_chain(
    home: Path,
    genesis: Genesis,
    cards: Sequence[Card],
    rpc: str,
    listen: str | None = None,
    block_bytes: int = BLOCK_BYTES,
) -> str:
    """Return the chain's id. CometBFT's genesis is written last, so a join that broke off can be repeated."""
    own = own_card(home)
    if (home / CHAIN).exists():
        raise InputError(Problem("this validator has joined a chain already.", str(home)))
    if own not in cards:
        raise InputError(f"Give every validator's card, with this one's own: {home / CARD}.")
    chain = chain_genesis(genesis, cards, block_bytes)
    peers = [card for card in cards if card != own]
    settings = _SETTINGS.format(
        name=own.name,
        rpc=check_address(rpc),
        listen=check_address(listen or own.address),
        peers=",".join(f"{card.node}@{card.address}" for card in peers),
        nodes=",".join(card.node for card in peers),
        max_tx_bytes=MAX_TRANSACTION_BYTES,
    )
    with closing(
        Store(home / RECORD) if (home / RECORD).exists() else Store.create(home / RECORD, genesis)
    ) as store:
        if store.genesis.id != genesis.id or store.position:
            raise InputError(Problem("a validator starts with no record. Move this away.", str(store.path)))
    (home / SETTINGS).write_text(settings)
    with new_file(home / CHAIN) as file:
        file.write(json.dumps(chain, indent=2).encode() + b"\n")
    return str(chain["chain_id"])


def read_chain(home: Path) -> tuple[str, Genesis]:
    """The id of the chain that this validator has joined, and its network."""
    own_card(home)
    for needed in (CHAIN, SETTINGS):
        if not (home / needed).is_file():
            cause = f"there is no {needed}. Run `setoff validator join` first."
            raise InputError(Problem(cause, str(home)))
    try:
        chain = json.loads((home / CHAIN).read_bytes())
        return str(chain["chain_id"]), Genesis.from_bytes(json.dumps(chain["app_state"]).encode())
    except InputError as error:
        cause = str(error)
    except (ValueError, KeyError, TypeError, RecursionError):
        cause = "this is damaged. Copy it from another validator."
    raise InputError(Problem(cause, str(home / CHAIN)))
