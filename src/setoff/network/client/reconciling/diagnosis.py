"""Why a member's books differ from the network on one invoice, and what ends that.

An honest ledger has open the invoice's total, less the money that has moved and the set-offs that it has
booked. Each cause is a way to make that sum come out. Money is a running total, so none counts twice.
"""

from collections.abc import Iterator, Sequence

from setoff.network.client.reconciling.answers import answer_correction, answer_refunds
from setoff.network.client.reconciling.banked import banked
from setoff.network.client.reconciling.context import Context
from setoff.network.client.reconciling.differences import Cancel, Cause, Difference
from setoff.network.client.reconciling.findings import Finding
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.listing import SIDES, Absent, Listed
from setoff.network.client.reconciling.waiting import Waiting

_PAID_OR_AMEND = "If it was paid, record that with `paid`. If its total has changed, amend it."
_BOOK_FIRST = "Book the journals of your notices, and reconcile again."
_TOO_MUCH = "If too much was paid, the creditor records that with `paid --refund`."


class Diagnosis:
    """Each method adds what is certain to the `finding`, and returns what is not."""

    def __init__(self, item: Item, entry: Listed | Absent | None, waiting: Waiting, context: Context) -> None:
        self._item, self._context = item, context
        self._row = entry if isinstance(entry, Listed) else None
        self._banked = banked(item, self._row)
        cash_minor, most_minor = self._banked.cash_minor, max(item.totals_minor)
        if self._row and item.lag_minor(self._row.open_minor, cash_minor) is not None:
            most_minor = cash_minor
        elif (self._row or entry == Absent()) and item.lag_minor(0, cash_minor) is None:
            # The ledger would show that excess.
            most_minor = item.rest_minor(0)
        cash_minor = min(cash_minor, max(most_minor, item.known_minor))
        self.finding = Finding(item, entry, waiting, cash_minor)

    def differences(self) -> Iterator[Difference]:
        item, finding = self._item, self.finding
        answer_correction(finding)
        shows = f"Bank transactions come to {item.words(sum(item.shares_minor))} for it"
        if item.is_credit:
            shows = f"Bank transactions use {item.words(sum(item.shares_minor))} of it"
        finding.texts += [f"{shows}."] * bool(item.shares_minor)
        unclear = self._from_row(self._row) if self._row else self._from_absence()
        answer_refunds(finding)
        more_minor = self._banked.at_most_minor - finding.cash_minor
        if not (unclear or self._row) and more_minor > 0 and finding.rest_minor > 0:
            text = f"{shows}, which may be part of the {item.words(item.known_minor)} that was known before."
            unclear = self._held("part payment", more_minor, text, "Reconcile your open items too.")
        yield from filter(None, (finding.difference(), unclear))
        beyond_minor = self._banked.cash_minor - finding.cash_minor
        if beyond_minor > 0 and item.shares_minor and finding.counts_lines and finding.cause != "corrected":
            finding.beyond_minor = beyond_minor
            text = f"The bank shows {item.words(beyond_minor)} more for it than was owed."
            yield item.difference("refund", "uncertain", beyond_minor, text, _TOO_MUCH)

    def _from_row(self, row: Listed) -> Difference | None:
        item, finding, open_minor = self._item, self.finding, row.open_minor
        if row.row.currency != item.terms.currency:
            text = f"Your ledger has it in {row.row.currency}, and the network in {item.terms.currency}."
            remedy = "Export it in its own currency."
            return item.difference("unclear", "uncertain", item.total_minor, text, remedy)
        outstanding = item.words(max(finding.rest_minor, 0))
        if finding.cash_minor > item.invoice.received_minor:
            outstanding += " after the payments that it has yet to record"
        has = f"Your ledger has {item.words(open_minor)} open, and the network {outstanding}."
        is_as_before = self._fits(row, item.total_minor, item.known_minor) and not finding.steps
        if (
            item.shares_minor
            and is_as_before
            and not self._fits(row, item.total_minor, self._banked.cash_minor)
        ):
            return self._not_in_ledger(row)
        if lag_minor := finding.lag_minor(open_minor):
            text = f"{has} It lacks the set-off of {item.words(lag_minor)}."
            return item.difference("not booked", "noted", lag_minor, text, "Book the journal of your notice.")
        if lag_minor == 0:
            return self._still_doubtful() or self._refund_not_booked(open_minor, has)
        own = None if finding.waiting.is_theirs else finding.waiting.correction
        if own and self._fits(row, own.total_minor, finding.cash_minor - own.undone_minor):
            remedy = f"None: your correction waits for {item.party}."
            return item.difference("corrected", "noted", own.total_minor, has, remedy)
        is_new_total = row.total_minor not in (*item.totals_minor, finding.total_minor)
        if row.total_minor and is_new_total and self._fits(row, row.total_minor, finding.cash_minor):
            return self._amend(row.total_minor, has)
        if notes := self._context.take_notes(item, lambda n: finding.lag_minor(open_minor, n) is not None):
            return self._credited(notes, has)
        for total_minor in reversed(item.totals_minor):
            for cash_minor in item.earlier_cash_minor():
                if self._fits(row, total_minor, cash_minor):
                    return self._behind(total_minor, cash_minor, has)
        gap_minor = item.beyond_refunds_minor(finding.rest_minor - open_minor)
        return self._lower(row, gap_minor, has) if gap_minor > 0 else self._higher(open_minor, has)

    def _fits(self, row: Listed, total_minor: int, cash_minor: int) -> bool:
        return self._item.lag_minor(row.open_minor, cash_minor, total_minor) is not None

    def _refund_not_booked(self, open_minor: int, has: str) -> Difference | None:
        item = self._item
        if (gap_minor := self.finding.rest_minor - open_minor - item.refundable_minor) <= 0:
            return None
        text = f"{has} It may lack that {item.words(gap_minor)} of the refund is settled."
        remedy = (
            "Book that. If you have, that much more was paid: the creditor records it with `paid --refund`."
        )
        return item.difference("not booked", "noted", gap_minor, text, remedy)

    def _still_doubtful(self) -> Difference | None:
        """A row that agrees ends a doubt, unless its ledger lacks set-offs that this invoice shares."""
        doubt = self._item.doubt
        if doubt and any(number in self._context.bookings.lacking for number, _ in self._item.set_offs):
            return self._held("unclear", doubt.amount_minor, doubt.text, _BOOK_FIRST)
        return None

    def _not_in_ledger(self, row: Listed) -> Difference | None:
        """An invoice may have been signed at what a part payment had left of it."""
        item, finding, new_minor = self._item, self.finding, sum(self._item.shares_minor)
        if other := self._context.also_paid(item, new_minor):
            finding.cash_minor, finding.counts_lines = finding.known_minor, False
            text = f"The bank shows {item.words(new_minor)} for it, which may be booked to {other.terms.id}."
            return self._held("payment", new_minor, text, "If both are paid, record this one with `paid`.")
        if item.lag_minor(0, self._banked.cash_minor) is not None or row.total_minor == item.total_minor:
            finding.texts.append("Your ledger has yet to book that.")
            return None
        finding.cash_minor, finding.counts_lines = finding.known_minor, False
        if row.total_minor == item.total_minor + new_minor:
            return None
        text = f"The bank shows {item.words(new_minor)} for it, but your ledger has as much open as before."
        remedy = "Book that, and reconcile again. If it was signed at the rest, leave that statement out."
        return self._held("part payment", new_minor, text, remedy)

    def _behind(self, total_minor: int, cash_minor: int, has: str) -> Difference:
        item, finding = self._item, self.finding
        if change_minor := abs(total_minor - finding.total_minor):
            text = f"{has} Its total was corrected to {item.words(finding.total_minor)}."
            return item.difference("not booked", "noted", change_minor, text, "Book the correction.")
        amount_minor = finding.cash_minor - cash_minor
        text = f"{has} The network has {item.words(amount_minor)} more as paid or credited."
        remedy = "If that is wrong, take it back with `paid --undo`. Otherwise book it."
        return item.difference("not booked", "noted", amount_minor, text, remedy)

    def _credited(self, notes: Sequence[tuple[Item, int]], has: str) -> Difference | None:
        """Only its buyer can close a credit note. So the seller goes first, and the buyer follows."""
        item, finding, amount_minor = self._item, self.finding, sum(amount for _, amount in notes)
        text = f"{has} It has applied the credit note {', '.join(note.terms.id for note, _ in notes)}."
        is_recorded = item.receives and amount_minor <= finding.rest_minor
        self._context.applied.update((note, is_recorded) for note, _ in notes)
        if not is_recorded:
            remedy = "None: the network has that credit note too, and counts it once."
            return item.difference("credit note", "noted", amount_minor, text, remedy)
        finding.cash_minor += amount_minor
        finding.cause = finding.cause or "credit note"
        finding.texts.append(text)
        return None

    def _lower(self, row: Listed, gap_minor: int, has: str) -> Difference | None:
        item, finding = self._item, self.finding

        def fits(more_minor: int) -> bool:
            return finding.lag_minor(row.open_minor, more_minor) is not None

        if note := self._context.other_note(item, fits):
            text = f"{has} It may have applied the credit note {note}."
            remedy = f"Book your notices, answer your inbox, and reconcile again. {_PAID_OR_AMEND}"
            return self._held("credit note", gap_minor, text, remedy)
        if other := self._context.take_swapped(item, fits):
            return self._swapped(other, gap_minor, has)
        is_silent = row.total_minor is None and row.open_minor > 0 and not item.is_credit
        if is_silent and self._context.is_covered(item):
            return self._held(
                "corrected", gap_minor, f"{has} Your statements show no such payment.", _PAID_OR_AMEND
            )
        finding.texts.append(has)
        if item.is_credit and not item.sells:
            return self._used_by_buyer(gap_minor)
        finding.cash_minor += gap_minor
        if row.open_minor > 0 and not all(self._context.bookings.is_likely(n) for n, _ in item.set_offs[-1:]):
            finding.held = True
            finding.texts.append("More was paid if the ledger has yet to book the last set-off.")
        return None

    def _swapped(self, other: Item, amount_minor: int, has: str) -> Difference:
        text = f"{has} The network has that much settled of {other.terms.id} instead."
        remedy = "None is needed, since the sum is the same. To agree, move it there in your ledger."
        return self._item.difference("not booked", "noted", amount_minor, text, remedy)

    def _higher(self, open_minor: int, has: str) -> Difference | None:
        item, finding = self._item, self.finding
        gap_minor = open_minor - finding.rest_minor
        is_booked = all(self._context.bookings.is_shown(number) for number, _ in item.set_offs)
        has_its_total = self._row is not None and self._row.total_minor == finding.total_minor
        if is_booked and not (finding.cash_minor or has_its_total):
            return self._amend(finding.total_minor + gap_minor, has)
        text = f"{has} No set-off or payment that it may lack explains that."
        may_be_paid = open_minor < finding.rest_minor + item.unbooked_minor()[-1] + finding.cash_minor
        total = item.words(finding.total_minor + gap_minor)
        remedy = f"{_BOOK_FIRST} If all is booked and its total has risen, amend it to {total}."
        return item.difference(
            "unclear", "uncertain", gap_minor, text, remedy, held=may_be_paid and finding.rest_minor > 0
        )

    def _amend(self, total_minor: int, has: str) -> Difference | None:
        item, finding = self._item, self.finding
        text = f"{has} Its total was {item.words(item.total_minor)}, and is {item.words(total_minor)}."
        obstacle = finding.waiting.obstacle_to(total_minor)
        if not item.receives and finding.cash_minor > item.invoice.received_minor:
            obstacle = obstacle or f"Amend it once {item.party} has recorded your payment."
        if obstacle:
            is_lower = total_minor < item.total_minor
            return item.difference("corrected", "uncertain", total_minor, text, obstacle, held=is_lower)
        finding.total_minor, finding.cause = total_minor, "corrected"
        finding.texts.append(text)
        return None

    def _from_absence(self) -> Difference | None:
        item, finding, absent = self._item, self.finding, self.finding.entry
        rest_minor, asker = finding.rest_minor, finding.waiting.cancel_asked_by
        if not isinstance(absent, Absent) or rest_minor <= 0 or asker == item.name:
            return None
        lacks = f"Your {SIDES[item.sells]} no longer have it."
        if item.is_refund:
            text = f"{item.terms.debtor} owes this back, which your lists lack."
            remedy = "Book it. If it was paid, give that statement, or record it with `paid`."
            return item.difference("refund", "noted", rest_minor, text, remedy)
        if absent.unclear:
            return item.difference(
                "unclear", "uncertain", rest_minor, absent.unclear, absent.remedy, held=absent.held
            )
        if asker and finding.cash_minor == finding.known_minor:
            finding.take(Cancel(item.invoice.edge), "cancelled", lacks, f"Cancel it, as {asker} asks.")
            return None
        if not item.is_credit and (other := self._context.take_swapped(item, rest_minor.__eq__)):
            return self._swapped(other, rest_minor, lacks)
        finding.texts.append(lacks)
        if item.is_credit and not item.sells:
            return self._used_by_buyer(rest_minor)
        if not (item.receives or item.is_credit or finding.cash_minor) and self._context.is_covered(item):
            remedy = "If you have yet to book it, do so. If it was paid, say so with `paid`."
            return self._held(
                "unclear", rest_minor, f"{lacks} Your statements show no payment of it.", remedy
            )
        finding.cash_minor += rest_minor
        return None

    def _used_by_buyer(self, amount_minor: int) -> Difference | None:
        """A buyer's ledger also lacks a credit note that it has yet to book, and would then lose it."""
        item = self._item
        if amount_minor <= self.finding.waiting.shown_used_minor - sum(item.shares_minor):
            self.finding.cash_minor += amount_minor
            return None
        text = (
            f"Your payables have {item.words(amount_minor)} less of it, and no invoice shows that as applied."
        )
        remedy = "If you have yet to book it, do so. If you have used it, record that with `paid`."
        return self._held("credit note", amount_minor, text, remedy)

    def _held(self, cause: Cause, amount_minor: int, text: str, remedy: str) -> Difference:
        return self._item.difference(
            cause, "uncertain", amount_minor, text, remedy, held=self.finding.rest_minor > 0
        )
