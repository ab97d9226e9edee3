"""An edge's terms between the record's minor units and the decimals that people and messages use."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.model.money import decimals_needed, to_decimal, to_minor, to_words
from setoff.network.messages import EdgeStatus, Terms
from setoff.privacy.group import digest

#: What `EdgeTerms`, `Terms` and the book's tables all have under the same name.
SHARED = (
    *("id", "debtor", "creditor", "currency", "type", "issue_date", "due_date"),
    *("venue", "whole", "link", "reversed", "memo"),
)
_ENDED: dict[Status, EdgeStatus] = {
    Status.SETTLED: "settled",
    Status.CANCELLED: "cancelled",
    Status.BOOKED: "booked",
    Status.REPLACED: "replaced",
}
_MAX_EXPONENT = 20
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{2}0")


def described(terms: EdgeTerms, genesis: Genesis, **further_minor: int) -> dict[str, Any]:
    """The fields of `Terms`, and any further amounts of the edge as decimals."""
    scale, amounts = genesis.currencies[terms.currency], {"amount": terms.amount_minor} | further_minor
    return {
        **{name: getattr(terms, name) for name in SHARED},
        **{name: to_decimal(amount_minor, scale) for name, amount_minor in amounts.items()},
        "kind": terms.kind.word,
        "unlimited": terms.kind is Kind.ACCEPT and terms.amount_minor == genesis.largest_minor,
    }


def edge_terms(terms: Terms, genesis: Genesis) -> EdgeTerms:
    return EdgeTerms(
        kind=Kind[terms.kind.upper()],
        amount_minor=minor_units(terms.amount, terms.currency, genesis),
        **{name: getattr(terms, name) for name in SHARED},
    )


def amount_words(amount_minor: int, terms: EdgeTerms, genesis: Genesis) -> str:
    return to_words(amount_minor, genesis.currencies[terms.currency], terms.currency)


def minor_units(amount: Decimal | int | str, currency: str, genesis: Genesis) -> int:
    """Exactly, or not at all."""
    if currency not in genesis.currencies:
        raise InputError(f'The network has no currency "{currency}". It has {", ".join(genesis.codes)}.')
    scale = genesis.currencies[currency]
    exact = exact_amount(amount, scale)
    if decimals_needed(exact) > scale:
        raise InputError(f"{exact:f} has more than the {scale} decimals of {currency} in this network.")
    return to_minor(exact, scale)


def exact_amount(amount: Decimal | int | str, scale: int) -> Decimal:
    if scale < 3 and isinstance(amount, str) and _THOUSANDS.fullmatch(text := amount.strip()):
        raise InputError(f'"{text}" can be read in two ways. Write {text.replace(".", "")} or {text[:-1]}.')
    try:
        exact = Decimal(str(amount))
    except InvalidOperation:
        raise InputError(f'The amount must be a number such as 2500.50, not "{amount}".') from None
    if not exact.is_finite() or exact < 0 or (exact and abs(exact.adjusted()) > _MAX_EXPONENT):
        raise InputError(
            f"The amount must be zero or more, and within the network's limits, unlike {amount}."
        )
    return exact or Decimal(0)


def status_of(edge: ReadEdge) -> EdgeStatus:
    """The record hides that a divisible edge is paid off. Its parties may know."""
    if edge.public.status is Status.OPEN:
        return "open" if edge.remaining_minor else "settled"
    return _ENDED[edge.public.status]


def proposal_of(edge: ReadEdge) -> str:
    return (digest("link", *edge.public.legs) if edge.public.legs else edge.id).hex()


def invoice_key(terms: EdgeTerms) -> str | None:
    return digest("invoice", *(text.encode() for text in terms.invoice)).hex() if terms.invoice else None


def content_of_terms(legs: Sequence[EdgeTerms]) -> str:
    """A proposal is drawn afresh each time, so its terms say whether an intent is the same one again."""
    values = (
        value
        for leg in legs
        for value in (leg.kind.word, leg.amount_minor, *(getattr(leg, n) for n in SHARED))
    )
    return content_of(values)


def content_of(values: Iterable[object]) -> str:
    """The book stores these, so they must stay as they are."""
    return digest("intent content", *(str(value).encode() for value in values)).hex()
