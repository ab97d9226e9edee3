"""Bounds, conversion and balance: nothing is discharged beyond its amount, and no net position changes."""

import numpy as np
import polars as pl

from setoff.clearing.verify.exact import (
    Faults,
    faults,
    integers,
    money,
    place,
    positions,
    ratios,
    steps,
    sums,
)
from setoff.model.columns import has_repeats
from setoff.model.errors import Problem
from setoff.model.settlement import Settlement
from setoff.model.terms import ACCEPT, CAP, CREDIT, KINDS


def check_units(settlement: Settlement) -> Faults:
    """Every row is in the graph that its currency and the rates put it in."""
    rows, lines, terms = settlement.rows, settlement.lines, settlement.terms
    expected = lines_expected = pl.col("currency")
    if terms.rates:
        rated = pl.col("currency").is_in(pl.Series(list(settlement.rates), dtype=pl.String).implode())
        expected = (
            pl.when(rated & pl.col("link").is_null()).then(pl.lit(terms.rates.unit)).otherwise("currency")
        )
        lines_expected = (
            pl.when(rated & (pl.col("unit") == terms.rates.unit)).then("unit").otherwise("currency")
        )
    listed = [unit.currency for unit in settlement.units]
    for frame, right in ((rows, expected), (lines, lines_expected)):
        yield from faults(
            frame, pl.col("unit") != right, lambda r: f"{place(r)} is cleared in the wrong unit."
        )
    yield from faults(
        rows, positions(rows["unit"], listed) < 0, lambda r: f"{place(r)} is in no listed unit."
    )
    for unit in settlement.units:
        decimals = unit.scale if terms.decimals is None else min(unit.scale, terms.decimals)
        if unit.scale != settlement.scales[unit.currency] or unit.step_minor != 10 ** (unit.scale - decimals):
            yield Problem(f'The unit "{unit.currency}" has the wrong scale or step.')


def check_bounds(settlement: Settlement) -> Faults:
    rows, lines = settlement.rows, settlement.lines
    amount, set_off = integers(rows["amount_minor"]), integers(rows["set_off_minor"])
    yield from faults(
        rows,
        (amount <= 0) | (set_off < 0) | (set_off > amount),
        lambda r: (
            f"{place(r)} has a set-off of {money(settlement, r['set_off_minor'], r['currency'])}, "
            f"outside its amount of {money(settlement, r['amount_minor'], r['currency'])}."
        ),
    )
    yield from faults(rows, rows["debtor_no"] == rows["creditor_no"], lambda r: f"{place(r)} is a self-debt.")
    if has_repeats(rows["key"]):
        yield from faults(rows, ~rows["key"].is_first_distinct(), lambda r: f"{place(r)} stands twice.")
    if lines.is_empty():
        return
    malformed = (
        ~pl.col("kind").is_in(KINDS)
        | (pl.col("party").is_null() != (pl.col("kind") == CAP))
        | (pl.col("limit_minor").is_null() & (pl.col("kind") != ACCEPT))
        | ~pl.struct("party", "medium", "kind", "currency").is_first_distinct()
    )
    yield from faults(lines, malformed, lambda r: f"{place(r)} is malformed or stands twice.")
    used, limit = integers(lines["used_minor"]), integers(lines["limit_minor"].fill_null(lines["used_minor"]))
    yield from faults(lines, (used < 0) | (used > limit), lambda r: f"{place(r)} is used beyond its limit.")


def check_values(settlement: Settlement) -> Faults:
    """Values and flows in the unit follow from the amounts by the rounding rule."""
    converted = pl.col("currency") != pl.col("unit")
    for frame, given, taken in (
        (settlement.rows, "amount_minor", "set_off_minor"),
        (settlement.lines, "limit_minor", "used_minor"),
    ):
        differs = pl.col(given).ne_missing(pl.col("value_minor")) | (pl.col(taken) != pl.col("flow_minor"))
        yield from faults(
            frame, ~converted & differs, lambda r: f"{place(r)} differs from its value in the unit."
        )
        off_step = integers(frame["flow_minor"]) % steps(settlement, frame) != 0
        yield from faults(
            frame, off_step, lambda r: f"{place(r)} is settled more finely than the run allows."
        )
        frame = frame.filter(converted)
        if frame.is_empty():
            continue
        up, down = ratios(settlement, frame)
        limited = frame[given].is_not_null().to_numpy()
        amount, value, back, flow = (
            integers(frame[column].fill_null(0)).astype(object)
            for column in (given, "value_minor", taken, "flow_minor")
        )
        right = (back >= flow * down // up) & (back <= -(-flow * down // up))
        if "key" in frame.columns:
            right = np.where((flow == value) & (flow > 0), back == amount, right)
        else:
            right |= (frame["kind"] == CAP).to_numpy()
        right &= (flow >= 0) & (limited == frame["value_minor"].is_not_null().to_numpy())
        right &= ~limited | ((value == amount * up // down) & (flow <= value))
        yield from faults(frame, ~right, lambda r: f"{place(r)} is not converted by the rounding rule.")


def check_balance(settlement: Settlement) -> Faults:
    """In each unit, every party gives up exactly as much as it is relieved of."""
    parties = settlement.obligations.parties
    rows, lines = settlement.rows, settlement.lines.filter(pl.col("kind") != CAP)
    codes = list(settlement.scales)
    holder, medium = positions(lines["party"], parties), positions(lines["medium"], parties)
    outward = (lines["kind"] == ACCEPT).to_numpy()
    unit = positions(pl.concat([rows["unit"], lines["unit"]]), codes) * len(parties)
    tails = unit + np.concatenate([rows["debtor_no"].to_numpy(), np.where(outward, holder, medium)])
    heads = unit + np.concatenate([rows["creditor_no"].to_numpy(), np.where(outward, medium, holder)])
    flow = integers(pl.concat([rows["flow_minor"], lines["flow_minor"]]))
    sheets = np.arange(len(parties))
    if len(codes) > 1:
        sheets, ends = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        tails, heads = ends[: len(flow)], ends[len(flow) :]
    relieved, given_up = sums(tails, flow, len(sheets)), sums(heads, flow, len(sheets))
    wrong = np.flatnonzero(relieved != given_up)

    def cause(row: dict[str, int]) -> str:
        sheet = row["sheet"]
        number, party = divmod(int(sheets[sheet]), len(parties))
        touching = np.flatnonzero((tails == sheet) | (heads == sheet))
        suspects = touching[np.isin(tails[touching], wrong) & np.isin(heads[touching], wrong)]
        keys = ", ".join(f'"{key}"' for key in rows["key"][suspects[suspects < rows.height][:5]])
        return (
            f'"{parties[party]}" is out of balance: it is relieved of '
            f"{money(settlement, int(relieved[sheet]), codes[number])} but gives up "
            f"{money(settlement, int(given_up[sheet]), codes[number])}. "
            + (f"Look at {keys}." if keys else "A row of its may be missing.")
        )

    yield from faults(pl.DataFrame({"sheet": wrong}), np.ones(len(wrong), bool), cause)


def check_media(settlement: Settlement) -> Faults:
    """A cap counts all credit of its medium. Under conversion, no medium pays out more than it takes in."""
    lines, rates = settlement.lines, settlement.terms.rates
    if CAP in lines["kind"]:
        lent = pl.when(kind=CREDIT).then(pl.col("used_minor", "flow_minor")).sum().over("medium", "currency")
        miscounted = (pl.col("kind") == CAP) & pl.any_horizontal(lent != pl.col("used_minor", "flow_minor"))
        yield from faults(lines, miscounted, lambda r: f"{place(r)} is not the sum of that medium's credit.")
    if rates is None or not any((f["currency"] != f["unit"]).any() for f in (settlement.rows, lines)):
        return
    lines = lines.filter(pl.col("kind") != CAP, unit=rates.unit)
    paid = pl.when(kind=ACCEPT).then("used_minor").otherwise(0 - pl.col("used_minor"))
    relief = settlement.rows.filter(unit=rates.unit).select(
        "currency", medium="debtor", paid=0 - pl.col("set_off_minor")
    )
    net = (
        pl.concat([lines.select("currency", "medium", paid=paid), relief])
        .group_by("medium", "currency")
        .sum()
    )
    yield from faults(
        net,
        integers(net["paid"]) > 0,
        lambda r: (
            f'"{r["medium"]}" pays out {money(settlement, r["paid"], r["currency"])} more than it takes in.'
        ),
    )
