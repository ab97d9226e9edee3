"""The liquidity curve in words and figures."""

from setoff.analysis.network import Findings
from setoff.report.blocks import Block, Figure, Table, Text
from setoff.report.wording import less, listing, money

_REGIMES = {
    "a": "No fund: only cycles clear",
    "b": "The fund runs along chains",
    "c": "Only single debts are left",
    "d": "Everything is paid",
}


def describe(unit: Findings) -> list[Block]:
    code, points, segments = unit["currency"], unit["points"], unit["segments"]
    if not segments:
        return [Text("No party has a net debt, so set-off leaves nothing for a fund to pay.", "lead")]
    longest, net_debt = segments[0]["discharged_per_unit"], money(unit["net_debt"], code)
    lead = f"A fund of {net_debt}, lent to the net debtors, would clear all {money(unit['total'], code)}."
    body = (
        f"With no fund, set-off leaves {money(points[0]['after_setoff'], code)} owed, and netting through "
        "a central "
        f"counterparty (CCP) leaves {net_debt}. "
    )
    if longest > 1:
        equal = next(point for point in points if point["after_setoff"] == point["after_netting"])
        chains = less(points[0]["after_setoff"], equal["after_setoff"])
        if equal is not points[-1]:
            lead += f" Its first {money(equal['fund'], code)} would discharge {money(chains, code)}."
        body += (
            f"A fund runs along chains of debt, so at first each unit discharges {longest:,}. From a fund of "
            f"{money(equal['fund'], code)}, set-off leaves no more than netting."
        )
    else:
        body += "No chains of debt remain, so each unit of a fund discharges one unit."
    regimes = [
        (
            f"({r['regime']}) {_REGIMES[r['regime']]}",
            money(r["from"]),
            "" if r["to"] is None else money(r["to"]),
        )
        for r in unit["regimes"]
    ]
    drawn = {"currency": code, **{name: unit[name] for name in ("points", "segments", "regimes")}}
    blocks: list[Block] = [
        Text(lead, "lead"),
        Text(body),
        Figure(
            "curve", "", drawn, "Every obligation counts as divisible, with no limits and no other liquidity."
        ),
        Table("The regimes", ("Regime", "From a fund of", "To"), regimes),
    ]
    if unit["targets"]:
        rows = [
            (f"{t['share'] * 100:g}%", money(t["fund_setoff"]), money(t["fund_netting"]))
            for t in unit["targets"]
        ]
        blocks.append(Table("The fund needed", ("To clear", "With set-off", "With netting"), rows))
    if unit["at"]:
        rows = [(money(p["fund"]), money(p["after_setoff"]), money(p["after_netting"])) for p in unit["at"]]
        blocks.append(Table("What stays owed", ("Fund", "After set-off", "After netting"), rows, labels=0))
    if unit["waterfall"]:
        caption = "An arrow runs from debtor to creditor. Under netting, every debt is owed to or by the CCP."
        stages = [_stage(stage) for stage in unit["waterfall"]]
        blocks.append(Figure("waterfall", "What remains in each regime", {"stages": stages}, caption))
    return blocks


def describe_in_full(unit: Findings) -> list[Block]:
    """With the numbers behind the second chart."""
    marginal = listing(
        "Debt discharged by each further unit of the fund",
        ("Each unit", "From a fund of", "To"),
        unit["segments"],
        lambda segment: (f"{segment['discharged_per_unit']:,}", money(segment["from"]), money(segment["to"])),
    )
    return [*describe(unit), marginal] if unit["segments"] else describe(unit)


def _stage(stage: Findings) -> Findings:
    """Edges as debtor, creditor, amount and label. The CCP has no name."""
    netted = [
        (*((None, p["party"]) if p["position"] > 0 else (p["party"], None)), p["position"].copy_abs())
        for p in stage["after_netting"]
    ]
    left = [(edge["debtor"], edge["creditor"], edge["amount"]) for edge in stage["after_setoff"]]
    return {
        "title": f"({stage['regime']}) fund {money(stage['fund'])}",
        "netting": [(*edge, money(edge[2])) for edge in netted],
        "setoff": [(*edge, money(edge[2])) for edge in left],
    }
