"""What payment files pay, and whether that is still what the user checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from setoff.model.errors import InputError, Problem
from setoff.network.messages import Edge

_CHANGED = "The payments are no longer those that you checked, so no file was made. Check a new draft."


class Line(NamedTuple):
    """How much of an invoice the files pay, or of a credit note deduct. `party` issued it. It has accounts
    and a `day` only if a transfer names it. An invoice that `was_in_file` is paid again.
    """

    edge: str
    id: str
    party: str
    amount: Decimal
    currency: str
    credit_note: bool
    from_account: str
    to_account: str
    day: date | None
    was_in_file: int | None

    @property
    def name(self) -> str:
        kind = "Credit note" if self.credit_note else "Invoice"
        return f'{kind} "{self.id or self.edge[:8]}" of {self.party}'

    @property
    def signed_amount(self) -> Decimal:
        return self.amount.copy_negate() if self.credit_note else self.amount

    @property
    def words(self) -> str:
        return f"{self.amount:,f} {self.currency}"


@dataclass(frozen=True)
class Payments:
    """`files` has an ISO 20022 pain.001 message for each currency, which pay the edges in `paid`, each with
    its amount in `lines`. `unpaid` has each debt that they cannot pay, and each credit note that they cannot
    deduct, with how much and why. Only final files have a `number`. `totals` has what each message transfers.

    `kept_out` has the invoices that were out of all rounds before, with the number of the file that pays
    each, or None for a hold. They are paid only `again`.
    """

    files: Mapping[str, bytes]
    paid: Sequence[Edge]
    unpaid: Sequence[tuple[Edge, Decimal, str]]
    number: int | None = None
    lines: Sequence[Line] = ()
    kept_out: Sequence[tuple[Edge, int | None]] = ()
    totals: Mapping[str, Decimal] = field(default_factory=dict)

    def unpaid_csv(self) -> bytes:
        from setoff.formats.documents.filing import Number, csv_bytes

        rows = (
            (edge.id, edge.debtor, edge.creditor, Number(f"{amount:f}"), edge.currency, reason)
            for edge, amount, reason in self.unpaid
        )
        return csv_bytes([("id", "debtor", "creditor", "amount", "currency", "reason"), *rows])


class PaymentsChanged(InputError):
    """`draft` is what would be paid now, and `changes` how that differs from what was checked."""

    def __init__(self, changes: Sequence[str], draft: Payments) -> None:
        super().__init__(map(Problem, [_CHANGED, *changes]))
        self.changes, self.draft = changes, draft


def require_same(checked: Payments | None, draft: Payments) -> None:
    if checked and (found := changes(checked, draft)):
        raise PaymentsChanged(found, draft)


def changes(checked: Payments, draft: Payments) -> list[str]:
    return list(dict.fromkeys(_changes(checked, draft)))


def _changes(checked: Payments, draft: Payments) -> Iterator[str]:
    before, now = ({line.edge: line for line in one.lines} for one in (checked, draft))
    reasons = {edge.edge: reason for edge, _, reason in draft.unpaid}
    for edge, number in draft.kept_out:
        reasons[edge.edge] = f"payment file {number} pays it" if number else "it is on hold"
    for old in before.values():
        if (new := now.get(old.edge)) is None:
            why = f", since {reasons[old.edge]}" if old.edge in reasons else ""
            yield f"{old.name}, {old.words}, is no longer included{why}."
            continue
        if new.amount != old.amount:
            yield f"{old.name} is now {new.words}, and was {old.words}."
        if old.to_account and new.to_account:
            if new.to_account != old.to_account:
                yield f"{old.party} is now paid at {new.to_account}, and was at {old.to_account}."
            if new.from_account != old.from_account:
                yield f"You now pay from {new.from_account}, and did from {old.from_account}."
        if old.day and new.day and new.day not in (old.day, max(old.day, date.today())):
            yield f"{old.name} is now paid on {new.day}, and was on {old.day}."
    for new in now.values():
        if new.edge not in before:
            yield f"{new.name}, {new.words}, is new."
        elif new.was_in_file != before[new.edge].was_in_file and new.was_in_file:
            yield f"{new.name} has meanwhile been put in payment file {new.was_in_file}."
