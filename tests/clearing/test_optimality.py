"""Seeded networks against linear programs and brute force, written from the model and not from our graph."""

import itertools
import random
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from scipy.optimize import linprog

import setoff
from tests.networks import random_lines, random_obligations, totals

FIRMS = list("ABCDEF")
FIELDS = ("discharged", "credit_drawn", "tendered", "accepted")


def lexicographic(rows, lines=(), rules=None, fixed=None, cash=False, near=()):
    """The value of each objective in turn, or None if the rows that are `fixed` cannot settle so.

    Each of `near` is a further objective: the distance of sums of edges, given by number, from their totals.
    """
    rules, fixed = rules or {}, fixed or {}
    edges = [(r["debtor"], r["creditor"], r["amount"], "debt") for r in rows]
    for line in lines:
        ends = (line["party"], line["medium"])[:: 1 if line["kind"] == "accept" else -1]
        edges += [(*ends, line["limit"], line["kind"])] * (line["kind"] != "cap")
    members = sorted({(r["venue"], r[end]) for r in rows for end in ("debtor", "creditor") if r.get("venue")})

    further = len(members) + sum(map(len, near))

    def over(test):
        return np.array([float(test(*edge)) for edge in edges] + [0.0] * further)

    parties = {end for edge in edges for end in edge[:2]}
    equal = [(over(lambda t, h, *_, p=p: (t == p) - (h == p)), 0) for p in parties]
    at_most = [
        (over(lambda t, h, _, kind, line=line: kind == "credit" and t == line["medium"]), line["limit"])
        for line in lines
        if line["kind"] == "cap"
    ]
    for party in parties if "party_limit" in rules else ():
        at_most.append((over(lambda t, h, _, k, p=party: k == "debt" and t == p), rules["party_limit"]))
    for pair in {edge[:2] for edge in edges} if "pair_limit" in rules else ():
        at_most.append((over(lambda t, h, _, k, p=pair: k == "debt" and (t, h) == p), rules["pair_limit"]))
    needed = over(lambda *_: 0)
    for number, (venue, party) in enumerate(members, len(edges)):
        side = over(lambda *_: 0)
        side[: len(rows)] = [
            (r["venue"] == venue) * ((r["creditor"] == party) - (r["debtor"] == party)) for r in rows
        ]
        position = side[: len(rows)] @ [r["amount"] for r in rows]
        side[number], needed[number] = -1, 1
        at_most.append((side, position))
    needed[: len(rows)] = [-(not r.get("venue")) for r in rows]
    costs = [needed] * cash + [-over(lambda *edge: edge[3] == "debt")]
    costs += [over(lambda *edge, k=kind: edge[3] == k) for kind in ("credit", "tender", "accept")]
    gaps = itertools.count(len(edges) + len(members))
    for sums in near:
        costs.append(over(lambda *_: 0))
        for (numbers, total), gap in zip(sums, gaps, strict=False):
            costs[-1][gap] = 1
            for sign in (1, -1):
                side = over(lambda *_: 0)
                side[numbers], side[gap] = sign, -1
                at_most.append((side, sign * total))
    bounds = [(fixed[n], fixed[n]) if n in fixed else (0, edge[2]) for n, edge in enumerate(edges)]
    values = []
    for cost in costs:
        inequalities = zip(*at_most, strict=True) if at_most else (None, None)
        best = linprog(cost, *inequalities, *zip(*equal, strict=True), bounds + [(0, None)] * further)
        if not best.success:
            return None
        values.append(round(best.fun))
        equal.append((cost, values[-1]))
    gross = sum(r["amount"] for r in rows if not r.get("venue"))
    return [values[0] + gross] * cash + [abs(value) for value in values[cash:]]


@pytest.mark.parametrize("seed", range(60))
def test_liquidity_and_limits_match_a_lexicographic_program(seed):
    rng = random.Random(seed)
    rows = random_obligations(rng, [*FIRMS, "Bank"], rng.randint(1, 14))
    lines = random_lines(rng, [*FIRMS, "Idle"], ["Bank", "Coin", "A"][: rng.randint(0, 3)])
    rules = {name: rng.randint(0, 30) for name in ("party_limit", "pair_limit") if rng.random() < 0.3}

    result = setoff.clear(rows, liquidity=lines or None, rules=rules)

    assert totals(result, *FIELDS) == lexicographic(rows, lines, rules)


@pytest.mark.parametrize("seed", range(15))
def test_the_fund_is_a_capped_medium_of_net_positions(seed):
    rng = random.Random(seed)
    rows, size, net = random_obligations(rng, FIRMS, 9), rng.randint(0, 60), Counter()
    for row in rows:
        net.update({row["creditor"]: row["amount"], row["debtor"]: -row["amount"]})
    lines = [
        {"party": party, "medium": "fund", "kind": "accept" if b > 0 else "credit", "limit": abs(b)}
        for party, b in net.items()
    ]
    lines.append({"party": None, "medium": "fund", "kind": "cap", "limit": size})

    assert totals(setoff.clear(rows, fund=size), *FIELDS) == lexicographic(rows, lines)


@pytest.mark.parametrize("seed", range(30))
def test_cash_comes_first_across_venues(seed):
    rng = random.Random(seed)
    rows = [row | {"venue": rng.choice(["X", "Y", None])} for row in random_obligations(rng, FIRMS[:5], 12)]
    lines = random_lines(rng, FIRMS, ["Bank"] * (seed % 2))

    result = setoff.clear(rows, liquidity=lines or None, objective="cash")

    assert totals(result, "cash_after_setoff", *FIELDS) == lexicographic(rows, lines, cash=True)


@pytest.mark.parametrize("seed", range(25))
def test_whole_and_linked_rows_match_brute_force(seed):
    rng = random.Random(seed)
    rows = random_obligations(rng, FIRMS[:4], 8, largest=8)
    groups = {}
    for number, row in enumerate(rows):
        row["link"] = rng.choice(["x", "y"]) if number < 3 else None
        row["whole"] = number in (3, 4, 5)
        if number < 6:
            groups.setdefault(row["link"] or number, []).append(number)
    lines = random_lines(rng, FIRMS[:4], ["Bank"], share=0.5, largest=6)
    choices = (
        {
            n: rows[n]["amount"] * settles
            for group, settles in zip(groups.values(), choice, strict=True)
            for n in group
        }
        for choice in itertools.product((0, 1), repeat=len(groups))
    )
    outcomes = filter(None, (lexicographic(rows, lines, fixed=fixed) for fixed in choices))

    result = setoff.clear(rows, liquidity=lines or None)

    assert totals(result, *FIELDS) == min(outcomes, key=lambda values: [-values[0], *values[1:]])
    assert result.summary["units"][0]["optimal"]
    assert totals(result, "bound") == lexicographic(rows, lines)[:1]


@pytest.mark.parametrize("seed", range(4))
def test_sixteen_whole_payments_are_proven_best(seed):
    rng = random.Random(seed)
    banks = FIRMS[:4]
    rows = [row | {"whole": True} for row in random_obligations(rng, banks, 16, largest=1000)]
    lines = [
        {"party": b, "medium": "CB", "kind": k, "limit": n}
        for b in banks
        for k, n in (("tender", 60), ("accept", None))
    ]
    choices = (np.arange(2**16)[:, None] >> np.arange(16) & 1) * [row["amount"] for row in rows]
    paid = choices @ [[(row["debtor"] == bank) - (row["creditor"] == bank) for bank in banks] for row in rows]

    (unit,) = setoff.clear(rows, liquidity=lines).summary["units"]

    assert Decimal(unit["discharged"]) == int(choices[(paid <= 60).all(axis=1)].sum(axis=1).max())
    assert unit["optimal"]


@pytest.mark.parametrize("seed", range(20))
def test_rates_conserve_every_asset(seed, tmp_path):
    rng = random.Random(seed)
    rates = {"USD": Decimal("0.9137"), "JPY": Decimal("0.00613"), "ETH": Decimal("2711.07"), "EUR": 1}
    worth = {"USD": "1.01", "JPY": "157", "ETH": "0.000371", "EUR": "0.97"}

    def priced(row, name):
        code = rng.choice(list(rates))
        return row | {"currency": code, name: row[name] and row[name] * Decimal(worth[code])}

    rows = [priced(row, "amount") for row in random_obligations(rng, [*FIRMS, "Bank"], 16)]
    lines = [priced(line, "limit") for line in random_lines(rng, FIRMS, ["Bank", "Coin"], share=0.7)]
    setoff.clear(rows, liquidity=lines, rates=rates, unit="EUR").write(tmp_path / "out")

    result = setoff.verify(tmp_path / "out", rows, liquidity=lines, rates=rates)

    paid_out = Counter()
    for row in result.setoffs.iter_rows(named=True):
        assert 0 <= row["set_off"] <= row["amount"]
        assert row["unit_set_off"] < row["unit_amount"] or row["set_off"] == row["amount"]
        paid_out[row["debtor"], row["currency"]] -= row["set_off"]
    for line in result.liquidity.iter_rows(named=True):
        sign = {"accept": 1, "cap": 0}.get(line["kind"], -1)
        paid_out[line["medium"], line["currency"]] += sign * line["used"]
    assert max(paid_out.values()) <= 0
    for party, postings in result.journal.group_by("party"):
        assert postings["unit_debit"].sum() == postings["unit_credit"].sum(), party
        rounding = postings.filter(account="rounding")
        assert rounding["debit"].sum() + rounding["credit"].sum() <= Decimal("0.02") * postings.height
