"""Where a record is kept: all that the operator, a member or an auditor needs from it."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.record import Entry


class Log(Protocol):
    @property
    def genesis(self) -> Genesis: ...

    def read(self, after: int) -> Sequence[Entry]:
        """The next final entries past this position, in order: a few megabytes, and none only at the end."""
        ...


class Host(Log, Protocol):
    """Safe to call from several threads."""

    def height(self) -> int:
        """The height now, which no later transaction falls below. A block is about a second."""
        ...

    def hash_at(self, position: int) -> bytes | None:
        """The state hash after that transaction, or None if the record does not get that far."""
        ...

    def submit(self, transaction: bytes) -> Entry:
        """Return once the transaction is final, or raise `Refused`.

        After any other error the outcome is unknown. Submit the same bytes again: `already_recorded` then
        says that the first attempt took effect.
        """
        ...


def entries(log: Log, after: int = 0) -> Iterator[Entry]:
    """Every entry past this position, to the end of the log."""
    while page := log.read(after):
        yield from page
        after = page[-1].position
