"""One page of a list at a time, so that no page's cost grows with the list.

The client's own methods go through all pages. This asks its routes for single ones.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar, cast

from setoff.ledger.host import entries
from setoff.ledger.machine.record import Entry
from setoff.model.errors import InputError
from setoff.network.client.edges import checked
from setoff.network.client.member import Member
from setoff.network.messages import Edge, Listing, Page
from setoff.network.requests import MAX_PAGE
from setoff.portal.seats import Seat

T = TypeVar("T")

ROWS = 50
_TRAIL = re.compile(r"[0-9]{1,18}(-[0-9]{1,18})*")


@dataclass(frozen=True)
class Sheet(Generic[T]):
    """`first` counts from 1. `previous` and `next` are values of the query's `at`, where there is a page."""

    rows: Sequence[T]
    total: int
    first: int
    previous: str | None
    next: str | None


def ask(seat: Seat[Any], item: type[T], path: str, **query: Any) -> Page[T]:
    actor = seat.actor
    keys = actor._signer.keys if isinstance(actor, Member) else actor and actor._keys
    page: Any = Page
    found: Page[T] = seat.network._connection.transport.call(page[item], "GET", path, keys, query=query)
    if item is Edge and isinstance(actor, Member):
        return found.model_copy(update={"items": checked(actor._signer, cast(list[Edge], found.items))})
    return found


def every(seat: Seat[Any], item: type[T], path: str, **query: Any) -> Iterator[T]:
    after = None
    while True:
        page = ask(seat, item, path, after=after, limit=MAX_PAGE, **query)
        yield from page.items
        if (after := page.next) is None:
            return


def record_entries(seat: Seat[Any], after: int, last: int) -> list[Entry]:
    return list(islice(entries(seat.network._connection.log, after), last - after))


def sheet(seat: Seat[Any], item: type[T], path: str, at: str, rows: int = ROWS, **query: Any) -> Sheet[T]:
    """`at` is the trail of the pages before, since the routes only page forwards."""
    trail = _trail(at)
    page = ask(seat, item, path, after=trail[-1] if trail else None, limit=rows, **query)
    if trail and not page.items:
        return sheet(seat, item, path, "", rows, **query)
    previous = "-".join(trail[:-1]) if trail else None
    following = None if page.next is None else "-".join([*trail, str(page.next)])
    return Sheet(page.items, page.total, len(trail) * rows + 1, previous, following)


def sheet_of(items: Sequence[T], at: str) -> Sheet[T]:
    """Of a list that is at hand."""
    start = int((_trail(at) or ["0"])[-1])
    start = start if start < len(items) else 0
    end = start + ROWS
    previous = str(max(start - ROWS, 0)) if start else None
    return Sheet(items[start:end], len(items), start + 1, previous, str(end) if end < len(items) else None)


def other_members(seat: Seat[Any]) -> list[str] | None:
    """Their names, unless they are too many to choose from a list."""
    page = ask(seat, Listing, "/members", limit=MAX_PAGE)
    names = (one.name for one in page.items if one.standing == "member" and one.name != seat.label)
    return sorted(names, key=str.casefold) if page.next is None else None


def _trail(at: str) -> list[str]:
    if at and not _TRAIL.fullmatch(at):
        raise InputError("This list has no such page.")
    return at.split("-") if at else []
