"""Which graph each amount belongs to, and at which scale.

Each currency is its own graph unless it has a rate. Linked rows are never converted, and the liquidity of
their currency stays with them.
"""

from dataclasses import replace
from decimal import Decimal
from numbers import Integral

import polars as pl

from setoff.model.errors import InputError, Problem
from setoff.model.money import (
    MAX_DECIMALS,
    NO_CURRENCY,
    Scales,
    check_amount,
    decimals_in_use,
    decimals_needed,
    iso_digits,
    rescaled,
    scale_for,
    to_words,
)
from setoff.model.obligations import Obligations
from setoff.model.terms import Amounts, Liquidity, Rates, Terms


def with_units(obligations: Obligations, terms: Terms) -> tuple[Obligations, pl.DataFrame, Terms]:
    """Give rows and lines a `unit` and common scales, and make every amount in the terms name its graph."""
    if not isinstance(terms.decimals, Integral | None):
        raise InputError(f"--decimals must be a whole number, not {terms.decimals!r}.")
    if terms.decimals is not None and not 0 <= terms.decimals <= MAX_DECIMALS:
        raise InputError(f"--decimals must be from 0 to {MAX_DECIMALS}, not {terms.decimals}.")
    rates = _checked(terms.rates)
    rows = obligations.rows.with_columns(unit=unit_of(rates, pl.col("link").is_null()))
    graphs = sorted(rows["unit"].unique()) or sorted(obligations.scales) or [NO_CURRENCY]
    lines, line_scales = _name_lines(terms.liquidity, graphs)
    linked = rows.filter(pl.col("link").is_not_null())["currency"].unique()
    lines = lines.with_columns(unit=unit_of(rates, ~pl.col("currency").is_in(linked.implode())))
    terms, warnings = _name_terms(replace(terms, rates=rates, liquidity=Liquidity()), graphs)

    scales = dict(obligations.scales)
    fund_scales = {code: decimals_needed(amount) for code, amount in terms.fund.items()}
    if rates and rates.unit not in scales and iso_digits(rates.unit) is None:
        scales[rates.unit] = max([2, *(scales.get(code, 0) for code in rates.per_currency)])
    for more in (line_scales, fund_scales, dict.fromkeys([rates.unit] if rates else graphs, 0)):
        for code, scale in more.items():
            scales[code] = max(scales[code], scale) if code in scales else scale_for(code, scale)
    obligations = replace(obligations, rows=rows).with_scales(dict(sorted(scales.items())))
    lines = lines.with_columns(rescaled("limit_minor", line_scales, scales))
    if rates:
        warnings += _conversion_warnings(rates, graphs, scales)
    return obligations.with_warnings(warnings), lines, terms


def _checked(rates: Rates | None) -> Rates | None:
    if rates is None:
        return None
    if rates.unit == NO_CURRENCY or NO_CURRENCY in rates.per_currency:
        raise InputError("The unit of account and every rate must name a currency.")
    for code, rate in rates.per_currency.items():
        check_amount(rate, f"The rate of {code}")
        if rate == 0 or (code == rates.unit and rate != 1):
            raise InputError(
                f"The rate of {code} in {rates.unit} cannot be {rate}. Check the rates and --unit."
            )
    return Rates(rates.unit, {c: rate for c, rate in sorted(rates.per_currency.items()) if c != rates.unit})


def unit_of(rates: Rates | None, convertible: pl.Expr) -> pl.Expr:
    if rates is None:
        return pl.col("currency")
    converted = convertible & pl.col("currency").is_in(
        pl.Series(list(rates.per_currency), dtype=pl.String).implode()
    )
    return pl.when(converted).then(pl.lit(rates.unit)).otherwise("currency")


def _listed(graphs: list[str]) -> str:
    names = [code or "no currency" for code in graphs]
    return ", ".join(names[:8] + ["..."] * (len(names) > 8))


def _name_lines(liquidity: Liquidity, graphs: list[str]) -> tuple[pl.DataFrame, Scales]:
    """Lines that name no currency are in that of the only graph."""
    lines = liquidity.lines.with_columns(pl.col("currency").fill_null(NO_CURRENCY))
    unnamed = pl.col("currency") == NO_CURRENCY
    bare, only = lines.filter(unnamed), graphs[0]
    if bare.is_empty() or graphs == [NO_CURRENCY]:
        return lines, {code: liquidity.scales[code] for code in lines["currency"].unique()}
    if len(graphs) > 1:
        cause = f"the obligations clear apart in {_listed(graphs)}, so this row must name its currency."
        raise InputError(
            Problem(cause, file, row, "currency") for file, row in bare.select("file", "row").rows()
        )
    given = liquidity.scales[NO_CURRENCY]
    needed = decimals_in_use(bare["limit_minor"], given)
    named = {code: liquidity.scales[code] for code in lines.filter(~unnamed)["currency"].unique()}
    old = named | {NO_CURRENCY: needed}
    finest = max(needed, named.get(only, 0))
    trimmed = pl.when(unnamed).then(pl.col("limit_minor") // 10 ** (given - needed)).otherwise("limit_minor")
    lines = lines.with_columns(limit_minor=trimmed).with_columns(
        rescaled("limit_minor", old, named | {NO_CURRENCY: finest, only: finest}),
        pl.col("currency").replace(NO_CURRENCY, only),
    )
    return lines, named | {only: finest}


def _name_terms(terms: Terms, graphs: list[str]) -> tuple[Terms, list[str]]:
    warnings: list[str] = []

    def named(amounts: Amounts, what: str) -> dict[str, Decimal]:
        result: dict[str, Decimal] = {}
        for code, amount in amounts.items():
            check_amount(amount, what)
            if code == NO_CURRENCY and len(graphs) > 1:
                raise InputError(
                    f"{what} must name its currency, as in {graphs[-1]}={amount}: "
                    f"the obligations clear apart in {_listed(graphs)}."
                )
            code = code or graphs[0]
            if code in result:
                raise InputError(f"{what} is given twice for {code}.")
            if code in graphs:
                result[code] = amount
            elif terms.rates and code in terms.rates.per_currency:
                raise InputError(f"{what} is in {code}, which is converted. State it in {terms.rates.unit}.")
            else:
                warnings.append(f"{what} in {code} has no effect: the obligations are in {_listed(graphs)}.")
        return dict(sorted(result.items()))

    rules = terms.rules
    rules = replace(
        rules,
        minimum=named(rules.minimum, "The minimum amount"),
        party_limit=named(rules.party_limit, "The limit per party"),
        pair_limit=named(rules.pair_limit, "The limit per pair"),
        party_limits={p: named(a, f'The limit of "{p}"') for p, a in sorted(rules.party_limits.items())},
        pair_limits={
            (d, c): named(a, f'The limit of "{d}" to "{c}"')
            for (d, c), a in sorted(rules.pair_limits.items())
        },
    )
    return replace(terms, fund=named(terms.fund, "The fund"), rules=rules), warnings


def _conversion_warnings(rates: Rates, graphs: list[str], scales: Scales) -> list[str]:
    warnings = []
    if unrated := [code for code in graphs if code != rates.unit and code not in rates.per_currency]:
        warnings.append(f"Cleared apart from {rates.unit}, for want of a rate: {_listed(unrated)}.")
    if linked := [code for code in graphs if code in rates.per_currency]:
        warnings.append(
            f"Linked rows are never converted: they and the liquidity in {_listed(linked)} clear apart."
        )
    for code, rate in rates.per_currency.items():
        if (
            code in scales
            and rate.scaleb(scales[rates.unit] - scales[code]) > 50
            and iso_digits(code) is None
        ):
            warnings.append(
                f"{code} is settled in steps of {to_words(1, scales[code])}, so rounding can cost a party "
                f"that much on each row. Write a {code} amount with more decimals for finer steps."
            )
    return warnings
