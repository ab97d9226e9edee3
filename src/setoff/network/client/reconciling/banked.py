"""How much of an invoice is paid in all, once a run's statements are added to what was known.

A payment that was recorded by hand or from a list may come again in a statement. So new lines count as that
same money, unless they came after that list, or only taking them as more money makes the invoice come out.
"""

from typing import NamedTuple

from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.listing import Listed


class Banked(NamedTuple):
    """`cash_minor` is certain. It is `at_most_minor` if the lines are none of the money that was known."""

    cash_minor: int
    at_most_minor: int


def banked(item: Item, row: Listed | None) -> Banked:
    if item.returned_minor:
        settling_minor = item.rest_minor(0)
        return Banked(settling_minor, settling_minor)
    new_minor, unshown_minor = sum(item.shares_minor), item.known_minor - item.remitted_minor
    same_minor = max(item.known_minor, item.remitted_minor + new_minor - item.later_minor) + item.later_minor
    more_minor = item.known_minor + new_minor
    if same_minor == more_minor:
        return Banked(same_minor, same_minor)
    fits_same, fits_more = (
        item.lag_minor(row.open_minor if row else 0, cash_minor) is not None
        for cash_minor in (same_minor, more_minor)
    )
    looks_known = unshown_minor in (new_minor, *item.shares_minor) or new_minor in item.payments_minor
    if fits_more and not fits_same and (row or not looks_known):
        return Banked(more_minor, more_minor)
    is_surely_known = unshown_minor == new_minor and not fits_more and len(item.payments_minor) < 2
    return Banked(same_minor, same_minor if is_surely_known else more_minor)
