"""The cash needed when each venue nets alone, and when obligations are first set off across venues.

The set-off is that of the cash objective, so the total is never above that of netting alone. Rows with no
venue are trade credit, and are paid gross.
"""

from collections.abc import Container
from dataclasses import replace

import polars as pl

from setoff.analysis.cash import cash_needed
from setoff.analysis.network import Findings
from setoff.clearing.clear import clear
from setoff.model.money import to_decimal
from setoff.model.obligations import Obligations
from setoff.model.settlement import Settlement, Unit
from setoff.model.terms import Terms

#: Shared members are counted among this many of the largest venues.
COMPARED_VENUES = 40

_AT_VENUE = pl.col("venue").is_not_null()
_OWED, _LEFT = pl.col("value_minor"), pl.col("value_minor") - pl.col("flow_minor")
_CASH = ("cash_gross", "cash_netting_alone", "cash_after_setoff", "cash_floor")


def clear_for_cash(obligations: Obligations, terms: Terms) -> Settlement:
    """Only the rates and decimals of the terms apply."""
    return clear(obligations, Terms(rates=terms.rates, decimals=terms.decimals, objective="cash"))


def venues(settlement: Settlement, only: Container[str] | None = None) -> list[Findings]:
    """`settlement` comes from `clear_for_cash`. With `only`, the other units are passed over."""
    rows = settlement.rows
    # Venues and trade credit are each set off on their own, to see what joining them adds.
    apart = [rows.filter(_AT_VENUE), rows.filter(~_AT_VENUE)]
    if all(part.height for part in apart):
        apart = [_cleared_alone(settlement, part) for part in apart]
    return [
        _unit(unit, settlement, *(part.filter(unit=unit.currency) for part in apart))
        for unit in settlement.units
        if only is None or unit.currency in only
    ]


def _cleared_alone(settlement: Settlement, rows: pl.DataFrame) -> pl.DataFrame:
    """A link with a leg on the other side cannot settle, so its legs stay owed."""
    other = settlement.rows.join(rows, on="key", how="anti")["link"].drop_nulls()
    torn = pl.col("link").is_in(other.implode()).fill_null(False)
    cleared = clear(replace(settlement.obligations, rows=rows.filter(~torn)), settlement.terms).rows
    untouched = rows.filter(torn).with_columns(flow_minor=pl.lit(0, pl.Int128))
    return pl.concat([cleared, untouched.select(cleared.columns)])


def _unit(unit: Unit, settlement: Settlement, at_venues: pl.DataFrame, trade: pl.DataFrame) -> Findings:
    rows = settlement.rows.filter(unit=unit.currency)
    cash = _per_party(rows)
    seats = pl.concat(
        at_venues.select("venue", party=end, party_no=f"{end}_no") for end in ("debtor", "creditor")
    )
    # A CCP that stands as a party to its own rows is not its own member.
    seats = seats.filter(pl.col("party") != pl.col("venue")).unique()
    members = seats.group_by("party", "party_no").agg(venues=pl.len()).join(cash, on="party_no")
    saving = pl.col("cash_netting_alone") - pl.col("cash_after_setoff")
    members = members.sort(saving, "party", descending=[True, False]).select("party", "venues", *_CASH)
    sizes = _venue_sizes(rows.filter(_AT_VENUE), seats)

    totals = {name: int(cash[name].sum()) for name in _CASH}
    across_venues = int(cash_needed(at_venues, cash=_LEFT)["cash"].sum()) + int(trade["value_minor"].sum())
    own_cycles = int(trade["flow_minor"].sum())
    totals |= {
        "cash_without_trade_credit": across_venues,
        "trade_credit": int(trade["value_minor"].sum()),
        "trade_credit_saves": across_venues - totals["cash_after_setoff"],
        "trade_credit_saves_alone": own_cycles,
        "discharged": int(rows["flow_minor"].sum()),
    }

    def in_money(record: Findings) -> Findings:
        counts = ("party", "venue", "venues", "members")
        return {
            name: value if name in counts else to_decimal(value, unit.scale) for name, value in record.items()
        }

    return {
        "currency": unit.currency or None,
        "obligations": rows.height,
        "parties": pl.concat([rows["debtor_no"], rows["creditor_no"]]).n_unique(),
        **in_money({"total": totals["cash_gross"], **totals}),
        "optimal": unit.optimal,
        "venues": [in_money(venue) for venue in sizes.to_dicts()],
        "members": [in_money(member) for member in members.to_dicts()],
        "shared_members": _shared(seats, sizes["venue"].head(COMPARED_VENUES)),
    }


def _per_party(rows: pl.DataFrame) -> pl.DataFrame:
    """Paying gross is having no venue, and the floor is having a single one for everything."""
    ways = [
        cash_needed(rows.with_columns(venue=pl.lit("")), cash_floor=_OWED),
        cash_needed(rows.with_columns(venue=pl.lit(None, pl.String)), cash_gross=_OWED),
        cash_needed(rows, cash_netting_alone=_OWED, cash_after_setoff=_LEFT),
    ]
    return pl.concat(ways, how="diagonal").group_by("party_no").agg(pl.col(_CASH).sum())


def _venue_sizes(rows: pl.DataFrame, seats: pl.DataFrame) -> pl.DataFrame:
    cash = cash_needed(rows.with_columns(unit="venue"), cash_netting_alone=_OWED, cash_after_setoff=_LEFT)
    parts = [
        seats.group_by("venue").agg(members=pl.len()),
        rows.group_by("venue").agg(cash_gross=_OWED.sum()),
        cash.drop("party_no").rename({"unit": "venue"}),
    ]
    sizes = pl.concat(parts, how="diagonal").group_by("venue").sum()
    return sizes.sort("cash_gross", "venue", descending=[True, False])


def _shared(seats: pl.DataFrame, compared: pl.Series) -> list[Findings]:
    """Each pair of venues with a member in common, once."""
    seats = seats.filter(pl.col("venue").is_in(compared.implode())).select("party_no", "venue")
    pairs = seats.join(seats.rename({"venue": "other"}), on="party_no").filter(
        pl.col("venue") < pl.col("other")
    )
    return pairs.group_by("venue", "other").agg(members=pl.len()).sort("venue", "other").to_dicts()
