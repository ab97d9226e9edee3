import random
from pathlib import Path

import pytest

import setoff
from tests.networks import owed, random_lines, random_obligations


@pytest.mark.parametrize("way", ["set-off", "assignment", "issuance", "novation"])
def test_the_four_ways_are_named(way):
    case = Path(__file__).parents[1] / "cases" / way.replace("-", "")
    result = setoff.clear(case / "obligations.csv", liquidity=next(case.glob("liquidity.csv"), None))

    (cycle,) = result.explain(result.setoffs["key"][0]).cycles

    assert cycle.steps[0].way == way


@pytest.mark.parametrize("seed", range(6))
def test_cycles_close_and_add_up_to_the_set_off(seed):
    rng, firms = random.Random(seed), list("ABCDEF")
    result = setoff.clear(random_obligations(rng, firms, 15), liquidity=random_lines(rng, firms, ["Bank"]))

    for key, set_off, remainder in result.setoffs["key", "set_off", "remainder"].rows():
        explanation = result.explain(key, cycles=2)

        assert sum(cycle.amount for cycle in explanation.cycles) + explanation.in_further_cycles == set_off
        assert (explanation.reason is None) == (remainder == 0)
        for steps in (cycle.steps for cycle in explanation.cycles):
            assert [step.target for step in steps] == [step.source for step in (*steps[1:], steps[0])]


@pytest.mark.parametrize(
    ("rows", "rules", "reason"),
    [
        ("a A B 9; b B C 5", {}, "No chain of obligations leads from B back to A"),
        ("a A B 9; b B C 8; c C A 5", {}, "used up: c (C to A)."),
        ("a A B 9; b B A 8", {"pair_limit": 2}, "blocked by a limit of the rules"),
        ("a A B 9 true; b B A 8", {}, "It settles only in full."),
    ],
)
def test_why_the_rest_stays_owed(rows, rules, reason):
    assert reason in setoff.clear(owed(rows, "whole"), rules=rules).explain("a").reason


def test_a_row_that_was_left_out_says_why():
    with pytest.raises(setoff.InputError, match="took no part in the run: self-debt"):
        setoff.clear(owed("a A A 9; b A B 1")).explain("a")
