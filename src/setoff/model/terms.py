"""All that a run is given besides its obligations: liquidity, rates, rules and the objective."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal

import polars as pl

from setoff.model.money import Scales
from setoff.model.obligations import Columns, Source

TENDER, CREDIT, ACCEPT, CAP = KINDS = ("tender", "credit", "accept", "cap")

#: A line of liquidity. `party` is null on a cap, `limit_minor` on an unlimited `accept`, and `currency` is
#: NO_CURRENCY where none was named.
LINES: Columns = {
    "party": pl.String,
    "medium": pl.String,
    "kind": pl.String,
    "limit_minor": pl.Int128,
    "currency": pl.String,
    "file": pl.String,
    "row": pl.Int64,
}

#: An obligation to take out. `id` is a key or an id; the parties may be null.
WITHDRAWN: Columns = {
    "id": pl.String,
    "debtor": pl.String,
    "creditor": pl.String,
    "file": pl.String,
    "row": pl.Int64,
}

#: The medium that stands for the paper's default fund.
FUND = "(default fund)"

Objective = Literal["discharge", "cash"]

#: Amounts by currency. One under NO_CURRENCY names none, which is allowed when the run has one graph.
Amounts = Mapping[str, Decimal]


@dataclass(frozen=True, eq=False)
class Liquidity:
    """Well-formed lines (see LINES) with their own scales. Clearing checks them against each other."""

    lines: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=LINES))
    scales: Scales = field(default_factory=dict)


@dataclass(frozen=True)
class Rates:
    """Units of account for one of each currency."""

    unit: str
    per_currency: Mapping[str, Decimal]


@dataclass(frozen=True)
class Rules:
    """Who and what may take part, and how far. A party's limit bounds how much of its debts is discharged;
    a pair's, how much of what one debtor owes one creditor. Named limits replace the general ones.
    """

    due_by: date | None = None
    minimum: Amounts = field(default_factory=dict)
    suspended: frozenset[str] = frozenset()
    party_limit: Amounts = field(default_factory=dict)
    pair_limit: Amounts = field(default_factory=dict)
    party_limits: Mapping[str, Amounts] = field(default_factory=dict)
    pair_limits: Mapping[tuple[str, str], Amounts] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Terms:
    """`decimals` clears in coarser units and leaves the rest owed. The `cash` objective minimises the cash
    needed after each venue nets, before it maximises discharge. `sources` and `warnings` tell of the files
    that the terms were read from, and are not stored.
    """

    liquidity: Liquidity = field(default_factory=Liquidity)
    fund: Amounts = field(default_factory=dict)
    rates: Rates | None = None
    rules: Rules = Rules()
    withdrawn: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=WITHDRAWN))
    decimals: int | None = None
    objective: Objective = "discharge"
    sources: tuple[Source, ...] = ()
    warnings: tuple[str, ...] = ()
