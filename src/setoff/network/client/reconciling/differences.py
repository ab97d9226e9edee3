"""Where a member's own books and the network differ, and the steps that would end each difference."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from setoff.ledger.flows import ReadEdge
from setoff.network.client.book.remittances import Doubt
from setoff.network.client.uploads import UploadRow
from setoff.network.messages import Proposal

Cause = Literal[
    "payment",
    "part payment",
    "credit note",
    "not booked",
    "corrected",
    "spelling",
    "refund",
    "cancelled",
    "new",
    "unclear",
]
Status = Literal["certain", "uncertain", "noted", "done", "refused"]


class Pay(NamedTuple):
    """Record as its creditor, or say as its debtor, that `total_minor` of an invoice is paid in all."""

    edge: ReadEdge
    total_minor: int


class Unsay(NamedTuple):
    edge: ReadEdge


class Amend(NamedTuple):
    edge: ReadEdge
    total_minor: int


class Cancel(NamedTuple):
    edge: ReadEdge


class Confirm(NamedTuple):
    proposal: Proposal


class Retract(NamedTuple):
    proposal: Proposal


class Send(NamedTuple):
    """Propose or confirm a row, as an upload would."""

    row: UploadRow


Step = Pay | Unsay | Amend | Cancel | Confirm | Retract | Send


class Basis(NamedTuple):
    """The steps hold while this `edge` stands for the invoice, and so much is known to be paid."""

    edge: bytes
    known_minor: int


@dataclass(frozen=True, kw_only=True)
class Difference:
    """One invoice, or one line of a statement, with what was found (`text`) and what ends it (`remedy`).

    | `status` | |
    | `certain` | `Member.apply` carries out the remedy, which makes it `done` or `refused` |
    | `uncertain` | It needs a person. What is `held`, `apply` keeps out of the next round and of files |
    | `noted` | The network is right as it is |
    """

    cause: Cause
    status: Status
    id: str | None
    party: str | None
    amount: Decimal | None
    currency: str | None
    text: str
    remedy: str
    held: bool = False
    _steps: Sequence[Step] = field(default=(), repr=False)
    _basis: Basis | None = field(default=None, repr=False)
    _doubt: Doubt | None = field(default=None, repr=False)


class Counted(NamedTuple):
    """A statement's line, and what it pays of each invoice, by the invoice's latest edge."""

    key: str
    shares: Mapping[bytes, int]


class Remainder(NamedTuple):
    """What `apply` does besides the differences. `remitted` has, for an invoice's latest edge, its first one
    and what earlier lines have paid. `listed` has likewise what only a list shows as paid, and that list's
    day. `uncounted` has the keys of other lines.
    """

    owner: str
    lines: Sequence[Counted]
    uncounted: Sequence[str]
    remitted: Mapping[bytes, tuple[bytes, int]]
    listed: Mapping[bytes, tuple[bytes, int, date]]
    still_open: Sequence[bytes]
    cleared_up: Sequence[bytes]


@dataclass(frozen=True, kw_only=True)
class Reconciliation:
    """What `Member.reconcile` found. `agreed` counts the open items that the network has alike.

    `lines` counts the statements' transactions: `matched`, `counted before`, `listed` among the differences,
    and `unrelated`. `read_as`, `warnings` and `suggestions` are as in an `Upload`.
    """

    differences: Sequence[Difference]
    agreed: int
    lines: Mapping[str, int]
    read_as: Mapping[str, str]
    warnings: Sequence[str]
    suggestions: Mapping[str, str]
    _remainder: Remainder = field(repr=False)

    @property
    def counts(self) -> dict[str, int]:
        """Differences by status."""
        return dict(Counter(one.status for one in self.differences))
