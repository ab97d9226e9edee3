"""What liquidity providers contribute, in words and figures."""

from setoff.analysis.network import Findings
from setoff.report.blocks import Block, Figure, Table, Text
from setoff.report.wording import UNDEFINED, count, listing, money, percent

_MEASURES = {
    "cleared_share": "Cleared, of all debt",
    "provider_volume_share": "Providers' share of volume",
    "provider_cleared_share": "Providers' share of cleared value",
    "path_length": "Path length, ln N / ln ln N",
    "adjusted_contribution": "Adjusted contribution (a rule of thumb)",
    "exit_debt_share": "Debt removed if providers leave",
    "exit_loss_share": "Clearing lost if providers leave",
}
_CHARTED = ("provider_volume_share", "provider_cleared_share", "exit_debt_share", "exit_loss_share")
_SPREAD = ("mean", "deviation", "min", "median", "max")


def describe(unit: Findings) -> list[Block]:
    code, rounds = unit["currency"], unit["rounds"]
    mean = {entry["measure"]: entry["mean"] for entry in unit["measures"]}
    lead = (
        f"{f'On average over {len(rounds):,} rounds, provider' if len(rounds) > 1 else 'Provider'} "
        "obligations are "
        f"{percent(mean['provider_volume_share'])} of the volume"
    )
    if mean["provider_cleared_share"] is None:
        lead += ". Nothing can be set off."
    else:
        lead += f" and {percent(mean['provider_cleared_share'])} of the cleared value. "
        lead += (
            f"If the providers left, {percent(mean['exit_loss_share'])} of the clearing would be lost."
            if any(entry["providers"] for entry in rounds)
            else "No firm here counts as a provider."
        )
    rule = (
        "A provider obligation is any that a listed provider is party to."
        if unit["multiple"] is None
        else f"By the paper's proxy, a provider obligation is a multiple of {money(unit['multiple'])}, and a "
        "provider is a firm that both owes one and is owed one."
    )
    size = [
        ("Rounds", f"{len(rounds):,}"),
        ("Firms", f"{unit['parties']:,}"),
        ("Obligations", f"{unit['obligations']:,}"),
        *[("Obligations per round", f"{unit['obligations_per_round']:,.0f}")] * (len(rounds) > 1),
        ("Volume per round" if len(rounds) > 1 else "Volume", money(unit["volume_per_round"], code)),
        ("Average obligation", money(unit["obligation_size"], code)),
    ]
    return [
        Text(lead, "lead"),
        Text(f"{rule} The figures are those of plain set-off, with no liquidity."),
        *(_one_round(rounds[0], code, size[1:]) if len(rounds) == 1 else _many_rounds(unit, size)),
    ]


def _value(measure: str, value: float | None) -> str:
    if measure != "path_length":
        return percent(value)
    return UNDEFINED if value is None else f"{value:.2f}"


def _one_round(entry: Findings, code: str | None, size: list[tuple[str, str]]) -> list[Block]:
    rows = [
        *size,
        ("Cleared", money(entry["cleared"], code)),
        ("Cleared if providers leave", money(entry["cleared_after_exit"], code)),
        ("Providers", f"{entry['providers']:,}"),
        ("Provider obligations", f"{entry['provider_obligations']:,}"),
        ("Bridges: other firms with both kinds", f"{entry['bridges']:,}"),
    ]
    shares = [(label, _value(measure, entry[measure])) for measure, label in _MEASURES.items()]
    bars = {
        "labels": [_MEASURES[measure] for measure in _CHARTED],
        "values": [100 * (entry[measure] or 0) for measure in _CHARTED],
        "texts": [percent(entry[measure]) for measure in _CHARTED],
        "ours": [1, 3],
        "currency": "%",
    }
    blocks: list[Block] = [
        Figure("bars", "", bars),
        Table("", ("The round", ""), rows),
        Table("", ("Measure", ""), shares),
    ]
    least, most = (percent(entry[f"provider_cleared_share_{end}"]) for end in ("least", "most"))
    if least != most:
        note = f"Among equally large set-offs, the share of cleared value runs from {least} to {most}."
        blocks.append(Text(note, "note"))
    return blocks


def _many_rounds(unit: Findings, size: list[tuple[str, str]]) -> list[Block]:
    rounds = unit["rounds"]
    spread = [
        (_MEASURES[m["measure"]], *(_value(m["measure"], m[name]) for name in _SPREAD))
        for m in unit["measures"]
    ]
    series = [{"label": _MEASURES[name], "values": [entry[name] for entry in rounds]} for name in _CHARTED]
    return [
        Table("", ("All rounds", ""), size),
        Table(f"Across {count(len(rounds), 'round')}", ("Measure", *map(str.capitalize, _SPREAD)), spread),
        Figure("rounds", "", {"labels": [entry["round"] for entry in rounds], "series": series}),
        listing(
            "Each round",
            ("Round", "Firms", "Volume", "Cleared", "Providers", "Of volume", "Of cleared", "Lost on exit"),
            rounds,
            lambda entry: (
                *(
                    entry["round"],
                    f"{entry['parties']:,}",
                    money(entry["total"]),
                    percent(entry["cleared_share"]),
                ),
                f"{entry['providers']:,}",
                *(percent(entry[name]) for name in (*_CHARTED[:2], "exit_loss_share")),
            ),
        ),
    ]
