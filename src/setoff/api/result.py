"""A verified settlement, as Python users see it."""

import os
from collections.abc import Sequence
from copy import deepcopy
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from setoff.clearing.summary import party_totals, summarise
from setoff.formats import tables
from setoff.model.settlement import Settlement

if TYPE_CHECKING:
    from setoff.clearing.explain import Explanation


class Result:
    """What `setoff.clear` and `setoff.verify` return; there is no other way to make one.

    Tables are Polars frames with the columns of the result folder's files, and amounts as exact decimals.
    """

    def __init__(self, settlement: Settlement, arguments: Sequence[str] = ()) -> None:
        self._settlement = settlement
        self._arguments = arguments

    def __repr__(self) -> str:
        units = (
            f"{u['discharged']} of {u['total']} {u['currency'] or ''}".rstrip() for u in self.summary["units"]
        )
        return f"<setoff.Result: discharged {'; '.join(units)}>"

    @cached_property
    def _totals(self) -> pl.DataFrame:
        return party_totals(self._settlement)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json, with amounts as decimal strings."""
        return deepcopy(self._summary)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return summarise(self._settlement, self._totals)

    @property
    def setoffs(self) -> pl.DataFrame:
        """One row for each obligation: its amount, set-off and remainder."""
        return tables.setoffs(self._settlement).as_decimals()

    @property
    def liquidity(self) -> pl.DataFrame:
        """Each line of liquidity, and how much of it was used."""
        return tables.liquidity(self._settlement).as_decimals()

    @property
    def new_obligations(self) -> pl.DataFrame:
        """What executed acceptances created."""
        return tables.new_obligations(self._settlement).as_decimals()

    @property
    def parties(self) -> pl.DataFrame:
        """Each party's debts and claims, and how much of each was discharged."""
        return tables.parties(self._settlement, self._totals).as_decimals()

    @property
    def positions(self) -> pl.DataFrame:
        """Each member's net position at each venue, before and after the set-off."""
        return tables.positions(self._settlement).as_decimals()

    @property
    def journal(self) -> pl.DataFrame:
        """The postings of every balance sheet."""
        return tables.journal(self._settlement).as_decimals()

    @property
    def excluded(self) -> pl.DataFrame:
        """Every input row that was left out, with its reason."""
        return tables.excluded(self._settlement).as_decimals()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What deserves a look in the input. A result read from a folder has none."""
        return self._settlement.obligations.warnings

    def explain(self, id: str, *, cycles: int = 10) -> "Explanation":
        """The first `cycles` cycles that discharged the obligation with this id or key, and why not more."""
        from setoff.clearing.explain import explain

        return explain(self._settlement, str(id), cycles)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the result folder, whole or not at all. It may replace an earlier result and nothing else."""
        from setoff.api.report import write_with_report

        write_with_report(self._settlement, self._totals, self._summary, Path(folder), self._arguments)

    def write_report(
        self,
        path: str | os.PathLike[str],
        *,
        providers: Any = None,
        multiple: Decimal | int | str | None = None,
    ) -> None:
        """Write the HTML report with every analysis that the data allows, which takes longer than `write`.

        `providers` and `multiple` are those of `setoff.providers`. It may replace an earlier report and
        nothing else.
        """
        from setoff.api.report import write_full_report

        write_full_report(self._settlement, self._totals, self._summary, Path(path), providers, multiple)
