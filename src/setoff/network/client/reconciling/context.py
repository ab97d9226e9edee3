"""What one invoice's diagnosis needs to know of the others."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from datetime import date
from itertools import combinations

from setoff.ledger.terms import EdgeTerms
from setoff.network.client.invoice_numbers import is_credit, trade_of
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.listing import Absent, Listed
from setoff.network.client.reconciling.waiting import Waiting

Entries = Mapping[Item, Listed | Absent | None]
Fits = Callable[[int], bool]

_MOST_NOTES = 10


class Bookings:
    """Which rounds the lists have booked, which they do in order. A row shows that. An invoice that was set
    off in full and has no row only suggests it, since it may have been paid as well.
    """

    def __init__(self, entries: Entries) -> None:
        self._shown = self._suggested = 0
        self.lacking = set[int]()
        for item, entry in entries.items():
            rounds = [number for number, _ in item.set_offs]
            if isinstance(entry, Listed):
                if (lag_minor := item.lag_minor(entry.open_minor, item.known_minor)) is not None:
                    cut = len(rounds) - item.unbooked_minor().index(lag_minor)
                    self._shown = max([self._shown, *rounds[:cut] * (entry.open_minor > 0)])
                    self.lacking.update(rounds[cut:])
            elif entry and not (item.known_minor or item.shares_minor or item.invoice.outstanding_minor):
                self._suggested = max([self._suggested, *rounds * (not item.is_credit)])

    def is_shown(self, number: int | None) -> bool:
        return number is not None and number <= self._shown and self._lacks_none(number)

    def is_likely(self, number: int) -> bool:
        return number <= max(self._shown, self._suggested) and self._lacks_none(number)

    def _lacks_none(self, number: int) -> bool:
        return all(lacking > number for lacking in self.lacking)


class Context:
    """This run's statements begin on the day `since`. The `unexplained` members have moved money that names
    no invoice. `proposed` waits for the member or for others.
    """

    def __init__(
        self,
        entries: Entries,
        waiting: Mapping[Item, Waiting],
        proposed: Iterable[EdgeTerms],
        since: date | None,
        unexplained: Container[str],
    ) -> None:
        self._since, self._unexplained, self._entries = since, unexplained, entries
        self.bookings = Bookings(entries)
        #: The credit notes that an invoice's row accounts for, each with whether that records them as used.
        self.applied: dict[Item, bool] = {}
        self._credits_minor: dict[object, dict[Item, int]] = defaultdict(dict)
        self._accounts: dict[object, list[Item]] = defaultdict(list)
        self._proposed_notes = [terms for terms in proposed if is_credit(terms)]
        for item, entry in entries.items():
            self._accounts[item.account].append(item)
            item.refund_events = [one for one in item.refund_events if not self.bookings.is_shown(one.round)]
            # A seller that says that one is used has taken it off an invoice too.
            is_free = item.is_credit and not (item.shares_minor or waiting[item].shown_used_minor)
            if is_free and entry and (isinstance(entry, Listed) or entry.is_older or not entry.unclear):
                open_minor = entry.open_minor if isinstance(entry, Listed) else 0
                if (less_minor := item.rest_minor(item.known_minor) - open_minor) > 0:
                    self._credits_minor[item.account][item] = less_minor
        self._ahead_minor = {item: ahead for item in entries if (ahead := self._ahead(item))}

    def is_covered(self, item: Item) -> bool:
        """Whether the statements would show any payment of it."""
        since, issued = self._since, item.terms.issue_date
        return bool(since and issued and since <= issued) and item.party not in self._unexplained

    def take_notes(self, item: Item, fits: Fits) -> Sequence[tuple[Item, int]]:
        """Credit notes of which the lists have less open than the network, and whose sum `fits`."""
        pool = {} if item.is_credit else self._credits_minor[item.account]
        notes = list(pool.items())[:_MOST_NOTES]
        for some in (some for size in range(len(notes)) for some in combinations(notes, size + 1)):
            if fits(sum(amount_minor for _, amount_minor in some)):
                for note, _ in some:
                    del pool[note]
                return some
        return ()

    def other_note(self, item: Item, fits: Fits) -> str | None:
        """A credit note that the ledger may have applied, while the network does not have it open."""
        for note in () if item.is_credit else self._accounts[item.account]:
            is_unbooked = any(not self.bookings.is_shown(number) for number, _ in note.set_offs[-1:])
            is_gone = note.is_credit and self._entries[note] == Absent()
            if is_gone and is_unbooked and any(map(fits, note.open_amounts_minor())):
                return f"{note.terms.id}, which a round has set off"
        for terms in () if item.is_credit else self._proposed_notes:
            if trade_of(terms) == trade_of(item.terms) and fits(terms.amount_minor):
                return f"{terms.id}, which is not confirmed yet"
        return None

    def take_swapped(self, item: Item, fits: Fits) -> Item | None:
        """Another invoice of which the network has just that much more paid than the ledger."""
        for other, ahead_minor in self._ahead_minor.items():
            if other is not item and other.account == item.account and fits(ahead_minor):
                del self._ahead_minor[other]
                return other
        return None

    def also_paid(self, item: Item, amount_minor: int) -> Item | None:
        """Another invoice that the lists alone show as paid, with just that amount."""
        for other in self._accounts[item.account]:
            if other is not item and self._entries[other] == Absent() and not other.shares_minor:
                amounts_minor = other.known_minor - other.remitted_minor, other.rest_minor(other.known_minor)
                if amount_minor in amounts_minor:
                    return other
        return None

    def _ahead(self, item: Item) -> int:
        row = self._entries[item]
        for cash_minor in item.earlier_cash_minor() if isinstance(row, Listed) and not item.is_credit else ():
            if isinstance(row, Listed) and item.lag_minor(row.open_minor, cash_minor) is not None:
                return item.known_minor - cash_minor
        return 0
