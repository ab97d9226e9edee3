"""The pieces of transactions and their bytes.

Integers are big-endian, and every value has exactly one encoding. A reader refuses by name whatever it
cannot take, and checks a count against its limit before it reads the items.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple, Self, TypeVar

from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.privacy.group import (
    HASH_BYTES,
    OKAMOTO_BYTES,
    OVERHEAD_BYTES,
    POINT_BYTES,
    RANGE_PROOF_BYTES,
    SCALAR_BYTES,
    SCHNORR_BYTES,
    digest,
    sealed_size,
)
from setoff.privacy.public import KEYS_BYTES, SIGNATURE_BYTES, PublicKeys

MAX_LEGS = 64
MAX_INTENT_BYTES = 64
TERMS_BYTES = 512
#: An edge's seal has a slot for each of these, in this order: debtor, creditor, solver, supervisor.
READERS = 4
SOLVER_SLOT, SUPERVISOR_SLOT = 2, 3

HEADER = struct.Struct(">BBHQ32s32s32s")
_BODY_BYTES = HEADER.size + sealed_size(READERS, TERMS_BYTES)
_NOTE_BYTES = OVERHEAD_BYTES + 1 + MAX_INTENT_BYTES + SIGNATURE_BYTES
_FLOW_SEAL_BYTES = OVERHEAD_BYTES + 8 + SCALAR_BYTES

T = TypeVar("T")


class Kind(IntEnum):
    """A tender and a credit run from the medium to the party, and an accept from the party to the medium.
    A balance is what a flow over an acceptance created.
    """

    OBLIGATION = 0
    TENDER = 1
    CREDIT = 2
    ACCEPT = 3
    BALANCE = 4

    @property
    def word(self) -> str:
        return self.name.lower()


ACCEPTANCES = (Kind.CREDIT, Kind.ACCEPT)


class Role(IntEnum):
    """The tail and the head of an edge, whatever its kind."""

    DEBTOR = 0
    CREDITOR = 1


class Reader:
    def __init__(self, encoded: bytes) -> None:
        self._encoded = encoded
        self._at = 0

    @property
    def has_more(self) -> bool:
        return self._at < len(self._encoded)

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        require(self._at <= len(self._encoded), Refusal.MALFORMED)
        return self._encoded[start : self._at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def flag(self) -> bool:
        value = self.number(1)
        require(value <= 1, Refusal.MALFORMED)
        return bool(value)

    def text(self) -> str:
        try:
            return self.take(self.number(1)).decode()
        except UnicodeDecodeError:
            raise Refused(Refusal.MALFORMED) from None

    def items(self, read: Callable[["Reader"], T], most: int, least: int = 1) -> tuple[T, ...]:
        count = self.number(2)
        require(count >= least, Refusal.MALFORMED)
        require(count <= most, Refusal.TOO_LARGE)
        return tuple([read(self) for _ in range(count)])

    def whole(self, read: Callable[["Reader"], T]) -> T:
        """Read one value, after which nothing may follow."""
        value = read(self)
        require(not self.has_more, Refusal.MALFORMED)
        return value


def text_bytes(text: str) -> bytes:
    encoded = text.encode()
    return len(encoded).to_bytes(1) + encoded


def items_bytes(items: Sequence[bytes]) -> bytes:
    return len(items).to_bytes(2) + b"".join(items)


class Application(NamedTuple):
    """A request to join, with proof of the tag key and a signature under the cover contract."""

    name: str
    keys: PublicKeys
    contract: bytes
    proof: bytes
    signature: bytes

    def __bytes__(self) -> bytes:
        return text_bytes(self.name) + bytes(self.keys) + self.contract + self.proof + self.signature

    @classmethod
    def read(cls, reader: Reader) -> Self:
        name, keys = reader.text(), PublicKeys.from_bytes(reader.take(KEYS_BYTES))
        require(name, Refusal.MALFORMED)
        return cls(name, keys, *map(reader.take, (HASH_BYTES, SCHNORR_BYTES, SIGNATURE_BYTES)))

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        return Reader(encoded).whole(cls.read)


@dataclass(frozen=True, slots=True)
class Body:
    """An edge as both parties agree to it. Its `id` hashes all the rest. `currency` indexes
    `Genesis.codes`, and `deadline` is the last height at which the edge can be recorded.
    """

    id: bytes
    kind: Kind
    whole: bool
    currency: int
    deadline: int
    tags: tuple[bytes, bytes]
    commitment: bytes
    encoded: bytes = field(repr=False)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        encoded = reader.take(_BODY_BYTES)
        kind, whole, currency, deadline, debtor, creditor, commitment = HEADER.unpack_from(encoded)
        require(kind < Kind.BALANCE and whole <= 1, Refusal.MALFORMED)
        tags = (debtor, creditor)
        return cls(
            digest("edge", encoded), Kind(kind), bool(whole), currency, deadline, tags, commitment, encoded
        )


class Consent(NamedTuple):
    """One party's anonymous proof that it owns its tag, and a sealed note of its intent id and signature."""

    role: Role
    proof: bytes
    note: bytes

    def __bytes__(self) -> bytes:
        return self.role.to_bytes(1) + self.proof + self.note

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(Role(reader.flag()), reader.take(OKAMOTO_BYTES), reader.take(_NOTE_BYTES))

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        return Reader(encoded).whole(cls.read)


def read_consents(reader: Reader) -> tuple[Consent, ...]:
    """At most one for each role, the debtor's first."""
    consents = reader.items(Consent.read, most=2, least=0)
    require(len(consents) < 2 or consents[0].role < consents[1].role, Refusal.MALFORMED)
    return consents


def consents_bytes(consents: Sequence[Consent]) -> bytes:
    return items_bytes([bytes(consent) for consent in sorted(consents)])


@dataclass(frozen=True, slots=True)
class Leg:
    body: Body
    consents: tuple[Consent, ...] = ()

    def __bytes__(self) -> bytes:
        return self.body.encoded + consents_bytes(self.consents)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(Body.read(reader), read_consents(reader))

    def with_consents(self, consents: Sequence[Consent]) -> Self:
        """Add consents for the roles that have none yet."""
        by_role = {consent.role: consent for consent in (*consents, *self.consents)}
        return replace(self, consents=tuple(sorted(by_role.values())))


class Replaced(NamedTuple):
    """An edge as a correction found it. After a rollback, its version could stand for another amount."""

    edge: bytes
    version: int
    commitment: bytes

    def __bytes__(self) -> bytes:
        return self.edge + self.version.to_bytes(8) + self.commitment

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.take(HASH_BYTES), reader.number(8), reader.take(POINT_BYTES))


@dataclass(frozen=True, slots=True)
class Proposal:
    """One edge, or all legs of a link, with the consents so far. It is recorded whole or not at all.

    Its id does not cover what it `replaces`. Each of its consents does.
    """

    legs: tuple[Leg, ...]
    replaces: Replaced | None = None

    @property
    def id(self) -> bytes:
        """The edge's id or the link's. Adding consents does not change it."""
        ids = [leg.body.id for leg in self.legs]
        return ids[0] if len(ids) == 1 else digest("link", *ids)

    @property
    def complete(self) -> bool:
        return all(len(leg.consents) == 2 for leg in self.legs)

    def merged(self, other: Self) -> Self:
        """With the consents of another copy too, for a link whose parties confirm side by side."""
        if (other.id, other.replaces) != (self.id, self.replaces):
            raise ValueError("only copies of one proposal can be merged")
        pairs = zip(self.legs, other.legs, strict=True)
        return replace(self, legs=tuple(mine.with_consents(theirs.consents) for mine, theirs in pairs))

    def __bytes__(self) -> bytes:
        return items_bytes([bytes(leg) for leg in self.legs]) + bytes(self.replaces or b"")

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.items(Leg.read, MAX_LEGS))

    @classmethod
    def read_replacing(cls, reader: Reader) -> Self:
        return cls(reader.items(Leg.read, 1), Replaced.read(reader))

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        """Of either sort."""
        reader = Reader(encoded)
        legs = reader.items(Leg.read, MAX_LEGS)
        return reader.whole(lambda r: cls(legs, Replaced.read(r) if r.has_more and len(legs) == 1 else None))


class Flow(NamedTuple):
    """A commitment to what flows over one version of an edge, its range proof, and its sealed opening."""

    edge: bytes
    version: int
    commitment: bytes
    proof: bytes
    seal: bytes

    def __bytes__(self) -> bytes:
        return self.edge + self.version.to_bytes(8) + self.commitment + self.proof + self.seal

    @classmethod
    def read(cls, reader: Reader) -> Self:
        edge, version = reader.take(HASH_BYTES), reader.number(8)
        return cls(edge, version, *map(reader.take, (POINT_BYTES, RANGE_PROOF_BYTES, _FLOW_SEAL_BYTES)))
