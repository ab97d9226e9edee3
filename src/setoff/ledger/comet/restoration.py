"""Builds a record's store from a snapshot that peers send, and that is believed only for its hashes.

The head must give the state hash that the light client vouches for, each chunk must be the manifest's, and
all entries together must give the head's root. Until then they lie in a file that nothing else reads.
"""

from pathlib import Path

from setoff.ledger.comet.snapshots import Manifest, unpack_chunk
from setoff.ledger.genesis import FORMAT, Genesis
from setoff.ledger.machine.entries import COUNTS
from setoff.ledger.machine.tree import HEAD, NODE, grow
from setoff.ledger.store import Store, remove_store
from setoff.model.errors import InputError


class DamagedChunk(ValueError):
    """It is not the manifest's. Another sender may have the right one."""


class ForgedSnapshot(ValueError):
    """The manifest itself is not of the chain's state."""


class Restoration:
    """Chunks come in order. Once it is `complete`, `path` is a closed store with the state and no log."""

    def __init__(
        self, path: Path, genesis: Genesis, height: int, chunks: int, metadata: bytes, state_hash: bytes
    ) -> None:
        try:
            self._manifest = Manifest.from_bytes(metadata)
        except ValueError as error:
            raise ForgedSnapshot(str(error)) from None
        head = self._manifest.head
        if not head.hash == head.rooted_hash == state_hash:
            raise ForgedSnapshot("its head is not the chain's")
        if chunks != len(self._manifest.hashes):
            raise ForgedSnapshot("its manifest has another number of chunks")
        # This bounds what a forger can put on the disk, and keeps the tree's versions below those to come.
        if chunks > head.position:
            raise ForgedSnapshot("it has more chunks than the record has transactions")
        self.path, self.height, self.applied = path, height, 0
        self._last_key = bytes([HEAD[0] + 1])
        remove_store(path)
        self._store = Store.create(path, genesis)
        self._store.make_room_for_state()

    @property
    def complete(self) -> bool:
        return self.applied == len(self._manifest.hashes)

    def apply(self, chunk: bytes) -> None:
        if not self._manifest.has(self.applied, chunk):
            raise DamagedChunk(f"chunk {self.applied} is not that of the snapshot")
        store, entries = self._store, self._entries(chunk)
        with store.writing():
            root, cells = grow(store, self.applied + 1, entries)
            store.put(cells, FORMAT)
        if self.applied + 1 == len(self._manifest.hashes):
            self._finish(root)
        self.applied += 1

    def discard(self) -> None:
        self._store.close()
        remove_store(self.path)

    def _entries(self, chunk: bytes) -> dict[bytes, bytes]:
        """The root covers only entries, so no other cell may come in among them."""
        entries = {}
        try:
            for key, value in unpack_chunk(chunk):
                if not self._last_key < key < NODE:
                    raise ValueError("its keys are out of order")
                entries[key], self._last_key = value, key
        except ValueError as error:
            raise ForgedSnapshot(str(error)) from None
        return entries

    def _finish(self, root: bytes) -> None:
        store, head = self._store, self._manifest.head
        if root != head.root:
            raise ForgedSnapshot("its entries do not give the chain's root")
        if (store.get(COUNTS) or b"")[:1] > bytes([FORMAT]):
            raise InputError("The chain's record is of a newer format. Upgrade setoff, and sync again.")
        with store.writing():
            store.put({HEAD: bytes(head)}, FORMAT)
            store.start_after(head.receipt)
        store.close()
