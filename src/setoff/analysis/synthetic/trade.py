"""A synthetic trade credit network with liquidity providers.

Firm sizes and amounts are heavy-tailed, and a firm's buying is only loosely tied to its selling, so few
debts lie on cycles. Providers lend and borrow round amounts, and buy ordinary invoices. The constants were
fitted so that 94,683 obligations give the paper's figures for May 2016.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

MAY_2016_OBLIGATIONS = 94_683
_FIRMS_PER_OBLIGATION = 23_895 / MAY_2016_OBLIGATIONS
_MEAN_MINOR = 381_000_000_00 / MAY_2016_OBLIGATIONS
ROUND_MINOR = 10_000_00

_ROUND_VOLUME = 0.083
_ROUND_SIZES = np.array([1, 1, 1, 1, 2, 2, 2, 3, 3, 5, 5, 10])
_FIRMS_PER_PROVIDER = 400
_SIZE_SPREAD = 1.9
_AMOUNT_SPREAD = 1.55
_BUYING_WITH_SELLING = 0.463
_CLIENT_FOCUS = -0.72
_INVOICES_WITH_PROVIDERS = 0.04
_DEALS_BETWEEN_PROVIDERS = 0.22


@dataclass(frozen=True, eq=False)
class Drawn:
    """Rows among parties `0..parties`, of which the last `providers` are providers. `weight` is each other
    party's share of trade.
    """

    debtors: Ints
    creditors: Ints
    amounts_minor: Ints
    parties: int
    providers: int
    weight: Floats


def normal_scores(random: RandomState, count: int) -> Floats:
    """Evenly spaced quantiles in random order, so that no seed draws an outlier that decides the result."""
    grid = np.linspace(-5, 5, 1001)
    below = [NormalDist().cdf(score) for score in grid]
    return random.permutation(np.interp((np.arange(count) + 0.5) / count, below, grid))


def pick(random: RandomState, weights: Floats, count: int) -> Ints:
    """`count` numbers in random order, each as often as its weight says, give or take one."""
    marks = (np.arange(count) + random.random_sample()) / max(count, 1)
    chosen = np.searchsorted(np.cumsum(weights) / weights.sum(), marks)
    return random.permutation(np.minimum(chosen, len(weights) - 1)).astype(np.int64)


def pairs(random: RandomState, weights: Floats, count: int) -> tuple[Ints, Ints]:
    """Debtors and creditors by weight, never the same party on both sides."""
    debtors, creditors = pick(random, weights, count), pick(random, weights, count)
    same = debtors == creditors
    creditors[same] = (debtors[same] + random.randint(1, len(weights), same.sum())) % len(weights)
    return debtors, creditors


def draw_trade(random: RandomState, obligations: int) -> Drawn:
    parties = max(5, round(obligations * _FIRMS_PER_OBLIGATION))
    providers = max(1, round(parties / _FIRMS_PER_PROVIDER))
    firms = parties - providers
    size, other = normal_scores(random, firms), normal_scores(random, firms)
    selling = _BUYING_WITH_SELLING * size + (1 - _BUYING_WITH_SELLING**2) ** 0.5 * other
    # No firm may have more than a small share of all trade, in a network of any size.
    buys, sells = (
        np.minimum(weight, weight.sum() * max(0.004, 3 / firms))
        for weight in (np.exp(_SIZE_SPREAD * size), np.exp(_SIZE_SPREAD * selling))
    )

    total = round(obligations * _MEAN_MINOR)
    deals = round(total * _ROUND_VOLUME / ROUND_MINOR / _ROUND_SIZES.mean())
    loans = random.permutation(np.resize(_ROUND_SIZES, deals)) * ROUND_MINOR
    invoices = obligations - deals
    debtors, creditors = _trade(random, buys, sells, invoices)
    # The first rows give each firm its one certain invoice, so providers take over only later ones.
    bought = min(round(invoices * _INVOICES_WITH_PROVIDERS), invoices - firms) // 2
    houses = np.ones(providers)
    debtors[invoices - bought :] = firms + pick(random, houses, bought)
    creditors[invoices - 2 * bought : invoices - bought] = firms + pick(random, houses, bought)

    # A client only borrows or only lends, so the firms on both sides of round amounts are the providers.
    lenders = np.zeros(firms, bool)
    lenders[np.argsort(buys * sells, kind="stable")[::2]] = True
    focus = (buys * sells) ** _CLIENT_FOCUS
    between = round(deals * _DEALS_BETWEEN_PROVIDERS) if providers > 1 else 0
    lent, borrowed = (deals - between) // 2, (deals - between + 1) // 2
    sellers, buyers = pairs(random, houses, between)
    owing = [
        pick(random, sells * focus * ~lenders, lent),
        firms + pick(random, houses, borrowed),
        firms + buyers,
    ]
    owed = [
        firms + pick(random, houses, lent),
        pick(random, buys * focus * lenders, borrowed),
        firms + sellers,
    ]
    return Drawn(
        np.concatenate([debtors, *owing]),
        np.concatenate([creditors, *owed]),
        np.concatenate([_amounts(random, invoices, total - int(loans.sum())), loans]),
        parties,
        providers,
        np.sqrt(buys * sells),
    )


def _trade(random: RandomState, buys: Floats, sells: Floats, invoices: int) -> tuple[Ints, Ints]:
    """Every firm has an invoice, on the side where it does more."""
    debtors, creditors = pick(random, buys, invoices), pick(random, sells, invoices)
    everyone, buyer = np.arange(len(buys)), buys > sells
    debtors[everyone[buyer]], creditors[everyone[~buyer]] = everyone[buyer], everyone[~buyer]
    same = np.flatnonzero(debtors == creditors)
    other = (debtors[same] + random.randint(1, len(buys), len(same))) % len(buys)
    keeps_debtor = buyer[debtors[same]]
    creditors[same[keeps_debtor]], debtors[same[~keeps_debtor]] = other[keeps_debtor], other[~keeps_debtor]
    return debtors, creditors


def _amounts(random: RandomState, count: int, total_minor: int) -> Ints:
    """Log-normal amounts that add up to the total exactly."""
    sizes = np.exp(_AMOUNT_SPREAD * np.minimum(normal_scores(random, count), 3.5))
    amounts: Ints = 1 + (sizes / sizes.sum() * (total_minor - count)).astype(np.int64)
    amounts[: total_minor - int(amounts.sum())] += 1
    return amounts
