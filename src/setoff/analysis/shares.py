"""Shares as users give them and as the analyses report them."""

import re
from decimal import Decimal
from fractions import Fraction

from setoff.model.errors import InputError

Share = str | float | Decimal


def read_share(given: Share, what: str) -> Fraction:
    """`"80%"` or `0.8`, exactly. Text such as `"1"` or `"80"` could mean either, and is refused."""
    text = str(given).strip()
    share = None
    if match := re.fullmatch(r"(\d{1,3}|\d{0,3}\.\d{1,20}) ?(%?)", text, re.ASCII):
        share = Fraction(match[1]) / (100 if match[2] else 1)
        if isinstance(given, str) and not match[2] and share >= 1:
            share = None
    if share is None or not 0 <= share <= 1:
        raise InputError(f'{what} must be a share from 0% to 100%, written as 80% or 0.8, not "{given}".')
    return share


def ratio(part: int, whole: int) -> float | None:
    """A share to six decimals, or None if it is a share of nothing."""
    return round(int(part) / int(whole), 6) if whole else None
