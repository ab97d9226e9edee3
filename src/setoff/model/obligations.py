"""Who owes whom, as columns.

`collect` is the one way in. It guarantees positive amounts, two different parties and a unique key on
every row, an order that depends on content alone, and that every row left out is listed with its reason.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import polars as pl

from setoff.model.columns import numbered
from setoff.model.errors import InputError
from setoff.model.identity import INVOICE, in_canonical_order, with_ids, with_keys
from setoff.model.money import NO_CURRENCY, Scales, rescaled, text_column

Columns = Mapping[str, pl.DataType | type[pl.DataType]]

#: What `collect` takes. Only debtor, creditor and amount_minor are required; the amount may be negative.
GIVEN: Columns = {
    "id": pl.String,
    "debtor": pl.String,
    "creditor": pl.String,
    "amount_minor": pl.Int128,
    "currency": pl.String,
    "issue_date": pl.Date,
    "due_date": pl.Date,
    "venue": pl.String,
    "whole": pl.Boolean,
    "link": pl.String,
    "type": pl.String,
    "file": pl.String,
    "row": pl.Int64,
}

#: A row left out. `reason` is one of a few fixed phrases, and `detail` a sentence. `amount` is text.
EXCLUDED: Columns = {
    "file": pl.String,
    "row": pl.Int64,
    "reason": pl.String,
    **dict.fromkeys(("id", "debtor", "creditor", "amount", "currency", "link", "key", "detail"), pl.String),
}

#: How to address and pay a party.
CONTACTS: Columns = dict.fromkeys(("party", "name", "iban", "bic"), pl.String)

DUPLICATE = "duplicate"
ZERO = "zero amount"
#: The type of an obligation that an acceptance created.
BALANCE = "balance"

_MAX_TOTAL_MINOR = 1e37


def shaped(frame: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    """The frame with exactly these columns; those it lacks are null."""
    if not frame.width:
        return pl.DataFrame(schema=columns)
    return frame.with_columns(
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in columns.items()
    ).select(*columns)


@dataclass(frozen=True)
class Source:
    """An input file, and a sentence on how it was read."""

    name: str
    sha256: str | None
    read_as: str


@dataclass(frozen=True, eq=False)
class Obligations:
    """`rows` has the columns of GIVEN, and also `key`, `id_given`, `reversed` (the amount was negative, so
    the parties were swapped), and `debtor_no` and `creditor_no`, which index the sorted `parties`.
    `currency` is NO_CURRENCY where none was named. `reading` holds the reading options, as JSON values.
    """

    rows: pl.DataFrame
    parties: pl.Series
    scales: Scales
    excluded: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=EXCLUDED))
    contacts: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CONTACTS))
    sources: tuple[Source, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def without(self, which: pl.Expr | pl.Series, reason: str, detail: str | None = None) -> Self:
        """Leave rows out, together with every other leg of their links."""
        rows, left_out = _split(self.rows, which, reason, detail, self.scales)
        if left_out.is_empty():
            return self
        rows, legs = _split_links(rows, left_out, self.scales)
        return replace(self, rows=rows, excluded=pl.concat([self.excluded, left_out, legs]))

    def with_parties(self, names: pl.Series) -> Self:
        """Number these parties too, though they may have no obligation."""
        new = names.filter(~names.is_in(self.parties.implode())) if len(names) else names
        if new.is_empty():
            return self
        parties = pl.concat([self.parties, new.unique()]).sort()
        moved = number_parties(self.parties, parties)
        rows = self.rows.with_columns(
            moved.gather(self.rows[column]).alias(column) for column in ("debtor_no", "creditor_no")
        )
        return replace(self, rows=rows, parties=parties)

    def with_scales(self, scales: Scales) -> Self:
        """The same amounts at scales that are no coarser."""
        rows = self.rows.with_columns(rescaled("amount_minor", self.scales, scales))
        _check_total(rows)
        return replace(self, rows=rows, scales=scales)

    def with_warnings(self, warnings: Iterable[str]) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))


def number_parties(names: pl.Series, parties: pl.Series) -> pl.Series:
    """Each name's place in `parties`, or null."""
    if names.is_empty():
        return pl.Series(names.name, dtype=pl.Int32)
    return names.cast(pl.Enum(parties), strict=False).to_physical().cast(pl.Int32)


def with_party_numbers(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Add `debtor_no` and `creditor_no`, and return the sorted parties that they index."""
    numbers, parties = numbered(pl.concat([rows["debtor"], rows["creditor"]]).alias("party"))
    return rows.with_columns(debtor_no=numbers[: rows.height], creditor_no=numbers[rows.height :]), parties


def collect(rows: pl.DataFrame, scales: Scales, excluded: pl.DataFrame | None = None) -> Obligations:
    """Make obligations of well-formed rows (see GIVEN), given each currency's scale and the rows that the
    reader already left out (see EXCLUDED). An invoice that stands twice in `rows` is an error.
    """
    rows = shaped(rows, GIVEN).with_columns(
        pl.col("currency").fill_null(NO_CURRENCY),
        pl.col("whole").fill_null(False),
        pl.col("type").fill_null(INVOICE),
    )
    _check_total(rows)
    rows = with_ids(rows, scales).with_columns(reversed=pl.col("amount_minor") < 0)
    if rows["reversed"].any():
        rows = rows.with_columns(
            debtor=pl.when("reversed").then("creditor").otherwise("debtor"),
            creditor=pl.when("reversed").then("debtor").otherwise("creditor"),
            amount_minor=pl.col("amount_minor").abs(),
        )
    rows, zero = _split(rows, pl.col("amount_minor") == 0, ZERO, None, scales)
    rows, own = _split(rows, pl.col("debtor") == pl.col("creditor"), "self-debt", None, scales)
    left_out = pl.concat([shaped(pl.DataFrame() if excluded is None else excluded, EXCLUDED), zero, own])
    rows, legs = _split_links(rows, left_out, scales)
    rows, parties = with_party_numbers(with_keys(rows))
    rows = in_canonical_order(rows, len(parties))
    return Obligations(rows, parties, dict(scales), pl.concat([left_out, legs]))


def _check_total(rows: pl.DataFrame) -> None:
    """128-bit sums wrap silently, so totals stay far below that."""
    if rows["amount_minor"].cast(pl.Float64).abs().sum() > _MAX_TOTAL_MINOR:
        raise InputError("The amounts add up to more than 37 digits of minor units. Give fewer decimals.")


def _split(
    rows: pl.DataFrame, which: pl.Expr | pl.Series, reason: str, detail: str | None, scales: Scales
) -> tuple[pl.DataFrame, pl.DataFrame]:
    mask = (rows.select(which).to_series() if isinstance(which, pl.Expr) else which).fill_null(False)
    if not mask.any():
        return rows, pl.DataFrame(schema=EXCLUDED)
    left_out = rows.filter(mask).with_columns(
        reason=pl.lit(reason), detail=pl.lit(detail), amount=text_column(pl.col("amount_minor"), scales)
    )
    return rows.filter(~mask), shaped(left_out, EXCLUDED)


def _split_links(
    rows: pl.DataFrame, left_out: pl.DataFrame, scales: Scales
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A link settles whole or not at all, so it cannot outlive one of its legs."""
    broken = left_out.filter(~pl.col("reason").is_in([DUPLICATE, ZERO]))["link"].drop_nulls()
    if broken.is_empty():
        return rows, left_out.clear()
    which = pl.col("link").is_in(broken.implode())
    return _split(rows, which, "broken link", "Another row of its link was left out.", scales)
