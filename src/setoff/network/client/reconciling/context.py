"""What one invoice's diagnosis needs to know of the others."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from datetime import date
from itertools import combinations

from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.listing import Absent, Listed
from setoff.network.client.reconciling.waiting import Waiting

Entries = Mapping[Item, Listed | Absent | None]

_MOST_NOTES = 10


class Context:
    """This run's statements begin on the day `since`. The `unexplained` members have moved money that names
    no invoice. The lists lack set-offs of the `unbooked` rounds.
    """

    def __init__(
        self,
        entries: Entries,
        waiting: Mapping[Item, Waiting],
        since: date | None,
        unexplained: Container[str],
    ) -> None:
        self._since, self._unexplained = since, unexplained
        self._latest_booked, self.unbooked = 0, set[int]()
        #: The credit notes that an invoice's row accounts for, and that stay as they are.
        self.left_open = set[Item]()
        self._credits_minor: dict[object, dict[Item, int]] = defaultdict(dict)
        for item, entry in entries.items():
            self._note_rounds(item, entry)
            # A seller that says that one is used has taken it off an invoice too.
            is_free = item.is_credit and not (item.shares_minor or waiting[item].shown_used_minor)
            if is_free and (isinstance(entry, Listed) or entry == Absent()):
                open_minor = entry.open_minor if isinstance(entry, Listed) else 0
                if (less_minor := item.rest_minor(item.known_minor) - open_minor) > 0:
                    self._credits_minor[_account(item)][item] = less_minor
        for item in entries:
            item.refund_events = [one for one in item.refund_events if not self._is_booked(one.round)]
        self._set_off_notes: dict[object, list[Item]] = defaultdict(list)
        for item, entry in entries.items():
            if item.is_credit and entry == Absent() and self.may_lack_set_off(item):
                self._set_off_notes[_account(item)].append(item)

    def may_lack_set_off(self, item: Item) -> bool:
        return any(not self._is_booked(number) for number, _ in item.set_offs[-1:])

    def _is_booked(self, number: int | None) -> bool:
        """Rounds are booked in order."""
        return (
            number is not None
            and number <= self._latest_booked
            and not any(n <= number for n in self.unbooked)
        )

    def set_off_note(self, item: Item, fits: Callable[[int], bool]) -> Item | None:
        """One that a round has used, while the ledger may have applied it to this invoice."""
        notes = () if item.is_credit else self._set_off_notes[_account(item)]
        return next((note for note in notes if any(map(fits, note.open_amounts_minor()))), None)

    def is_covered(self, item: Item) -> bool:
        """Whether the statements would show any payment of it."""
        since, issued = self._since, item.terms.issue_date
        return bool(since and issued and since <= issued) and item.party not in self._unexplained

    def take_notes(self, item: Item, fits: Callable[[int], bool]) -> Sequence[tuple[Item, int]]:
        """Credit notes of which the lists have less open than the network, and whose sum `fits`."""
        pool = {} if item.is_credit else self._credits_minor[_account(item)]
        notes = list(pool.items())[:_MOST_NOTES]
        for some in (some for size in range(len(notes)) for some in combinations(notes, size + 1)):
            if fits(sum(amount_minor for _, amount_minor in some)):
                for note, _ in some:
                    del pool[note]
                return some
        return ()

    def _note_rounds(self, item: Item, entry: Listed | Absent | None) -> None:
        if isinstance(entry, Listed):
            lag_minor = item.lag_minor(entry.open_minor, item.known_minor)
        else:
            is_set_off = not (item.known_minor or item.shares_minor or item.invoice.outstanding_minor)
            lag_minor = 0 if entry and is_set_off and not item.is_credit else None
        if lag_minor is not None:
            rounds = [number for number, _ in item.set_offs]
            cut = len(rounds) - item.unbooked_minor().index(lag_minor)
            self._latest_booked = max([self._latest_booked, *rounds[:cut]])
            self.unbooked.update(rounds[cut:])


def _account(item: Item) -> object:
    return item.party, item.sells, item.terms.currency
