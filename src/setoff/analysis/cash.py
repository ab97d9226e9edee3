"""The cash that each party must find: its net debt at each venue, and its other debts in full."""

import polars as pl


def cash_needed(rows: pl.DataFrame, **owed: pl.Expr) -> pl.DataFrame:
    """For each `unit` and `party_no`, one column for each way of saying how much is `owed` on a row."""
    amounts = pl.col(list(owed))
    debts = rows.lazy().select("unit", "venue", "creditor_no", party_no="debtor_no", **owed)
    claims = debts.drop_nulls("venue").with_columns(amounts * -1, party_no="creditor_no")
    positions = pl.concat([debts, claims]).group_by("unit", "venue", "party_no").agg(amounts.sum())
    return positions.group_by("unit", "party_no").agg(amounts.clip(0).sum()).collect()
