"""Read liquidity, balances, rates, withdrawals and lists of parties, as tolerantly as obligations.

A bad row here always stops the run, since leaving it out would change the terms for everyone.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

import polars as pl

from setoff.formats.reading.amounts import exact, in_minor_units, read_amounts
from setoff.formats.reading.currencies import currency_code, may_stand_for
from setoff.formats.reading.directory import Directory, read_directory
from setoff.formats.reading.fields import read_currencies, read_money
from setoff.formats.reading.frames import from_object
from setoff.formats.reading.furniture import drop_furniture
from setoff.formats.reading.headings import Layout, words
from setoff.formats.reading.loading import load_table, settled
from setoff.formats.reading.options import AS_IS, Reading
from setoff.formats.reading.rivals import doubt_currency
from setoff.formats.reading.spellings import canonical, spelling_key
from setoff.formats.reading.table import Table, mapped, quoted, tidy
from setoff.formats.reading.vocabulary import CURRENCY, ID, LIKE_CURRENCY
from setoff.model.earlier import Earlier
from setoff.model.obligations import Obligations, Source, shaped
from setoff.model.terms import ACCEPT, CAP, KINDS, LINES, TENDER, WITHDRAWN, Liquidity, Rates, Terms

_PARTY = (words("party"), words("member, participant, firm, name"))
_LIQUIDITY = Layout(
    {
        "party": _PARTY,
        "medium": [words("medium")],
        "kind": [words("kind"), words("type")],
        "limit": [words("limit"), words("amount")],
        "currency": CURRENCY,
    },
    [("party",), ("medium",), ("kind",), ("limit",)],
    "The columns are party, medium, kind and limit, and optionally currency.",
    money=("limit",),
    rivals=LIKE_CURRENCY.pattern,
)
_BALANCES = Layout(
    {
        "party": [*_PARTY, words("bank")],
        "limit": [words("balance, opening balance"), words("limit, amount")],
        "currency": CURRENCY,
    },
    [("party",), ("limit",)],
    "The columns are party and balance, and optionally currency.",
    money=("limit",),
    rivals=LIKE_CURRENCY.pattern,
)
_RATES = Layout(
    {
        "currency": CURRENCY,
        "rate": [words("rate, exchange rate, fx rate, kurs, taux, cours, cambio, tipo de cambio, tecaj")],
    },
    [("currency",), ("rate",)],
    "The columns are currency and rate.",
)
_WITHDRAWN = Layout(
    {"id": [words("key"), *ID], "debtor": [words("debtor")], "creditor": [words("creditor")]},
    [("id",)],
    "The columns are id, and optionally debtor and creditor.",
    may_be_list=True,
)
_NAMES = Layout({"party": _PARTY}, [("party",)], "Give one name a line.", may_be_list=True)
_GATHERED: ContextVar[list[Table]] = ContextVar("tables")


@contextmanager
def files_read() -> Iterator[list[Table]]:
    """Gather the files that this module reads within the block, for their notes and warnings."""
    tables: list[Table] = []
    token = _GATHERED.set(tables)
    try:
        yield tables
    finally:
        _GATHERED.reset(token)


def with_remarks(terms: Terms, tables: Sequence[Table]) -> Terms:
    """The terms, with how these files of theirs were read and what deserves a look in them."""
    return replace(
        terms,
        sources=(*terms.sources, *(Source(table.name, None, "; ".join(table.notes)) for table in tables)),
        warnings=(*terms.warnings, *(warning for table in tables for warning in table.warnings)),
    )


def _table(source: Any, layout: Layout, reading: Reading, keys: Sequence[str], value: str) -> Table:
    positions = tuple(layout.names)
    if isinstance(source, Mapping) and not any(isinstance(entry, list | tuple) for entry in source.values()):
        source = list(source.items())
    if isinstance(source, str | os.PathLike):
        table, _ = load_table(os.fspath(source), layout, positions, reading)
        _GATHERED.get([]).append(table)
    else:
        table = from_object(settled(source), layout, positions)
    table.bind(layout)
    drop_furniture(table, keys, value, is_report=len(keys) > 1 or value != keys[0])
    table.check_text()
    table.blank_placeholders("currency")
    if layout.money:
        doubt_currency(table, layout, None, 'call the column "currency"; if not, remove it.')
    return table


def _spell(table: Table, reading: Reading, *fields: str) -> None:
    directory = _directory(reading)
    for field in (field for field in fields if field in table.fields):
        table.put(
            mapped(table.cells[field], lambda name: directory.by_name(name) or canonical(name), pl.String)
        )


def read_liquidity(source: Any, reading: Reading = AS_IS) -> Liquidity:
    table = _table(source, _LIQUIDITY, reading, ["medium", "kind"], "limit")
    table.put(pl.col("kind").str.to_lowercase())
    kind, limit = pl.col("kind"), pl.col("limit")
    table.require("medium", "kind")
    table.fault(~kind.is_in(KINDS), "kind", quoted(kind) + f" is not one of {', '.join(KINDS)}.")
    table.fault(pl.col("party").is_null() & (kind != CAP), "party", "is blank. Only a cap has no party.")
    table.fault(pl.col("party").is_not_null() & (kind == CAP), "party", "must be blank: a cap has no party.")
    table.fault(limit.is_null() & (kind != ACCEPT), "limit", "is blank. Only an accept can be unlimited.")
    return _lines(table, reading)


def read_balances(source: Any, medium: str, reading: Reading = AS_IS) -> Liquidity:
    """Each party's balance, as a tender at `medium`."""
    table = _table(source, _BALANCES, reading, ["party"], "limit")
    table.require("party")
    table.fault(pl.col("limit").is_null(), "limit", "is blank. Write 0 for no balance.")
    table.put(medium=pl.lit(medium), kind=pl.lit(TENDER))
    return _lines(table, reading)


def _lines(table: Table, reading: Reading) -> Liquidity:
    # --currency is for obligations. A line without one is in the currency of the run.
    read_money(table, "limit", replace(reading, currency=None))
    table.fault(pl.col("limit").str.contains("^-.*[1-9]"), "limit", "is negative. It must be zero or more.")
    table.raise_if_bad()
    if reading.currency:
        default = currency_code(reading.currency.strip())
        table.put(
            mapped(table.cells["currency"], lambda c: default if may_stand_for(c, default) else c, pl.String)
        )
    _spell(table, reading, "party", "medium")
    rows, scales = in_minor_units(table.cells.with_columns(file=pl.lit(table.name)), "limit")
    return Liquidity(shaped(rows, LINES), scales)


def read_rates(source: Any, unit: str, reading: Reading = AS_IS) -> Rates:
    table = _table(source, _RATES, reading, ["currency"], "rate")
    table.require("currency", "rate")
    read_currencies(table)
    # 1.085 is a usual rate, and must not become 1085 for the sake of another file.
    read_amounts(table, "rate", None if table.bare_point else reading.decimal_mark)
    rate = pl.col("rate")
    table.fault(~rate.str.contains("^[0-9.]*[1-9]"), "rate", "must be more than zero.")
    differs = exact(rate) != exact(rate).first().over("currency")
    differs &= pl.col("currency").is_not_null()
    table.fault(differs, "rate", pl.format("is a second rate for {}. Keep one.", "currency"))
    table.raise_if_bad()
    rates = {code: Decimal(text) for code, text in table.cells["currency", "rate"].rows()}
    return Rates(currency_code(unit.strip()), rates)


def read_withdrawn(source: Any, reading: Reading = AS_IS) -> pl.DataFrame:
    table = _table(source, _WITHDRAWN, reading, ["id"], "id")
    table.require("id")
    table.raise_if_bad()
    _spell(table, reading, "debtor", "creditor")
    return shaped(table.cells.with_columns(file=pl.lit(table.name)), WITHDRAWN)


def read_names(source: Any, reading: Reading = AS_IS) -> list[str]:
    table = _table(source, _NAMES, reading, ["party"], "party")
    table.require("party")
    table.raise_if_bad()
    _spell(table, reading, "party")
    return table.cells["party"].to_list()


def party_name(text: str, reading: Reading = AS_IS) -> str:
    """A party that an option or a rule names, spelt as in tables."""
    name: str = tidy(pl.Series([text.encode(errors="replace").decode()])).item() or ""
    return _directory(reading).by_name(name) or canonical(name)


def _directory(reading: Reading) -> Directory:
    """Rules name many parties one by one, so the parties file is read again only when it has changed."""
    try:
        status = os.stat(reading.parties or "")  # noqa: PTH116
    except (OSError, ValueError):
        return read_directory(reading)
    version = (status.st_ino, status.st_size, status.st_mtime_ns)
    return _stored_directory(
        os.fspath(reading.parties or ""), reading.encoding, reading.merge_spellings, version
    )


@lru_cache(maxsize=1)
def _stored_directory(path: str, encoding: str | None, loose: bool, _version: object) -> Directory:
    return read_directory(Reading(parties=path, encoding=encoding, merge_spellings=loose))


def earlier_spelt_like(earlier: Earlier, obligations: Obligations) -> Earlier:
    """Under `--merge-spellings`, two runs may settle on different spellings of one party."""
    if not obligations.reading.get("merge_spellings"):
        return earlier
    spellings: dict[str, str] = {spelling_key(name): name for name in obligations.parties}

    def respelt(frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return frame.with_columns(
            mapped(frame[column], lambda name: spellings.get(spelling_key(name), name), pl.String)
            for column in columns
        )

    rows, lines = respelt(earlier.rows, "debtor", "creditor"), respelt(earlier.lines, "party", "medium")
    return replace(earlier, rows=rows, lines=lines)


def spelt_like(terms: Terms, obligations: Obligations) -> Terms:
    """Under `--merge-spellings`, the terms with every party spelt as the obligations spell it."""
    if not obligations.reading.get("merge_spellings"):
        return terms
    spellings: dict[str, str] = {spelling_key(name): name for name in obligations.parties}
    lines, rules = terms.liquidity.lines, terms.rules
    for name in pl.concat([lines["party"], lines["medium"]]).drop_nulls().unique().sort():
        spellings.setdefault(spelling_key(name), name)

    def spelt(name: str) -> str:
        return spellings.get(spelling_key(name), name)

    def respelt(frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return frame.with_columns(mapped(frame[column], spelt, pl.String) for column in columns)

    return replace(
        terms,
        liquidity=replace(terms.liquidity, lines=respelt(lines, "party", "medium")),
        withdrawn=respelt(terms.withdrawn, "debtor", "creditor"),
        rules=replace(
            rules,
            suspended=frozenset(map(spelt, rules.suspended)),
            party_limits={spelt(party): limit for party, limit in rules.party_limits.items()},
            pair_limits={
                (spelt(one), spelt(other)): limit for (one, other), limit in rules.pair_limits.items()
            },
        ),
    )
