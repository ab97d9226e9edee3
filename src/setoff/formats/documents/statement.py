"""One party's share of a result, as plain values. Every per-party document is made from this alone.

A statement holds only edges that touch its party, so no document can tell of anyone else's.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from setoff.model.identity import INVOICE
from setoff.model.money import Scales


class Entry(NamedTuple):
    """An obligation. `id` is None where the input gave none. `reversed` marks a credit note or a negative
    amount, whose `debtor` is the seller.
    """

    id: str | None
    debtor: str
    creditor: str
    currency: str
    amount_minor: int
    set_off_minor: int
    issue_date: date | None = None
    due_date: date | None = None
    type: str = INVOICE
    reversed: bool = False
    venue: str | None = None
    linked: bool = False

    @property
    def remaining_minor(self) -> int:
        return self.amount_minor - self.set_off_minor

    @property
    def document(self) -> str:
        return "credit note" if self.reversed and self.type == INVOICE else self.type


class Line(NamedTuple):
    """A tender, credit or accept line. `limit_minor` is None when it is unlimited."""

    party: str
    medium: str
    kind: str
    currency: str
    limit_minor: int | None
    used_minor: int


class Posting(NamedTuple):
    """Debits are positive. `value_minor` is the amount in `unit`, in which the party's postings balance.
    `id` is the obligation's, and None on a line's posting.
    """

    account: str
    counterparty: str | None
    id: str | None
    currency: str
    amount_minor: int
    unit: str
    value_minor: int


class LeftOut(NamedTuple):
    """An invoice that took no part. `amount` is text, since it may be what was wrong."""

    id: str | None
    debtor: str | None
    creditor: str | None
    currency: str | None
    amount: str | None
    reason: str


class Contact(NamedTuple):
    name: str | None = None
    iban: str | None = None
    bic: str | None = None


@dataclass(frozen=True)
class Statement:
    """`lines` are the party's own and those at which it is the medium. `contacts` and `rates` are only looked
    up, by party and by currency, so they may hold more than the statement needs. `unit` goes with `rates`.
    """

    party: str
    scales: Scales
    entries: Sequence[Entry] = ()
    lines: Sequence[Line] = ()
    postings: Sequence[Posting] = ()
    left_out: Sequence[LeftOut] = ()
    contacts: Mapping[str, Contact] = field(default_factory=dict)
    unit: str | None = None
    rates: Mapping[str, Decimal] = field(default_factory=dict)

    def contact(self, party: str) -> Contact:
        return self.contacts.get(party, Contact())

    def name_of(self, party: str) -> str:
        return self.contact(party).name or party

    def other(self, debtor: str, creditor: str) -> str:
        return creditor if debtor == self.party else debtor

    @cached_property
    def reference(self) -> str:
        """Ties a party's notice to its journal. It depends on the party's own edges alone."""
        entries = sorted((entry.id or "", *entry[1:6], str(entry.issue_date)) for entry in self.entries)
        used = sorted((*line[:4], line.used_minor) for line in self.lines if line.used_minor)
        return f"SO-{digest(self.party, entries, used)[:12]}"


def digest(*values: object) -> str:
    """Capital hexadecimal digits that depend on these values alone."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest().upper()
