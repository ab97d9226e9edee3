"""Results in words, for readers who are not specialists."""

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from setoff.api.result import Result
from setoff.cli.terminal import print_table, say
from setoff.model.money import to_words
from setoff.report.wording import count, less, money, share_of

if TYPE_CHECKING:
    from setoff.clearing.explain import Explanation, Step

_UNITS_IN_FULL = 4
_LEADERS = 5
_SHARES = {
    "discharged": "Discharged",
    "bilateral_only": "  (bilateral netting alone)",
    "remaining": "Still owed",
}
_LIQUIDITY = {
    "tendered": "Balances spent",
    "credit_drawn": "Credit drawn",
    "rolled_over": "Only rolled over into new debt",
}
_CASH = {
    "cash_netting_alone": "Cash needed if venues net alone",
    "cash_after_setoff": "Cash needed after set-off",
}


def print_summary(result: Result, out: Path | None) -> None:
    units = result.summary["units"]
    if len(units) > _UNITS_IN_FULL:
        rows = [
            (
                u["currency"] or "(none)",
                *(money(u[name]) for name in ("total", "discharged", "remaining")),
                share_of(u["discharged"], u["total"]),
            )
            for u in units
        ]
        print_table([("Currency", "Owed", "Discharged", "Still owed", "Share"), *rows], "<>>>>")
        say()
    else:
        for unit in units:
            _print_unit(result, unit)
    for unit in units:
        if not unit["optimal"]:
            say(f"Whole or linked rows: this set-off is valid but not proven the best. {_gap(unit)}")
    for unit in units:
        if "changed" in unit:
            say(_change(unit))
    reasons = result._settlement.obligations.excluded["reason"].value_counts().sort("reason").rows()
    if reasons:
        say("Rows left out: " + ", ".join(f"{reason} ({rows:,})" for reason, rows in reasons) + ".")
    if out:
        say(f"Verified and written to {out}. The set-off of each obligation is in {out / 'setoffs.csv'}.")
    else:
        say("Verified. Add --out DIR to keep the set-off of each obligation and the proof.")


def _change(unit: dict[str, Any]) -> str:
    code, obligations = unit["currency"], unit["obligations_changed"]
    if not obligations and not Decimal(unit["changed"]):
        return f"No set-off{f' in {code}' if code else ''} differs from the earlier result."
    return (
        f"Since the earlier result, the set-off of {count(obligations, 'obligation')} changed."
        f" The totals between parties moved by {money(unit['changed'], code)} in all."
    )


def _gap(unit: dict[str, Any]) -> str:
    bound = Decimal(unit["bound"])
    short = less(bound, unit["discharged"])
    return f"It is {money(short, unit['currency'])} ({share_of(short, bound)}) below the upper bound."


def _print_unit(result: Result, unit: dict[str, Any]) -> None:
    code, total = unit["currency"], unit["total"]
    counts = (
        count(unit["obligations"], "obligation"),
        count(unit["parties"], "party", "parties"),
    )
    say(" among ".join(counts) + (f", in {code}" if code else ""))
    lines = [
        ("Owed", money(total), ""),
        *((label, money(unit[name]), share_of(unit[name], total)) for name, label in _SHARES.items()),
        *((label, money(unit[name]), "") for name, label in _LIQUIDITY.items() if Decimal(unit[name])),
        *((label, money(unit[name]), "") for name, label in _CASH.items() if name in unit),
    ]
    print_table(lines, "<>>")
    say()
    gains = result._totals.filter(pl.col("debts_discharged_minor") > 0, unit=code or "")
    if gains.height:
        scale = result._settlement.scales[code or ""]
        leaders = gains.top_k(_LEADERS, by=["debts_discharged_minor", "party"], reverse=[False, True])
        leaders = leaders.sort("debts_discharged_minor", "party", descending=[True, False])
        say("Who gains most")
        print_table(
            [
                (party[:50], to_words(gain, scale), share_of(gain, debts), "of its debts")
                for party, gain, debts in leaders["party", "debts_discharged_minor", "debts_minor"].rows()
            ],
            "<>><",
        )
        say()
    elif unit["obligations"]:
        say(
            "No cycle of these obligations can be discharged."
            if "bound" in unit
            else "Nothing can be set off here."
        )
        say()


def print_verdict(result: Result) -> None:
    say("Every set-off is within its amount, no net position changes, and the journal balances.")
    first = (
        "needs the least cash, and is the largest that does"
        if result.summary["objective"] == "cash"
        else "is the largest possible"
    )
    for unit in result.summary["units"]:
        discharged = f"The set-off of {money(unit['discharged'], unit['currency'])}"
        if "bound" not in unit or (
            Decimal(unit["bound"]) == Decimal(unit["discharged"]) and "cash_after_setoff" not in unit
        ):
            say(f"{discharged} {first}: the certificate holds.")
        else:
            claim = " The search proved it the best, which no certificate can show." * unit["optimal"]
            say(f"{discharged} is valid for its whole and linked rows. {_gap(unit)}{claim}")


def _describe(step: "Step") -> str:
    return {
        "tender": f"{step.target} spends its balance at {step.source}",
        "credit": f"{step.target} borrows from {step.source}",
        "accept": f"{step.source} accepts a balance at {step.target}",
    }.get(step.kind, f"{step.key} settled by {step.way}")


def print_explanation(explanation: "Explanation") -> None:
    currency, unit = explanation.currency, explanation.unit
    say(
        f"{explanation.key}: {explanation.debtor} owed {explanation.creditor} "
        f"{money(explanation.amount, currency)}."
    )
    say(f"Discharged: {money(explanation.set_off, currency)}")
    for number, cycle in enumerate(explanation.cycles, 1):
        say()
        say(f"Cycle {number}: {money(cycle.amount, unit)}")
        print_table([(step.source, "->", step.target, _describe(step)) for step in cycle.steps], "<<<<")
    if explanation.in_further_cycles:
        say()
        say(f"In further cycles: {money(explanation.in_further_cycles, unit)}. --cycles shows more.")
    if explanation.reason:
        say()
        say(f"Still owed: {money(less(explanation.amount, explanation.set_off), currency)}")
        say(explanation.reason)
