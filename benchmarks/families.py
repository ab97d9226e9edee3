"""Seeded synthetic networks for benchmarks: (debtors, creditors, amounts in minor units)."""

import numpy as np


def trade(edges, seed=0):
    """Heavy-tailed degrees and amounts, four invoices per firm; about 4% of the debt is cyclic."""
    rng, firms = np.random.default_rng(seed), edges // 4
    size = rng.pareto(1.3, firms) + 1

    def weights():
        w = size**0.6 * (rng.pareto(1.3, firms) + 1) ** 0.4 * rng.lognormal(0, 1, firms)
        w = np.minimum(w, w.sum() * 0.01)
        return w / w.sum()

    debtors, creditors = rng.choice(firms, edges, p=weights()), rng.choice(firms, edges, p=weights())
    return _tidy(debtors, creditors, rng.lognormal(11, 1.9, edges))


def uniform(edges, seed=0):
    """Any firm owes any other; about half of the debt is cyclic."""
    rng, firms = np.random.default_rng(seed), edges // 4
    return _tidy(rng.integers(0, firms, edges), rng.integers(0, firms, edges), rng.integers(1, 10**6, edges))


def local(edges, seed=0):
    """Firms on a ring trade with their 60 neighbours, so chains are long."""
    rng, firms = np.random.default_rng(seed), edges // 4
    debtors = rng.integers(0, firms, edges)
    return _tidy(debtors, (debtors + rng.integers(-30, 31, edges)) % firms, rng.lognormal(11, 1.5, edges))


def ring(edges, seed=0):
    """One cycle through every firm."""
    firms = np.arange(edges)
    return _tidy(firms, (firms + 1) % edges, np.random.default_rng(seed).integers(1, 10**6, edges))


def grid(edges, seed=0):
    """Firms on a square grid owe each of their four neighbours."""
    rng, side = np.random.default_rng(seed), round((edges / 4) ** 0.5)
    firms = np.arange(side * side).reshape(side, side)
    near = np.concatenate([firms[:, :-1].ravel(), firms[:-1].ravel()])
    far = np.concatenate([firms[:, 1:].ravel(), firms[1:].ravel()])
    return _tidy(np.append(near, far), np.append(far, near), rng.lognormal(11, 1.5, 2 * len(near)))


def supply_chain(edges, seed=0):
    """Tiers of 250 firms buy from the tier below; one invoice in twenty runs up to five tiers back."""
    rng, width = np.random.default_rng(seed), 250
    tiers = max(2, edges // 4 // width)
    tier = rng.integers(0, tiers, edges)
    step = np.where(rng.random(edges) < 0.05, -rng.integers(1, 6, edges), 1)
    debtors = tier * width + rng.integers(0, width, edges)
    creditors = np.clip(tier + step, 0, tiers - 1) * width + rng.integers(0, width, edges)
    return _tidy(debtors, creditors, rng.lognormal(11, 1.5, edges))


def hub(edges, seed=0):
    """One firm is a party to half of all invoices; the rest run between any two firms."""
    rng, firms = np.random.default_rng(seed), edges // 4
    debtors, creditors, side = rng.integers(1, firms, edges), rng.integers(1, firms, edges), rng.random(edges)
    debtors[side < 0.25] = 0
    creditors[side > 0.75] = 0
    return _tidy(debtors, creditors, rng.lognormal(11, 1.5, edges))


def comb(edges, seed=0):
    """A long chain whose every firm also owes one collector, who owes the first: a cycle of every length.

    The collector's debt can close only a tenth of the cycles. A method that takes one path length at a time
    needs quadratic time here. Small debts back along the chain keep it from being contracted.
    """
    rng, firms = np.random.default_rng(seed), np.arange(edges // 3)
    teeth, back, collector = rng.integers(1, 1000, len(firms)), np.full(len(firms), 5), len(firms) + 1
    spine = teeth[::-1].cumsum()[::-1] + back
    return _tidy(
        np.concatenate([firms, firms + 1, firms + 1, [collector]]),
        np.concatenate([firms + 1, firms, np.full(len(firms), collector), [0]]),
        np.concatenate([spine, back, teeth, [teeth.sum() // 10]]),
    )


def lanes(edges, seed=0, most_back=5):
    """Separate chains of every length from one firm to another, whose debt back closes a tenth of them.

    Unlike `comb`, the chains share no edge. Small debts back along them keep them from being contracted.
    """
    rng, lengths = np.random.default_rng(seed), np.arange(1, int(edges**0.5) + 1)
    firms, last, widths = (
        np.arange(lengths.sum()) + 2,
        lengths.cumsum(),
        rng.integers(100, 1000, len(lengths)),
    )
    near, far = np.insert(firms, last - lengths, 0), np.insert(firms, last, 1)
    back = rng.integers(5, most_back + 1, len(near))
    return _tidy(
        np.concatenate([near, far, [1]]),
        np.concatenate([far, near, [0]]),
        np.concatenate([widths.repeat(lengths + 1) + back, back, [widths.sum() // 10]]),
    )


def rough_lanes(edges, seed=0):
    """Lanes whose width varies along them, so that a leap overfills most."""
    return lanes(edges, seed, most_back=1000)


def _tidy(debtors, creditors, amounts):
    keep = debtors != creditors
    amounts = np.maximum(1, amounts).astype(np.int64)
    return debtors[keep].astype(np.int32), creditors[keep].astype(np.int32), amounts[keep]
