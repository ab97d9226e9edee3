"""Amounts, shares and counts in words."""

from collections.abc import Callable, Sequence
from decimal import Context, Decimal

from setoff.analysis.network import Findings
from setoff.report.blocks import Table

UNDEFINED = "n/a"
_TABLE_ROWS = 50


def money(amount: str | Decimal, currency: str | None = None) -> str:
    return f"{Decimal(amount):,f} {currency or ''}".rstrip()


def percent(share: float | Decimal | None) -> str:
    """Rounded, but never to nothing or to everything unless it is."""
    if share is None:
        return UNDEFINED
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{share:.1%}"


def share_of(part: str | int | Decimal, whole: str | int | Decimal) -> str:
    return percent(Decimal(part) / Decimal(whole) if Decimal(whole) else 0)


def less(amount: str | Decimal, other: str | Decimal) -> Decimal:
    """An exact difference, which the usual 28 digits of precision would not always give."""
    return Context(prec=80).subtract(Decimal(amount), Decimal(other))


def count(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def listing(
    title: str, header: Sequence[str], records: Sequence[Findings], row: Callable[[Findings], Sequence[str]]
) -> Table:
    """A table of the first records of what may be very many."""
    return Table(
        title, header, [row(record) for record in records[:_TABLE_ROWS]], more=len(records[_TABLE_ROWS:])
    )
