"""Which way a row's amount goes, where its sign alone does not say."""

import polars as pl

from setoff.formats.reading.amounts import negated
from setoff.formats.reading.exports import ERPNEXT, QUICKBOOKS
from setoff.formats.reading.headings import Layout, folded
from setoff.formats.reading.kinds import CREDIT_NOTE, DISTINCT_TYPES, PAYMENT, PREPAYMENT
from setoff.formats.reading.table import Table, listed
from setoff.formats.reading.vocabulary import DEBIT_OR_CREDIT, TRADE_ROLES
from setoff.model.identity import INVOICE

_REDUCING = [CREDIT_NOTE, PAYMENT, PREPAYMENT]
_NEGATIVE = pl.col("amount").str.starts_with("-")


def settle_signs(table: Table, layout: Layout, is_ledger: bool, system: str | None) -> None:
    """Afterwards a negative amount is owed by the row's creditor."""
    headings = list(map(folded, table.headings))
    if {"reversed", "idgiven"} <= set(headings) and not is_ledger:
        _restore_sides(table, pl.col(str(headings.index("reversed"))).str.to_lowercase() == "true")
        return
    told = layout.chosen["amount"] if "amount" in layout.chosen_columns(table.headings) else None
    if not told:
        _refuse_debit_or_credit(table, headings)
    if is_ledger:
        _turn_negative_ledger(table, told)
    elif told and told.startswith("-") and told not in table.headings:
        _negate(table, pl.lit(True), "negative means owed")
    if "type" in table.fields and system not in (QUICKBOOKS, ERPNEXT):
        of_trade = is_ledger or any(role in headings[table.fields["debtor"]] for role in TRADE_ROLES)
        _doubt_types(table, of_trade)
        _sign_credits(table, is_ledger, of_trade)


def _negate(table: Table, where: pl.Expr, note: str) -> None:
    table.put(amount=pl.when(where).then(negated(pl.col("amount"))).otherwise("amount"))
    table.note(note)


def _restore_sides(table: Table, swapped: pl.Expr) -> None:
    """The rows of our own result get back the sides that their documents have."""
    table.put(
        debtor=pl.when(swapped).then("creditor").otherwise("debtor"),
        creditor=pl.when(swapped).then("debtor").otherwise("creditor"),
        amount=pl.when(swapped).then(negated(pl.col("amount"))).otherwise("amount"),
    )


def _refuse_debit_or_credit(table: Table, headings: list[str]) -> None:
    for number in (number for number, heading in enumerate(headings) if heading in DEBIT_OR_CREDIT):
        both_ways = pl.col(str(number)).drop_nulls().n_unique() > 1
        if table.holds(both_ways & ~_NEGATIVE.any()):
            cause = f'has no signs, though "{table.headings[number]}" marks debits and credits.'
            table.stop(f"{cause} Make what reduces a debt negative.", "amount")


def _turn_negative_ledger(table: Table, told: str | None) -> None:
    """Some systems show what is payable as negative. Only the user can say that this one does."""
    is_debt = pl.col("amount").str.contains("[1-9]") & ~table.text("type").is_in(_REDUCING).fill_null(False)
    if not table.holds(2 * (is_debt & _NEGATIVE).sum() > is_debt.sum()):
        return
    if not told:
        flag = f'--column "amount=-{table.heading("amount")}"'
        table.stop(
            f"is mostly negative. If negative means owed, add {flag}; if not, leave out the -.", "amount"
        )
    elif told.startswith("-"):
        _negate(table, pl.lit(True), "negative means owed")


def _doubt_types(table: Table, of_trade: bool) -> None:
    """Among invoices with no signs, an unknown type may be a system's word for a credit note or a payment."""
    kinds = table.cells.filter(table.text("closed").is_null())["type"].unique()
    unknown = [f'"{kind}"' for kind in kinds.drop_nulls().sort() if kind not in (INVOICE, *DISTINCT_TYPES)]
    if unknown and len(kinds) > 1 and (of_trade or INVOICE in kinds) and not table.holds(_NEGATIVE.any()):
        table.warnings.append(
            f"{table.name}: rows of the type {listed(unknown, 10)} count as invoices. "
            "If some reduce a debt, make them negative."
        )


def _sign_credits(table: Table, is_ledger: bool, of_trade: bool) -> None:
    """A credit note is owed by the seller, and so is a payment that stands among invoices. Where some have a
    sign already, all are taken as they stand.
    """
    for kind in _REDUCING if is_ledger or INVOICE in table.cells["type"] else [CREDIT_NOTE]:
        credit = pl.col("type") == kind
        if not table.holds(credit.any() & ~(credit & _NEGATIVE).any()):
            continue
        if of_trade:
            _negate(table, credit, f"{kind}s as owed by the seller")
        else:
            table.warnings.append(
                f"{table.name} has {kind}s with positive amounts, read as owed by "
                f'"{table.heading("debtor")}". If they are owed to that party, make them negative.'
            )
