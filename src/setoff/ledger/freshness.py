"""Which obligations a round leaves out, because their creditor has not vouched for them lately."""

from bisect import bisect_left
from typing import NamedTuple, Self

from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.state import State
from setoff.ledger.machine.wire import Kind

DAY_BLOCKS = 24 * 3600
#: A member's validators may be a little ahead of the operator's.
AHEAD_BLOCKS = 3600


class Window(NamedTuple):
    """The last `days`, which begin at this `height` of the record and at this `position`."""

    days: int
    height: int
    position: int

    @classmethod
    def ending(cls, record: State, height: int, days: int) -> Self:
        start = height - days * DAY_BLOCKS
        positions = range(1, record.position + 1)
        return cls(days, start, 1 + bisect_left(positions, start, key=lambda at: height_of(record, at)))

    def covers(self, height: int) -> bool:
        """Whether a creditor's word of this height counts. One from after the round does not."""
        return self.height <= height <= self.height + self.days * DAY_BLOCKS + 2 * AHEAD_BLOCKS

    def is_old(self, edge: ReadEdge) -> bool:
        """It is stale, unless its creditor has reconciled it as open within the window."""
        is_owed = edge.terms.kind is Kind.OBLIGATION and edge.outstanding_minor > 0
        return is_owed and edge.public.position < self.position


def height_of(record: State, position: int) -> int:
    receipt = record.receipt(position)
    assert receipt is not None
    return receipt.height
