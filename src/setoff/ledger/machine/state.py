"""What the record knows, none of which is secret, and what one transaction would change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

from setoff.ledger.genesis import Directory, Genesis, Member
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.transactions import Transaction
from setoff.ledger.machine.wire import Kind, Role


class Status(IntEnum):
    """Only a whole obligation is publicly `SETTLED`. Any other stays open, hiding that nothing remains."""

    OPEN = 0
    SETTLED = 1
    CANCELLED = 2
    BOOKED = 3


class Edge(NamedTuple):
    """`commitment` is to what remains, and `version` counts changes. `position` is that of the transaction
    that recorded the edge. `legs` lists all edges of its link, if any. A balance has a `medium`.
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


class Round(NamedTuple):
    """`id` and `position` are those of its opening. `parts` has, for each staged part's id, the commitment
    of the flow over each edge. A round that expires stays `open` here: ask `is_open`.
    """

    number: int
    id: bytes
    position: int
    expires: int
    parts: Mapping[bytes, Mapping[bytes, bytes]]
    status: Literal["open", "committed", "aborted"] = "open"

    def is_open(self, height: int) -> bool:
        return self.status == "open" and height <= self.expires


class State:
    """`position` counts the transactions, `height` is that of the last, and `round` is the latest round."""

    def __init__(self, genesis: Genesis) -> None:
        self.genesis = genesis
        self.directory = Directory(genesis)
        self.edges: dict[bytes, Edge] = {}
        #: The position of each transaction, by its id.
        self.positions: dict[bytes, int] = {}
        self.round: Round | None = None
        self.position = 0
        self.height = 0
        self.hash = genesis.id

    def open_round(self, height: int) -> Round | None:
        return self.round if self.round and self.round.is_open(height) else None

    @property
    def next_round_number(self) -> int:
        return self.round.number + 1 if self.round else 1

    def link_disabled(self, edge: Edge) -> bool:
        """Any change to a leg, be it a payment or a cancellation, ends the link."""
        return any(self.edges[leg].version for leg in edge.legs)


@dataclass
class Change:
    """The new values that a transaction writes at `position`, provided that its `claims` hold."""

    transaction: Transaction
    id: bytes
    position: int
    height: int
    members: dict[str, Member] = field(default_factory=dict)
    edges: dict[bytes, Edge] = field(default_factory=dict)
    round: Round | None = None
    claims: Claims = field(default_factory=Claims)
