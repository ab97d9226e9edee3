"""The record as a deterministic state machine: bytes and a height in, a refusal or a new state hash out.

It has no clock, float or I/O, and a refused transaction changes nothing. Heights never fall; they may
repeat or skip, and a block without transactions needs no call and leaves the hash as it was. The hash
chains the one before with the height, the transaction and the edges that it wrote, so its cost does not
grow with the state.

A consensus host calls `check` for its mempool, and runs a block as `begin`, `apply` for each transaction,
then `commit` or `rollback`. Outside `begin`, `apply` is final. Only `verify` may run beside other calls.
"""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from setoff.ledger.genesis import Genesis, Member
from setoff.ledger.machine import rules, staging, transactions
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.state import Change, Edge, Round, State
from setoff.model.errors import VerificationError
from setoff.privacy.group import digest

_RULES: dict[type, Callable[[State, Any, Change], None]] = {
    transactions.Join: rules.join,
    transactions.Standing: rules.standing,
    transactions.Admit: rules.admit,
    transactions.Pay: rules.pay,
    transactions.Cancel: rules.cancel,
    transactions.Close: rules.close,
    transactions.Open: staging.open_round,
    transactions.Part: staging.stage,
    transactions.Commit: staging.commit,
    transactions.Abort: staging.abort,
}
_REMEMBERED_VERDICTS = 16384
#: Leaves room for deadlines within the signed 64 bits of SQLite and CometBFT.
_MAX_HEIGHT = 2**62


class Entry(NamedTuple):
    """An accepted transaction in the log, with the state hash after it. The first has position 1."""

    position: int
    height: int
    transaction: bytes
    hash: bytes


class BrokenRecord(VerificationError):
    """A log does not replay. `fault` names why: a refusal, or a fault of the log such as `wrong_hash`."""

    def __init__(self, position: int, fault: str, message: str) -> None:
        super().__init__(f"transaction {position}: {message}")
        self.position = position
        self.fault = fault


class _Undo(NamedTuple):
    transaction: bytes
    members: dict[str, Member | None]
    edges: dict[bytes, Edge | None]
    head: tuple[Round | None, int, int, bytes]


class Record(State):
    def __init__(self, genesis: Genesis) -> None:
        super().__init__(genesis)
        self._block: list[_Undo] | None = None
        self._verified: dict[bytes, None] = {}
        self._verified_lock = threading.Lock()

    def plan(self, transaction: bytes, height: int) -> Change:
        """What the transaction would change, if its proofs hold. Checks all else, and changes nothing."""
        decoded = transactions.decode(transaction, self.genesis)
        change = Change(decoded, transactions.transaction_id(transaction), self.position + 1, height)
        require(change.id not in self.positions, Refusal.ALREADY_RECORDED)
        require(height >= self.height, Refusal.HEIGHT_DECREASED)
        require(height <= _MAX_HEIGHT, Refusal.TOO_LARGE)
        _RULES[type(decoded)](self, decoded, change)
        return change

    def verify(self, change: Change) -> None:
        """Check a plan's proofs. It reads no state, and proofs that passed lately are not checked again."""
        key = change.claims.digest(change.id)
        if key in self._verified:
            return
        for failure in change.claims.failures():
            raise failure
        with self._verified_lock:
            self._verified[key] = None
            if len(self._verified) > _REMEMBERED_VERDICTS:
                del self._verified[next(iter(self._verified))]

    def check(self, transaction: bytes, height: int) -> None:
        """Raise `Refused` exactly when `apply` would, and change nothing."""
        self.verify(self.plan(transaction, height))

    def apply(self, transaction: bytes, height: int) -> Entry:
        change = self.plan(transaction, height)
        self.verify(change)
        self._write(change, self._hash_after(change))
        return Entry(self.position, height, transaction, self.hash)

    def replay(self, entry: Entry, *, verify: bool = True) -> Change:
        """Apply the next entry of a log, or raise `BrokenRecord` and change nothing.

        Pass `verify=False` only for a log whose proofs one has checked before, such as a host's own.
        """
        position = self.position + 1
        if entry.position != position:
            raise BrokenRecord(
                position, "out_of_order", f"out_of_order: Found {entry.position} in its place."
            )
        try:
            change = self.plan(entry.transaction, entry.height)
            if verify:
                self.verify(change)
        except Refused as refused:
            raise BrokenRecord(position, refused.reason.value, str(refused)) from None
        if self._hash_after(change) != entry.hash:
            raise BrokenRecord(position, "wrong_hash", "wrong_hash: The stored state hash does not follow.")
        self._write(change, entry.hash)
        return change

    def begin(self) -> None:
        if self._block is not None:
            raise RuntimeError("a block is open already")
        self._block = []

    def commit(self) -> None:
        self._block = None

    def rollback(self) -> None:
        """Undo everything since `begin`, if a block is open."""
        for undo in reversed(self._block or []):
            del self.positions[undo.transaction]
            for name, member in undo.members.items():
                if member is None:
                    self.directory.remove(name)
                else:
                    self.directory.add(member)
            for edge_id, edge in undo.edges.items():
                if edge is None:
                    del self.edges[edge_id]
                else:
                    self.edges[edge_id] = edge
            self.round, self.position, self.height, self.hash = undo.head
        self._block = None

    def _hash_after(self, change: Change) -> bytes:
        written = [
            edge_id + edge.commitment + edge.version.to_bytes(8) + edge.status.to_bytes(1)
            for edge_id, edge in change.edges.items()
        ]
        return digest("state", self.hash, change.height, change.id, b"".join(written))

    def _write(self, change: Change, state_hash: bytes) -> None:
        if self._block is not None:
            members = {name: self.directory.members.get(name) for name in change.members}
            edges = {edge_id: self.edges.get(edge_id) for edge_id in change.edges}
            head = (self.round, self.position, self.height, self.hash)
            self._block.append(_Undo(change.id, members, edges, head))
        self.positions[change.id] = change.position
        for member in change.members.values():
            self.directory.add(member)
        self.edges.update(change.edges)
        self.round = change.round or self.round
        self.position, self.height, self.hash = change.position, change.height, state_hash
