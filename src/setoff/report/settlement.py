"""The report of a settlement: the saving, the curve, the network, the parties, and the analyses that apply.

It depends on the settlement alone: not on the order or names of the input files, the time, or the machine.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from setoff.analysis.curve import chains_within, curve
from setoff.analysis.network import Findings, Network, network_of
from setoff.analysis.providers import Providers, Roles, providers, roles
from setoff.analysis.venues import clear_for_cash, venues
from setoff.clearing.clear import Progress
from setoff.model.settlement import Settlement, Unit
from setoff.model.terms import TENDER
from setoff.report.analyses import in_unit, is_synthetic, part_of
from setoff.report.blocks import Block, Part, Text
from setoff.report.page import render
from setoff.report.parts import curve as curve_part
from setoff.report.parts import network as network_part
from setoff.report.parts import parties as parties_part
from setoff.report.parts import saving
from setoff.report.wording import count, money

#: This many units, those with the most obligations, are reported in full.
UNITS_IN_FULL = 4
#: Each analysis solves again, so the report that comes with a result has it only up to this many obligations.
QUICK_ROWS = {"curve": 200_000, "providers": 100_000, "venues": 10_000}
#: It also leaves the curve out where obligations times the longest chain of debts are more than this.
_CURVE_WORK = 25_000_000
#: Where round amounts are more common than this, they mark no one out.
_MOST_ROUND_ROWS = 0.25
_STRESS_ROWS = 10_000_000


class _Report(NamedTuple):
    settlement: Settlement
    totals: pl.DataFrame
    full: bool
    rule: Providers | None
    progress: Progress

    def parts(self, unit: Unit, summary: Findings, shared: Mapping[str, list[Findings]]) -> Iterator[Part]:
        """`shared` has the analyses that take all units at once."""
        obligations, code = self.settlement.obligations, unit.currency
        totals = self.totals.filter(unit=code)
        yield Part(
            "Saving",
            "The saving",
            saving.describe(summary, int((totals["debts_discharged_minor"] > 0).sum())),
        )
        if totals.is_empty():
            return
        network = network_of(obligations, code, unit.step_minor)
        yield self._curve(network, summary)
        found = self._roles(network)
        flow = (network.rows["flow_minor"] // unit.step_minor).cast(pl.Int64).to_numpy()
        names = dict(obligations.contacts.filter(pl.col("name") != pl.col("party"))["party", "name"].rows())
        yield Part(
            "Network", "The network before and after", network_part.describe(network, flow, found, names)
        )
        yield Part("Parties", "The parties", parties_part.describe(totals, unit.scale, names))
        own = {
            name: next(u for u in units if u["currency"] == summary["currency"])
            for name, units in shared.items()
        }
        if "venues" in own and own["venues"]["venues"]:
            yield part_of("venues", own["venues"])
        if found and self.allows("providers"):
            self.progress("Measuring the providers")
            yield part_of("providers", providers([("", network, found)], self.rule or Providers())[0])
        if self.full and network.rows["whole"].any():
            yield from self._queues(network)
        if "stress" in own:
            yield part_of("stress", own["stress"])

    def allows(self, analysis: str) -> bool:
        return self.full or self.settlement.rows.height <= QUICK_ROWS[analysis]

    def _curve(self, network: Network, summary: Findings) -> Part:
        title = "What liquidity would add"
        links = _CURVE_WORK // network.rows.height
        if self.full or (self.allows("curve") and chains_within(network, links)):
            self.progress("Finding the curve")
            return Part("Curve", title, curve_part.describe(curve(network)))
        fund = money(summary["net_debt"], summary["currency"])
        lead = Text(f"A fund of {fund}, lent to the net debtors, would clear everything.", "lead")
        return Part(
            "Curve",
            title,
            [lead, Text("Finding this curve takes a while. To add it, run: setoff report DIR")],
        )

    def _roles(self, network: Network) -> Roles | None:
        found = roles(network, self.settlement.scales, self.rule or Providers())
        telling = self.rule or (found.providers.any() and found.deals.mean() <= _MOST_ROUND_ROWS)
        return found if telling else None

    def _queues(self, network: Network) -> Iterator[Part]:
        """The run's tenders are the opening balances, if they are all at one medium."""
        from setoff.analysis.lsm import compare as lsm

        if network.rows.height > lsm.MAX_PAYMENTS:
            return
        tenders = self.settlement.lines.filter(kind=TENDER, unit=network.currency)
        balances = tenders if tenders["medium"].n_unique() == 1 else lsm.USUAL_BALANCE_SHARE
        order = lsm.arrival_order(network, "id", {})
        yield part_of("lsm", lsm.compare(network, balances, order, self.progress))


def settlement_page(
    settlement: Settlement,
    totals: pl.DataFrame,
    summary: Mapping[str, Any],
    *,
    full: bool = False,
    rule: Providers | None = None,
    progress: Progress = lambda _: None,
) -> bytes:
    """`totals` and `summary` are those of clearing.summary. A `full` report has every analysis that the data
    allows, however long it takes.
    """
    report, rows = _Report(settlement, totals, full, rule, progress), settlement.rows
    units = sorted(
        zip(settlement.units, summary["units"], strict=True), key=lambda pair: -pair[1]["obligations"]
    )
    # Solving again with whole or linked rows means searching again.
    searched = any("bound" in unit for unit in summary["units"])
    shared = {}
    if rows["venue"].null_count() < rows.height and report.allows("venues") and (full or not searched):
        progress("Clearing across venues")
        reported = {unit.currency for unit, _ in units[:UNITS_IN_FULL]}
        shared["venues"] = venues(clear_for_cash(settlement.obligations, settlement.terms), reported)
    if full and rows.height:
        from setoff.analysis.stress.scenarios import Plan
        from setoff.analysis.stress.study import stress

        runs = 20 if searched else max(20, min(100, _STRESS_ROWS // rows.height))
        shared["stress"] = stress(settlement, Plan(runs=runs, top=5), progress)

    several = len(units) > 1
    parts = [Part("Overview", "All currencies", _overview([unit for _, unit in units]))] if several else []
    for unit, entry in units[:UNITS_IN_FULL]:
        parts += (
            in_unit(part, unit.currency) if several else part for part in report.parts(unit, entry, shared)
        )
    parts.append(Part("Checks", "Checks", saving.checks(settlement, full)))
    subtitle = (
        f"{count(rows.height, 'obligation')} among {count(totals['party'].n_unique(), 'party', 'parties')}"
    )
    if not several and settlement.units[0].currency:
        subtitle += f", in {settlement.units[0].currency}"
    return render("Set-off report", subtitle, parts, is_synthetic(settlement.obligations))


def _overview(units: list[Findings]) -> list[Block]:
    which = "Each is" if len(units) <= UNITS_IN_FULL else f"The {UNITS_IN_FULL} with the most obligations are"
    return [Text(f"Each currency clears on its own. {which} reported below.", "lead"), saving.overview(units)]
