"""Double entry. Flow over an edge debits the balance sheet it leaves and credits the one it enters."""

import numpy as np
import polars as pl

from setoff.clearing.conversion import value_in_unit
from setoff.model.columns import reordered
from setoff.model.obligations import Obligations, number_parties, shaped
from setoff.model.settlement import POSTINGS
from setoff.model.terms import ACCEPT, CAP, CREDIT, Rates

_ACCOUNTS = pl.Series(
    ["payables", "receivables", "balances held", "balances owed", "borrowings", "loans", "rounding"]
)
_PAYABLES, _RECEIVABLES, _HELD, _OWED, _BORROWINGS, _LOANS, _ROUNDING = (
    pl.lit(number, pl.UInt8) for number in range(len(_ACCOUNTS))
)


def post(obligations: Obligations, lines: pl.DataFrame, rates: Rates | None) -> pl.DataFrame:
    """The postings of every balance sheet, party by party. Converted amounts are valued at the rate, rounded
    down, and what that leaves over is posted to the party's `rounding` account.
    """
    parties = obligations.parties
    postings = _unsorted(obligations, lines, rates)
    postings = reordered(postings, np.argsort(postings["party"].to_numpy(), kind="stable"))
    postings = postings.with_columns(
        *(parties.gather(postings[column]).alias(column) for column in ("party", "counterparty")),
        account=_ACCOUNTS.gather(postings["account"]),
        value_minor="value_minor" if rates else "amount_minor",
    )
    return shaped(postings, POSTINGS)


def _unsorted(obligations: Obligations, lines: pl.DataFrame, rates: Rates | None) -> pl.DataFrame:
    """Parties and accounts are still numbers, and values are there only in a run with rates."""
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
        amounts = {f"{name}_minor": pl.col(name) * sign for name in ("amount", "value")[: 1 + bool(rates)]}
        return edges.select(
            "key", "currency", "unit", party=party, counterparty=other, account=account, **amounts
        )

    receives, lends = pl.when(kind=ACCEPT).then(1).otherwise(-1), pl.when(kind=CREDIT)
    # A negative amount, such as a credit note, stays in the account that holds the pair's invoices.
    negative = pl.when("reversed")
    sides = [
        side(rows, "debtor_no", "creditor_no", negative.then(_RECEIVABLES).otherwise(_PAYABLES), 1),
        side(rows, "creditor_no", "debtor_no", negative.then(_PAYABLES).otherwise(_RECEIVABLES), -1),
        side(lines, "party_no", "medium_no", lends.then(_BORROWINGS).otherwise(_HELD), receives),
        side(lines, "medium_no", "party_no", lends.then(_LOANS).otherwise(_OWED), -receives),
    ]
    postings = pl.concat(sides)
    if not rates:
        return postings
    left_over = postings.filter(unit=rates.unit).group_by("party", "unit").agg(pl.sum("value_minor"))
    rounding = left_over.filter(pl.col("value_minor") != 0).with_columns(
        value_minor=0 - pl.col("value_minor")
    )
    rounding = rounding.with_columns(amount_minor="value_minor", currency="unit", account=_ROUNDING)
    return pl.concat([postings, rounding], how="diagonal")
