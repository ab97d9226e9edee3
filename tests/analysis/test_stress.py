import random
import socket
from dataclasses import replace
from decimal import Decimal

import dask
import pytest
from distributed import LocalCluster

import setoff
from setoff.clearing.solve import solve
from tests.networks import offered, owed, random_lines, random_obligations, totals

# Two rings through H, and a debt that the bank's money pays.
RINGS = owed("1 H A 10; 2 A B 10; 3 B H 10; 4 H C 4; 5 C H 4; 6 D E 3")
BANK = offered("D Bank tender 3; E Bank accept")


def unit_of(cleared, **options):
    (unit,) = setoff.stress(cleared, **options).summary["units"]
    return unit


def outcome(cleared, **options):
    """The debt removed, the clearing lost, and who needs how much more cash."""
    (scenario,) = unit_of(cleared, **options)["scenarios"]
    hit = {party["party"]: Decimal(party["extra_cash_mean"]) for party in scenario["hit"]}
    assert Decimal(scenario["extra_cash"]["mean"]) == sum(hit.values())
    return Decimal(scenario["removed"]["mean"]), Decimal(scenario["lost"]["mean"]), hit


def test_scenarios_to_check_by_eye():
    result = setoff.clear(RINGS, liquidity=BANK)

    assert outcome(result, default="A") == (20, 30, {"B": 10})
    assert outcome(result, default_largest=1) == (28, 38, {"A": 10})
    assert outcome(result, withdraw_medium="Bank") == (0, 3, {"D": 3})
    assert outcome(result, default="Bank") == (0, 3, {"D": 3})
    assert outcome(result, default="A", withdraw_medium="Bank", together=True) == (20, 33, {"B": 10, "D": 3})
    assert outcome(result, dispute="100%") == (41, 41, {})
    assert outcome(result, dispute="0%") == (0, 0, {})


def test_the_usual_scenarios_and_whom_the_network_leans_on():
    unit = unit_of(setoff.clear(RINGS, liquidity=BANK), runs=3, top=3)

    assert [scenario["scenario"] for scenario in unit["scenarios"]] == [
        "10% of trade credit is disputed",
        "Default of the largest 2 debtors (H, A)",
        "Withdrawal of Bank",
    ]
    assert [(p["party"], p["lost"]) for p in unit["leaned_on"]] == [
        ("H", "38.00"),
        ("A", "30.00"),
        ("B", "30.00"),
    ]


def test_at_a_venue_a_lost_receipt_is_extra_cash_and_nothing_is_disputed():
    rows = owed("1 A B 10 X; 2 B C 10 X", "venue")

    assert outcome(rows, default="A") == (10, 0, {"B": 10})
    assert outcome(rows, dispute="100%") == (0, 0, {})


def test_a_link_leaves_with_any_of_its_legs():
    rows = owed("1 A B 5 L; 2 C D 5 L; 3 B A 5; 4 D C 5", "link")

    assert outcome(rows, default="A") == (15, 20, {"D": 5})


def test_a_tie_broken_another_way_hits_no_one():
    rows = random_obligations(random.Random(1), [f"P{n}" for n in range(60)], 300, largest=3)

    assert outcome([*rows, *owed("x X P1 5; y P2 Y 5")], default=["X", "Y"]) == (10, 0, {})


@pytest.mark.parametrize("seed", range(8))
def test_a_default_equals_clearing_with_the_party_suspended(seed):
    rng, parties = random.Random(seed), list("ABCDEF")
    rows = [row | {"venue": rng.choice(["X", "Y", None])} for row in random_obligations(rng, parties, 18)]
    terms = {
        "liquidity": random_lines(rng, parties, ["M"]),
        "fund": 9,
        "objective": ["discharge", "cash"][seed % 2],
    }
    before = setoff.clear(rows, **terms)
    after = setoff.clear(rows, rules={"suspended": ["A"]}, **terms)

    _, lost, _ = outcome(before, default="A")

    assert lost == totals(before, "discharged")[0] - totals(after, "discharged")[0]


@pytest.fixture(scope="module")
def study():
    result = setoff.clear(setoff.generate("ccps", obligations=300))

    def run(**options):
        return unit_of(result, **{"dispute": "20%", "default_random": 3, "runs": 12, "top": 2, **options})

    return run


def test_runs_are_seeded_and_spread_out(study):
    unit = study(jobs=1)

    assert study(jobs=3) == unit != study(seed=1) | {"seed": 0}
    lost = sorted(Decimal(run["lost"]) for run in unit["scenarios"][0]["each_run"])
    spread = {name: Decimal(value) for name, value in unit["scenarios"][0]["lost"].items()}
    assert lost[0] < lost[-1]
    assert [spread[name] for name in ("min", "median", "max")] == [lost[0], lost[5], lost[11]]
    assert abs(spread["mean"] - sum(lost) / 12) <= Decimal("0.005")


def test_about_the_given_share_is_disputed():
    rows = [("A", f"B{n}", 1) for n in range(1000)]

    assert 190 < Decimal(unit_of(rows, dispute=0.2, runs=10)["scenarios"][0]["removed"]["mean"]) < 210


def test_a_cluster_gives_the_same_results(study):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        assert study(scheduler=cluster.scheduler_address) == study()
        assert sum(prefix.state_counts["memory"] for prefix in cluster.scheduler.task_prefixes.values()) >= 24


def test_a_scheduler_that_does_not_answer(study):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(setoff.InputError, match="No Dask scheduler answers"):
            study(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"default": "h"}, 'There is no party "h". Is it "H"?'),
        ({"withdraw_medium": "Bank"}, "Media come from --liquidity"),
        ({"default_random": 6}, "Only 5 parties owe anything"),
        ({"runs": 0}, "--runs must be from 1 to 100,000"),
        ({"dispute": ["1%", "2%"], "together": True}, "takes one --dispute"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(setoff.InputError, match=message):
        setoff.stress(RINGS, **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda flow: flow * 0, "not proven"),
        (lambda flow: flow * 2, "is exceeded"),
        (lambda flow: flow + 1, "out of balance"),
    ],
)
def test_a_run_that_fails_the_verifier_does_not_count(monkeypatch, spoil, message):
    def faulty(*arguments):
        found = solve(*arguments)
        return replace(found, flow=spoil(found.flow))

    monkeypatch.setattr("setoff.analysis.stress.shock.solve", faulty)
    with pytest.raises(setoff.VerificationError, match=message):
        setoff.stress(RINGS, default="A")
