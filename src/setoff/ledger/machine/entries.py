"""The entries of the record's state: what each holds, its key and its bytes.

From format 2 on the state hash covers these bytes, so they must never change. No entry is ever removed.
"""

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import Literal, NamedTuple, Self, get_args

from setoff.ledger.genesis import Member
from setoff.ledger.machine.wire import Kind, Role
from setoff.privacy.group import HASH_BYTES, digest
from setoff.privacy.public import PublicKeys

#: The first byte of each kind of key. An edge's id, a name, a tag key or a transaction's id follows.
EDGE, MEMBER, HOLDER, POSITION, VOID = b"e", b"m", b"k", b"t", b"v"
#: A number (8) follows: of a round, of a staged part of the latest round, or of a transaction.
ROUND, PART, RECEIPT = b"r", b"s", b"h"
COUNTS = b"c"

_EDGE = struct.Struct(">BH?32s32s32sQBQBH32s")
_MEMBER = struct.Struct(">96s?QQQ")
_ROUND = struct.Struct(">Q32sQQBQ")
_COUNTS = struct.Struct(">BQQQQQ")
_RECEIPT = struct.Struct(">QQ32s32s")
_HEAD = struct.Struct(">QQ32s32s32s32s")
_NO_MEDIUM = 2
_NOTHING = bytes(HASH_BYTES)

RoundStatus = Literal["open", "committed", "aborted"]
_ROUND_STATUSES: tuple[RoundStatus, ...] = get_args(RoundStatus)


def numbered(kind: bytes, number: int) -> bytes:
    return kind + number.to_bytes(8)


class Status(IntEnum):
    """Only a whole obligation is publicly `SETTLED`. Any other stays open, hiding that nothing remains."""

    OPEN = 0
    SETTLED = 1
    CANCELLED = 2
    BOOKED = 3
    REPLACED = 4


class Edge(NamedTuple):
    """`commitment` is to what remains, and `version` counts changes. `position` is that of the transaction
    that recorded the edge, and `trail` hashes those of its changes. `legs` lists all edges of its link, if
    any. A balance has a `medium`. `payments` counts those of format 2.
    """

    kind: Kind
    currency: int
    whole: bool
    tags: tuple[bytes, bytes]
    commitment: bytes
    position: int
    legs: tuple[bytes, ...] = ()
    medium: Role | None = None
    version: int = 0
    status: Status = Status.OPEN
    payments: int = 0
    trail: bytes = _NOTHING

    def changed(self, position: int, commitment: bytes, status: Status) -> Self:
        trail = digest("trail", self.trail, position)
        return self._replace(commitment=commitment, version=self.version + 1, status=status, trail=trail)

    def __bytes__(self) -> bytes:
        medium = _NO_MEDIUM if self.medium is None else self.medium
        fixed = (*self[:3], *self.tags, self.commitment, self.position, medium, *self[8:])
        return _EDGE.pack(*fixed) + b"".join(self.legs)

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        kind, currency, whole, debtor, creditor, commitment, position, medium, version, status, *rest = (
            _EDGE.unpack_from(encoded)
        )
        legs, role = _hashes(encoded[_EDGE.size :]), None if medium == _NO_MEDIUM else Role(medium)
        fixed = (Kind(kind), currency, whole, (debtor, creditor), commitment, position, legs, role)
        return cls(*fixed, version, Status(status), *rest)


class Round(NamedTuple):
    """`id` and `position` are those of its opening, and `ended` is the position of its commit or abort.
    `parts` has, for each staged part's id, the commitment of the flow over each edge; they are entries of
    their own. A round that expires stays `open` here: ask `is_open`.
    """

    number: int
    id: bytes
    position: int
    expires: int
    parts: Mapping[bytes, Mapping[bytes, bytes]]
    status: RoundStatus = "open"
    ended: int = 0

    def is_open(self, height: int) -> bool:
        return self.status == "open" and height <= self.expires

    def __bytes__(self) -> bytes:
        return _ROUND.pack(*self[:4], _ROUND_STATUSES.index(self.status), self.ended)

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        number, id_, position, expires, status, ended = _ROUND.unpack(encoded)
        return cls(number, id_, position, expires, {}, _ROUND_STATUSES[status], ended)


def part_bytes(part_id: bytes, flows: Mapping[bytes, bytes]) -> bytes:
    return part_id + b"".join([edge_id + commitment for edge_id, commitment in flows.items()])


def read_part(encoded: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    part_id, *pairs = _hashes(encoded)
    return part_id, dict(zip(pairs[::2], pairs[1::2], strict=True))


def member_bytes(member: Member) -> bytes:
    return _MEMBER.pack(bytes(member.keys), *member[2:])


def read_member(name: str, encoded: bytes) -> Member:
    keys, *rest = _MEMBER.unpack(encoded)
    return Member(name, PublicKeys.from_bytes(keys), *rest)


class Counts(NamedTuple):
    """The record's format, and how many it has of each. `parts` are those staged by the latest round."""

    format: int
    charters: int = 0
    members: int = 0
    edges: int = 0
    rounds: int = 0
    parts: int = 0

    def __bytes__(self) -> bytes:
        return _COUNTS.pack(*self)

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        return cls(*_COUNTS.unpack(encoded))


class Receipt(NamedTuple):
    """A transaction's place, its id, and the state hash after it. The next transaction makes it an entry, so
    one state proves which others it has passed through.
    """

    position: int
    height: int
    id: bytes
    hash: bytes

    def __bytes__(self) -> bytes:
        return _RECEIPT.pack(*self)

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        return cls(*_RECEIPT.unpack(encoded))


class Head(NamedTuple):
    """The last transaction's receipt, the state hash `before` it, and the root over all entries after it."""

    position: int
    height: int
    id: bytes
    hash: bytes
    before: bytes = _NOTHING
    root: bytes = _NOTHING

    @classmethod
    def of_genesis(cls, network: bytes) -> Self:
        return cls(0, 0, _NOTHING, network)

    @property
    def receipt(self) -> Receipt:
        return Receipt(self.position, self.height, self.id, self.hash)

    @property
    def rooted_hash(self) -> bytes:
        """What `hash` must be in format 2."""
        return digest("rooted state", self.before, self.position, self.height, self.id, self.root)

    def __bytes__(self) -> bytes:
        return _HEAD.pack(*self)

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        return cls(*_HEAD.unpack(encoded))


def _hashes(joined: bytes) -> tuple[bytes, ...]:
    return tuple([joined[at : at + HASH_BYTES] for at in range(0, len(joined), HASH_BYTES)])
