"""The comparison with RTGS mechanisms, in words and figures."""

from setoff.analysis.network import Findings
from setoff.report.blocks import Block, Figure, Table, Text
from setoff.report.wording import count, money, percent

_NAMES = {
    "fifo": "FIFO queue",
    "bypass": "Queue with bypass",
    "bilateral": "Bilateral offsetting",
    "gridlock": "Gridlock resolution",
    "clearing_whole": "Clearing, whole payments",
    "clearing_divisible": "Clearing, divisible payments",
}


def describe(unit: Findings) -> list[Block]:
    code, outcomes, opening = (
        unit["currency"],
        unit["mechanisms"],
        money(unit["opening_balances"], unit["currency"]),
    )
    share = {outcome["mechanism"]: percent(outcome["settled_share"]) for outcome in outcomes}
    origin, best = unit["balance_share"], max(outcomes[:4], key=lambda outcome: outcome["settled"])
    rows = [
        (
            *(
                _NAMES[o["mechanism"]],
                money(o["settled"]),
                share[o["mechanism"]],
                f"{o['payments_settled']:,}",
            ),
            *(money(o["liquidity_used"]), money(o["net_liquidity"])),
        )
        for o in outcomes
    ]
    bars = {
        "labels": [row[0] for row in rows],
        "values": [outcome["settled"] for outcome in outcomes],
        "texts": [row[2] for row in rows],
        "ours": [4, 5],
        "currency": code,
    }
    return [
        Text(
            f"Of {money(unit['total'], code)} in {count(unit['obligations'], 'payment')}, a FIFO queue "
            f"settles {share['fifo']} and the best RTGS mechanism {percent(best['settled_share'])}. Clearing "
            f"settles {share['clearing_whole']}, or {share['clearing_divisible']} if payments may be split.",
            "lead",
        ),
        Text(
            f"Every mechanism starts from the same opening balances, {opening} in all"
            + ("." if origin is None else f": each party is taken to hold {origin * 100:g}% of what it pays.")
            + f" To settle everything at once, the net debtors need {money(unit['net_debt'], code)}."
        ),
        Figure("bars", "Value settled", bars),
        Table("", ("Mechanism", "Settled", "Share", "Payments", "Liquidity used", "Net liquidity"), rows),
        Text(
            "Liquidity used adds up the lowest points of the balances below their openings, and net "
            "liquidity does "
            "so at the close. Queues pay through the day, while clearing waits and settles one batch."
            + ("" if unit["optimal"] else " The clearing of whole payments is not proven the best."),
            "note",
        ),
    ]
