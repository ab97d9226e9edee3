"""One validator's copy of the record, advanced block by block.

Only `commit` changes it, on disk and in memory. A block is tried on a draft, so neither
the mempool nor a reader ever sees a block that is not final. Readers wait for no proof.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from setoff.ledger.kept import KeptRecord
from setoff.ledger.machine.entries import Receipt
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.refusals import Refused

_MARK_FORMAT = 1


class Head(NamedTuple):
    """The last committed block, which may have been empty, and the record after it."""

    height: int
    position: int
    hash: bytes


class Block(NamedTuple):
    """What each transaction would come to, in order, and the head that would follow."""

    outcomes: list[Entry | Refused]
    head: Head


class Replica:
    """The store keeps no empty blocks, so a mark beside it notes the last height and the hash there.

    A mark that is lost, or is of another state, costs only time: CometBFT replays the blocks since the last
    transaction.
    """

    def __init__(self, path: Path) -> None:
        self.kept = KeptRecord(path)
        self._store, self._record, self._lock = self.kept.store, self.kept.record, self.kept.lock
        self._mark = path.with_suffix(".height")
        self.genesis = self.kept.genesis
        record = self._record
        self.head = Head(max(record.height, self._marked_height()), record.position, record.hash)

    def check(self, transaction: bytes) -> tuple[Refused | None, int]:
        """Why the next block could not start with this transaction, and the height that it would follow."""
        try:
            with self._lock:
                height = self.head.height
                change = self._record.plan(transaction, height + 1)
            self._record.verify(change)
        except Refused as refused:
            return refused, height
        return None, height

    def attempt(self, transactions: Sequence[bytes], height: int) -> Block:
        outcomes: list[Entry | Refused] = []
        with self._lock:
            draft = self._record.draft()
        for transaction in transactions:
            try:
                outcomes.append(draft.apply(transaction, height))
            except Refused as refused:
                outcomes.append(refused)
        return Block(outcomes, Head(height, draft.position, draft.hash))

    def commit(self, block: Block) -> None:
        """Make final a block that was attempted on the present head."""
        with self._lock:
            if accepted := [outcome for outcome in block.outcomes if isinstance(outcome, Entry)]:
                self.kept.take(accepted, verify=False)
            self.head = block.head
        mark = {"format": _MARK_FORMAT, "height": block.head.height, "state": block.head.hash.hex()}
        fresh = self._mark.with_suffix(".new")
        fresh.write_text(json.dumps(mark) + "\n")
        fresh.replace(self._mark)

    def receipts(self, head: Head, after: int, most: int) -> list[Receipt]:
        positions = range(after + 1, min(after + most, head.position) + 1)
        return [receipt for position in positions if (receipt := self._record.receipt(position))]

    def receipt(self, head: Head, id_: bytes) -> Receipt | None:
        position = self._record.position_of(id_)
        return self._record.receipt(position) if 0 < position <= head.position else None

    def read(self, head: Head, after: int) -> list[Entry]:
        return self._store.read(after)[: head.position - after] if after < head.position else []

    def close(self) -> None:
        self._store.close()

    def _marked_height(self) -> int:
        try:
            mark = json.loads(self._mark.read_bytes())
            fits = (mark["format"], mark["state"]) == (_MARK_FORMAT, self._record.hash.hex())
            return int(mark["height"]) if fits else 0
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return 0
