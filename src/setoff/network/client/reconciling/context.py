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
    no invoice. The lists show some rounds as `booked`, and some as `unbooked`.
    """

    def __init__(
        self,
        entries: Entries,
        waiting: Mapping[Item, Waiting],
        since: date | None,
        unexplained: Container[str],
    ) -> None:
        self._since, self._unexplained = since, unexplained
        self.booked, self.unbooked = set[int](), set[int]()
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
        self.booked -= self.unbooked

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
            lag_minor = 0 if entry and is_set_off else None
        if lag_minor is not None:
            rounds = [number for number, _ in item.set_offs]
            cut = len(rounds) - item.unbooked_minor().index(lag_minor)
            self.booked.update(rounds[:cut])
            self.unbooked.update(rounds[cut:])


def _account(item: Item) -> object:
    return item.party, item.sells, item.terms.currency
