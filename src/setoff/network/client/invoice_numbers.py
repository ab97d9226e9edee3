"""When two numbers are one invoice's, and when one number is two invoices'.

Ledgers differ in case, punctuation, leading zeros and a prefix. A firm may also use a number again in a later
year, and that invoice then goes by the number and its year, as in "42 (2027)".
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from enum import IntEnum
from itertools import dropwhile
from typing import Generic, NamedTuple, TypeVar

from setoff.formats.reading.kinds import CREDIT_NOTE
from setoff.ledger.terms import EdgeTerms
from setoff.model.identity import INVOICE
from setoff.network.corrections import REFUND

T = TypeVar("T")

#: A run of letters or of digits.
PART = re.compile(r"[^\W\d_]+|[0-9]+")
#: What may stand before a number, in a ledger or a payment.
INVOICE_WORDS = frozenset(
    [
        "invoice",
        "invoices",
        "inv",
        "bill",
        "rechnung",
        "rechnungen",
        "rechn",
        "rg",
        "re",
        "rnr",
        "renr",
        "rgnr",
        "rechnungsnr",
        "rechnungsnummer",
        "facture",
        "fact",
        "fattura",
        "fatt",
        "ft",
        "factura",
        "fra",
        "racun",
        "račun",
        "less",
    ]
)
_YEAR = re.compile(r" \([0-9]{4}\)$")
#: Dates this far apart are not one invoice's.
_REUSE_DAYS = 180
_SHORT_DIGITS = 3


def plain(part: str) -> str:
    return part.casefold().lstrip("0") or "0"


def parts_of(number: str) -> tuple[str, ...]:
    return tuple(map(plain, PART.findall(number))) or (number,)


def without_prefix(parts: Sequence[str]) -> tuple[str, ...]:
    return tuple(dropwhile(str.isalpha, parts)) or tuple(parts)


def compact(number: str) -> str:
    return "".join(PART.findall(number)).casefold() or number


def without_year(number: str) -> str:
    return _YEAR.sub("", number)


def is_credit(terms: EdgeTerms) -> bool:
    """A credit note is one document, whether it comes as a negative invoice or under its own type."""
    return terms.type == CREDIT_NOTE or (terms.reversed and terms.type == INVOICE)


def trade_of(terms: EdgeTerms) -> tuple[str, str]:
    """The seller and the buyer."""
    runs_back = terms.reversed or terms.type in (CREDIT_NOTE, REFUND)
    return terms.parties if runs_back else (terms.creditor, terms.debtor)


def days_apart(one: EdgeTerms, other: EdgeTerms) -> int | None:
    pairs = (one.issue_date, other.issue_date), (one.due_date, other.due_date)
    return next((abs(ours - theirs).days for ours, theirs in pairs if ours and theirs), None)


def share_a_date(one: EdgeTerms, other: EdgeTerms) -> bool:
    return any(getattr(one, name) == (getattr(other, name) or "") for name in ("issue_date", "due_date"))


def are_years_apart(one: EdgeTerms, other: EdgeTerms) -> bool:
    return (days_apart(one, other) or 0) >= _REUSE_DAYS


class Closeness(IntEnum):
    """Of "INV-0042" to "RE 42", to "42" and to "inv 42"."""

    OTHER_PREFIX = 1
    NO_PREFIX = 2
    SPELLING = 3


def closeness(one: str, other: str) -> Closeness:
    """Of two numbers that `Documents.alike` has found."""
    one, other = without_year(one), without_year(other)
    both = parts_of(one), parts_of(other)
    if both[0] == both[1] or compact(one) == compact(other):
        return Closeness.SPELLING
    return Closeness.NO_PREFIX if any(p == without_prefix(p) for p in both) else Closeness.OTHER_PREFIX


class Documents(Generic[T]):
    """Obligations by their numbers, each with something that goes with it."""

    def __init__(self, given: Iterable[tuple[EdgeTerms, T]]) -> None:
        self._all = [pair for pair in given if pair[0].invoice]
        self._same: dict[object, list[tuple[EdgeTerms, T]]] = defaultdict(list)
        self._alike: dict[object, list[int]] = defaultdict(list)
        for place, pair in enumerate(self._all):
            for name in names_of(pair[0]):
                self._same[name].append(pair)
            for look in _looks(pair[0]):
                self._alike[look].append(place)

    def same(self, terms: EdgeTerms) -> list[tuple[EdgeTerms, T]]:
        return [found for name in names_of(terms) for found in self._same.get(name, ())]

    def alike(self, terms: EdgeTerms) -> list[tuple[EdgeTerms, T]]:
        """Those of its seller and buyer whose number is the same or close, oldest first."""
        places = {place for look in _looks(terms) for place in self._alike.get(look, ())}
        return [self._all[place] for place in sorted(places)]


def names_of(terms: EdgeTerms) -> list[object]:
    return [(terms.id, *terms.parties), terms.invoice] if is_credit(terms) else [terms.invoice]


def _looks(terms: EdgeTerms) -> list[object]:
    number = without_year(terms.id)
    forms = without_prefix(parts_of(number)), compact(number)
    return [(*trade_of(terms), terms.type == REFUND, form) for form in forms]


class Standing(NamedTuple):
    """Of a document that the network has. One that is not `signed` waits for this member."""

    outstanding_minor: int
    signed: bool


class Identity(NamedTuple):
    """The `number` under which the network has a row, or would get it. Or the `twins` that it may be."""

    number: str
    twins: Sequence[EdgeTerms] = ()


def identify(rows: Sequence[EdgeTerms], known: Documents[Standing]) -> list[Identity]:
    """Two numbers that both stand in the rows are two invoices."""
    exact = [_by_number(row, known) for row in rows]
    taken = {(number, row.parties) for row, number in zip(rows, exact, strict=True) if number}
    close = [[] if number else _close(row, known, taken) for row, number in zip(rows, exact, strict=True)]
    wanted = Counter(key for found in close for key in {(terms.id, terms.parties) for terms, _ in found})
    identities = []
    for row, number, found in zip(rows, exact, close, strict=True):
        sure = {(terms.id, terms.parties) for terms, standing in found if _is_sure(row, terms, standing)}
        if len(sure) == 1 and wanted[min(sure)] == 1:
            identities.append(Identity(min(sure)[0]))
        else:
            identities.append(Identity(number or row.id, [terms for terms, _ in found]))
    return identities


def _by_number(row: EdgeTerms, known: Documents[Standing]) -> str | None:
    """Among those that have had this very number, the nearest in time, or else the latest."""
    family = [
        (terms, standing)
        for terms, standing in reversed(known.alike(row))
        if row.id in (terms.id, without_year(terms.id))
        if terms.type == row.type or is_credit(terms) == is_credit(row) is True
    ]
    near = [terms for terms, _ in family if not are_years_apart(row, terms)]
    near = near or [terms for terms, standing in family if standing.outstanding_minor]
    if near:
        return min(near, key=lambda terms: days_apart(row, terms) or 0).id
    return f"{row.id} ({(row.issue_date or row.due_date or date.today()).year})" if family else None


def _close(
    row: EdgeTerms, known: Documents[Standing], taken: set[tuple[str, tuple[str, str]]]
) -> list[tuple[EdgeTerms, Standing]]:
    found = []
    for terms, standing in known.alike(row):
        if (
            (terms.id, terms.parties) in taken
            or terms.currency != row.currency
            or are_years_apart(row, terms)
        ):
            continue
        how = closeness(row.id, terms.id)
        is_same_sum = row.amount_minor in (terms.amount_minor, standing.outstanding_minor)
        if is_credit(row) != is_credit(terms):
            # A ledger shows an invoice that was paid as well as set off as negative.
            is_it = row.reversed and row.type == terms.type and standing.signed and how is Closeness.SPELLING
        elif not is_credit(row) and row.type != terms.type:
            is_it = False
        elif how is Closeness.OTHER_PREFIX:
            is_it = is_same_sum and share_a_date(row, terms)
        elif how is Closeness.NO_PREFIX:
            may_be_rest = row.amount_minor < terms.amount_minor and _is_plain(row.id, terms.id)
            is_it = is_same_sum or may_be_rest or share_a_date(row, terms)
        else:
            is_it = True
        if is_it:
            found.append((terms, standing))
    return found


def _is_plain(*numbers: str) -> bool:
    """Else the prefix may be what tells two series apart, as in "7" and "W7"."""
    is_long = len("".join(without_prefix(parts_of(numbers[0])))) > _SHORT_DIGITS
    return is_long or any(parts_of(number)[0] in INVOICE_WORDS for number in numbers)


def _is_sure(row: EdgeTerms, terms: EdgeTerms, standing: Standing) -> bool:
    """To sign takes more than to leave alone what is signed."""
    how, is_dated = closeness(row.id, terms.id), share_a_date(row, terms)
    if not standing.signed:
        return how > Closeness.OTHER_PREFIX and is_dated
    is_same_sum = row.amount_minor in (terms.amount_minor, standing.outstanding_minor)
    return how is Closeness.SPELLING or (how is Closeness.NO_PREFIX and (is_dated or is_same_sum))
