"""Amounts, however they are written, to exact minor units.

The decimal mark is settled for a whole column and never guessed. A float is used only to recognise the noise
that a float left behind.
"""

import re
from decimal import Decimal

import polars as pl

from setoff.formats.reading.currencies import currency_of_sign
from setoff.formats.reading.options import DecimalMark
from setoff.formats.reading.table import Table, counted, mapped, quoted
from setoff.model.errors import Problem
from setoff.model.money import MAX_DECIMALS, MAX_DIGITS, NO_CURRENCY, by_currency, iso_digits, scale_for

#: How Excel writes a long number to CSV, with its last digits lost.
ROUNDED_BY_EXCEL = r"^-?[0-9](?:[.,][0-9]{1,5})?E\+[1-9][0-9]$"
ROUNDED = "was rounded by a spreadsheet. Export it again with all its digits."

_PLAIN = rf"^-?[0-9]{{1,{MAX_DIGITS}}}(?:\.[0-9]{{1,4}})?$"
_WITHIN_LIMITS = rf"^-?0*[0-9]{{1,{MAX_DIGITS}}}(?:\.[0-9]{{1,{MAX_DECIMALS}}}0*)?$"
_GAP = "'’`´ \u00a0\u202f\u2009"
_EXPONENT = "(?:[eE][+-]?[0-9]{1,3})?"
_BODY = rf"[0-9](?:[0-9.,{_GAP}]*[0-9])?{_EXPONENT}"
_TWO_WAYS = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"
_DRESS = re.compile(r"(\(?)([-+]?)([^-+()#]*)(\(?)([-+]?)#(-?)(\)?)([^-+()#]*)(-?)(\)?)")
_MINUS_SIGNS = str.maketrans("−–‐‑", "----")
_NAMES = {".": "point", ",": "comma"}
#: Decimals that a noisy amount may really have, and how far from them it may lie at most.
_NOISE = {2: 1e-4, 4: 1e-8, 6: 1e-10, 8: 1e-12}


def _written_with(mark: str) -> str:
    other = "," if mark == "." else "."
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{gap}][0-9]{{3}})+" for gap in (other, _GAP))
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    return rf"^(?:[0-9]+|{grouped}{lakhs})(?:[{mark}][0-9]+)?{_EXPONENT}$"


def read_amounts(table: Table, field: str, mark: DecimalMark | None) -> None:
    """Rewrite a field as plain text such as `-1234.5`, and fault what is no amount.

    A currency that is written beside amounts goes to the column `FIELD_sign`.
    """
    text = pl.col(field)
    if table.bare_point and mark != "," and table.holds(text.str.contains(_PLAIN).all()):
        return
    is_number = table.stored_as_number(field)
    cells = _undressed(table.cells.select(text=field, number=is_number, row="row"))
    body = pl.col("body")
    cells = cells.with_columns(body.str.contains(_written_with(m)).alias(name) for m, name in _NAMES.items())
    mark = _settle_mark(table, field, cells.filter(~pl.col("number")), mark)
    other = "," if mark == "." else "."
    digits = body.str.replace_all(f"[{other}{_GAP}]", "").str.replace(",", ".", literal=True)
    plain = pl.when("number", "point").then(body).when(_NAMES[mark]).then(digits)
    cells = cells.with_columns(plain=pl.when("negative").then("-" + plain).otherwise(plain))
    amounts = _without_exponents(_without_noise(table, cells["plain"]))

    def fault(where: pl.Expr | pl.Series, cause: str) -> None:
        table.fault(where, field, quoted(text) + f" {cause}")

    mismatch = f"has a decimal {_NAMES[other]}, but the column is read with a decimal {_NAMES[mark]}."
    fault(amounts.is_null() & cells[_NAMES[other]], mismatch)
    fault(text.is_not_null() & amounts.is_null(), "is not an amount.")
    fault(text.str.contains(ROUNDED_BY_EXCEL) & ~is_number, ROUNDED)
    fits = amounts.str.contains(_WITHIN_LIMITS)
    fault(~fits, f"has more than {MAX_DIGITS} digits before or after the decimal mark.")
    table.put(pl.when(fits).then(amounts).alias(field))
    if cells["sign"].is_not_null().any():
        table.put(cells["sign"].alias(f"{field}_sign"))


def _undressed(cells: pl.DataFrame) -> pl.DataFrame:
    """Add `body`, the digits with their marks, and from around it `negative` and a currency `sign`."""
    text = pl.col("text")
    if cells["text"].str.contains("^-?[0-9](?:[0-9.,]*[0-9])?$").all():
        bare = {"body": text.str.strip_prefix("-"), "negative": text.str.starts_with("-")}
        return cells.with_columns(**bare, sign=pl.lit(None, pl.String))
    # .5, 12. and 12.- leave out a zero.
    text = text.str.replace(r"^((?:[^0-9]*[^\pL0-9])?)([.,][0-9]+[^0-9]*)$", "${1}0${2}")
    text = text.str.replace("([0-9][.,])(?:[-–—]{1,2}|$)", "${1}0")
    cells = cells.with_columns(body=text.str.extract(_BODY, 0), dress=text.str.replace(_BODY, "#"))
    negative = mapped(cells["dress"], lambda dress: _meaning(dress)[0], pl.Boolean)
    sign = mapped(cells["dress"], lambda dress: _meaning(dress)[1], pl.String)
    return cells.with_columns(body=pl.when(negative.is_not_null()).then("body"), negative=negative, sign=sign)


def _meaning(dress: str) -> tuple[bool | None, str | None]:
    """Whether `(€#)` or the like is negative, and its currency. Both are None if it is no amount."""
    match = _DRESS.fullmatch("".join(dress.translate(_MINUS_SIGNS).split()))
    if not match or (match[3] and match[8]):
        return None, None
    marks = "".join(match.group(1, 2, 4, 5, 6, 7, 9, 10))
    written = match[3] or match[8]
    currency = currency_of_sign(written) if written else None
    if marks not in ("", "+", "-", "()") or (written and not currency):
        return None, None
    return marks in ("-", "()"), currency


def _settle_mark(table: Table, field: str, cells: pl.DataFrame, told: DecimalMark | None) -> DecimalMark:
    """The column's decimal mark. Where an amount could be two numbers and nothing says which, stop."""
    points, commas = (cells["point"] & ~cells["comma"]).sum(), (cells["comma"] & ~cells["point"]).sum()
    doubtful = cells.filter(pl.col("body").str.contains(_TWO_WAYS))
    bare = table.bare_point and doubtful["body"].str.contains(".", literal=True).any()
    shown: DecimalMark = "," if commas > points else "."
    mixed = bool(commas and (points or bare))
    if told and (mixed or (doubtful.height and not (bare and points))):
        shown = told
    elif doubtful.height and (mixed or not (points or commas or bare)):
        text, body, row = doubtful.select("text", "body", "row").row(0)
        either = f"{body[:-4]}{body[-3:]} or {body[:-4]}.{body[-3:]}"
        cause = f'"{text}" could be {either}. Say which with --decimal-mark.'
        table.stops.append(Problem(cause, table.name, row, table.heading(field)))
    if shown == ",":
        table.note("decimal comma")
    return shown


def _without_noise(table: Table, amounts: pl.Series) -> pl.Series:
    """Round what has a float's 15 to 17 digits and lies a hair from a short decimal."""
    places = (amounts.str.len_bytes() > 15).arg_true()
    if places.is_empty():
        return amounts
    currency = table.cells.with_columns(table.text("currency"))["currency"].gather(places)
    token = mapped(currency, lambda code: iso_digits(code.upper()) is None, pl.Boolean).fill_null(False)
    text = pl.col("text")
    digits = text.str.replace_all(r"^[-0.]+|\.|0*(?:[eE].*)?$", "").str.len_bytes()
    decimals = text.str.extract(r"\.([0-9]*[1-9])").str.len_bytes()
    value = text.cast(pl.Float64, strict=False)
    # A token may well have that many decimals, so only its very last digit can be noise.
    suspect = pl.when(token).then(digits.is_between(16, 17)).otherwise(digits >= 15) & (decimals > 4)
    suspect &= (digits <= 17) | (decimals > MAX_DECIMALS)
    hair = pl.when(token).then(value.abs() * 4e-16).otherwise((value.abs() * 1e-14).clip(1e-9))
    rounded = pl.coalesce(
        pl.when(suspect, (value - value.round(places)).abs() <= hair.clip(0, most)).then(value.round(places))
        for places, most in _NOISE.items()
    )
    found = pl.DataFrame({"text": amounts.gather(places), "place": places})
    found = found.with_columns(text=rounded.cast(pl.String)).drop_nulls()
    if found.height:
        table.note(f"dropped float noise from {counted(found.height, 'amount')}")
    return amounts.scatter(found["place"], found["text"])


def _without_exponents(amounts: pl.Series) -> pl.Series:
    places = amounts.str.contains("[eE]").arg_true()
    if places.is_empty():
        return amounts
    return amounts.scatter(places, mapped(amounts.gather(places), lambda t: f"{Decimal(t):f}", pl.String))


def exact(text: pl.Expr) -> pl.Expr:
    """Plain amounts as decimals that can be added."""
    return text.cast(pl.Decimal(38, MAX_DECIMALS))


def as_plain(amount: pl.Expr) -> pl.Expr:
    """The inverse of `exact`."""
    return amount.cast(pl.String).str.replace(r"\.?0*$", "")


def negated(text: pl.Expr) -> pl.Expr:
    return ("-" + text).str.strip_prefix("--")


def in_minor_units(rows: pl.DataFrame, field: str) -> tuple[pl.DataFrame, dict[str, int]]:
    """Replace a column of plain amounts with `FIELD_minor`, and give the scale of each currency."""

    def decimals(text: pl.Expr) -> pl.Expr:
        return (text.str.len_bytes() - text.str.find(".", literal=True) - 1).max().fill_null(0)

    def by_code(measure: pl.Expr) -> dict[str, int]:
        if rows["currency"].null_count() == rows.height > 0:
            return {NO_CURRENCY: rows.lazy().select(measure).collect().item()}
        found = rows.lazy().group_by(pl.col("currency").fill_null(NO_CURRENCY)).agg(measure)
        return dict(sorted(found.collect().rows()))

    written = by_code(decimals(pl.col(field)))
    scales = {code: scale_for(code, 0, most) for code, most in written.items()}
    if any(written[code] > scale for code, scale in scales.items()):
        needed = by_code(decimals(pl.col(field).str.strip_chars_end("0")))
        scales = {code: max(scale, needed[code]) for code, scale in scales.items()}
    finest = max(scales.values(), default=0)
    minor = pl.col(field).cast(pl.Decimal(38, finest)).to_physical()
    if len(set(scales.values())) > 1:
        minor //= by_currency({code: 10 ** (finest - scale) for code, scale in scales.items()})
    named = rows.lazy().with_columns(pl.col("currency").fill_null(NO_CURRENCY))
    return named.with_columns(minor.alias(f"{field}_minor")).drop(field).collect(), scales
