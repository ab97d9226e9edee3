"""The geometry of the supervisor's drawings. Templates turn it into SVG, with no script."""

import cmath
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from setoff.network.messages import Exposure, Indicators, Pair

_PARTIES = 20
_ARROWS = 80
_RADIUS = 190
_LONGEST_LABEL = 16
#: The plot within a trend's 300 by 120 units.
_LEFT, _RIGHT, _TOP, _BOTTOM = 6, 294, 8, 98


class Dot(NamedTuple):
    party: Exposure
    at: complex
    radius: float
    label: str
    label_at: complex
    anchor: str


class Arrow(NamedTuple):
    pair: Pair
    path: str
    head: str
    width: float


class Ring(NamedTuple):
    dots: Sequence[Dot]
    arrows: Sequence[Arrow]


class Point(NamedTuple):
    label: str
    value: Decimal | float
    at: complex


class Trend(NamedTuple):
    """The axis runs from zero to the largest value. `line` has a gap where a value is undefined."""

    points: Sequence[Point]
    line: str


def ring(now: Indicators) -> Ring:
    """The largest parties on a circle around the origin, with an arrow from each debtor to its creditor."""
    parties = sorted(now.largest_parties[:_PARTIES], key=lambda one: one.party)
    largest = max((one.owes + one.owed for one in parties), default=1)
    dots: dict[str, Dot] = {}
    for place, one in enumerate(parties):
        outward = cmath.rect(1, math.tau * place / len(parties) - math.pi / 2)
        radius = 6 + 12 * math.sqrt((one.owes + one.owed) / largest)
        label = one.party if len(one.party) <= _LONGEST_LABEL else f"{one.party[: _LONGEST_LABEL - 1]}…"
        anchor = "middle" if abs(outward.real) < 0.1 else "start" if outward.real > 0 else "end"
        label_at = outward * (_RADIUS + radius + (14 if anchor == "middle" else 9)) + 5j
        dots[one.party] = Dot(
            one, _rounded(outward * _RADIUS), round(radius, 1), label, _rounded(label_at), anchor
        )
    pairs = [pair for pair in now.largest_pairs if pair.debtor in dots and pair.creditor in dots][:_ARROWS]
    most = max((pair.amount for pair in pairs), default=1)
    arrows = [_arrow(p, dots[p.debtor], dots[p.creditor], 1 + 4 * math.sqrt(p.amount / most)) for p in pairs]
    return Ring(list(dots.values()), arrows)


def trend(values: Sequence[tuple[str, Decimal | float | None]]) -> Trend:
    most = max((float(value) for _, value in values if value), default=1.0)
    points, line, pen = [], "", "M"
    for place, (label, value) in enumerate(values):
        if value is None:
            pen = "M"
            continue
        x = _LEFT + (_RIGHT - _LEFT) * (place / (len(values) - 1) if len(values) > 1 else 1)
        points.append(
            Point(label, value, _rounded(complex(x, _BOTTOM - (_BOTTOM - _TOP) * float(value) / most)))
        )
        line, pen = f"{line}{pen}{_xy(points[-1].at)}", "L"
    return Trend(points, line)


def _arrow(pair: Pair, debtor: Dot, creditor: Dot, width: float) -> Arrow:
    """It bows inwards and to its left, so that two opposite debts do not overlap."""
    chord = creditor.at - debtor.at
    bend = (debtor.at + creditor.at) * 0.3 + _unit(chord) * -22j
    start = debtor.at + _unit(bend - debtor.at) * (debtor.radius + 2)
    way = _unit(creditor.at - bend)
    tip = creditor.at - way * (creditor.radius + 3)
    base = tip - way * (6 + 1.6 * width)
    wing = way * 1j * (2.5 + 0.8 * width)
    head = " ".join(map(_xy, (tip, base + wing, base - wing)))
    return Arrow(pair, f"M{_xy(start)}Q{_xy(bend)} {_xy(base)}", head, round(width, 1))


def _unit(vector: complex) -> complex:
    return vector / abs(vector)


def _rounded(point: complex) -> complex:
    return complex(round(point.real, 1), round(point.imag, 1))


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
