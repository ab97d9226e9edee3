import json
import random
from collections import Counter
from decimal import Decimal
from itertools import product
from pathlib import Path

import pytest

import setoff
from tests.networks import owed, random_obligations

CASES = sorted((Path(__file__).parents[1] / "cases").glob("venues-*"))


def unit_of(obligations):
    (unit,) = setoff.venues(obligations).summary["units"]
    return unit


def best_by_brute_force(rows, movable=lambda row: True):
    """The least cash, and then the most discharged, over every set-off in whole units."""
    outcomes = []
    for flows in product(*(range(row["amount"] * movable(row) + 1) for row in rows)):
        moved, owing = Counter(), Counter()
        for row, flow in zip(rows, flows, strict=True):
            moved.update({row["debtor"]: flow, row["creditor"]: -flow})
            owing[row["debtor"], row["venue"]] += row["amount"] - flow
            owing[row["creditor"], row["venue"]] -= (row["amount"] - flow) * bool(row["venue"])
        if not any(moved.values()):
            outcomes.append((sum((+owing).values()), -sum(flows)))
    cash, discharged = min(outcomes)
    return cash, -discharged


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_known_cases(case):
    expected = json.loads((case / "expected.json").read_text())["venues"]

    unit = unit_of(case / "obligations.csv")

    assert {name: Decimal(unit[name]) for name in expected} == {k: Decimal(v) for k, v in expected.items()}


@pytest.mark.parametrize("seed", range(15))
def test_against_brute_force(seed):
    rng = random.Random(seed)
    rows = random_obligations(rng, list("ABCD")[: 3 + seed % 2], 7, largest=2)
    rows = [row | {"venue": rng.choice(["X", "Y", None])} for row in rows]

    unit = unit_of(rows)

    cash = {
        name: Decimal(value) for name, value in unit.items() if name.startswith(("cash", "trade", "disch"))
    }
    assert (cash["cash_after_setoff"], cash["discharged"]) == best_by_brute_force(rows)
    assert cash["cash_netting_alone"] == best_by_brute_force(rows, lambda row: False)[0]
    assert cash["cash_without_trade_credit"] == best_by_brute_force(rows, lambda row: bool(row["venue"]))[0]
    assert cash["trade_credit_saves_alone"] == best_by_brute_force(rows, lambda row: not row["venue"])[1]
    assert cash["cash_floor"] == best_by_brute_force([r | {"venue": "X"} for r in rows], lambda row: False)[0]


def test_members_venues_and_what_they_share():
    rows = owed("1 A X 9 X; 2 X B 9 X; 3 B A 6 Y; 4 C A 4 Y; 5 C D 1 Z; 6 D E 2", "venue")

    found = setoff.venues(rows)

    assert found.table("members").drop("currency").rows() == [
        ("A", 2, 9, 9, 3, 0),
        ("B", 2, 6, 6, 0, 0),
        ("C", 2, 5, 5, 5, 5),
        ("D", 1, 2, 2, 2, 1),
    ]
    assert found.table("venues").drop("currency").rows() == [
        ("X", 2, 18, 9, 3),
        ("Y", 3, 10, 10, 4),
        ("Z", 2, 1, 1, 1),
    ]
    assert found.table("shared_members").drop("currency").rows() == [("X", "Y", 2), ("Y", "Z", 1)]


def test_a_link_between_a_venue_and_trade_credit_settles_only_when_they_are_joined():
    unit = unit_of(owed("1 A B 5 X L; 2 B A 5 - L; 3 B A 5 Y", "venue link"))

    assert (unit["cash_without_trade_credit"], unit["cash_after_setoff"]) == ("15.00", "5.00")


def test_input_without_venues_is_warned_of():
    (warning,) = setoff.venues([("A", "B", 1)]).warnings

    assert warning.startswith("No row names a venue")
