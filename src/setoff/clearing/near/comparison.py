"""An earlier settlement laid over today's rows and lines: what each arc should carry, and what then changed.

Distance is measured by share. The divisible rows of a pair are one share, which they fill in their usual
order, so their numbers do not matter. Where the graph tells a pair's rows apart, by venue or as a medium's
debts in one currency, each part is a share. So is each whole or linked row.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from setoff.clearing.conversion import value_in_unit
from setoff.clearing.graph import Ints
from setoff.clearing.lines import IDENTITY
from setoff.clearing.near.distance import Targets
from setoff.clearing.prepare import MAX_TOTAL, Prepared
from setoff.clearing.units import unit_of
from setoff.model.earlier import Earlier
from setoff.model.money import by_currency
from setoff.model.settlement import Change
from setoff.model.terms import CAP

_PAIR = ["unit", "debtor", "creditor"]
_INVOICE = [*_PAIR, "id", "type", "reversed", "currency"]
_INDIVISIBLE = pl.col("whole") | pl.col("link").is_not_null()


@dataclass(frozen=True, eq=False)
class Comparison:
    """`share` names each of today's rows' share by the place of its first row. `rows` are the earlier ones,
    in today's units and scales, with their `share`, or null if it is gone. `lines` are the earlier lines.
    """

    problem: Prepared
    share: pl.Series
    rows: pl.DataFrame
    lines: pl.DataFrame

    def warnings(self) -> list[str]:
        if self.rows.height and self.rows["share"].null_count() == self.rows.height:
            return [
                "Nothing that the earlier result set off is owed here, between the same parties and in the "
                "same currency, so there is nothing to stay near. Check that --near names the right result."
            ]
        return []

    def targets(self, capacities: Ints) -> Targets:
        """For the arcs of the graph, which has these capacities."""
        rows, lines = self.problem.obligations.rows, self.problem.lines
        step = by_currency(dict.fromkeys(self.problem.obligations.scales, 1) | self.problem.steps, "unit")
        in_steps = ((pl.col("flow_minor") + step // 2) // step).clip(0, MAX_TOTAL).cast(pl.Int64)
        shares = self.rows.drop_nulls("share").group_by("share", "unit").agg(pl.sum("flow_minor"))
        totals = np.zeros(rows.height, np.int64)
        totals[shares["share"].to_numpy()] = shares.select(in_steps).to_series().to_numpy()
        used = lines.select(*IDENTITY, "unit").join(
            self.lines, on=IDENTITY, how="left", maintain_order="left"
        )
        flow, end = np.zeros_like(capacities), rows.height + lines.height
        flow[: rows.height] = _filled(self.share.to_numpy(), totals, capacities[: rows.height])
        flow[rows.height : end] = used.select(in_steps.fill_null(0)).to_series().to_numpy()
        owed, offered = np.arange(len(flow)) < rows.height, np.zeros(len(flow), bool)
        offered[rows.height : end] = (lines["kind"] != CAP).to_numpy()
        return Targets(np.minimum(flow, capacities), [owed, offered] if offered.any() else [owed])

    def changes(self, settled: pl.DataFrame) -> dict[str, Change]:
        """By unit, given today's rows with their flows."""
        now = settled.with_columns(self.share, moved_minor="set_off_minor").filter(pl.col("flow_minor") > 0)

        def differing(keys: list[str], amount: str) -> pl.DataFrame:
            both = [now.select(*keys, amount), self.rows.select(*keys, pl.col(amount) * -1)]
            return pl.concat(both).group_by(keys).sum().filter(pl.col(amount) != 0)

        by_share = differing(["unit", "share"], "flow_minor")
        amounts = dict(by_share.group_by("unit").agg(pl.col("flow_minor").abs().sum()).rows())
        counts = dict(differing(_INVOICE, "moved_minor").group_by("unit").len().rows())
        return {unit: Change(amounts.get(unit, 0), counts.get(unit, 0)) for unit in self.problem.steps}


def compare(problem: Prepared, earlier: Earlier) -> Comparison:
    rates = problem.terms.rates
    before = _restated(earlier.rows, unit_of(rates, pl.col("link").is_null()), earlier, problem)
    lines = earlier.lines.join(problem.lines.select(*IDENTITY, today="unit"), on=IDENTITY)
    lines = _restated(lines, pl.col("today"), earlier, problem).group_by(IDENTITY).agg(pl.sum("flow_minor"))

    apart = {}
    if problem.terms.objective == "cash":
        apart["at"] = pl.col("venue").fill_null("")
    if rates:
        assets = problem.lines.select(debtor="medium", currency="currency").to_struct().implode()
        asset = pl.when(pl.struct("debtor", "currency").is_in(assets)).then("currency")
        apart["asset"] = asset.otherwise(pl.lit(""))
    keys = [*_PAIR, *apart]
    now = problem.obligations.rows.with_columns(**apart).with_row_index("share")
    before = _with_own_shares(before.with_columns(**apart), now.filter(_INDIVISIBLE))
    pairs = now.filter(~_INDIVISIBLE).group_by(keys).agg(pair=pl.min("share"))

    def pair_of(rows: pl.DataFrame) -> pl.Series:
        return rows.select(keys).join(pairs, on=keys, how="left", maintain_order="left")["pair"]

    share = now.select(share=pl.when(_INDIVISIBLE).then("share").otherwise(pair_of(now))).to_series()
    return Comparison(problem, share, before.with_columns(pl.col("share").fill_null(pair_of(before))), lines)


def _restated(frame: pl.DataFrame, unit: pl.Expr, earlier: Earlier, problem: Prepared) -> pl.DataFrame:
    """In today's units and scales, rounded down. Converting back and forth loses a little, so a flow is
    kept as it was wherever its rate is the same.
    """
    rates, scales = problem.terms.rates, {**earlier.scales, **problem.obligations.scales}

    def rescaled(column: str, code: str) -> pl.Expr:
        finer = {name: scales[name] - scale for name, scale in earlier.scales.items()}
        up, down = ({name: 10 ** max(0, sign * n) for name, n in finer.items()} for sign in (1, -1))
        return pl.col(column) * by_currency(up, code) // by_currency(down, code)

    steady = []
    if rates and earlier.rates:
        steady = [code for code, _ in rates.per_currency.items() & earlier.rates.per_currency.items()]
    frame = frame.with_columns(
        rescaled("moved_minor", "currency"),
        rescaled("flow_minor", "unit"),
        unit=unit,
        kept=(unit == pl.col("unit"))
        & pl.col("currency").is_in(pl.Series(steady, dtype=pl.String).implode()),
    )
    anew = value_in_unit(frame, "moved_minor", scales, rates)
    return frame.with_columns(flow_minor=pl.when("kept").then("flow_minor").otherwise(anew))


def _with_own_shares(before: pl.DataFrame, indivisible: pl.DataFrame) -> pl.DataFrame:
    """Add the `share` of the earlier rows that are whole or linked today. One whose number is gone stands for
    a row of the same pair and amount that is still unmatched.
    """
    before = before.join(
        indivisible.select(*_INVOICE, "share"), on=_INVOICE, how="left", maintain_order="left"
    )
    left = indivisible.join(before, on="share", how="anti", maintain_order="left")
    if left.is_empty():
        return before
    alike = [*_PAIR, "currency", "moved_minor"]
    turn = pl.int_range(pl.len()).over(alike)
    lost = before.with_row_index("place").filter(_INDIVISIBLE, pl.col("share").is_null())
    found = lost.select(*alike, "place", turn=turn).join(
        left.rename({"amount_minor": "moved_minor"}).select(*alike, "share", turn=turn), on=[*alike, "turn"]
    )
    return before.with_columns(before["share"].clone().scatter(found["place"], found["share"]))


def _filled(share: Ints, totals: Ints, capacities: Ints) -> Ints:
    """Each share's total, poured into its rows in their order."""
    order = np.argsort(share, kind="stable")
    ahead = np.empty_like(capacities)
    # The running sum may wrap across units. Differences within a share are exact all the same.
    ahead[order] = np.cumsum(capacities[order]) - capacities[order]
    return np.asarray(np.clip(totals[share] - (ahead - ahead[share]), 0, capacities))
