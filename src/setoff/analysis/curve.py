"""The debt left as a function of a default fund δ: S(δ) after set-off and N(δ) after a CCP's netting.

One solve gives all of S, exactly. It is piecewise linear and convex: the fund goes first to the longest
chains of debt, where each unit discharges one unit on every link. As in the paper, every obligation is
divisible.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import ceil

import numpy as np

from setoff.analysis.network import Findings, Network
from setoff.clearing.kernel import best_flow, fund_segments
from setoff.model.money import to_minor

USUAL_TARGETS = (Fraction(1, 2), Fraction(4, 5), Fraction(19, 20))
#: Up to this many parties, what remains in each regime is listed.
WATERFALL_PARTIES = 12


@dataclass(frozen=True)
class _Curve:
    """`segments` are (length, amount), longest first."""

    segments: list[tuple[int, int]]

    @property
    def net_debt(self) -> int:
        return sum(amount for _, amount in self.segments)

    @property
    def chains_end(self) -> int:
        """The fund from which S equals N."""
        return sum(amount for length, amount in self.segments if length > 1)

    def left(self, fund: int) -> int:
        left = 0
        for length, amount in self.segments:
            used = min(fund, amount)
            fund, left = fund - used, left + length * (amount - used)
        return left

    def fund_for(self, left: int) -> int:
        """The least fund that leaves no more than this."""
        fund, excess = 0, self.left(0) - left
        for length, amount in self.segments:
            used = min(amount, max(0, -(-excess // length)))
            fund, excess = fund + used, excess - length * used
        return fund


def curve(
    network: Network, targets: Sequence[Fraction] = USUAL_TARGETS, at: Sequence[Decimal] = ()
) -> Findings:
    """Breakpoints, regimes, the fund that clears each share in `targets`, and the curve `at` funds."""
    lengths, amounts = fund_segments(
        len(network.parties), network.debtors, network.creditors, network.amounts
    )
    # The kernel can take more than one phase over a length.
    by_length: Counter[int] = Counter()
    for length, amount in zip(lengths.tolist(), amounts.tolist(), strict=True):
        by_length[length] += amount
    shape = _Curve(sorted((+by_length).items(), reverse=True))
    money, total, net_debt, bend = network.money, int(network.amounts.sum()), shape.net_debt, shape.chains_end

    def point(fund: int, left: int) -> Findings:
        return {
            "fund": money(fund),
            "after_setoff": money(left),
            "after_netting": money(max(0, net_debt - fund)),
        }

    def target(share: Fraction) -> Findings:
        left = total - ceil(total * share)
        funds = {"fund_setoff": shape.fund_for(left), "fund_netting": max(0, net_debt - left)}
        return {"share": float(share)} | {name: money(fund) for name, fund in funds.items()}

    funds = list(accumulate((amount for _, amount in shape.segments), initial=0))
    lefts = accumulate((-length * amount for length, amount in shape.segments), initial=shape.left(0))
    asked = [to_minor(fund, network.scale) // network.step_minor for fund in at]
    # With no chain there is no regime b, and with nothing but chains no regime c.
    spans = {"a": (0, 0), "b": (0, bend), "c": (bend, net_debt), "d": (net_debt, net_debt)}
    spans = {name: (start, end) for name, (start, end) in spans.items() if name in "ad" or start < end}
    return network.heading() | {
        "net_debt": money(net_debt),
        "points": [point(fund, left) for fund, left in zip(funds, lefts, strict=True)],
        "segments": [
            {"from": money(start), "to": money(start + amount), "discharged_per_unit": length}
            for start, (length, amount) in zip(funds, shape.segments, strict=False)
        ],
        "regimes": [
            {"regime": name, "from": money(start), "to": None if name == "d" else money(end)}
            for name, (start, end) in spans.items()
        ],
        "targets": [target(share) for share in targets],
        "at": [point(fund, shape.left(fund)) for fund in asked],
        "waterfall": [
            {"regime": name, **_remains(network, (start + end) // 2)}
            for name, (start, end) in spans.items()
            if len(network.parties) <= WATERFALL_PARTIES and net_debt
        ],
    }


def chains_within(network: Network, links: int) -> bool:
    """Whether set-off leaves no longer chain of debts. The curve takes about one pass for each length."""
    if len(network.parties) <= links:
        return True
    left = network.set_off() < network.amounts
    debtors, creditors = network.debtors[left], network.creditors[left]
    for _ in range(links):
        if not len(debtors):
            break
        is_owed = np.zeros(len(network.parties), bool)
        is_owed[creditors] = True
        follows = is_owed[debtors]
        debtors, creditors = debtors[follows], creditors[follows]
    return not len(debtors)


def _remains(network: Network, fund: int) -> Findings:
    """What stays owed with this fund. The CCP covers the same net debtors that set-off lends to."""
    count, before = len(network.parties), network.positions(network.amounts)
    debtors, creditors = np.flatnonzero(before < 0), np.flatnonzero(before > 0)
    source, sink = count, count + 1
    flow = best_flow(
        count + 2,
        np.concatenate([network.debtors, np.full(len(debtors), source), creditors, [sink]]),
        np.concatenate([network.creditors, debtors, np.full(len(creditors), sink), [source]]),
        np.concatenate([network.amounts, -before[debtors], before[creditors], [fund]]),
        np.repeat([1, 0], [len(network.amounts), len(debtors) + len(creditors) + 1]),
    )
    assert flow is not None, "the empty flow is a circulation"
    left = network.amounts - flow.flow[: len(network.amounts)]
    owed = np.zeros((count, count), np.int64)
    np.add.at(owed, (network.debtors, network.creditors), left)
    names = network.parties.to_list()
    return {
        "fund": network.money(fund),
        "after_setoff": [
            {
                "debtor": names[debtor],
                "creditor": names[creditor],
                "amount": network.money(owed[debtor, creditor]),
            }
            for debtor, creditor in np.argwhere(owed)
        ],
        "after_netting": [
            {"party": name, "position": network.money(position)}
            for name, position in zip(names, network.positions(left), strict=True)
            if position
        ],
    }
