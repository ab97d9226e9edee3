"""The record on one machine, as a hash chain in a `Store`.

A transaction is on disk before `submit` returns, so a kill at any moment loses none that was acknowledged.
The height is the number of seconds since the record was created, so that deadlines and the expiry of rounds
pass at about the pace of a chain, however busy or idle the network is.
"""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from setoff.ledger.genesis import Genesis
from setoff.ledger.host import entries
from setoff.ledger.machine.record import Entry, Record
from setoff.ledger.store import Store


class LocalHost:
    """A `Host`. Several threads can share one, and several processes can each open the same file."""

    def __init__(self, path: Path, clock: Callable[[], float] = time.time) -> None:
        self._store = Store(path)
        self.genesis = self._store.genesis
        self._clock = clock
        self._record = Record(self.genesis)
        self._height = 1
        self._lock = threading.RLock()
        try:
            self._catch_up()
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(cls, path: Path, genesis: Genesis, clock: Callable[[], float] = time.time) -> Self:
        Store.create(path, genesis, clock()).close()
        return cls(path, clock)

    def height(self) -> int:
        with self._lock:
            elapsed = 1 + int(self._clock() - self._store.created_s)
            self._height = max(self._height, self._record.height, elapsed)
            return self._height

    def read(self, after: int) -> list[Entry]:
        return self._store.read(after)

    def submit(self, transaction: bytes) -> Entry:
        with self._lock:
            self._catch_up()
            change = self._record.plan(transaction, self.height())
        # Proofs take the time, so other submissions go on meanwhile. `apply` finds the verdict remembered.
        self._record.verify(change)
        with self._lock:
            self._record.begin()
            try:
                with self._store.writing():
                    self._catch_up()
                    entry = self._record.apply(transaction, self.height())
                    self._store.append([entry])
            except BaseException:
                self._record.rollback()
                raise
            self._record.commit()
            return entry

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _catch_up(self) -> None:
        """Proofs were checked before each entry was stored. The hash chain shows that it is unchanged."""
        for entry in entries(self._store, self._record.position):
            self._record.replay(entry, verify=False)
