"""One validator's copy of the record, advanced block by block.

Only `commit` changes it, on disk and in memory, or `install` while it is still empty. A block is tried on a
draft, so neither the mempool nor a reader ever sees a block that is not final. Readers wait for no proof.
"""

import json
import os
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from setoff.ledger.comet.pruning import Pruning, note_floor
from setoff.ledger.comet.queries import Description
from setoff.ledger.comet.snapshots import Manifest, Snapshots
from setoff.ledger.genesis import FORMAT
from setoff.ledger.kept import KeptRecord
from setoff.ledger.machine.entries import Receipt
from setoff.ledger.machine.record import Entry, Record
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.store import Store, remove_store

#: About three hours.
SNAPSHOT_BLOCKS = 10_000
_MARK_FORMAT = 1
#: A light client checks a snapshot against the two blocks after it, whose votes are in the third.
_RIPE_BLOCKS = 3


class Head(NamedTuple):
    """The last committed block, which may have been empty, and the record after it."""

    height: int
    position: int
    hash: bytes


class Block(NamedTuple):
    """What each transaction would come to, in order, and the head and the record that would follow."""

    outcomes: list[Entry | Refused]
    head: Head
    draft: Record


class Replica:
    """The store keeps no empty blocks, so a mark beside it notes the last height and the hash there.

    A mark that is lost, or is of another state, costs only time: CometBFT replays the blocks since the last
    transaction, or since the height that pruning has made durable.
    """

    def __init__(
        self,
        path: Path,
        keep_blocks: int | None = None,
        snapshot_blocks: int = SNAPSHOT_BLOCKS,
        report: Callable[[str], None] = lambda line: None,
    ) -> None:
        self._path, self._keep_blocks = path, keep_blocks
        self._mark = path.with_suffix(".height")
        #: Where a snapshot is put together.
        self.incoming = path.with_suffix(".incoming")
        self._lock = threading.Lock()
        remove_store(self.incoming)
        self.snapshots = Snapshots(path.with_suffix(".snapshots"), snapshot_blocks, report)
        self._open()
        self.genesis = self._kept.genesis

    def check(self, transaction: bytes) -> tuple[Refused | None, int]:
        """Why the next block could not start with this transaction, and the height that it would follow."""
        try:
            with self._lock:
                height, record = self.head.height, self._kept.record
                change = record.plan(transaction, height + 1)
            record.verify(change)
        except Refused as refused:
            return refused, height
        return None, height

    def attempt(self, transactions: Sequence[bytes], height: int) -> Block:
        outcomes: list[Entry | Refused] = []
        draft = self._kept.record.draft()
        for transaction in transactions:
            try:
                outcomes.append(draft.apply(transaction, height))
            except Refused as refused:
                outcomes.append(refused)
        return Block(outcomes, Head(height, draft.position, draft.hash), draft)

    def commit(self, block: Block) -> int:
        """Make final a block that was attempted on the present head. Returns CometBFT's retain height."""
        height, kept = block.head.height, self._kept
        with self._lock:
            if accepted := [outcome for outcome in block.outcomes if isinstance(outcome, Entry)]:
                kept.keep(block.draft, accepted)
            self.head = block.head
        mark = {"format": _MARK_FORMAT, "height": height, "state": block.head.hash.hex()}
        fresh = self._mark.with_suffix(".new")
        fresh.write_text(json.dumps(mark) + "\n")
        fresh.replace(self._mark)
        if kept.record.format < 2 or not kept.record.position:
            return 0
        self.snapshots.take_if_due(kept.store, height)
        return self._pruning.advance(height, min(self.snapshots.manifests(), default=None))

    def install(self, height: int) -> None:
        """Put the `incoming` store, which has the state at this height, in the place of the empty one."""
        with closing(Store(self.incoming)) as store:
            note_floor(store, height, height)
        with self._lock:
            self._kept.close()
            remove_store(self._path)
            self.incoming.replace(self._path)
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
            self._open()

    def offered(self) -> dict[int, Manifest]:
        """The snapshots that a newcomer can check by now, by height."""
        latest = self.head.height - _RIPE_BLOCKS
        return {height: one for height, one in self.snapshots.manifests().items() if height <= latest}

    def describe(self) -> Description:
        with self._lock:
            format_, pruned = self._kept.record.format, self._kept.store.pruned
        return Description(FORMAT, format_, pruned, max(self.offered(), default=0))

    def receipts(self, head: Head, after: int, most: int) -> list[Receipt]:
        positions = range(after + 1, min(after + most, head.position) + 1)
        return [receipt for position in positions if (receipt := self._kept.record.receipt(position))]

    def receipt(self, head: Head, id_: bytes) -> Receipt | None:
        # While the head is empty, the store may be in the midst of being replaced.
        position = head.position and self._kept.record.position_of(id_)
        return self._kept.record.receipt(position) if 0 < position <= head.position else None

    def read(self, head: Head, after: int, most: int) -> list[Entry]:
        """Raises `Pruned` if the next transaction is no longer here."""
        return self._kept.store.read(after, min(most, head.position - after)) if after < head.position else []

    def close(self) -> None:
        self.snapshots.close()
        self._kept.close()
        remove_store(self.incoming)

    def _open(self) -> None:
        self._kept = KeptRecord(self._path)
        self._pruning = Pruning(self._kept, self._keep_blocks)
        record = self._kept.record
        height = max(record.height, self._pruning.durable_height, self._marked_height())
        self.head = Head(height, record.position, record.hash)

    def _marked_height(self) -> int:
        try:
            mark = json.loads(self._mark.read_bytes())
            fits = (mark["format"], mark["state"]) == (_MARK_FORMAT, self._kept.record.hash.hex())
            return int(mark["height"]) if fits else 0
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return 0
