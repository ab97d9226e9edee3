"""The stress scenarios, in words and figures."""

from setoff.analysis.network import Findings
from setoff.report.blocks import Block, Figure, Table, Text
from setoff.report.wording import count, listing, money, percent

_SPREAD = {"mean": "Mean", "min": "Least", "median": "Median", "p95": "95th percentile", "max": "Most"}
_MEASURES = {"lost": "Clearing lost", "extra_cash": "Extra cash"}


def describe(unit: Findings) -> list[Block]:
    code, scenarios = unit["currency"], unit["scenarios"]
    lead = f"With no shock, {money(unit['discharged'], code)} is discharged."
    worst = max(scenarios, key=lambda scenario: scenario["lost_share"] or 0, default=None)
    if worst and len(scenarios) > 1 and worst["lost_share"]:
        lead += f" The worst of these scenarios loses {percent(worst['lost_share'])} of that."
    blocks: list[Block] = [
        Text(lead, "lead"),
        Text(
            "Extra cash is how much more the parties that stay must pay after clearing: their net debt "
            "at each "
            "venue, and their other debts in full."
        ),
    ]
    if not unit["optimal"]:
        note = "The search for whole and linked rows is not exhaustive, so small differences mean little."
        blocks.append(Text(note, "note"))
    for scenario in scenarios:
        blocks += _scenario(scenario, code)
    if leaned_on := unit["leaned_on"]:
        bars = {
            "labels": [entry["party"] for entry in leaned_on[:15]],
            "values": [entry["lost"] for entry in leaned_on[:15]],
            "texts": [percent(entry["lost_share"]) for entry in leaned_on[:15]],
            "ours": [],
            "currency": code,
        }
        blocks += [
            Text("Whom the network leans on most", "heading"),
            Text("Each of the parties with the most debt discharged was taken out in turn."),
            Figure("bars", "Clearing lost without each party", bars),
            listing(
                "",
                ("Party", "Its debts discharged", "Clearing lost", "Share", "Extra cash", "Parties hit"),
                leaned_on,
                lambda entry: (
                    *(entry["party"], money(entry["debts_discharged"]), money(entry["lost"])),
                    *(percent(entry["lost_share"]), money(entry["extra_cash"]), f"{entry['parties_hit']:,}"),
                ),
            ),
        ]
    return blocks


def _scenario(scenario: Findings, code: str | None) -> list[Block]:
    runs, parties = scenario["runs"], count(scenario["parties_hit"], "party", "parties")
    removed, lost, extra = (money(scenario[name]["mean"], code) for name in ("removed", "lost", "extra_cash"))
    share = "" if scenario["lost_share"] is None else f" ({percent(scenario['lost_share'])})"
    outcome = f"{removed} of debt drops out, and {lost}{share} of clearing is lost."
    blocks: list[Block] = [Text(scenario["scenario"], "heading")]
    if runs == 1:
        blocks.append(Text(f"{outcome} The extra cash is {extra}, across {parties}."))
        header, fields = ["Extra cash"], ["extra_cash_mean"]
    else:
        series = [
            {"label": label, "values": [run[name] for run in scenario["each_run"]]}
            for name, label in _MEASURES.items()
        ]
        spread = [
            (label, *(money(scenario[name][rank]) for rank in _SPREAD)) for name, label in _MEASURES.items()
        ]
        blocks += [
            Text(
                f"On average over {runs:,} runs, {outcome} The extra cash is {extra}. "
                f"Hit in some run: {parties}."
            ),
            Figure("histograms", "", {"series": series, "currency": code}),
            Table("", ("Per run", *_SPREAD.values()), spread),
        ]
        header, fields = ["Mean extra cash", "Most"], ["extra_cash_mean", "extra_cash_max"]
    if scenario["hit"]:
        blocks.append(
            listing(
                "",
                ("Hit hardest", *header),
                scenario["hit"],
                lambda hit: (hit["party"], *(money(hit[f]) for f in fields)),
            )
        )
    return blocks
