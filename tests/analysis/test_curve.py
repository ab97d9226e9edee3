import random
from decimal import Decimal

import numpy as np
import pytest

import setoff
from benchmarks.curve import paper_residuals
from tests.networks import owed, random_obligations

# A ring of 10, a chain A -> B -> C -> D of 5, and a single debt of 7.
SMALL = owed("1 A B 15; 2 B C 15; 3 C A 10; 4 C D 5; 5 E F 7")


def unit_of(obligations, **options):
    (unit,) = setoff.curve(obligations, **options).summary["units"]
    return unit


def numbers(records):
    return [tuple(Decimal(value) for value in record.values()) for record in records]


def test_a_curve_to_check_by_eye():
    unit = unit_of(SMALL, targets=["50%", 0.8, "100%"], at=[2, "5.5", 99])

    assert numbers(unit["points"]) == [(0, 22, 12), (5, 7, 7), (12, 0, 0)]
    assert numbers(unit["segments"]) == [(0, 5, 3), (5, 12, 1)]
    assert [tuple(regime.values()) for regime in unit["regimes"]] == [
        ("a", "0.00", "0.00"),
        ("b", "0.00", "5.00"),
        ("c", "5.00", "12.00"),
        ("d", "12.00", None),
    ]
    # 80% of 52 leaves 10.40: 11.60 more to discharge at 3 a unit, rounded up to the cent.
    assert [(t["fund_setoff"], t["fund_netting"]) for t in unit["targets"]] == [
        ("0.00", "0.00"),
        ("3.87", "1.60"),
        ("12.00", "12.00"),
    ]
    assert numbers(unit["at"]) == [(2, 16, 10), (5.5, 6.5, 6.5), (99, 0, 0)]


@pytest.mark.parametrize("seed", range(15))
def test_it_is_the_papers_augmented_circulation_at_and_between_breakpoints(seed):
    rng = random.Random(seed)
    rows = random_obligations(rng, [str(n) for n in range(rng.randint(3, 25))], rng.randint(2, 50))
    edges = [np.array([int(row[name]) for row in rows]) for name in ("debtor", "creditor", "amount")]
    edges[2] *= 100
    breaks = [int(Decimal(point["fund"]) * 100) for point in unit_of(rows)["points"]]
    funds = [
        *breaks,
        *(rng.randint(a, b) for a, b in zip(breaks, [*breaks[1:], breaks[-1] + 99], strict=True)),
    ]

    unit = unit_of(
        rows, at=[Decimal(fund) / 100 for fund in funds], targets=[share := rng.randint(1, 99) / 100]
    )

    expected = paper_residuals(*edges, funds)
    assert [Decimal(point["after_setoff"]) * 100 for point in unit["at"]] == expected
    assert unit["points"] == unit["at"][: len(breaks)]
    least = int(Decimal(unit["targets"][0]["fund_setoff"]) * 100)
    enough, short = paper_residuals(*edges, [least, max(0, least - 1)])
    allowed = int(edges[2].sum()) * (1 - Decimal(str(share)))
    assert enough <= allowed
    assert least == 0 or short > allowed


@pytest.mark.parametrize("seed", range(5))
def test_the_waterfall_adds_up_to_the_curve_and_to_a_clearing_with_that_fund(seed):
    rows = random_obligations(random.Random(seed), list("ABCDEFG"), 12)
    stages = unit_of(rows)["waterfall"]

    points = unit_of(rows, at=[stage["fund"] for stage in stages])["at"]

    assert len(stages) >= 3
    for stage, point in zip(stages, points, strict=True):
        assert sum(Decimal(edge["amount"]) for edge in stage["after_setoff"]) == Decimal(
            point["after_setoff"]
        )
        positions = [Decimal(party["position"]) for party in stage["after_netting"]]
        assert sum(position for position in positions if position > 0) == Decimal(point["after_netting"])
    assert (
        setoff.clear(rows, fund=stages[1]["fund"]).summary["units"][0]["remaining"]
        == points[1]["after_setoff"]
    )


def test_sarafu(outside_data):
    points = unit_of(outside_data / "networks/sarafu_debt.csv")["points"]

    assert len(points) == 32
    assert (points[0]["after_setoff"], points[-1]["fund"]) == ("35214739.210", "16961471.329")


def test_regimes_that_do_not_occur_are_left_out():
    def regimes(text):
        return "".join(regime["regime"] for regime in unit_of(owed(text))["regimes"])

    assert regimes("1 A B 5; 2 B A 5") == "ad"
    assert regimes("1 A B 5") == "acd"
    assert regimes("1 A B 5; 2 B C 5") == "abd"


def test_each_currency_has_its_own_curve_unless_rates_join_them():
    rows = owed("1 A B 10 EUR; 2 B A 1000 JPY; 3 C D 1 JPY", "currency")

    apart = setoff.curve(rows).table("points")
    joined = unit_of(rows, rates={"JPY": "0.01"}, unit="EUR")

    assert apart["currency", "fund"].rows() == [("EUR", 0), ("EUR", 10), ("JPY", 0), ("JPY", 1001)]
    assert (joined["currency"], joined["net_debt"]) == ("EUR", "0.01")


def test_whole_rows_are_warned_of():
    assert "as divisible" in setoff.curve(owed("1 A B 5 true", "whole")).warnings[0]


@pytest.mark.parametrize("share", ["80", "1", "101%", "-5%", "half", "", 1.5, float("nan"), True])
def test_a_share_that_is_unclear_is_refused(share):
    with pytest.raises(setoff.InputError, match="--target must be a share"):
        setoff.curve(SMALL, targets=share)
