"""How far a validator lets go of old blocks, and of their transactions in its own log.

Never past its oldest snapshot, from which a newcomer must be able to go on, and never past a height that its
store is sure to remember, since CometBFT replays the blocks after that at a start.
"""

import struct

from setoff.ledger.kept import KeptRecord
from setoff.ledger.store import Store

#: A cell that is no entry of the state: a height that the store has reached, and the first block then kept.
_FLOOR, _HEIGHTS = b"!", struct.Struct(">QQ")
#: The most to remove after one block, so that a long history goes without holding up the next.
_STEP_BLOCKS, _STEP_TRANSACTIONS = 500, 32


class Pruning:
    """With no `keep_blocks` it removes nothing, and still knows the `durable_height` of an earlier run."""

    def __init__(self, kept: KeptRecord, keep_blocks: int | None) -> None:
        self._kept, self._keep_blocks = kept, keep_blocks
        self.durable_height: int
        self._first_block: int
        self.durable_height, self._first_block = _HEIGHTS.unpack(
            kept.store.get(_FLOOR) or bytes(_HEIGHTS.size)
        )

    def advance(self, height: int, oldest_snapshot: int | None) -> int:
        """Call after each block. Returns the first block that CometBFT must keep, or 0 for all it has."""
        if self._keep_blocks is None or oldest_snapshot is None:
            return 0
        first = min(height - self._keep_blocks + 1, oldest_snapshot, self._first_block + _STEP_BLOCKS)
        self._first_block = max(first, 0)
        if first > self.durable_height:
            note_floor(self._kept.store, height, first)
            self.durable_height = height
        self._kept.store.prune(self._first_block, _STEP_TRANSACTIONS)
        return self._first_block


def note_floor(store: Store, height: int, first_block: int) -> None:
    """The store must hold the state as it is at this height."""
    with store.writing():
        store.put({_FLOOR: _HEIGHTS.pack(height, first_block)}, 2)
