"""The key of a transaction: a short hash of each thing that can tell it from another, and a count.

No field is both always there and unique, so a key keeps them apart. Two reports of a transaction can then be
compared by their keys alone, though one says more than the other. Keys are stored: do not change their form.
"""

import hashlib
import re
from enum import IntEnum
from typing import NamedTuple

from setoff.formats.camt.fields import bare
from setoff.formats.camt.line import Line

_KEY = re.compile(r"[0-9a-f]{20}(?:\.(?:[0-9a-f]{10}|[0-9a-f]{20})?){12}\.[0-9]+")


class Marks(NamedTuple):
    """Hashes, each empty where the bank did not say. `booking` is the account, day, direction and amount.

    `entry` and `transaction` are the bank's references at the two levels, `text` is the payer's and `note`
    the bank's, and `batch` is the `booking` of the entry that this is a part of.
    """

    booking: str
    entry: str
    transaction: str
    interbank: str
    uetr: str
    iban: str
    end_to_end: str
    references: str
    payment: str
    party: str
    text: str
    note: str
    batch: str

    def key(self, count: int) -> str:
        return ".".join((*self, str(count)))

    def filled_from(self, other: "Marks") -> "Marks":
        return Marks(*(own or theirs for own, theirs in zip(self, other, strict=True)))


class Likeness(IntEnum):
    """Two reports are taken for one transaction from PROBABLY_SAME up."""

    DIFFERENT = 0
    PROBABLY_DIFFERENT = 1
    PROBABLY_SAME = 2
    SAME = 3


def marks_of(
    line: Line,
    entry: str | None,
    *,
    transaction: str | None = None,
    interbank: str | None = None,
    uetr: str | None = None,
    payers_text: bool = False,
    batch: Line | None = None,
) -> Marks:
    references = sorted(f"{bare(each.number)}/{bare(each.creditor_reference)}" for each in line.references)
    return Marks(
        booking=_booking(line),
        entry=_hash(entry),
        transaction=_hash(None if transaction == entry else transaction),
        interbank=_hash(interbank),
        uetr=_hash(bare(uetr)),
        iban=_hash(line.iban),
        end_to_end=_hash(line.end_to_end_id),
        references=_hash(" ".join(references)),
        payment=_hash(line.payment_id),
        party=_hash(bare(line.party)),
        text=_hash(bare(line.text) if payers_text else None),
        note=_hash(None if payers_text else bare(line.text)),
        batch=_booking(batch) if batch else "",
    )


def marks_in(key: str) -> Marks:
    if not _KEY.fullmatch(key):
        raise ValueError(f"{key[:50]!r} is not the key of a statement line")
    return Marks(*key.split(".")[:-1])


def likeness(a: Marks, b: Marks) -> Likeness:
    """Of two reports with one `booking`. Banks reuse references, so a shared one is not enough."""
    if any(differ(a, b, name) for name in ("iban", "end_to_end", "references", "uetr", "payment")):
        return Likeness.DIFFERENT
    reworded = differ(a, b, "text") or (differ(a, b, "party") and not agree(a, b, "iban"))
    noted_apart = differ(a, b, "note")
    if agree(a, b, "uetr"):
        return Likeness.SAME
    if differ(a, b, "transaction") or differ(a, b, "interbank"):
        return Likeness.DIFFERENT if reworded or noted_apart else Likeness.PROBABLY_DIFFERENT
    if agree(a, b, "interbank") or {a.entry, a.transaction} & {b.entry, b.transaction} - {""}:
        if agree(a, b, "end_to_end") or not (reworded or noted_apart):
            return Likeness.SAME
        return Likeness.PROBABLY_DIFFERENT if reworded else Likeness.PROBABLY_SAME
    if reworded or noted_apart:
        return Likeness.PROBABLY_DIFFERENT if agree(a, b, "end_to_end") else Likeness.DIFFERENT
    return Likeness.PROBABLY_DIFFERENT if differ(a, b, "entry") else Likeness.PROBABLY_SAME


def agree(a: Marks, b: Marks, name: str) -> bool:
    return bool(getattr(a, name) == getattr(b, name) != "")


def differ(a: Marks, b: Marks, name: str) -> bool:
    return bool("" != getattr(a, name) != getattr(b, name) != "")


def _booking(line: Line) -> str:
    amount = line.amount.as_integer_ratio()
    return _hash(f"{bare(line.account)} {line.day} {line.incoming} {amount} {line.currency}", 20)


def _hash(text: str | None, digits: int = 10) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:digits] if text else ""
