"""A record whose state lies in a `Store` beside its log, so that opening it reads no history."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from setoff.ledger.machine.record import BrokenRecord, Entry, Record
from setoff.ledger.machine.tree import HEAD
from setoff.ledger.store import Store


class KeptRecord:
    """`record` is as the file had it when this process last wrote or caught up, and never ahead of the disk.

    A log with no state, as from a restore or from the first release, is replayed once. That can be broken off
    at any moment, and goes on from there.
    """

    def __init__(self, path: Path) -> None:
        self.store = Store(path)
        self.genesis = self.store.genesis
        self.lock = threading.RLock()
        try:
            self.store.make_room_for_state()
            self.record = Record(self.genesis, self.store)
            self._check_against_log()
            self.catch_up()
        except BaseException:
            self.close()
            raise

    def catch_up(self) -> None:
        """With what another process has written."""
        while self.store.position != self.record.position:
            with self.advancing() as (draft, _):
                # Proofs were checked before each entry was stored. The hash chain shows that it is unchanged.
                page = self.store.read(draft.position)
                for entry in page:
                    draft.replay(entry, verify=False)
            if not page:
                self._check_against_log()

    @contextmanager
    def advancing(self) -> Iterator[tuple[Record, list[Entry]]]:
        """A draft, and a list for its new entries. All become final together, or after an error none."""
        with self.lock:
            new: list[Entry] = []
            with self.store.writing():
                if self.store.get(HEAD) not in (None, bytes(self.record.head)):
                    self.record.load()
                draft = self.record.draft()
                yield draft, new
                self.store.append(new)
                self.store.put(draft.written, draft.format)
            self.record.adopt(draft)

    def take(self, entries: Sequence[Entry], *, verify: bool) -> None:
        """Add what is final elsewhere. Entries that it has already are passed over."""
        with self.advancing() as (draft, new):
            new += (entry for entry in entries if entry.position > draft.position)
            for entry in new:
                draft.replay(entry, verify=verify)

    def keep(self, draft: Record, entries: Sequence[Entry]) -> None:
        """Make final a draft of `record` as it is now, which applied these entries. For a sole writer."""
        with self.lock:
            with self.store.writing():
                self.store.append(entries)
                self.store.put(draft.written, draft.format)
            self.record.adopt(draft)

    def close(self) -> None:
        self.store.close()

    def _check_against_log(self) -> None:
        position = self.record.position
        if position > self.store.position or self.store.hash_at(position) not in (None, self.record.hash):
            raise BrokenRecord(position, "wrong_hash", "wrong_hash: The stored state is not that of the log.")
