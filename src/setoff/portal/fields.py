"""What people type into forms. Whatever could be read in two ways is refused."""

import re
from datetime import date
from decimal import Decimal

from setoff.model.errors import InputError

_SPACED = re.compile(r"[1-9][0-9]{0,2}([ \u00a0\u202f'’][0-9]{3})+([.,][0-9]+)?")
_DOUBTFUL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = re.compile(r"[0-9]+([.,][0-9]+)?")
#: By the mark between thousands.
_GROUPED = {
    ",": re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"),
    ".": re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?"),
}
_LONGEST = 40


def amount(text: str, label: str = "The amount") -> Decimal:
    if _DOUBTFUL.fullmatch(text):
        whole = text[:-4] + text[-3:]
        raise InputError(
            f'{label} "{text}" could be read in two ways. Write {whole}, or {text}0 for decimals.'
        )
    if len(text) <= _LONGEST:
        if _PLAIN.fullmatch(text) or _SPACED.fullmatch(text):
            return Decimal(re.sub("[^0-9.]", "", text.replace(",", ".")))
        for mark, form in _GROUPED.items():
            if form.fullmatch(text):
                return Decimal(text.replace(mark, "").replace(",", "."))
    raise InputError(f'{label} must be a number such as 2500.50, not "{text[:_LONGEST]}".')


def typed(value: str) -> str:
    """A decimal in a form that `amount` reads back."""
    return f"{value}0" if _DOUBTFUL.fullmatch(value) else value


def day(text: str, label: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f'{label} must be a date such as 2030-01-31, not "{text[:_LONGEST]}".') from None


def whole(text: str, label: str) -> int | None:
    if text and not re.fullmatch("[0-9]{1,9}", text):
        raise InputError(f'{label} must be a whole number, not "{text[:_LONGEST]}".')
    return int(text) if text else None
