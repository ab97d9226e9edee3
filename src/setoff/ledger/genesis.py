"""What is fixed when a network is created, and who has joined it since.

A genesis is canonical JSON (RFC 8785), and its hash is the network's id.
"""

import json
import secrets
from collections import ChainMap
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import rfc8785

from setoff.model.errors import InputError
from setoff.model.money import MAX_DECIMALS
from setoff.privacy.group import HASH_BYTES, digest
from setoff.privacy.public import PublicKeys

#: The latest format of the record, in which new networks start.
FORMAT = 2
MAX_CURRENCIES = 1024
MAX_NAME_BYTES = 255
MAX_GENESIS_BYTES = 2**20


@dataclass(frozen=True)
class Genesis:
    """`currencies` gives each one's decimals, and `contract` is the SHA-256 of the cover contract.

    `largest_minor` bounds every amount and is what an unlimited acceptance accepts. A round freezes edges
    for at most `round_blocks`. The operator signs; the solver and the supervisor can open every seal.
    `format` is the one in which the record starts.
    """

    name: str
    operator: PublicKeys
    solver: PublicKeys
    supervisor: PublicKeys
    currencies: Mapping[str, int]
    contract: bytes
    largest_minor: int = 10**15
    round_blocks: int = 3600
    nonce: str = field(default_factory=lambda: secrets.token_hex(16))
    format: int = FORMAT

    def __post_init__(self) -> None:
        if not 1 <= len(self.currencies) <= MAX_CURRENCIES:
            raise InputError(f"A network has from 1 to {MAX_CURRENCIES} currencies.")
        for text in (self.name, self.nonce, *self.currencies):
            if not 1 <= len(text.encode()) <= MAX_NAME_BYTES:
                raise InputError(f"The name of a network or a currency takes 1 to {MAX_NAME_BYTES} bytes.")
        for code, scale in self.currencies.items():
            _check_whole_number(scale, 0, MAX_DECIMALS, f"The number of decimals of {code}")
        _check_whole_number(self.largest_minor, 1, 2**63 - 1, "The largest amount, in minor units,")
        _check_whole_number(self.round_blocks, 1, 2**32, "The length of a round, in blocks,")
        if len(self.contract) != HASH_BYTES:
            raise InputError("Give the cover contract as its SHA-256 hash, of 32 bytes.")
        if not (self.solver.can_be_sealed_to and self.supervisor.can_be_sealed_to):
            raise InputError("The solver's or the supervisor's sealing key is unusable. Generate new keys.")
        _check_whole_number(self.format, 1, FORMAT, "The format")
        if self.format >= 2 and not (self.operator.can_sign and self.supervisor.can_sign):
            raise InputError("The operator's or the supervisor's signing key is unusable. Generate new keys.")

    @cached_property
    def id(self) -> bytes:
        return digest("network", bytes(self))

    @cached_property
    def codes(self) -> tuple[str, ...]:
        """The currencies in the order that numbers them on the wire."""
        return tuple(sorted(self.currencies))

    def __bytes__(self) -> bytes:
        return rfc8785.dumps(
            {
                "format": self.format,
                "name": self.name,
                "operator": self.operator.hex(),
                "solver": self.solver.hex(),
                "supervisor": self.supervisor.hex(),
                "currencies": dict(self.currencies),
                "contract": self.contract.hex(),
                "largest_minor": str(self.largest_minor),
                "round_blocks": self.round_blocks,
                "nonce": self.nonce,
            }
        )

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        """Read the JSON in any layout, since other programs carry it and may indent it."""
        try:
            given = json.loads(encoded)
            if given["format"] > FORMAT:
                raise InputError("A newer release created this network. Upgrade setoff.")
            operator, solver, supervisor = (
                PublicKeys.from_hex(given[role]) for role in ("operator", "solver", "supervisor")
            )
            fixed = (given["currencies"], bytes.fromhex(given["contract"]), int(given["largest_minor"]))
            further = (given["round_blocks"], given["nonce"], given["format"])
            genesis = cls(given["name"], operator, solver, supervisor, *fixed, *further)
            if bytes(genesis) == rfc8785.dumps(given):
                return genesis
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            pass
        raise InputError("This is not the genesis of a setoff network, or it is damaged.")


def _check_whole_number(value: int, least: int, most: int, what: str) -> None:
    if type(value) is not int or not least <= value <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}.")


class Member(NamedTuple):
    """`changes` counts suspensions and reinstatements, so that neither can be replayed. `number` is its place
    in the order of joining, and `account` the counter of its latest bank account.
    """

    name: str
    keys: PublicKeys
    suspended: bool = False
    changes: int = 0
    number: int = 0
    account: int = 0


class Directory:
    """A network's members. `Record.directory` has all; a member needs only itself and its counterparties."""

    def __init__(self, genesis: Genesis, members: Iterable[Member] = ()) -> None:
        self.genesis = genesis
        self.members: MutableMapping[str, Member] = {}
        #: The member's name under each of its three public keys.
        self.holders: MutableMapping[bytes, str] = {}
        for member in members:
            self.add(member)

    def add(self, member: Member) -> None:
        self.members[member.name] = member
        self.holders.update(dict.fromkeys(each_key(member.keys), member.name))

    def draft(self) -> "Directory":
        """With these members, and with further ones that this directory does not get."""
        draft = Directory(self.genesis)
        draft.members, draft.holders = ChainMap({}, self.members), ChainMap({}, self.holders)
        return draft

    def with_tag(self, tag_key: bytes) -> Member | None:
        member = self.members.get(self.holders.get(tag_key, ""))
        return member if member and member.keys.tag == tag_key else None


def each_key(keys: PublicKeys) -> tuple[bytes, bytes, bytes]:
    return keys.tag, keys.signing, keys.sealing
