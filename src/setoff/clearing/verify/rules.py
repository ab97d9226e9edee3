"""Whole and linked rows, eligibility, and the lines of the default fund."""

from collections import Counter
from fractions import Fraction
from math import ceil

import polars as pl

from setoff.clearing.verify.exact import Faults, faults, place
from setoff.model.errors import Problem
from setoff.model.money import to_minor
from setoff.model.obligations import DUPLICATE, ZERO
from setoff.model.settlement import Settlement
from setoff.model.terms import ACCEPT, CAP, CREDIT, FUND


def check_whole(settlement: Settlement) -> Faults:
    rows = settlement.rows.filter(pl.col("whole") | pl.col("link").is_not_null())
    if rows.is_empty():
        return
    touched, full = pl.col("flow_minor") > 0, pl.col("set_off_minor") == pl.col("amount_minor")
    yield from faults(rows, touched & ~full, lambda r: f"{place(r)} must settle in full or not at all.")
    rows = rows.filter(pl.col("link").is_not_null())
    yield from faults(
        rows,
        touched.any().over("link") & ~touched,
        lambda r: f'{place(r)} is unsettled, though another leg of link "{r["link"]}" settled.',
    )
    gone = settlement.obligations.excluded.filter(~pl.col("reason").is_in([DUPLICATE, ZERO]))["link"]
    yield from faults(
        rows,
        pl.col("link").is_in(gone.implode()),
        lambda r: f"{place(r)} takes part without all of its link.",
    )


def check_eligibility(settlement: Settlement) -> Faults:
    rows, rules = settlement.rows, settlement.terms.rules
    if rules.suspended:
        for frame, ends in ((rows, ("debtor", "creditor")), (settlement.lines, ("party", "medium"))):
            barred = pl.any_horizontal(pl.col(*ends).is_in(list(rules.suspended)))
            yield from faults(frame, barred, lambda r: f"{place(r)} involves a suspended party.")
    if rules.due_by:
        yield from faults(rows, pl.col("due_date") > rules.due_by, lambda r: f"{place(r)} is not yet due.")
    for code, amount in rules.minimum.items():
        least = pl.lit(ceil(Fraction(amount) * 10 ** settlement.scales[code]), pl.Int128)
        small = (pl.col("unit") == code) & (pl.col("value_minor") < least)
        yield from faults(rows, small, lambda r: f"{place(r)} is below the minimum amount.")


def check_fund(settlement: Settlement) -> Faults:
    """The fund's lines are the net positions and its size, no more and no less."""
    stored = set(settlement.lines.filter(medium=FUND)["currency", "kind", "party", "limit_minor"].rows())
    expected: set[tuple[str, str, str | None, int]] = set()
    for code, size in settlement.terms.fund.items():
        rows = settlement.rows.filter(unit=code)
        net = Counter(dict(rows.group_by("creditor").agg(pl.sum("value_minor")).rows()))
        net.subtract(dict(rows.group_by("debtor").agg(pl.sum("value_minor")).rows()))
        expected |= {(code, ACCEPT if b > 0 else CREDIT, party, abs(b)) for party, b in net.items() if b}
        expected.add((code, CAP, None, to_minor(size, settlement.scales[code])))
    for _, kind, party, _ in sorted(stored ^ expected, key=str)[:1]:
        yield Problem(
            f'The default fund\'s {kind} line of "{party or FUND}" does not follow from the obligations.'
        )
