"""One unit's obligations as integer arrays, for the analyses that call the kernel directly."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from setoff.clearing.graph import Ints
from setoff.clearing.kernel import max_circulation
from setoff.clearing.prepare import Prepared
from setoff.model.money import to_decimal
from setoff.model.obligations import Obligations

#: What an analysis found in one unit: its entry in the `units` of the JSON, with amounts as decimals.
Findings = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Network:
    """An edge for each of `rows`, among exactly the `parties` that they name. Amounts are in steps of
    `step_minor`, rounded down, and their total fits 63 bits.
    """

    currency: str
    scale: int
    step_minor: int
    rows: pl.DataFrame
    parties: pl.Series
    debtors: NDArray[np.int32]
    creditors: NDArray[np.int32]
    amounts: Ints

    def money(self, steps: int | np.integer[Any]) -> Decimal:
        return to_decimal(int(steps) * self.step_minor, self.scale)

    def per_party(self, ends: NDArray[np.int32], amounts: Ints) -> Ints:
        """The sum of `amounts` for each party, where `ends` is `debtors` or `creditors`."""
        totals = np.zeros(len(self.parties), np.int64)
        np.add.at(totals, ends, amounts)
        return totals

    def positions(self, amounts: Ints) -> Ints:
        """Each party's claims less its debts: the paper's b."""
        return self.per_party(self.creditors, amounts) - self.per_party(self.debtors, amounts)

    def set_off(self, kept: NDArray[np.bool_] | bool = True) -> Ints:
        """The largest plain set-off of the `kept` rows, with every row taken as divisible."""
        return max_circulation(
            self.debtors, self.creditors, self.amounts * kept, nodes=len(self.parties)
        ).flow

    def heading(self) -> Findings:
        """The fields that every unit of every analysis starts with."""
        return {
            "currency": self.currency or None,
            "obligations": self.rows.height,
            "parties": len(self.parties),
            "total": self.money(self.amounts.sum()),
        }


def network_of(obligations: Obligations, currency: str, step_minor: int) -> Network:
    """One unit of prepared or settled obligations, whose rows are sorted by unit."""
    units = obligations.rows["unit"]
    start, end = (units.search_sorted(currency, side) for side in ("left", "right"))
    rows = obligations.rows[start:end]
    ends = rows["debtor_no"].to_numpy(), rows["creditor_no"].to_numpy()
    named = np.zeros(len(obligations.parties), bool)
    named[ends[0]] = named[ends[1]] = True
    number = np.cumsum(named, dtype=np.int32) - 1
    steps = rows["value_minor"] // step_minor if step_minor > 1 else rows["value_minor"]
    parties, scale = obligations.parties.filter(named), obligations.scales[currency]
    amounts = steps.cast(pl.Int64).to_numpy()
    return Network(currency, scale, step_minor, rows, parties, number[ends[0]], number[ends[1]], amounts)


def networks(problem: Prepared) -> list[Network]:
    return [network_of(problem.obligations, code, step) for code, step in problem.steps.items()]
