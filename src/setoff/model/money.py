"""Money as integers of minor units. Nothing here passes through a float.

An amount has at most 18 digits on each side of the decimal mark, so one amount always fits a 128-bit
column. A currency's scale is the number of decimals of its minor unit in this run.
"""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from setoff.model.errors import InputError

NO_CURRENCY = ""
MAX_DIGITS = 18
MAX_DECIMALS = 18

Scales = Mapping[str, int]

# Babel follows CLDR, which drops minor units that are out of use but still in ISO 4217.
_ISO_UNLIKE_CLDR = {"IQD": 3} | dict.fromkeys(
    ("AFN", "ALL", "COP", "HUF", "IDR", "IRR", "KPW", "LAK", "LBP", "MGA", "MMK", "PKR", "SOS", "SYP", "YER"),
    2,
)


def iso_digits(currency: str) -> int | None:
    """The ISO 4217 digits of a currency, or None for a token, a security or no currency."""
    if currency == NO_CURRENCY:
        return None
    from babel.numbers import get_currency_precision, is_currency

    if not is_currency(currency):
        return None
    return _ISO_UNLIKE_CLDR.get(currency, get_currency_precision(currency))


def scale_for(currency: str, needed: int, written: int = 0) -> int:
    """The scale of a currency whose finest amount needs `needed` decimals and was written with `written`.

    Trailing zeros count only for tokens and securities, which have no other way to state their minor unit.
    """
    digits = 2 if currency == NO_CURRENCY else iso_digits(currency)
    return max(needed, min(written, MAX_DECIMALS) if digits is None else digits)


def decimals_needed(amount: Decimal) -> int:
    return len(f"{amount:f}".partition(".")[2].rstrip("0"))


def decimals_in_use(amounts_minor: pl.Series, scale: int) -> int:
    """The fewest decimals that write all these amounts exactly."""
    frame = amounts_minor.to_frame("minor")
    exact = (frame.select((pl.col("minor") % 10 ** (scale - d) == 0).all()).item() for d in range(scale))
    return next((decimals for decimals, enough in enumerate(exact) if enough), scale)


def check_amount(amount: Decimal, what: str) -> None:
    """Refuse an option's amount that is negative or past the limits."""
    if not amount.is_finite() or amount < 0:
        raise InputError(f"{what} must be zero or more, not {amount}.")
    if amount and not (
        -MAX_DECIMALS <= amount.adjusted() < MAX_DIGITS and decimals_needed(amount) <= MAX_DECIMALS
    ):
        raise InputError(f"{what} has more than {MAX_DIGITS} digits before or after the decimal mark.")


def to_minor(amount: Decimal, scale: int) -> int:
    """Minor units, rounded down."""
    numerator, denominator = amount.as_integer_ratio()
    return int(numerator * 10**scale // denominator)


def to_decimal(amount_minor: int, scale: int) -> Decimal:
    return Decimal(f"{amount_minor}e-{scale}")


def to_text(amount_minor: int, scale: int) -> str:
    """The form of an amount in files and JSON: `1234.50`."""
    return f"{to_decimal(amount_minor, scale):f}"


def to_words(amount_minor: int, scale: int, currency: str = NO_CURRENCY) -> str:
    """The form of an amount for people: `1,234.50 EUR`."""
    return f"{to_decimal(amount_minor, scale):,f} {currency}".rstrip()


def by_currency(values: Mapping[str, int], currency: str = "currency") -> pl.Expr:
    """Each row's entry in `values`, as a 128-bit integer."""
    distinct = set(values.values())
    if len(distinct) <= 1:
        return pl.lit(next(iter(distinct), 0), pl.Int128)
    looked_up = pl.Series(list(values.values()), dtype=pl.Int128)
    return pl.col(currency).replace_strict(list(values), looked_up, default=None, return_dtype=pl.Int128)


def rescaled(column: str, old: Scales, new: Scales) -> pl.Expr:
    """A column of minor units at finer scales."""
    return pl.col(column) * by_currency({code: 10 ** (new[code] - scale) for code, scale in old.items()})


def _as_decimal(amount_minor: pl.Expr, scale: int) -> pl.Expr:
    return amount_minor.cast(pl.Decimal(38, 0)) * pl.lit(to_decimal(1, scale), pl.Decimal(38, scale))


def decimal_column(amount_minor: pl.Expr, scales: Scales, currency: str = "currency") -> pl.Expr:
    """Minor units as one Decimal column, at the finest of the scales."""
    finest = max(scales.values(), default=0)
    factor = by_currency({code: 10 ** (finest - scale) for code, scale in scales.items()}, currency)
    return _as_decimal(amount_minor * factor, finest)


def text_column(amount_minor: pl.Expr, scales: Scales, currency: str = "currency") -> pl.Expr:
    """Minor units as text, each with the decimals of its own currency."""
    first, *others = sorted(set(scales.values())) or [0]
    text = _as_decimal(amount_minor, first).cast(pl.String)
    for scale in others:
        codes = [code for code in scales if scales[code] == scale]
        finer = _as_decimal(amount_minor, scale).cast(pl.String)
        text = pl.when(pl.col(currency).is_in(codes)).then(finer).otherwise(text)
    return text
