"""What a settlement saves, in plain words. It restates the summary and works nothing out anew."""

from decimal import Decimal

from setoff.analysis.network import Findings
from setoff.model.settlement import Settlement
from setoff.report.blocks import Block, Table, Text, Tiles
from setoff.report.wording import count, listing, money, share_of

_LIQUIDITY = {"tendered": "of balances spent", "credit_drawn": "of credit drawn"}


def describe(unit: Findings, relieved: int) -> list[Block]:
    """`unit` is one of the summary's, and `relieved` the number of parties that have some debt discharged."""
    code, total, discharged = unit["currency"], unit["total"], unit["discharged"]
    if not unit["obligations"]:
        return [Text("No obligation took part.", "lead")]
    used = [f"{money(unit[name], code)} {what}" for name, what in _LIQUIDITY.items() if Decimal(unit[name])]
    means = f"with {' and '.join(used)}" if used else "and no money has to move"
    if not used and Decimal(unit["accepted"]):
        means = f"with {money(unit['accepted'], code)} accepted as new balances"
    lead = f"{money(discharged, code)} of the {money(total, code)} owed is discharged, {means}."
    parties = (
        "all" if relieved == unit["parties"] else f"{relieved:,} of the"
    ) + f" {unit['parties']:,} parties"
    body = (
        f"That is {share_of(discharged, total)} of the debt, and it relieves {parties}. "
        "Nobody's net position changes, and nobody gets a counterparty that they did not agree to."
    )
    if not Decimal(discharged):
        lead, body = f"None of the {money(total, code)} owed can be set off.", ""
    if Decimal(unit["rolled_over"]):
        body += f" Of what is discharged, {money(unit['rolled_over'], code)} only rolls over into new debt."
    if "cash_after_setoff" in unit:
        body += (
            f" After each venue nets, {money(unit['cash_after_setoff'], code)} of cash is needed, against "
            f"{money(unit['cash_netting_alone'], code)} with no set-off."
        )
    if not unit["optimal"]:
        body += (
            " With whole or linked rows, this set-off is valid but not proven the best: none can be above "
            f"{money(unit['bound'], code)}."
        )
    shares = {
        "discharged": "Discharged",
        "remaining": "Still owed",
        "bilateral_only": "Bilateral netting alone",
    }
    tiles = [
        ("Owed", money(total), count(unit["obligations"], "obligation")),
        *(
            (label, money(unit[name]), f"{share_of(unit[name], total)} of the debt")
            for name, label in shares.items()
        ),
    ]
    return [Text(lead, "lead"), Text(body.strip()), Tiles(tiles)]


def overview(units: list[Findings]) -> Table:
    return listing(
        "",
        ("Currency", "Obligations", "Owed", "Discharged", "Share", "Still owed"),
        units,
        lambda unit: (
            *(unit["currency"] or "(none)", f"{unit['obligations']:,}", money(unit["total"])),
            *(
                money(unit["discharged"]),
                share_of(unit["discharged"], unit["total"]),
                money(unit["remaining"]),
            ),
        ),
    )


def checks(settlement: Settlement, full: bool) -> list[Block]:
    reasons = settlement.obligations.excluded["reason"].value_counts().sort("reason").rows()
    listed = ", ".join(f"{reason} ({rows:,})" for reason, rows in reasons)
    lines = [
        "The verifier has passed this result: every set-off is within its "
        "amount, no net position changes, and "
        "the journal balances. Anyone with the result folder can check it again with: setoff verify DIR",
        f"Rows left out, which excluded.csv lists: {listed}." if reasons else "No row was left out.",
    ]
    if not full:
        lines.append(
            "For stress scenarios and every other analysis that the data allows, run: setoff report DIR"
        )
    return [Text(line) for line in lines]
