"""A validator's public card, and the CometBFT genesis that follows from a network and a set of cards.

That genesis depends on nothing else, and not on the cards' order, so each institution derives it for itself.
The chain's id covers the network and the keys, so validators that were given other keys never connect.
"""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from setoff._native import proofs
from setoff.ledger.comet.rpc import MAX_VALIDATORS
from setoff.ledger.genesis import Genesis
from setoff.model.errors import InputError, Problem
from setoff.privacy.group import digest

FORMAT = 1
#: Four full parts of a round, whose proofs a validator checks within a few seconds.
BLOCK_BYTES = 2 * 2**20
#: CometBFT skips its fast catch-up if a validator has a third of the power, rounded down: 1 of 4 would count.
_POWER = 100
_MAX_CARD_BYTES = 4096
_LATEST_S = 2**33
_ADDRESS = re.compile(r"(?:[A-Za-z0-9.-]{1,253}|\[[0-9A-Fa-f:.]{2,45}\]):([0-9]{1,5})")


def check_address(address: str) -> str:
    found = _ADDRESS.fullmatch(address)
    if not found or not 1 <= int(found[1]) <= 65535:
        raise InputError(f'"{address}" is not a host and a port, such as 127.0.0.1:26656.')
    return address


def check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 ._-]{0,63}", name):
        raise InputError("A validator's name has 1 to 64 ASCII letters, digits, spaces, dots or dashes.")


@dataclass(frozen=True)
class Card:
    """Its peers reach the validator at `address`, and know it by `node`. It signs votes with `key`."""

    name: str
    address: str
    node: str
    key: str
    created_s: int

    def __post_init__(self) -> None:
        check_name(self.name)
        check_address(self.address)
        keys_fit = re.fullmatch("[0-9a-f]{40}", self.node) and re.fullmatch("[0-9a-f]{64}", self.key)
        if not keys_fit or type(self.created_s) is not int or not 0 < self.created_s < _LATEST_S:
            raise ValueError("a card is damaged")
        if not proofs.is_signing_key(bytes.fromhex(self.key)):
            raise InputError(
                f'The key of "{self.name}" is of low order or no key at all, so its votes would prove'
                " nothing. It needs a new card from `setoff validator init`."
            )

    def __bytes__(self) -> bytes:
        content = {"kind": "setoff validator", "format": FORMAT, **asdict(self)}
        return json.dumps(content, indent=2).encode() + b"\n"


def read_card(path: Path) -> Card:
    with path.open("rb") as file:
        content = file.read(_MAX_CARD_BYTES)
    try:
        given = json.loads(content)
        if given.pop("kind") != "setoff validator":
            raise ValueError
        if given.pop("format") > FORMAT:
            raise InputError("a newer release wrote this card. Upgrade setoff.")
        return Card(**given)
    except InputError as error:
        cause = str(error)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        cause = "this is not a validator's card.json, or it is damaged."
    raise InputError(Problem(cause, str(path)))


def chain_genesis(genesis: Genesis, cards: Sequence[Card], block_bytes: int = BLOCK_BYTES) -> dict[str, Any]:
    """All validators have the same voting power."""
    if not 1 <= len(cards) <= MAX_VALIDATORS:
        raise InputError(f"A chain has from 1 to {MAX_VALIDATORS} validators.")
    for field in ("key", "node", "address", "name"):
        seen: dict[str, Card] = {}
        for card in cards:
            if (value := getattr(card, field)) in seen:
                raise InputError(
                    f'The cards of "{seen[value].name}" and "{card.name}" have the same {field}.'
                )
            seen[value] = card
    ordered = sorted(cards, key=lambda card: card.key)
    keys = [bytes.fromhex(card.key) for card in ordered]
    # CometBFT sleeps until the genesis time. The earliest card's is past unless every clock is wrong.
    start_s = min(card.created_s for card in cards)
    return {
        "genesis_time": f"{datetime.fromtimestamp(start_s, UTC):%Y-%m-%dT%H:%M:%SZ}",
        "chain_id": "setoff-" + digest("chain", genesis.id, start_s, block_bytes, *keys)[:20].hex(),
        "initial_height": "1",
        "consensus_params": {
            "block": {"max_bytes": str(block_bytes), "max_gas": "-1"},
            "evidence": {
                "max_age_num_blocks": "100000",
                "max_age_duration": str(48 * 3600 * 10**9),
                "max_bytes": "65536",
            },
            "validator": {"pub_key_types": ["ed25519"]},
            "version": {"app": "1"},
            "abci": {"vote_extensions_enable_height": "0"},
        },
        "validators": [
            {
                "address": hashlib.sha256(key).digest()[:20].hex().upper(),
                "pub_key": {"type": "tendermint/PubKeyEd25519", "value": b64encode(key).decode()},
                "power": str(_POWER),
                "name": card.name,
            }
            for card, key in zip(ordered, keys, strict=True)
        ],
        "app_hash": genesis.id.hex().upper(),
        "app_state": json.loads(bytes(genesis)),
    }
