"""One round cleared again after a shock.

A run depends on the round, the shock and its own seed alone, so it gives the same result wherever it runs. Of
the equally good set-offs it takes the one nearest the original, so that a party counts as hit because of the
shock and not because a tie was broken another way. The verifier passes each run's flows before they count.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np
import polars as pl

from setoff.analysis.cash import cash_needed
from setoff.clearing.graph import Graph, build_graph
from setoff.clearing.lines import fund_lines
from setoff.clearing.solve import Solution, solve
from setoff.clearing.verify import verify_flows
from setoff.model.money import by_currency
from setoff.model.obligations import Obligations
from setoff.model.settlement import POSTINGS, Settlement, Unit
from setoff.model.terms import FUND, Terms

_USED = (
    *("key", "unit", "currency", "debtor", "creditor", "debtor_no", "creditor_no"),
    *("venue", "whole", "link", "value_minor"),
)


@dataclass(frozen=True)
class Shock:
    """Each row of trade credit is disputed with chance `disputed`. The `defaulters`, and `random_defaults`
    more, leave with all their obligations and lines. The `media` take their lines away.
    """

    disputed: Fraction = Fraction(0)
    defaulters: tuple[str, ...] = ()
    random_defaults: int = 0
    media: tuple[str, ...] = ()

    @property
    def random(self) -> bool:
        return bool(0 < self.disputed < 1 or self.random_defaults)


@dataclass(frozen=True, eq=False)
class Outcome:
    """By unit, what is still `cleared` and what was `removed`, in minor units. `hit` has the `unit`,
    `party_no` and `extra` cash of each party that stays and needs more.
    """

    cleared: dict[str, int]
    removed: dict[str, int]
    hit: pl.DataFrame


@dataclass(frozen=True, eq=False)
class Round:
    """A settled round. A partly discharged row is cut in two, so that each piece was `discharged` in full or
    not at all; `origin` is the row that a piece comes from.
    """

    obligations: Obligations
    lines: pl.DataFrame
    terms: Terms
    steps: dict[str, int]
    debtors: pl.Series

    @classmethod
    def of(cls, settlement: Settlement) -> Self:
        rows = settlement.rows.select(*_USED, "flow_minor").with_row_index("origin")
        pieces = [
            rows.with_columns(value_minor="flow_minor", discharged=True),
            rows.with_columns(value_minor=pl.col("value_minor") - pl.col("flow_minor"), discharged=False),
        ]
        # A leg of no value stays, since it keeps its link from settling.
        worthless = pl.col("link").is_not_null() & (pl.col("flow_minor") == 0) & ~pl.col("discharged")
        rows = pl.concat(pieces).filter((pl.col("value_minor") > 0) | worthless).sort("origin", "discharged")
        obligations = Obligations(rows, settlement.obligations.parties, settlement.scales)
        steps = {unit.currency: unit.step_minor for unit in settlement.units}
        return cls(obligations, settlement.lines, settlement.terms, steps, rows["debtor"].unique().sort())

    def run(self, shock: Shock, seed: tuple[int, int]) -> Outcome:
        before = self.obligations.rows
        gone, removed = self._draw(shock, seed)
        value = pl.col("value_minor")
        rows = before.with_columns(removed=removed).with_columns(
            was=value, value_minor=pl.when("removed").then(0).otherwise(value)
        )
        rows = rows.with_columns(flow_minor=self._solve(rows, gone, shock.media))
        # Trade credit that drops out is not thereby paid, so it is no relief. At a venue it leaves the net.
        relieved = pl.col("discharged") | (pl.col("removed") & pl.col("venue").is_null())
        cash = cash_needed(
            rows, before=pl.when(relieved).then(0).otherwise("was"), after=value - pl.col("flow_minor")
        )
        stays = ~pl.col("party_no").is_in(self.obligations.parties.is_in(gone.implode()).arg_true().implode())
        hit = cash.select("unit", "party_no", extra=pl.col("after") - pl.col("before"))
        totals = rows.group_by("unit").agg(pl.sum("flow_minor"), (pl.col("was") - value).sum())
        return Outcome(
            dict(totals["unit", "flow_minor"].rows()),
            dict(totals["unit", "was"].rows()),
            hit.filter(pl.col("extra") > 0, stays),
        )

    def _draw(self, shock: Shock, seed: tuple[int, int]) -> tuple[pl.Series, pl.Series]:
        """Who defaults, and which rows drop out. A bit generator's raw stream is the same in every NumPy."""
        rows, bits = self.obligations.rows, np.random.PCG64(seed)
        gone = pl.Series(shock.defaulters, dtype=pl.String)
        origins = rows["origin"].to_numpy()
        draws = bits.random_raw(int(origins.max(initial=0)) + 1)[origins] >> np.uint64(1)
        disputed = pl.Series(draws < np.uint64(int(shock.disputed * 2**63))) & rows["venue"].is_null()
        if shock.random_defaults:
            others = self.debtors.filter(~self.debtors.is_in(gone.implode()))
            drawn = np.argsort(bits.random_raw(len(others)), kind="stable")[: shock.random_defaults]
            gone = pl.concat([gone, others[drawn]])
        removed = disputed | rows["debtor"].is_in(gone.implode()) | rows["creditor"].is_in(gone.implode())
        torn = rows["link"].filter(removed).drop_nulls()
        return gone, removed | rows["link"].is_in(torn.implode()).fill_null(False)

    def _solve(self, rows: pl.DataFrame, gone: pl.Series, media: tuple[str, ...]) -> pl.Series:
        lines, scales = self.lines, self.obligations.scales
        if self.terms.fund:
            fund = fund_lines(rows, self.terms.fund, scales).sort("currency", "kind", "party")
            lines = pl.concat([lines.filter(pl.col("medium") != FUND).select(fund.columns), fund])
        closed = pl.any_horizontal(pl.col("party", "medium").is_in(gone.implode()).fill_null(False))
        lines = lines.filter(~closed, ~pl.col("medium").is_in(pl.Series(media, dtype=pl.String).implode()))
        graph = build_graph(replace(self.obligations, rows=rows), lines, self.terms, self.steps)
        steady = np.zeros(len(graph.tails), np.int8)
        steady[: rows.height] = rows["discharged"].to_numpy()
        graph = replace(graph, gains={**graph.gains, "steady": steady})
        settlement = self._settled(rows, lines, graph, solve(graph, rows, self.steps, scales))
        verify_flows(settlement)
        return settlement.rows["flow_minor"]

    def _settled(self, rows: pl.DataFrame, lines: pl.DataFrame, graph: Graph, found: Solution) -> Settlement:
        """A settlement in the unit alone, with no journal."""
        scales = self.obligations.scales
        step = by_currency(dict.fromkeys(scales, 1) | self.steps, "unit")
        flow = pl.Series(found.flow[: rows.height + lines.height]).cast(pl.Int128)
        rows = rows.with_columns(flow_minor=flow.head(rows.height) * step)
        rows = rows.with_columns(amount_minor="value_minor", set_off_minor="flow_minor")
        lines = lines.with_columns(flow_minor=flow.slice(rows.height) * step)
        units = tuple(
            Unit(code, scales[code], size, optimal, bound * size)
            for (code, size), optimal, bound in zip(
                self.steps.items(), found.optimal, found.bounds, strict=True
            )
        )
        certificate, journal = graph.names.with_columns(**found.potentials), pl.DataFrame(schema=POSTINGS)
        return Settlement(
            replace(self.obligations, rows=rows), lines, units, certificate, journal, self.terms
        )
