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
    for place in count(1):
        yield replace(first, id=f"{invoice.id} ({place})" if place > 1 else invoice.id, venue=invoice.venue)


def refunded_numbers(refund: EdgeTerms) -> list[str]:
    """The numbers that its invoice may have, the likelier first."""
    return [refund.id, _LATER.sub("", refund.id)] if refund.type == REFUND else []
