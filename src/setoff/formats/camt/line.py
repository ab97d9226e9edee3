"""What a bank says was booked on an account, whatever the version of its message."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from setoff.model.errors import Problem


@dataclass(frozen=True, slots=True)
class Reference:
    """One thing that a payment says it pays: a document's `number`, a `creditor_reference`, or both.

    `payload` is what follows the check digits of a valid RF reference. `amount` is what was remitted for this
    one or, for a credit note, deducted. It is never negative.
    """

    number: str | None = None
    creditor_reference: str | None = None
    payload: str | None = None
    credit_note: bool = False
    amount: Decimal | None = None
    currency: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    """One booked transaction. `entry` counts through the file, and `detail` through a batch, from 1.

    `incoming` is the way this money moved, also in a reversal, whose `party` is the other party of the
    payment that it undoes. `text` is `pieces` joined where they seem to have been cut.

    A `batch` line stands for several transactions that could not be told apart. `replaces` is the known key
    of such a line, when this line is one of its transactions.
    """

    file: str
    entry: int
    detail: int | None = None
    key: str = ""
    account: str
    day: date
    incoming: bool
    amount: Decimal
    currency: str
    instructed_amount: Decimal | None = None
    instructed_currency: str | None = None
    party: str | None = None
    iban: str | None = None
    ultimate_party: str | None = None
    end_to_end_id: str | None = None
    references: tuple[Reference, ...] = ()
    text: str = ""
    pieces: tuple[str, ...] = ()
    reversal: bool = False
    batch: bool = False
    payment_id: str | None = None
    message_id: str | None = None
    replaces: str | None = None

    @property
    def place(self) -> str:
        return f"entry {self.entry}" + (f", transaction {self.detail}" if self.detail else "")

    def problem(self, cause: str) -> Problem:
        return Problem(f"{self.place}: {cause}", self.file)


@dataclass(frozen=True)
class Statements:
    """Each transaction once, by day and then in the order of the files."""

    lines: tuple[Line, ...]
    warnings: tuple[str, ...]
