"""The plain values of a camt message. One that is there and cannot be read is refused."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from setoff.formats.einvoices.tree import Node

_PLACEHOLDERS = frozenset({"", "NOTPROVIDED", "NONREF", "NOREF", "NOTAVAILABLE", "NA", "NONE", "NULL"})


class Money(NamedTuple):
    amount: Decimal
    currency: str


def bare(text: str | None) -> str:
    """Letters and digits only, in capitals."""
    return "".join(filter(str.isalnum, (text or "").upper()))


def optional(node: Node, paths: str) -> Node | None:
    """The element that may stand here once."""
    found = node.all(paths)
    return node.one(paths) if found[1:] else next(iter(found), None)


def identifier(node: Node, paths: str) -> str | None:
    """The first that is not a way of saying that there is none."""
    texts = (each.value for each in node.all(paths))
    return next((text for text in texts if bare(text).strip("0") not in _PLACEHOLDERS), None)


def money(node: Node) -> Money:
    amount, currency = node.as_amount(), (node.attribute("Ccy") or "").upper()
    if amount < 0:
        raise node.fault(f"{amount} is negative, but only CdtDbtInd may give the direction.")
    if not (len(currency) == 3 and currency.isascii() and currency.isalpha()):
        raise node.fault(f'its Ccy is "{currency[:50]}", not a currency code such as EUR.')
    return Money(amount.copy_abs(), currency)


def indicator(node: Node, meanings: Mapping[str, bool]) -> bool:
    text = node.as_text()
    for code, meaning in meanings.items():
        if text.upper() == code.upper():
            return meaning
    raise node.fault(f'"{text[:50]}" is not {" or ".join(meanings)}.')


def is_credit(node: Node) -> bool:
    return indicator(node, {"CRDT": True, "DBIT": False})


def is_true(node: Node | None) -> bool:
    return node is not None and indicator(node, {"true": True, "false": False, "1": True, "0": False})


def whole_number(node: Node, paths: str) -> int | None:
    text = node.text(paths) or ""
    return int(text) if text.isdecimal() else None


def signed(amount: Decimal, credit: bool) -> Decimal:
    return amount if credit else amount.copy_negate()
