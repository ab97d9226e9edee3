"""The verifier against a faulty solver, whose results agree with themselves in every table."""

from dataclasses import replace

import numpy as np
import pytest

import setoff
from setoff.clearing import clear as clearing
from tests.networks import offered, owed


@pytest.fixture
def solver_answers(monkeypatch):
    """Make the solver return these flows, in whole units: on the rows by pair, then on the sorted lines."""
    solve = clearing.solve

    def answer(*flows):
        def faulty(graph, rows, *rest):
            flow = np.array(flows) * 100
            return replace(solve(graph, rows, *rest), flow=flow, bounds=[int(flow[: rows.height].sum())])

        monkeypatch.setattr(clearing, "solve", faulty)

    return answer


PAIR = "a A B 9; b B A 8"
PAYMENT = "a A B 5"


@pytest.mark.parametrize(
    ("rows", "options", "flows", "message"),
    [
        (PAIR, {}, (9, 9), '"b" of "B" to "A" has a set-off of 9.00, outside its amount'),
        (PAIR, {}, (-1, -1), "outside its amount"),
        (PAIR, {}, (7, 8), '"A" is out of balance'),
        (PAIR, {}, (7, 7), '"b" of "B" to "A" should be used in full'),
        (PAIR, {"rules": {"party_limit": 5}}, (8, 8), 'The limit of "A" is exceeded'),
        (PAIR, {"rules": {"pair_limit": 5}}, (8, 8), 'The limit of "A" to "B" is exceeded'),
        ("a A B 9 true; b B A 8", {}, (8, 8), "must settle in full or not at all"),
        ("a A B 5 - L; b B A 5; c C D 1 - L", {}, (5, 5, 0), 'another leg of link "L" settled'),
        (PAYMENT, {"liquidity": "B M accept; A M tender 3"}, (5, 5, 5), "used beyond its limit"),
        (
            PAYMENT,
            {"liquidity": "B M accept; - M cap 2; A M credit 9"},
            (5, 5, 2, 5),
            "used beyond its limit",
        ),
        (PAYMENT, {"liquidity": "B M accept; A M credit 9; A M tender 9"}, (5, 5, 5, 0), "least credit"),
        (PAIR, {"liquidity": "B M accept; B M tender 9"}, (8, 8, 1, 1), "least funds"),
        ("a A B 5 - - X; b B A 5 - - Y", {"objective": "cash"}, (0, 0), "least cash"),
    ],
)
def test_a_wrong_flow_is_refused(solver_answers, rows, options, flows, message):
    if "liquidity" in options:
        options = {"liquidity": offered(options["liquidity"])}
    solver_answers(*flows)

    with pytest.raises(setoff.VerificationError, match=message):
        setoff.clear(owed(rows, "whole link venue"), **options)


def test_the_right_flow_passes(solver_answers):
    solver_answers(8, 8)

    assert setoff.clear(owed(PAIR)).summary["units"][0]["discharged"] == "16.00"
