"""The record as a deterministic state machine: bytes and a height in, a refusal or a new state hash out.

It has no clock, float or I/O, and a refused transaction changes nothing. Heights never fall; they may
repeat or skip, and a block without transactions needs no call and leaves the hash as it was. The hash
chains the one before with the height, the transaction, and in format 1 the edges that it wrote, in format 2
the root over all entries. The tree is kept in both, so that an upgrade takes no longer than any transaction.

A host runs transactions on a `draft`, stores the cells that this wrote, and then `adopt`s it. Only `verify`
may run beside other calls.
"""

import copy
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine import entries, membership, rules, staging, transactions
from setoff.ledger.machine.entries import Counts, Head, numbered
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.state import Change, Edges, State
from setoff.ledger.machine.tree import HEAD, Cells, Draft, grow
from setoff.model.errors import VerificationError
from setoff.privacy.group import digest

_RULES: dict[type, Callable[[State, Any, Change], None]] = {
    transactions.Join: membership.join,
    transactions.Standing: membership.standing,
    transactions.Admit: rules.admit,
    transactions.Pay: rules.pay,
    transactions.Cancel: rules.cancel,
    transactions.Close: rules.close,
    transactions.Open: staging.open_round,
    transactions.Part: staging.stage,
    transactions.Commit: staging.commit,
    transactions.Abort: staging.abort,
    transactions.Charter: membership.charter,
    transactions.Payment: rules.pay,
    transactions.Void: rules.void,
    transactions.NewAccount: membership.new_account,
    transactions.Replace: rules.admit,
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


class _After(NamedTuple):
    head: Head
    counts: Counts
    cells: dict[bytes, bytes]


class Record(State):
    """Over no `cells`, it is held in memory. `written` has the cells that it has changed."""

    def __init__(self, genesis: Genesis, cells: Cells | None = None) -> None:
        draft = Draft(cells)
        super().__init__(genesis, draft)
        self.written = draft.written
        self._changed_members: dict[str, None] = {}
        self._verified: dict[bytes, None] = {}
        self._verified_lock = threading.Lock()

    def plan(self, transaction: bytes, height: int) -> Change:
        """What the transaction would change, if its proofs hold. Checks all else, and changes nothing."""
        decoded = transactions.decode(transaction, self.genesis)
        change = Change(decoded, transactions.transaction_id(transaction), self.position + 1, height)
        require(not self.position_of(change.id), Refusal.ALREADY_RECORDED)
        upgrades = isinstance(decoded, transactions.Charter)
        require(transaction[0] <= self.format or upgrades, Refusal.NEEDS_UPGRADE)
        require(self.format < 2 or type(decoded) is not transactions.Pay, Refusal.OLDER_FORMAT)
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
        self._write(change, self._after(change))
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
        after = self._after(change)
        if after.head.hash != entry.hash:
            raise BrokenRecord(position, "wrong_hash", "wrong_hash: The stored state hash does not follow.")
        self._write(change, after)
        return change

    def draft(self) -> "Record":
        """A record that goes on from this one, and leaves it as it is."""
        draft, cells = copy.copy(self), Draft(self.cells)
        draft.cells, draft.written, draft.edges = cells, cells.written, Edges(draft)
        draft.directory, draft._changed_members = self.directory.draft(), {}
        return draft

    def adopt(self, draft: "Record") -> None:
        """Move on to where a draft has come, once its cells lie under this record too."""
        for name in draft._changed_members:
            self.directory.add(draft.directory.members[name])
        self.round, self.counts, self.head = draft.round, draft.counts, draft.head

    def _after(self, change: Change) -> _After:
        counts, last = self._counts_after(change), self.head
        written = {entries.EDGE + edge_id: bytes(edge) for edge_id, edge in change.edges.items()}
        for name, member in change.members.items():
            written[entries.MEMBER + name.encode()] = entries.member_bytes(member)
            written[entries.HOLDER + member.keys.tag] = name.encode()
        written |= {entries.VOID + proposal_id: b"\1" for proposal_id in change.void}
        if (round_ := change.round) and round_.parts:
            staged = entries.part_bytes(change.id, round_.parts[change.id])
            written[numbered(entries.PART, len(round_.parts) - 1)] = staged
        elif round_:
            written[numbered(entries.ROUND, round_.number)] = bytes(round_)
        if counts != self.counts or not last.position:
            written[entries.COUNTS] = bytes(counts)
        written[entries.POSITION + change.id] = change.position.to_bytes(8)
        written[numbered(entries.RECEIPT, last.position)] = bytes(last.receipt)
        root, cells = grow(self.cells, change.position, written)
        head = Head(change.position, change.height, change.id, b"", last.hash, root)
        head = head._replace(hash=head.rooted_hash if counts.format >= 2 else _first_hash(last.hash, change))
        cells[HEAD] = bytes(head)
        return _After(head, counts, cells)

    def _counts_after(self, change: Change) -> Counts:
        counts, round_ = self.counts, change.round or self.round
        return Counts(
            change.format or counts.format,
            counts.charters + isinstance(change.transaction, transactions.Charter),
            counts.members + sum(member.number >= counts.members for member in change.members.values()),
            counts.edges + sum(not edge.version for edge in change.edges.values()),
            round_.number if round_ else 0,
            len(round_.parts) if round_ else 0,
        )

    def _write(self, change: Change, after: _After) -> None:
        self.written.update(after.cells)
        for name, member in change.members.items():
            self.directory.add(member)
            self._changed_members[name] = None
        self.round, self.counts, self.head = change.round or self.round, after.counts, after.head


def _first_hash(before: bytes, change: Change) -> bytes:
    """The state hash of format 1."""
    written = [
        edge_id + edge.commitment + edge.version.to_bytes(8) + edge.status.to_bytes(1)
        for edge_id, edge in change.edges.items()
    ]
    return digest("state", before, change.height, change.id, b"".join(written))
