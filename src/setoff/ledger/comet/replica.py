"""One validator's copy of the record, advanced block by block.

Only `commit` changes it, on disk and in memory. A block is tried and rolled back under one lock, so neither
the mempool nor a reader ever sees a block that is not final. Readers take no lock and wait for no proof.
"""

import json
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from setoff.ledger.comet.queries import Receipt
from setoff.ledger.host import entries
from setoff.ledger.machine.record import Entry, Record
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.store import Store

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
        self._store = Store(path)
        self._mark = path.with_suffix(".height")
        self.genesis = self._store.genesis
        self._record = Record(self.genesis)
        self._receipts: list[Receipt] = []
        self._lock = threading.Lock()
        try:
            for entry in entries(self._store):
                self._take(entry)
        except BaseException:
            self.close()
            raise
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
            self._record.begin()
            try:
                for transaction in transactions:
                    try:
                        outcomes.append(self._record.apply(transaction, height))
                    except Refused as refused:
                        outcomes.append(refused)
                return Block(outcomes, Head(height, self._record.position, self._record.hash))
            finally:
                self._record.rollback()

    def commit(self, block: Block) -> None:
        """Make final a block that was attempted on the present head."""
        accepted = [outcome for outcome in block.outcomes if isinstance(outcome, Entry)]
        with self._lock:
            if accepted:
                with self._store.writing():
                    self._store.append(accepted)
            for entry in accepted:
                self._take(entry)
            self.head = block.head
        mark = {"format": _MARK_FORMAT, "height": block.head.height, "state": block.head.hash.hex()}
        fresh = self._mark.with_suffix(".new")
        fresh.write_text(json.dumps(mark) + "\n")
        fresh.replace(self._mark)

    def receipts(self, head: Head, after: int, most: int) -> list[Receipt]:
        return self._receipts[after : min(after + most, head.position)]

    def receipt(self, head: Head, id_: bytes) -> Receipt | None:
        # A block that is being tried has only positions past any head that was read before.
        position = self._record.positions.get(id_, 0)
        return self._receipts[position - 1] if 0 < position <= head.position else None

    def read(self, head: Head, after: int) -> list[Entry]:
        return self._store.read(after)[: head.position - after] if after < head.position else []

    def close(self) -> None:
        self._store.close()

    def _take(self, entry: Entry) -> None:
        self._record.replay(entry, verify=False)
        self._receipts.append(Receipt.of(entry))

    def _marked_height(self) -> int:
        try:
            mark = json.loads(self._mark.read_bytes())
            fits = (mark["format"], mark["state"]) == (_MARK_FORMAT, self._record.hash.hex())
            return int(mark["height"]) if fits else 0
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return 0
