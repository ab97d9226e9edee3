"""The record on one machine, as a hash chain in a `Store`.

A transaction is on disk before `submit` returns, so a kill at any moment loses none that was acknowledged.
The height gains one a second, so that deadlines and the expiry of rounds pass at about the pace of a chain,
however busy or idle the network is. The calendar only tells how long the host was down.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from setoff.ledger.genesis import Genesis
from setoff.ledger.kept import KeptRecord
from setoff.ledger.machine.record import Entry
from setoff.ledger.store import Store


class LocalHost:
    """A `Host`. Several threads can share one, and several processes can each open the same file."""

    def __init__(self, path: Path, clock: Callable[[], float] = time.time) -> None:
        self.kept = KeptRecord(path)
        self.genesis = self.kept.genesis
        self._clock = _steady_clock() if clock is time.time else clock
        self._height = 1

    @classmethod
    def create(cls, path: Path, genesis: Genesis, clock: Callable[[], float] = time.time) -> Self:
        Store.create(path, genesis, clock()).close()
        return cls(path, clock)

    def height(self) -> int:
        with self.kept.lock:
            now_s, store = self._clock(), self.kept.store
            reached = max(self._height, self.kept.record.height)
            if 1 + int(now_s - store.created_s) < reached:
                # The clock was fast, or is slow now. To wait for it would stop time for as long.
                store.redate(now_s - (reached - 1))
            self._height = max(reached, 1 + int(now_s - store.created_s))
            return self._height

    def read(self, after: int) -> list[Entry]:
        return self.kept.store.read(after)

    def hash_at(self, position: int) -> bytes | None:
        return self.kept.store.hash_at(position) if position else self.genesis.id

    def submit(self, transaction: bytes) -> Entry:
        kept = self.kept
        with kept.lock:
            kept.catch_up()
            height = self.height()
            with kept.advancing() as (draft, _):
                change = draft.plan(transaction, max(height, draft.height))
        # Proofs take the time, so other submissions go on meanwhile. `apply` finds the verdict remembered.
        kept.record.verify(change)
        with kept.lock:
            height = self.height()
            with kept.advancing() as (draft, new):
                new.append(draft.apply(transaction, max(height, draft.height)))
        return new[0]

    def close(self) -> None:
        self.kept.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _steady_clock() -> Callable[[], float]:
    """Seconds since 1970, which do not jump when the system's clock is set."""
    offset_s = time.time() - time.monotonic()
    return lambda: time.monotonic() + offset_s
