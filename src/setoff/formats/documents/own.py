"""A statement for a party that holds its own edges and not the whole settlement, such as a network's member.

The caller answers for the edges being those of a verified round. The postings follow the rule of every
result, so the journal is the one that the whole settlement would give.
"""

from collections.abc import Iterable, Mapping
from datetime import date

import polars as pl

from setoff.clearing.journal import post
from setoff.formats.documents.statement import Contact, Entry, Line, Posting, Statement
from setoff.model.money import Scales
from setoff.model.obligations import Obligations, with_party_numbers


def own_statement(
    party: str,
    scales: Scales,
    entries: Iterable[Entry],
    lines: Iterable[Line] = (),
    contacts: Mapping[str, Contact] | None = None,
) -> Statement:
    """Each currency stands by itself. Edges may come in any order, and those of others are dropped."""
    entries = sorted((entry for entry in entries if party in (entry.debtor, entry.creditor)), key=_order)
    lines = sorted(
        (line for line in lines if party in (line.party, line.medium)),
        key=lambda line: (line.currency, line.medium, line.kind, line.party),
    )
    rows, parties = with_party_numbers(
        _frame(
            "key debtor creditor currency set_off_minor",
            [(each.id, each.debtor, each.creditor, each.currency, each.set_off_minor) for each in entries],
        )
    )
    used = _frame("party medium kind currency used_minor", [(*line[:4], line.used_minor) for line in lines])
    obligations = Obligations(rows, parties, scales).with_parties(pl.concat([used["party"], used["medium"]]))
    journal = post(obligations, used, None).filter(party=party).rename({"key": "id"})
    postings = [*map(Posting._make, journal.select(Posting._fields).rows())]
    return Statement(party, scales, entries, lines, postings, contacts=contacts or {})


def _order(entry: Entry) -> tuple[object, ...]:
    pair = (entry.currency, entry.debtor, entry.creditor)
    return (*pair, entry.due_date or date.max, len(entry.id or ""), entry.id or "", repr(entry))


def _frame(columns: str, rows: list[tuple[object, ...]]) -> pl.DataFrame:
    """Text columns, and last an amount."""
    *texts, amount = columns.split()
    schema = pl.Schema({**dict.fromkeys(texts, pl.String()), amount: pl.Int128()})
    return pl.DataFrame(rows, schema, orient="row").with_columns(unit="currency")
