"""Double entry. Flow over an edge debits the balance sheet it leaves and credits the one it enters."""

import polars as pl

from setoff.clearing.conversion import value_in_unit
from setoff.model.obligations import Obligations, number_parties, shaped
from setoff.model.settlement import POSTINGS
from setoff.model.terms import ACCEPT, CAP, CREDIT, TENDER, Rates

_PARTY_ACCOUNT = {TENDER: "balances held", ACCEPT: "balances held", CREDIT: "borrowings"}
_MEDIUM_ACCOUNT = {TENDER: "balances owed", ACCEPT: "balances owed", CREDIT: "loans"}


def post(obligations: Obligations, lines: pl.DataFrame, rates: Rates | None) -> pl.DataFrame:
    """The postings of every balance sheet, party by party. Converted amounts are valued at the rate, rounded
    down, and what that leaves over is posted to the party's `rounding` account.
    """
    parties, scales = obligations.parties, obligations.scales
    rows = obligations.rows.select(
        "debtor_no", "creditor_no", "key", "currency", "unit", "reversed", amount="set_off_minor"
    )
    lines = lines.filter(pl.col("kind") != CAP).rename({"used_minor": "amount"})
    rows, lines = (frame.filter(pl.col("amount") > 0) for frame in (rows, lines))
    rows, lines = (f.with_columns(value=value_in_unit(f, "amount", scales, rates)) for f in (rows, lines))
    lines = lines.with_columns(
        party_no=number_parties(lines["party"], parties),
        medium_no=number_parties(lines["medium"], parties),
        key=pl.lit(None, pl.String),
    )

    def side(
        edges: pl.DataFrame, party: str, other: str, account: pl.Expr, sign: pl.Expr | int
    ) -> pl.DataFrame:
        amounts = {f"{name}_minor": pl.col(name) * sign for name in ("amount", "value")}
        return edges.select(
            "key", "currency", "unit", party=party, counterparty=other, account=account, **amounts
        )

    receives = pl.when(kind=ACCEPT).then(1).otherwise(-1)
    # A negative amount, such as a credit note, stays in the account that holds the pair's invoices.
    payables, receivables = pl.lit("payables"), pl.lit("receivables")
    sides = [
        side(rows, "debtor_no", "creditor_no", pl.when("reversed").then(receivables).otherwise(payables), 1),
        side(rows, "creditor_no", "debtor_no", pl.when("reversed").then(payables).otherwise(receivables), -1),
        side(lines, "party_no", "medium_no", pl.col("kind").replace(_PARTY_ACCOUNT), receives),
        side(lines, "medium_no", "party_no", pl.col("kind").replace(_MEDIUM_ACCOUNT), -receives),
    ]
    postings = pl.concat(sides)
    if rates:
        left_over = postings.filter(unit=rates.unit).group_by("party", "unit").agg(pl.sum("value_minor"))
        rounding = left_over.filter(pl.col("value_minor") != 0).with_columns(
            value_minor=0 - pl.col("value_minor")
        )
        rounding = rounding.with_columns(
            amount_minor="value_minor", currency="unit", account=pl.lit("rounding")
        )
        postings = pl.concat([postings, rounding], how="diagonal")
    postings = postings.sort("party", maintain_order=True)
    named = (parties.gather(postings[column]).alias(column) for column in ("party", "counterparty"))
    return shaped(postings.with_columns(named), POSTINGS)
