"""The part of the report that each analysis fills, and the page of one analysis alone."""

from collections.abc import Callable, Sequence

from setoff.analysis.network import Findings
from setoff.analysis.synthetic import LABEL
from setoff.model.obligations import Obligations
from setoff.report.blocks import Block, Part
from setoff.report.page import render
from setoff.report.parts import curve, lsm, providers, stress, venues
from setoff.report.wording import count

#: Each analysis's short name, its title, and what describes one unit of its findings.
PARTS: dict[str, tuple[str, str, Callable[[Findings], list[Block]]]] = {
    "curve": ("Curve", "What liquidity would add", curve.describe_in_full),
    "venues": ("Venues", "Cash needed across venues", venues.describe),
    "lsm": ("RTGS", "Beside the mechanisms of an RTGS system", lsm.describe),
    "providers": ("Providers", "What liquidity providers contribute", providers.describe),
    "stress": ("Stress", "Under stress", stress.describe),
}


def is_synthetic(obligations: Obligations) -> bool:
    ids = obligations.rows["id"]
    return bool(len(ids) and ids[0].startswith(LABEL) and ids.str.starts_with(LABEL).all())


def in_unit(part: Part, currency: str | None) -> Part:
    """The part, named for one of several units."""
    code = currency or "no currency"
    return Part(f"{part.name}, {code}", f"{part.title} ({code})", part.blocks)


def part_of(analysis: str, unit: Findings) -> Part:
    name, title, describe = PARTS[analysis]
    return Part(name, title, describe(unit))


def parts_of(analysis: str, units: Sequence[Findings]) -> list[Part]:
    if len(units) == 1:
        return [part_of(analysis, units[0])]
    return [in_unit(part_of(analysis, unit), unit["currency"]) for unit in units]


def analysis_page(analysis: str, units: Sequence[Findings], synthetic: bool) -> bytes:
    subtitle = count(sum(unit["obligations"] for unit in units), "obligation")
    return render("Set-off analysis", subtitle, parts_of(analysis, units), synthetic)
