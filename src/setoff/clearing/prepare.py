"""From obligations and terms to the problem that is solved: the rows and lines that take part, each with
its graph and its value there.
"""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from setoff.clearing.conversion import value_in_unit
from setoff.clearing.eligibility import eligible
from setoff.clearing.lines import IDENTITY, check_lines, fund_lines
from setoff.clearing.units import with_units
from setoff.model.errors import InputError
from setoff.model.identity import in_canonical_order
from setoff.model.money import NO_CURRENCY, decimals_in_use, to_words
from setoff.model.obligations import Obligations
from setoff.model.terms import FUND, Terms

MAX_TOTAL = 2**63 - 1


class Prepared(NamedTuple):
    """Rows and lines have `unit` and `value_minor`. `steps` has the step of each unit, sorted by currency."""

    obligations: Obligations
    lines: pl.DataFrame
    terms: Terms
    steps: dict[str, int]


def prepare(obligations: Obligations, terms: Terms) -> Prepared:
    if terms.objective not in ("discharge", "cash"):
        raise InputError(f'The objective must be "discharge" or "cash", not "{terms.objective}".')
    obligations, lines, terms = with_units(obligations.with_warnings(terms.warnings), terms)
    check_lines(lines)
    obligations = obligations.with_parties(pl.concat([lines["party"].drop_nulls(), lines["medium"]]))
    if (obligations.parties == FUND).any() and (terms.fund or FUND in lines["medium"]):
        raise InputError(f'"{FUND}" is the name of the default fund, so no party or medium can have it.')
    rows, scales = obligations.rows, obligations.scales
    if terms.rates:
        rows = in_canonical_order(rows, len(obligations.parties), "unit")
    rows = rows.with_columns(value_minor=value_in_unit(rows, "amount_minor", scales, terms.rates))
    lines = lines.with_columns(value_minor=value_in_unit(lines, "limit_minor", scales, terms.rates))
    if suspended := list(terms.rules.suspended):
        lines = lines.filter(~pl.any_horizontal(pl.col("party", "medium").is_in(suspended).fill_null(False)))
    obligations = eligible(replace(obligations, rows=rows), lines, terms)
    if terms.fund:
        lines = pl.concat([lines, fund_lines(obligations.rows, terms.fund, scales)])
        obligations = obligations.with_parties(pl.Series([FUND]))
    totals = dict(obligations.rows.group_by("unit").agg(pl.col("value_minor").sum()).sort("unit").rows())
    if not totals:
        totals = {terms.rates.unit if terms.rates else next(iter(scales)): 0}
    if terms.decimals is None and list(totals) == [NO_CURRENCY] and totals[NO_CURRENCY] > MAX_TOTAL:
        # Amounts with no currency are shown with two decimals, which must not make a total overflow.
        terms = replace(
            terms, decimals=decimals_in_use(obligations.rows["amount_minor"], scales[NO_CURRENCY])
        )
    steps = {code: _step(code, total, scales[code], terms.decimals) for code, total in totals.items()}
    return Prepared(obligations, lines.sort(IDENTITY), terms, steps)


def _step(currency: str, total_minor: int, scale: int, decimals: int | None) -> int:
    step: int = 10 ** (scale - min(scale, scale if decimals is None else decimals))
    if total_minor // step <= MAX_TOTAL:
        return step
    fitting = [d for d in range(scale) if total_minor // 10 ** (scale - d) <= MAX_TOTAL]
    advice = (
        f"Use --decimals {fitting[-1]}, which rounds each amount down and leaves the rest owed."
        if fitting
        else "Even --decimals 0 is too fine: state the amounts in a larger unit."
    )
    total = to_words(total_minor, scale, currency)
    raise InputError(f"The total of {total} does not fit 63 bits of minor units. {advice}")
