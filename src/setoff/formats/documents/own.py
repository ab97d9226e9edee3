"""A statement for a party that holds its own edges and not the whole settlement, such as a network's member.

The caller answers for the edges being those of a verified round. The postings follow the rule of every
result, so the journal is the one that the whole settlement would give.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import polars as pl

from setoff.clearing.journal import post
from setoff.formats.documents.split import named_postings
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
    rows = _frame(entries, "id debtor creditor currency", "set_off_minor").with_columns(
        key=pl.int_range(pl.len()).cast(pl.String),
        reversed=pl.Series([entry.reversed for entry in entries], dtype=pl.Boolean),
    )
    used = _frame(lines, "party medium kind currency", "used_minor")
    obligations = Obligations(*with_party_numbers(rows), scales)
    obligations = obligations.with_parties(pl.concat([used["party"], used["medium"]]))
    journal = named_postings(post(obligations, used, None).filter(party=party), rows)
    postings = [*map(Posting._make, journal.select(Posting._fields).rows())]
    return Statement(party, scales, entries, lines, postings, contacts=contacts or {})


def _order(entry: Entry) -> tuple[object, ...]:
    pair = (entry.currency, entry.debtor, entry.creditor)
    return (*pair, entry.due_date or date.max, len(entry.id or ""), entry.id or "", repr(entry))


def _frame(edges: Sequence[Entry | Line], texts: str, amount: str) -> pl.DataFrame:
    schema = pl.Schema({**dict.fromkeys(texts.split(), pl.String()), amount: pl.Int128()})
    columns = {name: [getattr(edge, name) for edge in edges] for name in schema}
    return pl.DataFrame(columns, schema).with_columns(unit="currency")
