"""How an edge says that it corrects an invoice, or pays back an excess.

A correction's amount is what is left to settle. Its memo has the invoice's new total, and both parties sign
that. A refund runs against its invoice and has its number.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.model.money import to_decimal

REFUND = "refund"

_AMOUNT = r"([0-9]{1,20}(?:\.[0-9]{1,18})?)"
_MEMO = re.compile(rf"Corrects the total to {_AMOUNT}(?:, and takes back a payment of {_AMOUNT})?")
_LATER = re.compile(r" \([0-9]+\)$")
#: Else a refund's own refund could not be told from that of the other party's invoice of the same number.
_BACK = " back"


class Correction(NamedTuple):
    """`undone_minor` had been recorded as paid by mistake."""

    total_minor: int
    undone_minor: int = 0

    def memo(self, scale: int) -> str:
        total, undone = (to_decimal(amount_minor, scale) for amount_minor in self)
        return f"Corrects the total to {total:f}" + f", and takes back a payment of {undone:f}" * bool(undone)


def correction_of(terms: EdgeTerms) -> Correction | None:
    found = _MEMO.fullmatch(terms.memo) if terms.kind is Kind.OBLIGATION else None
    return found and Correction(*(int(text.replace(".", "")) for text in found.groups("0")))


def refunds_of(invoice: EdgeTerms, amount_minor: int) -> Iterator[EdgeTerms]:
    """Under each number that one can have. A count tells a later refund of the invoice from the first."""
    first = EdgeTerms(invoice.creditor, invoice.debtor, amount_minor, invoice.currency, type=REFUND)
    number = invoice.id + _BACK * (invoice.type == REFUND)
    for place in count(1):
        yield replace(first, id=f"{number} ({place})" if place > 1 else number, venue=invoice.venue)


def refunded_numbers(refund: EdgeTerms) -> list[str]:
    """The numbers that its invoice may have, the likelier first and the shortest last."""
    first = _LATER.sub("", refund.id)
    return [refund.id, first, first.removesuffix(_BACK)] if refund.type == REFUND else []


def is_refund_of(refund: EdgeTerms, invoice: EdgeTerms) -> bool:
    number = invoice.id + _BACK * (invoice.type == REFUND)
    return (refund.type, refund.parties, refund.currency) == (
        REFUND,
        invoice.parties[::-1],
        invoice.currency,
    ) and number in (refund.id, _LATER.sub("", refund.id))
