"""The searchable table of parties. The page holds it as columns, and draws only the rows in view."""

import polars as pl

from setoff.report.blocks import Block, Figure

MOST_PARTIES = 300_000
_AMOUNTS = ("debts", "claims", "debts_discharged")


def describe(totals: pl.DataFrame, scale: int, names: dict[str, str]) -> list[Block]:
    """`totals` is one unit's part of `party_totals`."""
    caption = ""
    if totals.height > MOST_PARTIES:
        caption = (
            f"These are the {MOST_PARTIES:,} largest of {totals.height:,} parties. All are in parties.csv."
        )
        size = ["debts_discharged_minor", pl.col("debts_minor") + pl.col("claims_minor"), "party"]
        totals = totals.top_k(MOST_PARTIES, by=size, reverse=[False, False, True]).sort("party")
    # Amounts travel as digits, since a JSON number would be rounded past 53 bits.
    amounts = totals.select(
        pl.col(f"{name}_minor").cast(pl.String).str.join(" ").alias(name) for name in _AMOUNTS
    )
    parties = totals["party"].to_list()
    if names:
        parties = [f"{names[party]} ({party})" if party in names else party for party in parties]
    return [Figure("parties", "", {"names": parties, "scale": scale, **amounts.row(0, named=True)}, caption)]
