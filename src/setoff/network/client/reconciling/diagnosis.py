"""Why a member's books differ from the network on one invoice, and what ends that.

An honest ledger has open the invoice's total, less the money that has moved and the set-offs that it has
booked. Each cause is a way to make that sum come out. Money is a running total, so none counts twice.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import combinations

from setoff.network.client.reconciling.differences import (
    Amend,
    Cancel,
    Cause,
    Confirm,
    Difference,
    Pay,
    Retract,
    Step,
    Unsay,
)
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.listing import SIDES, Absent, Listed
from setoff.network.client.reconciling.waiting import Waiting

_MOST_NOTES = 10
_PAID_OR_AMEND = "If it was paid, record that with `paid`. If its total has changed, amend it."


@dataclass
class Context:
    """`booked` are the rounds that the lists show as booked. The statements of this run begin on the day
    `since`, and the `unexplained` members have moved money that names no invoice.

    `credits` has, for each credit note, how much less of it the lists have open than the network. What an
    invoice's row explains of that moves to `applied`.
    """

    booked: set[int]
    unbooked: set[int]
    since: date | None
    unexplained: set[str]
    credits: dict[tuple[str, bool, str], dict[Item, int]]
    applied: dict[Item, tuple[str, bool]] = field(default_factory=dict)


class Diagnosis:
    """`entry` is None if no list of the invoice's side was given."""

    def __init__(self, item: Item, entry: Listed | Absent | None, waiting: Waiting, context: Context) -> None:
        self._item, self._entry, self._waiting, self._context = item, entry, waiting, context
        self._row = entry if isinstance(entry, Listed) else None
        self._total_minor, self._known_minor = item.total_minor, item.known_minor
        self._steps: list[Step] = []
        self._texts: list[str] = []
        self._remedies: list[str] = []
        self._cause: Cause | None = None
        self._held = False
        #: Whether the statements' lines for it are dealt with, once its steps are.
        self.counts_lines = True
        self._cash_minor, self._maybe_minor, self._beyond_minor = self._from_statements()

    def differences(self) -> Iterator[Difference]:
        item = self._item
        self._answer_correction()
        if item.shares_minor:
            self._texts.append(f"The bank shows {item.words(sum(item.shares_minor))} for it.")
        open_question = self._from_row(self._row) if self._row else self._from_absence()
        self._answer_refunds()
        if found := self._certain():
            yield found
        if open_question:
            yield open_question
        elif self._maybe_minor > self._cash_minor and not self._row and self._rest_minor() > 0:
            more = self._maybe_minor - self._cash_minor
            text = f"The bank shows {item.words(sum(item.shares_minor))} for it, which may be part of the {item.words(item.known_minor)} that was known before."
            yield item.difference(
                "part payment", "uncertain", more, text, "Reconcile your open items too.", held=True
            )
        if self._beyond_minor:
            text = f"The bank shows {item.words(self._beyond_minor)} more for it than its total."
            remedy = "If that was paid twice or too much, the creditor records it with `paid --refund`."
            yield item.difference("refund", "uncertain", self._beyond_minor, text, remedy)

    def _from_statements(self) -> tuple[int, int, int]:
        """The money that is certain in all, what it is if the new lines are none that was known, and what they
        have beyond the invoice's total.
        """
        item, row = self._item, self._row
        new_minor, unshown_minor = sum(item.shares_minor), item.known_minor - item.remitted_minor
        same_minor, distinct_minor = (
            max(item.known_minor, item.remitted_minor + new_minor),
            item.known_minor + new_minor,
        )
        if unshown_minor and new_minor:
            if row and item.lag_minor(row.open_minor, same_minor) is None:
                is_distinct = item.lag_minor(row.open_minor, distinct_minor) is not None
            else:
                is_known = (
                    unshown_minor in (new_minor, *item.shares_minor) or new_minor in item.payments_minor
                )
                settles = [item.lag_minor(0, cash) is not None for cash in (same_minor, distinct_minor)]
                is_distinct = not (row or is_known) and settles == [False, True]
            same_minor = distinct_minor if is_distinct else same_minor
            if (
                unshown_minor == new_minor
                and item.lag_minor(0, distinct_minor) is None
                and len(item.payments_minor) < 2
            ):
                distinct_minor = same_minor
        correction = self._waiting.correction
        most_minor = max(
            *item.totals_minor,
            item.known_minor,
            correction.total_minor if correction and self._waiting.is_theirs else 0,
        )
        return min(same_minor, most_minor), distinct_minor, max(same_minor - most_minor, 0)

    def _answer_correction(self) -> None:
        """The other party's, if the member's own books bear it out. A word that rests on the ledger alone gives way."""
        item, waiting, row = self._item, self._waiting, self._row
        if not (waiting.correction and waiting.proposal and waiting.is_theirs) or waiting.proposal.fault:
            return
        total_minor, undone_minor = waiting.correction
        banked_minor = item.remitted_minor + sum(item.shares_minor)
        owned_minor = item.invoice.owned_minor - undone_minor
        cash_minor = owned_minor if undone_minor else max(owned_minor, banked_minor)
        if row:
            fits = item.lag_minor(row.open_minor, cash_minor, total_minor) is not None
            is_borne_out = row.total_minor == total_minor != item.total_minor or (
                fits and item.lag_minor(row.open_minor, cash_minor + undone_minor) is None
            )
        else:
            fitting = [item.lag_minor(0, cash_minor, total) is not None for total in (total_minor, None)]
            is_borne_out = bool(banked_minor) and fitting == [True, False]
        if not is_borne_out or (waiting.is_filed and not item.receives):
            self._cash_minor = min(self._cash_minor, max(*item.totals_minor, item.known_minor))
            return
        if not item.receives and item.known_minor > item.invoice.received_minor:
            self._steps.append(Unsay(item.invoice.edge))
        self._steps.append(Confirm(waiting.proposal))
        self._total_minor, self._known_minor, self._cash_minor = total_minor, owned_minor, cash_minor
        self._cause = "corrected"
        self._texts.append(f"{item.party} corrects it as your books have it. {waiting.proposal.warning}")
        self._remedies.append("Confirm the correction.")

    def _answer_refunds(self) -> None:
        """What the creditor offers back, as far as the member's books show it as paid."""
        item = self._item
        excess_minor = -self._rest_minor()
        for amount_minor, proposal in self._waiting.refunds:
            is_closed = self._entry == Absent() and amount_minor <= item.invoice.set_off_minor
            if amount_minor <= excess_minor or is_closed:
                excess_minor -= amount_minor
                self._steps.append(Confirm(proposal))
                self._known_minor = max(self._known_minor, item.invoice.received_minor + amount_minor)
                self._cause = self._cause or "refund"
                self._texts.append(f"{item.party} owes you back {item.words(amount_minor)} of what you paid.")
                self._remedies.append("Confirm the refund.")

    def _from_row(self, row: Listed) -> Difference | None:
        item, open_minor = self._item, row.open_minor
        if row.row.currency != item.terms.currency:
            text = f"Your ledger has it in {row.row.currency}, and the network in {item.terms.currency}."
            return item.difference(
                "unclear", "uncertain", self._rest_minor(), text, "Export it in its own currency."
            )
        has = f"Your ledger has {item.words(open_minor)} open, and the network {item.words(max(self._rest_minor(), 0))}."
        lag_minor = self._lag_minor(open_minor)
        if lag_minor == 0:
            return self._still_doubtful()
        if lag_minor:
            text = f"{has} It lacks the set-off of {item.words(lag_minor)}."
            return item.difference("not booked", "noted", lag_minor, text, "Book the journal of your notice.")
        if item.shares_minor and item.lag_minor(open_minor, item.known_minor) is not None:
            return self._not_in_ledger(row)
        correction = self._waiting.correction
        if (
            correction
            and not self._waiting.is_theirs
            and item.lag_minor(
                open_minor, self._cash_minor + (-correction.undone_minor), correction.total_minor
            )
            is not None
        ):
            return item.difference(
                "corrected", "noted", correction.total_minor, has, f"Your correction waits for {item.party}."
            )
        if (
            row.total_minor not in (None, *item.totals_minor, self._total_minor)
            and item.lag_minor(open_minor, self._cash_minor, row.total_minor) is not None
        ):
            return self._amend(row.total_minor or 0, has)
        if notes := self._applied_notes(open_minor):
            return self._credited(notes, has)
        for total_minor in reversed(item.totals_minor):
            for cash_minor in item.earlier_cash_minor():
                if item.lag_minor(open_minor, cash_minor, total_minor) is not None:
                    return self._behind(total_minor, cash_minor, has)
        gap_minor = self._rest_minor() - item.refunded_minor - open_minor
        return self._lower(row, gap_minor, has) if gap_minor > 0 else self._higher(open_minor, has)

    def _still_doubtful(self) -> Difference | None:
        """A row that agrees ends a doubt, unless its ledger lacks set-offs that this invoice shares."""
        item = self._item
        if item.doubt and any(number in self._context.unbooked for number, _ in item.set_offs):
            return item.difference(
                "unclear",
                "uncertain",
                item.doubt.amount_minor,
                item.doubt.text,
                "Book the journals of your notices, and reconcile again.",
                held=True,
            )
        return None

    def _not_in_ledger(self, row: Listed) -> Difference | None:
        """An invoice may have been signed at what a part payment had left of it."""
        item = self._item
        if self._rest_minor() <= 0 or row.total_minor == item.total_minor:
            self._texts.append("Your ledger has yet to book that.")
            return None
        self._cash_minor, self.counts_lines = self._known_minor, False
        new_minor = sum(item.shares_minor)
        text = f"The bank shows {item.words(new_minor)} for it, but your ledger has as much open as before."
        remedy = "Book it, and reconcile again. If it was paid before the invoice was signed, leave that statement out."
        return item.difference("part payment", "uncertain", new_minor, text, remedy, held=True)

    def _behind(self, total_minor: int, cash_minor: int, has: str) -> Difference:
        item = self._item
        if total_minor != self._total_minor:
            text = f"{has} Its total was corrected from {item.words(total_minor)} to {item.words(self._total_minor)}."
            return item.difference(
                "not booked", "noted", abs(total_minor - self._total_minor), text, "Book the correction."
            )
        amount_minor = self._cash_minor - cash_minor
        text = f"{has} It lacks the payment of {item.words(amount_minor)}."
        return item.difference(
            "not booked",
            "noted",
            amount_minor,
            text,
            "Book it. If no such money has moved, take it back with `paid --undo`.",
        )

    def _applied_notes(self, open_minor: int) -> Sequence[tuple[Item, int]]:
        """Credit notes that the ledger no longer has open, and that make up just what this row lacks."""
        item = self._item
        pool = (
            {}
            if item.is_credit
            else self._context.credits.get((item.party, item.sells, item.terms.currency), {})
        )
        notes = list(pool.items())[:_MOST_NOTES]
        for some in (some for size in range(len(notes)) for some in combinations(notes, size + 1)):
            if (
                item.lag_minor(
                    open_minor, self._cash_minor + sum(amount for _, amount in some), self._total_minor
                )
                is not None
            ):
                for note, _ in some:
                    del pool[note]
                return some
        return ()

    def _credited(self, notes: Sequence[tuple[Item, int]], has: str) -> Difference | None:
        """Only its buyer can close a credit note. So the seller goes first, and the buyer follows its word."""
        item, amount_minor = self._item, sum(amount for _, amount in notes)
        text = f"{has} It has applied the credit note {', '.join(note.terms.id for note, _ in notes)}."
        is_recorded = item.receives and amount_minor <= self._rest_minor()
        self._context.applied.update((note, (item.terms.id, is_recorded)) for note, _ in notes)
        if not is_recorded:
            return item.difference(
                "credit note",
                "noted",
                amount_minor,
                text,
                "None: the network has that credit note too, and counts it once.",
            )
        self._cash_minor += amount_minor
        self._cause = self._cause or "credit note"
        self._texts.append(text)
        return None

    def _lower(self, row: Listed, gap_minor: int, has: str) -> Difference | None:
        item = self._item
        if self._cash_minor + gap_minor > max(item.totals_minor):
            return item.difference(
                "unclear",
                "uncertain",
                gap_minor,
                f"{has} That is more than its total.",
                "If too much was paid, the creditor records it with `paid --refund`.",
                held=True,
            )
        if row.total_minor != item.total_minor and self._is_covered() and not (item.is_credit and item.sells):
            text = f"{has} Your statements show no such payment."
            return item.difference("corrected", "uncertain", gap_minor, text, _PAID_OR_AMEND, held=True)
        self._texts.append(has)
        if item.is_credit and not item.sells:
            return self._used_by_buyer(gap_minor)
        self._cash_minor += gap_minor
        if row.open_minor > 0 and any(number not in self._context.booked for number, _ in item.set_offs[-1:]):
            self._held = True
            self._texts.append("More was paid if the ledger has yet to book the last set-off.")
        return None

    def _higher(self, open_minor: int, has: str) -> Difference | None:
        item = self._item
        if not (item.set_offs or self._cash_minor):
            return self._amend(open_minor, has)
        text = f"{has} No set-off or payment that it may lack explains that."
        remedy = f"Book the journals of your notices, and reconcile again. {_PAID_OR_AMEND}"
        may_be_paid = open_minor < self._rest_minor() + item.unbooked_minor()[-1] + self._cash_minor
        return item.difference(
            "unclear", "uncertain", open_minor - self._rest_minor(), text, remedy, held=may_be_paid
        )

    def _amend(self, total_minor: int, has: str) -> Difference | None:
        item, waiting = self._item, self._waiting
        text = f"{has} Its total is now {item.words(total_minor)}, and was {item.words(item.total_minor)}."
        obstacle = waiting.obstacle_to(total_minor) or (
            ""
            if item.receives or self._cash_minor == item.invoice.received_minor
            else f"Amend it once {item.party} has recorded your payment."
        )
        if obstacle:
            return item.difference(
                "corrected", "uncertain", total_minor, text, obstacle, held=total_minor < item.total_minor
            )
        self._total_minor, self._cause = total_minor, "corrected"
        self._texts.append(text)
        return None

    def _from_absence(self) -> Difference | None:
        item, absent, rest_minor = self._item, self._entry, self._rest_minor()
        if not isinstance(absent, Absent) or rest_minor <= 0:
            return None
        lacks = f"Your {SIDES[item.sells]} no longer have it."
        if item.is_refund:
            return item.difference(
                "refund",
                "noted",
                rest_minor,
                f"{item.terms.debtor} owes this back, which your lists lack.",
                "Book it. If it was paid, give that statement, or record it with `paid`.",
            )
        if absent.unclear:
            return item.difference(
                "unclear", "uncertain", rest_minor, absent.unclear, absent.remedy, held=absent.held
            )
        if self._waiting.cancel_asked_by == item.name:
            return None
        self._texts.append(lacks)
        if self._waiting.cancel_asked_by:
            self._steps.append(Cancel(item.invoice.edge))
            self._cause = "cancelled"
            self._remedies.append(f"Cancel it, as {item.party} asks.")
        elif item.is_credit and not item.sells:
            return self._used_by_buyer(rest_minor)
        elif not (item.receives or item.is_credit or self._cash_minor) and self._is_covered():
            text = f"{lacks} Your statements show no payment of it."
            return item.difference(
                "unclear",
                "uncertain",
                rest_minor,
                text,
                "If you have yet to book it, do so. If it was paid, say so with `paid`.",
                held=True,
            )
        else:
            self._cash_minor += rest_minor
        return None

    def _used_by_buyer(self, amount_minor: int) -> Difference | None:
        """A buyer's ledger also lacks a credit note that it has yet to book, and then loses it."""
        item = self._item
        if amount_minor <= self._waiting.shown_used_minor - sum(item.shares_minor):
            self._cash_minor += amount_minor
            return None
        text = (
            f"Your payables have {item.words(amount_minor)} less of it, and no invoice shows that as applied."
        )
        remedy = f"If you have yet to book it, do so. If you have used it, record that with `paid`, or wait for {item.party} to say so."
        return item.difference("credit note", "uncertain", amount_minor, text, remedy, held=True)

    def _certain(self) -> Difference | None:
        item, steps, remedies = self._item, self._steps, self._remedies
        edge, more_minor, rest_minor = (
            item.invoice.edge,
            self._cash_minor - self._known_minor,
            self._rest_minor(),
        )
        is_confirmed = any(
            isinstance(step, Confirm) and self._waiting.proposal is step.proposal for step in steps
        )
        new_total_minor = None if is_confirmed or self._total_minor == item.total_minor else self._total_minor
        if more_minor > 0:
            steps.append(Pay(edge, self._cash_minor))
            remedies.append(
                self._pay_words(
                    more_minor, item.rest_minor(self._cash_minor, self._total_minor if is_confirmed else None)
                )
            )
            if (
                (own := self._waiting.correction)
                and self._waiting.proposal
                and not self._waiting.is_theirs
                and item.receives
            ):
                # The payment outdates it.
                steps.insert(0, Retract(self._waiting.proposal))
                is_over = self._entry == Absent() or own.undone_minor or own.total_minor <= self._cash_minor
                new_total_minor = new_total_minor or (None if is_over else own.total_minor)
        if new_total_minor is not None:
            steps.append(Amend(edge, new_total_minor))
            remedies.append(f"Propose the total of {item.words(new_total_minor)} to {item.party}.")
        if not steps:
            return None
        usual: Cause = "credit note" if item.is_credit else "part payment" if rest_minor > 0 else "payment"
        cause = self._cause or ("refund" if rest_minor < 0 else usual)
        amount_minor = (
            self._total_minor
            if cause == "corrected"
            else max(more_minor, 0) or abs(rest_minor) or sum(amount for amount, _ in self._waiting.refunds)
        )
        return item.difference(
            cause, "certain", amount_minor, " ".join(self._texts), " ".join(remedies), steps, held=self._held
        )

    def _pay_words(self, more_minor: int, rest_minor: int) -> str:
        item, word = (
            self._item,
            "used" if self._item.is_credit else "credited" if self._cause == "credit note" else "paid",
        )
        if not item.receives:
            return f"Tell {item.party} that {item.words(more_minor)} is {word}."
        excess_minor = min(max(-rest_minor, 0), more_minor)
        record = [f"Record {item.words(more_minor - excess_minor)} as {word}."] * (more_minor > excess_minor)
        back = [f"Propose to refund {item.words(excess_minor)}, which was settled already."] * bool(
            excess_minor
        )
        return " ".join([*record, *back])

    def _is_covered(self) -> bool:
        """Whether this run's statements would show any payment of it."""
        since, issued = self._context.since, self._item.terms.issue_date
        return (
            bool(since and issued and since <= issued) and self._item.party not in self._context.unexplained
        )

    def _rest_minor(self) -> int:
        return self._item.rest_minor(self._cash_minor, self._total_minor)

    def _lag_minor(self, open_minor: int) -> int | None:
        return self._item.lag_minor(open_minor, self._cash_minor, self._total_minor)


def credits_of(
    entries: Mapping[Item, Listed | Absent | None], waiting: Mapping[Item, Waiting]
) -> dict[tuple[str, bool, str], dict[Item, int]]:
    """See `Context`. Where the seller has said that one is used, it has taken that off an invoice too."""
    found: dict[tuple[str, bool, str], dict[Item, int]] = {}
    for note, entry in entries.items():
        if not note.is_credit or note.shares_minor or waiting[note].shown_used_minor:
            continue
        if isinstance(entry, Listed) or entry == Absent():
            open_minor = entry.open_minor if isinstance(entry, Listed) else 0
            if (less_minor := note.rest_minor(note.known_minor) - open_minor) > 0:
                found.setdefault((note.party, note.sells, note.terms.currency), {})[note] = less_minor
    return found
