"""What the record knows, none of which is secret, and what one transaction would change."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from setoff.ledger.genesis import Directory, Genesis, Member
from setoff.ledger.machine import entries
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.entries import Counts, Edge, Head, Receipt, Round, numbered
from setoff.ledger.machine.transactions import Transaction
from setoff.ledger.machine.tree import HEAD, Cells


class Known(Protocol):
    """All that the rules for edges read. It is the whole state, or the part that one reader holds."""

    @property
    def genesis(self) -> Genesis: ...

    @property
    def edges(self) -> Mapping[bytes, Edge]: ...

    def open_round(self, height: int) -> Round | None: ...

    def is_void(self, proposal_id: bytes) -> bool: ...


class State:
    """The members and the latest `round` are held in memory, and all else is read from the cells when it is
    needed. `position` counts the transactions, and `height` is that of the last.
    """

    def __init__(self, genesis: Genesis, cells: Cells) -> None:
        self.genesis, self.cells = genesis, cells
        self.edges: Mapping[bytes, Edge] = Edges(self)
        self.directory = Directory(genesis)
        self.load()

    def load(self) -> None:
        """Call when another has written to the cells."""
        cells = self.cells
        members = (entries.read_member(key[1:].decode(), value) for key, value in cells.under(entries.MEMBER))
        for member in sorted(members, key=lambda member: member.number):
            self.directory.add(member)
        counts, head = cells.get(entries.COUNTS), cells.get(HEAD)
        self.counts = Counts.from_bytes(counts) if counts else Counts(self.genesis.format)
        round_ = self.past_round(self.counts.rounds)
        staged = (cells.get(numbered(entries.PART, at)) or b"" for at in range(self.counts.parts))
        self.round = round_ and round_._replace(parts=dict(map(entries.read_part, staged)))
        self.head = Head.from_bytes(head) if head else Head.of_genesis(self.genesis.id)

    @property
    def position(self) -> int:
        return self.head.position

    @property
    def height(self) -> int:
        return self.head.height

    @property
    def hash(self) -> bytes:
        return self.head.hash

    @property
    def format(self) -> int:
        return self.counts.format

    @property
    def next_round_number(self) -> int:
        return self.round.number + 1 if self.round else 1

    def open_round(self, height: int) -> Round | None:
        return self.round if self.round and self.round.is_open(height) else None

    def past_round(self, number: int) -> Round | None:
        encoded = self.cells.get(numbered(entries.ROUND, number))
        return Round.from_bytes(encoded) if encoded else None

    def is_void(self, proposal_id: bytes) -> bool:
        return self.cells.get(entries.VOID + proposal_id) is not None

    def position_of(self, transaction_id: bytes) -> int:
        """Zero if it is not recorded."""
        return int.from_bytes(self.cells.get(entries.POSITION + transaction_id) or b"")

    def receipt(self, position: int) -> Receipt | None:
        if position == (head := self.head).position:
            return head.receipt
        encoded = self.cells.get(numbered(entries.RECEIPT, position))
        return Receipt.from_bytes(encoded) if encoded else None


class Edges(Mapping[bytes, Edge]):
    def __init__(self, state: State) -> None:
        self._state = state

    def __getitem__(self, edge_id: bytes) -> Edge:
        encoded = self._state.cells.get(entries.EDGE + edge_id)
        if encoded is None:
            raise KeyError(edge_id)
        return Edge.from_bytes(encoded)

    def __iter__(self) -> Iterator[bytes]:
        return (key[1:] for key, _ in self._state.cells.under(entries.EDGE))

    def __len__(self) -> int:
        return self._state.counts.edges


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
    void: tuple[bytes, ...] = ()
    format: int | None = None
    claims: Claims = field(default_factory=Claims)
