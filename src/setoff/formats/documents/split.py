"""Split a settlement into one statement for each party, sorting once and making one statement at a time."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar

import polars as pl

from setoff.formats.documents.statement import Contact, Entry, LeftOut, Line, Posting, Statement
from setoff.model.errors import InputError, Problem
from setoff.model.obligations import DUPLICATE, ZERO
from setoff.model.settlement import Settlement
from setoff.model.terms import CAP

Record = TypeVar("Record")


def chosen_parties(settlement: Settlement, wanted: Collection[str] | None) -> list[str]:
    """The parties asked for, or all that have an obligation or a line."""
    rows, lines = settlement.rows, settlement.lines.filter(pl.col("kind") != CAP)
    named = pl.concat([rows["debtor"], rows["creditor"], lines["party"], lines["medium"]])
    parties: list[str] = named.unique().sort().to_list()
    if wanted is None:
        return parties
    if unknown := sorted(set(wanted) - set(parties)):
        raise InputError(Problem(_unknown(party, parties)) for party in unknown)
    return sorted(set(wanted))


def _unknown(party: str, parties: list[str]) -> str:
    from rapidfuzz.process import extractOne

    near = extractOne(party, parties, processor=str.casefold, score_cutoff=80)
    advice = f'Did you mean "{near[0]}"?' if near else "The result's parties.csv lists them."
    return f'"{party}" is not a party in this result. {advice}'


def statements(settlement: Settlement, parties: list[str]) -> Iterator[Statement]:
    # Keys stay out: whether a key is longer than its id tells if some other party uses the same number.
    rows = settlement.rows.with_columns(
        id=pl.when("id_given").then("id"), linked=pl.col("link").is_not_null()
    )
    postings = named_postings(settlement.journal, rows)
    lines = settlement.lines.filter(pl.col("kind") != CAP).sort("currency", "medium", "kind", "party")
    excluded = settlement.obligations.excluded.filter(~pl.col("reason").is_in([DUPLICATE, ZERO]))
    excluded = excluded.filter(pl.col("debtor") != pl.col("creditor")).sort(LeftOut._fields)
    entries_of = _by_party(rows, parties, ("debtor", "creditor"), Entry._fields, Entry._make)
    lines_of = _by_party(lines, parties, ("party", "medium"), Line._fields, Line._make)
    postings_of = _by_party(postings, parties, ("party",), Posting._fields, Posting._make)
    left_out_of = _by_party(excluded, parties, ("debtor", "creditor"), LeftOut._fields, LeftOut._make)
    known = settlement.obligations.contacts.select("party", *Contact._fields)
    contacts = {party: Contact(*details) for party, *details in known.iter_rows()}
    rates = settlement.terms.rates
    for party in parties:
        yield Statement(
            party,
            settlement.scales,
            entries_of(party),
            lines_of(party),
            postings_of(party),
            left_out_of(party),
            contacts,
            rates.unit if rates else None,
            settlement.rates,
        )


def named_postings(journal: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    return journal.join(rows.select("key", "id"), on="key", how="left", maintain_order="left")


def _by_party(
    frame: pl.DataFrame,
    parties: list[str],
    ends: tuple[str, ...],
    fields: tuple[str, ...],
    make: Callable[[tuple[Any, ...]], Record],
) -> Callable[[str], list[Record]]:
    """A way to look up the rows that name a party in one of the columns `ends`."""
    wanted = pl.Series(parties, dtype=pl.String).implode()
    sides = [frame.filter(pl.col(end).is_in(wanted)).select(*fields, owner=end) for end in ends]
    stacked = pl.concat(sides).sort("owner", maintain_order=True).rechunk()
    runs = stacked["owner"].rle().struct.unnest()
    starts = runs["len"].cum_sum() - runs["len"]
    places = dict(zip(runs["value"], zip(starts, runs["len"], strict=True), strict=True))
    records = stacked.drop("owner")
    return lambda party: [*map(make, records.slice(*places[party]).rows())] if party in places else []
