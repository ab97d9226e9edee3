"""Run the scenarios, and say how much clearing is lost, who needs more cash, and whom the network leans on.

Outcomes are added up in integers and in a fixed order, so threads and clusters give equal results.
"""

from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from itertools import islice
from math import ceil

import polars as pl

from setoff.analysis.network import Findings
from setoff.analysis.shares import ratio
from setoff.analysis.stress.runners import Run, on_cluster, on_threads
from setoff.analysis.stress.scenarios import Plan, scenarios
from setoff.analysis.stress.shock import Outcome, Round, Shock
from setoff.clearing.clear import Progress
from setoff.model.money import to_decimal
from setoff.model.settlement import Settlement, Unit

#: The parties that the network leans on are sought among this many times as many as are listed.
_CANDIDATES = 2
_FOLD_EVERY = 32
_HIT = {"unit": pl.String, "party_no": pl.Int32, "extra": pl.Int128, "worst": pl.Int128, "runs": pl.Int64}


def stress(settlement: Settlement, plan: Plan, progress: Progress = lambda _: None) -> list[Findings]:
    named = scenarios(settlement, plan)
    counts = [plan.runs if shock.random else 1 for _, shock in named]
    candidates = _candidates(settlement, plan.top * _CANDIDATES)
    leaving = candidates["debtor"].unique().sort().to_list()
    runs: list[Run] = [
        (shock, (plan.seed, run))
        for (_, shock), count in zip(named, counts, strict=True)
        for run in range(count)
    ]
    runs += [(Shock(defaulters=(party,)), (0, 0)) for party in leaving]
    settled = Round.of(settlement)
    source = (
        on_cluster(settled, runs, plan.scheduler) if plan.scheduler else on_threads(settled, runs, plan.jobs)
    )

    def counted() -> Iterator[Outcome]:
        for number, outcome in enumerate(source):
            if number % max(1, len(runs) // 10) == 0:
                progress(f"Run {number + 1:,} of {len(runs):,}")
            yield outcome

    with closing(source):
        outcomes = counted()
        tallies = [_Tally(islice(outcomes, count)) for count in counts]
        exits = {party: _Tally(islice(outcomes, 1)) for party in leaving}

    totals = settlement.rows.group_by("unit").agg(pl.sum("value_minor", "flow_minor"), pl.len())
    by_unit = {code: values for code, *values in totals.rows()}
    found = []
    for unit in settlement.units:
        total, cleared, obligations = by_unit.get(unit.currency, (0, 0, 0))
        own = candidates.filter(unit=unit.currency).select("debtor", "flow_minor").rows()
        leaned_on = [_leaning(unit, cleared, party, discharged, exits[party]) for party, discharged in own]
        found.append(
            {
                "currency": unit.currency or None,
                "obligations": obligations,
                "total": to_decimal(total, unit.scale),
                "discharged": to_decimal(cleared, unit.scale),
                "optimal": unit.optimal,
                "seed": plan.seed,
                "scenarios": [
                    {
                        "scenario": name,
                        **_scenario(unit, cleared, tally, settlement.obligations.parties, plan.top),
                    }
                    for (name, _), tally in zip(named, tallies, strict=True)
                ],
                "leaned_on": sorted(leaned_on, key=lambda entry: entry["lost"], reverse=True)[: plan.top],
            }
        )
    return found


class _Tally:
    """One scenario: each run's totals by unit, and the sum and the worst for each party that was `hit`."""

    def __init__(self, outcomes: Iterator[Outcome]) -> None:
        self.totals: list[dict[str, dict[str, int]]] = []
        self.hit = pl.DataFrame(schema=_HIT)
        while batch := list(islice(outcomes, _FOLD_EVERY)):
            for outcome in batch:
                extra = dict(outcome.hit.group_by("unit").agg(pl.sum("extra")).rows())
                self.totals.append({"cleared": outcome.cleared, "removed": outcome.removed, "extra": extra})
            hits = pl.concat(outcome.hit for outcome in batch).with_columns(
                worst="extra", runs=pl.lit(1, pl.Int64)
            )
            self.hit = (
                pl.concat([self.hit, hits])
                .group_by("unit", "party_no")
                .agg(pl.sum("extra"), pl.max("worst"), pl.sum("runs"))
            )

    def each(self, name: str, unit: Unit) -> list[int]:
        return [run[name].get(unit.currency, 0) for run in self.totals]


def _candidates(settlement: Settlement, count: int) -> pl.DataFrame:
    """In each unit, the parties with the most debt discharged."""
    discharged = (
        settlement.rows.group_by("unit", "debtor").agg(pl.sum("flow_minor")).filter(pl.col("flow_minor") > 0)
    )
    ranked = discharged.sort("flow_minor", "debtor", descending=[True, False])
    return ranked.filter(pl.int_range(pl.len()).over("unit") < count)


def _scenario(unit: Unit, cleared: int, tally: _Tally, parties: pl.Series, top: int) -> Findings:
    lost, extra = [cleared - left for left in tally.each("cleared", unit)], tally.each("extra", unit)
    runs, hit = len(lost), tally.hit.filter(unit=unit.currency)
    hardest = hit.sort("extra", "party_no", descending=[True, False]).head(top)
    return {
        "runs": runs,
        "removed": _spread(tally.each("removed", unit), unit.scale),
        "lost": _spread(lost, unit.scale),
        "lost_share": ratio(sum(lost), cleared * runs),
        "extra_cash": _spread(extra, unit.scale),
        "parties_hit": hit.height,
        "hit": [
            {
                "party": parties[party],
                "extra_cash_mean": to_decimal(round(Fraction(total, runs)), unit.scale),
                "extra_cash_max": to_decimal(worst, unit.scale),
                "runs_hit": times,
            }
            for party, total, worst, times in hardest["party_no", "extra", "worst", "runs"].rows()
        ],
        "each_run": [
            {"lost": to_decimal(less, unit.scale), "extra_cash": to_decimal(more, unit.scale)}
            for less, more in zip(lost, extra, strict=True)
        ],
    }


def _spread(values_minor: list[int], scale: int) -> Findings:
    """Percentiles are by nearest rank, so each is the outcome of a run."""
    ordered = sorted(values_minor)
    ranks = {"min": 0, "p5": 5, "median": 50, "p95": 95, "max": 100}
    spread = {name: ordered[max(0, ceil(len(ordered) * rank / 100) - 1)] for name, rank in ranks.items()}
    mean = round(Fraction(sum(ordered), len(ordered)))
    return {name: to_decimal(value, scale) for name, value in {"mean": mean, **spread}.items()}


def _leaning(unit: Unit, cleared: int, party: str, discharged: int, without: _Tally) -> Findings:
    lost = cleared - without.each("cleared", unit)[0]
    return {
        "party": party,
        "debts_discharged": to_decimal(discharged, unit.scale),
        "lost": to_decimal(lost, unit.scale),
        "lost_share": ratio(lost, cleared),
        "extra_cash": to_decimal(without.each("extra", unit)[0], unit.scale),
        "parties_hit": without.hit.filter(unit=unit.currency).height,
    }
