"""From one table to reports of obligations: rows whose every field is sound, and the bad rows apart."""

from dataclasses import dataclass, field

import polars as pl

from setoff.formats.reading import exports
from setoff.formats.reading.amounts import ROUNDED, ROUNDED_BY_EXCEL, as_plain, exact, read_amounts
from setoff.formats.reading.dates import read_dates
from setoff.formats.reading.fields import read_answers, read_money
from setoff.formats.reading.furniture import (
    check_total,
    drop_bare_total,
    drop_furniture,
    drop_numbered_totals,
)
from setoff.formats.reading.headings import Layout, folded
from setoff.formats.reading.kinds import PAYMENT, read_types
from setoff.formats.reading.ledgers import Ledger, add_owner, find_other_party
from setoff.formats.reading.options import Reading
from setoff.formats.reading.rivals import doubt_amount, doubt_currency, doubt_marks, doubt_owner
from setoff.formats.reading.signs import settle_signs
from setoff.formats.reading.statuses import close_other_documents, read_statuses, sort_paid_columns
from setoff.formats.reading.table import Table, quoted
from setoff.formats.reading.vocabulary import ANY_BALANCE, ANY_PAID, PAID_ON
from setoff.model.obligations import EXCLUDED, shaped

INVALID = "invalid"
#: The columns that reports may have. `amount` is plain text, `closed` says why nothing is owed, and
#: `reporter` is the party whose books the row is from.
_REPORTED = (
    "id debtor creditor amount currency issue_date due_date venue whole link type closed reporter "
    "debtor_tax_id creditor_tax_id row"
)
_MAY_BE_BLANK = "id currency issue_date due_date venue whole link type paid debtor_tax_id creditor_tax_id"
_ZERO_AS_DASH = r"^[^\pL0-9]*[-–—][^\pL0-9]*$"


@dataclass
class Reports:
    """Sound rows, the bad ones as they would be excluded, and the due dates in doubt."""

    rows: pl.DataFrame
    invalid: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=EXCLUDED))
    doubts: pl.DataFrame | None = None


def read_reports(table: Table, layout: Layout, reading: Reading, ledger: Ledger | None) -> Reports:
    """What is wrong goes to the table's faults and stops."""
    table.bind(layout)
    system = exports.recognise(table)
    table.notes += [text for text in (system and f"{system} export", ledger and str(ledger)) if text]
    parties = _find_parties(table, ledger, system)
    has_balance = "open" in table.fields
    _choose_amount(table)
    _say_columns(table)
    drop_furniture(table, parties, "amount", has_captions=system == exports.QUICKBOOKS)
    sort_paid_columns(table, has_balance)
    if has_balance:
        table.unbind("paid")
    elif "amount" not in layout.chosen_columns(table.headings):
        doubt_amount(table)
    doubt_currency(table, layout, reading.currency)
    if system == exports.ERPNEXT:
        exports.take_vouchers(table)
    as_written = table.cells["row", "amount"]
    table.check_text()
    table.blank_placeholders(*_MAY_BE_BLANK.split())
    if system == exports.XERO:
        exports.take_first_lines(table)
    _check_names(table, parties)
    _check_links(table)
    read_types(table)
    not_owed = exports.XERO_NOT_OWED if system == exports.XERO else frozenset()
    read_statuses(table, has_balance or "paid" in table.fields, not_owed)
    close_other_documents(table)
    _read_owed(table, reading)
    drop_bare_total(table, parties)
    drop_numbered_totals(table, parties)
    check_total(table)
    read_answers(table, "whole")
    doubts = read_dates(table, reading.date_order)
    if ledger:
        doubt_owner(table, ledger.owner)
        add_owner(table, ledger)
    settle_signs(table, layout, len(parties) == 1, system)
    doubt_marks(table, has_balance or "paid" in table.fields)
    if len(parties) == 1:
        _blank_payment_methods(table)
    if system == exports.ERPNEXT:
        exports.add_instalments(table)
    table.check_later_headings(layout)
    return _split(table, as_written, doubts)


def _find_parties(table: Table, ledger: Ledger | None, system: str | None) -> list[str]:
    if ledger:
        return find_other_party(table, ledger, system)
    for role in ("debtor", "creditor"):
        if role not in table.fields:
            table.fields[role] = table.fields[f"{role}_tax_id"]
            table.put(pl.col(f"{role}_tax_id").alias(role))
    return ["debtor", "creditor"]


def _choose_amount(table: Table) -> None:
    """An open balance wins. The `total` is kept only to check a heading that says just "balance"."""
    if "open" in table.fields:
        if "amount" in table.fields and folded(table.heading("open") or "") in ANY_BALANCE:
            table.rebind("amount", "total")
        table.rebind("open", "amount")


def _say_columns(table: Table) -> None:
    named = [name for name in (*_REPORTED.split(), "status") if name in table.fields]
    others = [
        name for name in named if folded(table.heading(name) or "") not in {folded(name), *ANY_PAID, *PAID_ON}
    ]
    if others:
        table.note(", ".join(f'{name} from "{table.heading(name)}"' for name in others))


def _check_names(table: Table, parties: list[str]) -> None:
    for name in (name for name in ("id", *parties) if table.fields.get(name) in table.untidy):
        text = pl.col(name)
        table.fault(text.str.contains(ROUNDED_BY_EXCEL), name, quoted(text) + f" {ROUNDED}")
    table.require(*parties)


def _read_owed(table: Table, reading: Reading) -> None:
    amount = pl.col("amount")
    table.require("amount")
    # The accounting format shows zero as a dash.
    for name in (name for name in ("amount", "paid", "total") if name in table.fields):
        if table.holds(((pl.col(name) < "0") | (pl.col(name) > ":")).any()):
            table.put(pl.col(name).str.replace(_ZERO_AS_DASH, "0"))
    read_money(table, "amount", reading)
    if "paid" in table.fields:
        read_amounts(table, "paid", reading.decimal_mark)
        paid = exact(pl.col("paid")).abs()
        rest = exact(amount) - pl.when(amount.str.starts_with("-")).then(-paid).otherwise(paid)
        table.put(amount=pl.when(paid > 0).then(as_plain(rest)).otherwise(amount))
        table.note(f'less "{table.heading("paid")}"')
    if "total" in table.fields:
        read_amounts(table, "total", reading.decimal_mark)
        if table.holds((exact(amount).abs() > exact(pl.col("total")).abs()).any()):
            cause = f'exceeds "{table.heading("total")}", so it may be a running balance.'
            table.stop(f"{cause} Say which is owed with --column amount=HEADING.", "amount")


def _check_links(table: Table) -> None:
    if "link" in table.fields and table.holds(pl.col("link").str.contains("^https?://").any()):
        cause = "holds web addresses, but rows with one link settle together or not at all."
        table.stop(f"{cause} Ignore the column with --column link=", "link")


def _blank_payment_methods(table: Table) -> None:
    """The "number" of a payment in a ledger is often its method, such as EFT."""
    if "type" in table.fields and "id" in table.fields:
        shared = (pl.col("type") == PAYMENT) & pl.struct("id", "type").is_duplicated()
        table.put(id=pl.when(shared).then(None).otherwise("id"))


def _split(table: Table, as_written: pl.DataFrame, doubts: pl.DataFrame | None) -> Reports:
    names = [name for name in _REPORTED.split() if name in table.cells.columns]
    rows = table.cells.select(*names, file=pl.lit(table.name))
    faults = table.bad_rows()
    if faults.is_empty():
        return Reports(rows, doubts=doubts)
    sentence = pl.coalesce(pl.format('Column "{}": {}', "column", "cause"), "The row " + pl.col("cause"))
    details = faults.group_by("row").agg(detail=sentence.str.join(" "))
    invalid = rows.drop("amount").join(details, "row").join(as_written, "row").sort("row")
    invalid = shaped(invalid.with_columns(reason=pl.lit(INVALID)), EXCLUDED)
    return Reports(rows.join(details, "row", "anti", maintain_order="left"), invalid, doubts)
