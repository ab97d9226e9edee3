"""The cash needed across venues, in words and figures."""

from setoff.analysis.network import Findings
from setoff.analysis.venues import COMPARED_VENUES
from setoff.report.blocks import Block, Figure, Heatmap, Table, Text
from setoff.report.wording import count, less, listing, money, share_of

_COLUMNS = {
    "cash_gross": "Gross",
    "cash_netting_alone": "Netting alone",
    "cash_after_setoff": "Set-off first",
}


def describe(unit: Findings) -> list[Block]:
    code, alone, after = unit["currency"], unit["cash_netting_alone"], unit["cash_after_setoff"]
    lead = (
        f"Setting off across venues before they net lowers the cash needed from {money(alone, code)} to "
        f"{money(after, code)}, a saving of {share_of(less(alone, after), alone)}."
        if after < alone
        else f"Setting off across venues saves no cash here: {money(alone, code)} is needed either way."
    )
    mixed = bool(unit["trade_credit"] and unit["venues"])
    ways = {"Everything paid gross": unit["cash_gross"], "Each venue nets alone": alone}
    if mixed:
        ways["Set-off across venues only"] = unit["cash_without_trade_credit"]
    ways["Set-off with trade credit too" if mixed else "Set-off first"] = after
    ways["Floor: one netting of everything"] = unit["cash_floor"]
    blocks: list[Block] = [Text(lead, "lead")]
    if mixed:
        blocks.append(Text(_trade_credit(unit)))
    if not unit["optimal"]:
        blocks.append(
            Text("There are whole or linked rows, and this set-off is not proven the best.", "note")
        )
    bars = {"labels": list(ways), "values": list(ways.values()), "ours": [len(ways) - 2]}
    rows = [(way, money(cash), share_of(cash, unit["cash_gross"])) for way, cash in ways.items()]
    blocks += [
        Figure("bars", "Cash needed", bars | {"texts": [row[1] for row in rows], "currency": code}),
        Table("", ("Way of settling", "Cash needed", "Of gross"), rows),
    ]
    if not unit["venues"]:
        return [*blocks, Text("No row names a venue, so all of this is trade credit, paid gross.", "note")]
    blocks.append(_cash_table("Cash needed at each venue", unit["venues"], "venue", "members"))
    if len(unit["venues"]) > 1:
        blocks.append(_heatmap(unit))
    blocks.append(
        _cash_table("Cash needed by each member, largest saving first", unit["members"], "party", "venues")
    )
    if worse := sum(member["cash_after_setoff"] > member["cash_netting_alone"] for member in unit["members"]):
        blocks.append(
            Text(f"The total is the least possible, but {count(worse, 'member')} would need more.", "note")
        )
    return blocks


def _trade_credit(unit: Findings) -> str:
    code, saved, alone = unit["currency"], unit["trade_credit_saves"], unit["trade_credit_saves_alone"]
    opening = f"Trade credit, the {money(unit['trade_credit'], code)} with no venue, is paid gross."
    if saved <= 0:
        return f"{opening} Connecting it saves nothing more."
    opening += f" Connecting it saves {money(saved, code)}"
    if not alone:
        return f"{opening}, all from cycles that run through a venue."
    return (
        f"{opening}: {money(alone, code)} from its own cycles, and {money(less(saved, alone), code)} more "
        "from joining it to the venues."
    )


def _cash_table(title: str, records: list[Findings], name: str, counted: str) -> Table:
    return listing(
        title,
        (name.capitalize(), counted.capitalize(), *_COLUMNS.values()),
        records,
        lambda record: (
            record[name],
            f"{record[counted]:,}",
            *(money(record[column]) for column in _COLUMNS),
        ),
    )


def _heatmap(unit: Findings) -> Heatmap:
    compared = unit["venues"][:COMPARED_VENUES]
    shared = {frozenset((pair["venue"], pair["other"])): pair["members"] for pair in unit["shared_members"]}
    shared |= {frozenset((venue["venue"],)): venue["members"] for venue in compared}
    names = sorted(venue["venue"] for venue in compared)
    which = "venues" if len(names) == len(unit["venues"]) else f"the {len(names)} largest venues"
    counts = [[shared.get(frozenset((one, other)), 0) for other in names] for one in names]
    return Heatmap(f"Members that {which} share", names, counts)
