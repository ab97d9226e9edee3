"""Read liquidity, rates, withdrawals and lists of parties."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from setoff.formats.reading.obligations import load, with_minor
from setoff.formats.reading.options import AS_IS, Reading
from setoff.model.obligations import shaped
from setoff.model.terms import LINES, WITHDRAWN, Liquidity, Rates


def read_liquidity(source: Any, reading: Reading = AS_IS) -> Liquidity:
    rows, scales = with_minor(load(source, ("party", "medium", "kind", "limit", "currency"))[0], "limit")
    return Liquidity(shaped(rows, LINES), scales)


def read_rates(source: Any, unit: str, reading: Reading = AS_IS) -> Rates:
    rows, _ = load(source.items() if isinstance(source, Mapping) else source, ("currency", "rate"))
    return Rates(unit, {code: Decimal(rate) for code, rate in rows.select("currency", "rate").rows()})


def read_withdrawn(source: Any, reading: Reading = AS_IS) -> pl.DataFrame:
    if isinstance(source, list) and all(isinstance(item, str) for item in source):
        source = [(item,) for item in source]
    return shaped(load(source, ("id", "debtor", "creditor"))[0], WITHDRAWN)


def read_names(source: Any, reading: Reading = AS_IS) -> list[str]:
    return source if isinstance(source, list) else load(source, ("party",))[0]["party"].to_list()


def party_name(text: str, reading: Reading = AS_IS) -> str:
    return text.strip()
