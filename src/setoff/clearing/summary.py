"""What a settlement adds up to: per unit, per party, per venue, and the obligations that it created."""

from typing import Any

import polars as pl

from setoff.model.money import to_text
from setoff.model.obligations import BALANCE, Columns
from setoff.model.settlement import Settlement
from setoff.model.terms import ACCEPT, CREDIT, TENDER

SUMMARY_FORMAT = 1
_LINE_TOTALS = {CREDIT: "credit_drawn", TENDER: "tendered", ACCEPT: "accepted"}
_CREATED: Columns = {
    **dict.fromkeys(("currency", "kind", "unit", "debtor", "creditor"), pl.String),
    "amount_minor": pl.Int128,
    "type": pl.String,
    "rolled_over_minor": pl.Int128,
}


def party_totals(settlement: Settlement) -> pl.DataFrame:
    """For each unit and party with obligations, in minor units of the unit: `debts_minor`, `claims_minor`,
    `debts_discharged_minor` and `claims_discharged_minor`.
    """
    rows = settlement.rows.lazy()
    keys = ["party"] if len(settlement.units) == 1 else ["unit", "party"]
    sides = [
        rows.rename({end: "party"})
        .group_by(keys)
        .agg(
            pl.sum("value_minor").alias(f"{name}_minor"),
            pl.sum("flow_minor").alias(f"{name}_discharged_minor"),
        )
        for end, name in (("debtor_no", "debts"), ("creditor_no", "claims"))
    ]
    totals = sides[0].join(sides[1], on=keys, how="full", coalesce=True).fill_null(0).sort(keys).collect()
    return totals.select(
        pl.col("unit") if "unit" in keys else pl.lit(settlement.units[0].currency).alias("unit"),
        settlement.obligations.parties.gather(totals["party"]).alias("party"),
        *("debts_minor", "claims_minor", "debts_discharged_minor", "claims_discharged_minor"),
    )


def new_obligations(settlement: Settlement) -> pl.DataFrame:
    """What executed acceptances created: `debtor`, `creditor`, `amount_minor`, `currency`, `type`, the `kind`
    of line, and `rolled_over_minor`, the part that only replaces a debt between the same two parties.
    """
    lends = pl.col("kind") == CREDIT
    created = settlement.lines.filter(
        pl.col("kind").is_in([CREDIT, ACCEPT]), pl.col("used_minor") > 0
    ).select(
        *("currency", "kind", "unit", "flow_minor"),
        debtor=pl.when(lends).then("party").otherwise("medium"),
        creditor=pl.when(lends).then("medium").otherwise("party"),
        amount_minor="used_minor",
        type=pl.lit(BALANCE),
    )
    if created.is_empty():
        return pl.DataFrame(schema=_CREATED)
    pair = ["unit", "debtor", "creditor"]
    repaid = (
        settlement.rows.join(created, on=pair, how="semi").group_by(pair).agg(repaid=pl.sum("flow_minor"))
    )
    created = created.join(repaid, on=pair, how="left").sort(*pair, "currency", "kind")
    earlier = pl.col("flow_minor").cum_sum().over(pair) - pl.col("flow_minor")
    rolled = (pl.col("repaid").fill_null(0) - earlier).clip(0, pl.col("flow_minor"))
    return created.with_columns(rolled_over_minor=rolled).drop("repaid", "flow_minor")


def venue_positions(settlement: Settlement) -> pl.DataFrame:
    """Each member's net position at each venue, `before_minor` and `after_minor` the set-off."""
    rows = settlement.rows.filter(pl.col("venue").is_not_null())
    owed, left = pl.col("value_minor"), pl.col("value_minor") - pl.col("flow_minor")
    claims = rows.select("unit", "venue", party="creditor", before_minor=owed, after_minor=left)
    debts = rows.select("unit", "venue", party="debtor", before_minor=0 - owed, after_minor=0 - left)
    return pl.concat([claims, debts]).group_by("unit", "venue", "party").sum().sort("unit", "venue", "party")


def summarise(settlement: Settlement, parties: pl.DataFrame | None = None) -> dict[str, Any]:
    """The content of summary.json. `parties` is `party_totals`, for a caller that has it already."""
    rows = settlement.rows
    parties = party_totals(settlement) if parties is None else parties
    indivisible = rows.filter(pl.col("whole") | pl.col("link").is_not_null())
    counts = {
        "obligations": _per_unit(rows, pl.len()),
        "parties": _per_unit(parties, pl.len()),
    }
    debts, discharged = pl.sum("debts_minor"), pl.sum("debts_discharged_minor")
    amounts = {
        "total": _per_unit(parties, debts),
        "discharged": _per_unit(parties, discharged),
        "remaining": _per_unit(parties, debts - discharged),
        "net_debt": _per_unit(parties, (pl.col("debts_minor") - pl.col("claims_minor")).clip(0).sum()),
        "bilateral_only": _bilateral(rows, len(settlement.obligations.parties)),
        **{
            name: _per_unit(settlement.lines.filter(kind=kind), pl.sum("flow_minor"))
            for kind, name in _LINE_TOTALS.items()
        },
        "rolled_over": _per_unit(new_obligations(settlement), pl.sum("rolled_over_minor")),
    }
    if settlement.terms.objective == "cash":
        amounts |= _cash_needed(settlement)
    searched = set(indivisible["unit"].unique())
    units = []
    for unit in settlement.units:
        code = unit.currency
        entry: dict[str, Any] = {"currency": code or None}
        entry |= {name: values.get(code, 0) for name, values in counts.items()}
        entry |= {name: to_text(values.get(code, 0), unit.scale) for name, values in amounts.items()}
        if code in searched:
            entry["bound"] = to_text(unit.bound_minor, unit.scale)
        if unit.change:
            entry["changed"] = to_text(unit.change.amount_minor, unit.scale)
            entry["obligations_changed"] = unit.change.obligations
        units.append(entry | {"optimal": unit.optimal})
    return {
        "format": SUMMARY_FORMAT,
        "objective": settlement.terms.objective,
        "excluded": settlement.obligations.excluded.height,
        "units": units,
    }


def _per_unit(frame: pl.DataFrame, total: pl.Expr) -> dict[str, int]:
    return dict(frame.group_by("unit").agg(total).rows()) if frame.height else {}


def _bilateral(rows: pl.DataFrame, parties: int) -> dict[str, int]:
    """What each pair could cancel by itself: twice the smaller of the two directions."""
    debtor, creditor = pl.col("debtor_no").cast(pl.Int64), pl.col("creditor_no").cast(pl.Int64)
    pairs = rows.select(
        "unit",
        "value_minor",
        pair=pl.min_horizontal(debtor, creditor) * parties + pl.max_horizontal(debtor, creditor),
        forward=debtor < creditor,
    )
    ordered = pairs["pair"].sort()
    repeated = ordered.filter(ordered == ordered.shift(1))
    one_way = (pl.col("value_minor").filter(way).sum() for way in (pl.col("forward"), ~pl.col("forward")))
    mutual = pairs.filter(pl.col("pair").is_in(repeated.implode())).group_by("unit", "pair")
    return _per_unit(mutual.agg(smaller=pl.min_horizontal(one_way)), pl.sum("smaller") * 2)


def _cash_needed(settlement: Settlement) -> dict[str, dict[str, int]]:
    """Each venue's net debts, and the rows with no venue gross."""
    owed = pl.col("value_minor")
    gross = settlement.rows.filter(pl.col("venue").is_null())
    gross = gross.select("unit", before_minor=owed, after_minor=owed - pl.col("flow_minor"))
    netted = venue_positions(settlement).select("unit", pl.col("before_minor", "after_minor").clip(0))
    needs = pl.concat([gross, netted])
    return {
        "cash_netting_alone": _per_unit(needs, pl.sum("before_minor")),
        "cash_after_setoff": _per_unit(needs, pl.sum("after_minor")),
    }
