"""Ids, keys and the canonical order of obligations. All three depend on content alone, never on row order."""

import numpy as np
import polars as pl

from setoff.model.columns import has_repeats, reordered
from setoff.model.errors import InputError, Problem
from setoff.model.money import Scales, text_column

INVOICE = "invoice"
_DIGITS = "0123456789"


def with_ids(rows: pl.DataFrame, scales: Scales) -> pl.DataFrame:
    """Give each row without an id one made of its content and an occurrence count: `A/B/12.5/EUR#1`."""
    rows = rows.with_columns(id_given=pl.col("id").is_not_null())
    if not rows["id"].has_nulls():
        return rows
    amount = text_column(pl.col("amount_minor"), scales)
    bare = pl.when(amount.str.contains(".", literal=True))
    amount = bare.then(amount.str.strip_chars_end("0").str.strip_chars_end(".")).otherwise(amount)
    content = pl.concat_str("debtor", "creditor", amount, "currency", separator="/").str.strip_suffix("/")
    unnamed = rows.filter(~pl.col("id_given")).with_columns(id=content)
    occurrence = pl.lit(1)
    if has_repeats(unnamed["id"]):
        others = ("debtor", "creditor", "due_date", "issue_date", "venue", "whole", "link", "type")
        unnamed = unnamed.sort("id", *others, nulls_last=True)
        occurrence = pl.int_range(1, pl.len() + 1).over("id")
    return pl.concat([rows.filter("id_given"), unnamed.with_columns(id=pl.format("{}#{}", "id", occurrence))])


def full_key() -> pl.Expr:
    """`id@debtor/creditor`, then `/type` unless it is an invoice. Parties stand as the input named them."""

    def escaped(text: pl.Expr) -> pl.Expr:
        return text.str.replace_many(["%", "@", "/"], ["%25", "%40", "%2F"])

    first = pl.when("reversed").then("creditor").otherwise("debtor")
    second = pl.when("reversed").then("debtor").otherwise("creditor")
    kind = pl.when(pl.col("type") != INVOICE).then("/" + escaped(pl.col("type"))).otherwise(pl.lit(""))
    return pl.concat_str("id", pl.lit("@"), escaped(first), pl.lit("/"), escaped(second), kind)


def with_keys(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `key`: the id where it is unique, and the full key elsewhere."""
    needs_full = pl.col("id").str.contains("@", literal=True)
    if has_repeats(rows["id"]):
        needs_full |= pl.col("id").is_duplicated()
    elif not rows.select(needs_full.any()).item():
        return rows.with_columns(key="id")
    rows = rows.with_columns(key=pl.when(needs_full).then(full_key()).otherwise("id"))
    if has_repeats(rows["key"]):
        again = rows.filter(~pl.col("key").is_first_distinct()).select("id", "file", "row")
        raise InputError(Problem(f'invoice "{id_}" is given twice.', *place) for id_, *place in again.rows())
    return rows


def in_canonical_order(rows: pl.DataFrame, parties: int, graph: str = "currency") -> pl.DataFrame:
    """Sort by graph and pair; within a pair, by due date and then id, with INV-9 before INV-10."""
    pair = rows["debtor_no"].to_numpy().astype(np.int64) * parties + rows["creditor_no"].to_numpy()
    if rows[graph].n_unique() > 1:
        pair = rows.select(pl.struct(graph, pl.Series("pair", pair)).rank("dense")).to_series().to_numpy()
    order = np.argsort(pair)
    pair = pair[order]
    repeats = np.flatnonzero(pair[1:] == pair[:-1])
    parallel = np.zeros(len(pair), bool)
    parallel[repeats] = parallel[repeats + 1] = True
    if len(repeats):
        stem = pl.col("id").str.strip_chars_end(_DIGITS)
        number = pl.col("id").str.slice(stem.str.len_chars()).cast(pl.UInt64, strict=False)
        ties = reordered(rows.select("due_date", "id", "key"), order[parallel])
        ties = ties.with_columns(pair=pair[parallel], place=order[parallel], stem=stem, number=number)
        order[parallel] = ties.sort("pair", "due_date", "stem", "number", "key", nulls_last=True)["place"]
    if rows["key"].equals(rows["id"]):
        return reordered(rows.drop("key"), order).with_columns(key="id").select(rows.columns)
    return reordered(rows, order)
