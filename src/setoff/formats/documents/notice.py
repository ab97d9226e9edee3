"""A party's notice of set-off, as a page that needs no other file, and as CSV."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from setoff.formats.documents.filing import Number, csv_bytes
from setoff.formats.documents.statement import Entry, Line, Statement
from setoff.model.money import to_text, to_words
from setoff.model.obligations import BALANCE
from setoff.model.terms import ACCEPT, CREDIT, TENDER

CSV_COLUMNS = "side id debtor creditor amount set_off remainder currency issue_date due_date type note"

_OWN_LINE = {TENDER: "Paid from your balance at", CREDIT: "Drawn on your credit with", ACCEPT: "Received at"}
_MEDIUM_LINE = {TENDER: "Paid out of the balance of", CREDIT: "Lent to", ACCEPT: "Credited to the balance of"}
#: Other reasons may be the counterparty's own affair, such as its suspension.
_REASONS_TOLD = ("disputed", "unconfirmed", "withdrawn", "not yet due", "below minimum", "broken link")
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class _Totals(NamedTuple):
    amount_minor: int
    set_off_minor: int
    remaining_minor: int


@dataclass(frozen=True)
class _Side:
    """What the party owes, or is owed, in one currency."""

    entries: Sequence[Entry]

    @property
    def totals(self) -> _Totals:
        amount = sum(entry.amount_minor for entry in self.entries)
        set_off = sum(entry.set_off_minor for entry in self.entries)
        return _Totals(amount, set_off, amount - set_off)


def notice_html(
    statement: Statement, day: date, issuer: str | None = None, *, preliminary: bool = False
) -> str:
    """`day` is the date of the set-off, and `issuer` whoever sends the notice."""
    sides: dict[str, tuple[list[Entry], list[Entry]]] = {}
    for entry in statement.entries:
        sides.setdefault(entry.currency, ([], []))[entry.creditor == statement.party].append(entry)
    converted = [code for code in sorted(sides) if code != statement.unit and code in statement.rates]
    return _template().render(
        statement=statement,
        day=day,
        issuer=issuer,
        preliminary=preliminary,
        currencies={code: (_Side(owes), _Side(owed)) for code, (owes, owed) in sorted(sides.items())},
        lines=[(_wording(statement, line), line) for line in _lines(statement)],
        created=list(_created(statement)),
        rates=[f"1 {code} = {statement.rates[code]:f} {statement.unit}" for code in converted],
        money=lambda amount_minor, code: to_words(amount_minor, statement.scales[code]),
        grouped=_grouped,
        reason=_reason,
    )


def _grouped(amount: str | None) -> str | None:
    """A row that was left out has its amount as text, which need not be a number."""
    return f"{Decimal(amount):,f}" if amount and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", amount) else amount


def notice_csv(statement: Statement) -> bytes:
    """One table. A line's row has its limit as `amount` and what was used as `set_off`."""

    def amounts(code: str, *values: int | None) -> list[Number | None]:
        return [None if value is None else Number(to_text(value, statement.scales[code])) for value in values]

    def obligation(side: str, entry: Entry) -> Sequence[object]:
        figures = amounts(entry.currency, entry.amount_minor, entry.set_off_minor, entry.remaining_minor)
        dates = (entry.issue_date, entry.due_date)
        return (
            side,
            entry.id,
            entry.debtor,
            entry.creditor,
            *figures,
            entry.currency,
            *dates,
            entry.document,
            None,
        )

    def side(entry: Entry) -> str:
        return "payable" if entry.debtor == statement.party else "receivable"

    rows: list[Sequence[object]] = [CSV_COLUMNS.split()]
    rows += (obligation(side(entry), entry) for entry in statement.entries)
    rows += (obligation(f"new {side(entry)}", entry) for entry in _created(statement))
    for line in _lines(statement):
        figures = amounts(line.currency, line.limit_minor, line.used_minor, None)
        note = f"{_wording(statement, line)} {statement.other(line.party, line.medium)}"
        rows.append(("line", None, None, None, *figures, line.currency, None, None, line.kind, note))
    for row in statement.left_out:
        amount = Number(row.amount) if re.fullmatch(r"-?[0-9.]+", row.amount or "") else row.amount
        told = (row.id, row.debtor, row.creditor, amount, None, None, row.currency)
        rows.append(("left out", *told, None, None, None, _reason(row.reason)))
    return csv_bytes(rows)


def _lines(statement: Statement) -> Iterator[Line]:
    """A medium learns what moved at it, and not how much more each party was ready for."""
    for line in statement.lines:
        if line.party == statement.party:
            yield line
        elif line.used_minor:
            yield line._replace(limit_minor=None)


def _wording(statement: Statement, line: Line) -> str:
    return (_OWN_LINE if line.party == statement.party else _MEDIUM_LINE)[line.kind]


def _created(statement: Statement) -> Iterator[Entry]:
    for line in statement.lines:
        if line.used_minor and line.kind != TENDER:
            debtor, creditor = (line.party, line.medium) if line.kind == CREDIT else (line.medium, line.party)
            yield Entry(None, debtor, creditor, line.currency, line.used_minor, 0, type=BALANCE)


def _reason(reason: str) -> str:
    return reason if reason in _REASONS_TOLD else "not eligible"


def _shown(value: object) -> object:
    """Control characters are spelt out, so that a name cannot reorder the figures beside it."""
    if value is None:
        return ""
    if type(value) is str and not value.isprintable():
        return _INVISIBLE.sub(lambda match: match[0].encode("unicode_escape").decode(), value)
    return value


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("setoff.formats.documents", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("notice.html")
