import json
import threading
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

import setoff
from setoff.clearing.whole import SEARCH
from setoff.network import folder
from setoff.network.requests import Policy
from setoff.network.service import rounds
from setoff.network.settings import Settings
from tests.network.world import CONTRACT, World, owed, refusals, until


def discharged(world):
    return world.operator.run_round().outcomes[0].discharged


def test_only_a_round_with_whole_edges_names_its_search(triangle):
    triangle.operator.run_round()
    triangle.owe("w8 A B 5\nw9 B A 5", whole=True)
    assert discharged(triangle) == 10

    stored = (json.loads((triangle.folder.path / f"rounds/{n}.json").read_bytes()) for n in (1, 2))
    assert [(each["format"], each.get("search")) for each in stored] == [(1, None), (2, SEARCH)]
    assert triangle.supervisor.check(2)["units"][0]["discharged"] == "10.00"


def test_a_preview_publishes_nothing_and_a_member_can_withdraw(triangle):
    a, state = triangle["A"], triangle.network.status().state
    with pytest.raises(setoff.RefusedError, match="no preview"):
        a.preview()

    assert triangle.operator.preview().discharged == {"EUR": 210}
    notice = a.preview()
    assert (notice.preliminary, notice.saved, triangle.network.status().state) == (True, {"EUR": 70}, state)
    assert "book nothing" in notice.html()
    assert "Book them as paid" not in notice.html()
    a.withdraw([triangle.edge("A", "1")])
    assert (triangle.edge("A", "1").withdrawn, triangle.edge("B", "1").withdrawn) == ("next", "none")

    assert discharged(triangle) == 0
    assert not triangle.network.status().has_preview
    assert triangle.supervisor.check(1)["units"][0]["optimal"]
    assert discharged(triangle) == 210


def test_a_withdrawal_from_all_rounds_lasts_until_it_is_undone(triangle):
    edge = triangle.edge("A", "1")
    triangle["A"].withdraw([edge], "all")
    triangle["B"].withdraw([edge], "none")

    assert [discharged(triangle), discharged(triangle)] == [0, 0]
    triangle["A"].withdraw([edge], "none")
    assert discharged(triangle) == 210


def test_a_withdrawal_during_a_round_is_for_the_one_after(triangle, monkeypatch):
    triangle.operator.set_policy(rules={"pair_limit": 10})
    go, solve = threading.Event(), rounds.solve
    monkeypatch.setattr(rounds, "solve", lambda *given: go.wait() and solve(*given))
    triangle.operator.start_round()
    receipts = triangle["A"].withdraw([triangle.edge("A", "1")])
    go.set()
    until(lambda: triangle.service.rounds.running is None)

    assert (refusals(receipts), owed(triangle["A"])["1"]) == ([None], 90)
    assert [discharged(triangle), discharged(triangle)] == [0, 30]


def test_a_suspended_partys_edges_drop_out_and_no_loss_is_shared(triangle):
    triangle.owe("4 B A 20")
    triangle.operator.suspend("C")

    assert discharged(triangle) == 40
    assert (owed(triangle["A"]), owed(triangle["C"])) == ({"1": 80, "3": 70, "4": 0}, {"2": 80, "3": 70})


def test_rules_apply_in_the_unit_of_account_and_from_the_rounds_day(world):
    today = datetime.now(UTC).date()
    world.owe("1 A B 100\n2 B A 100\nsmall A B 1", due_date=today + timedelta(5))
    world.owe("3 A C 50\n4 C A 50", due_date=today + timedelta(50))

    policy = world.operator.set_policy(due_within_days=10, rules={"minimum": 2, "party_limits": {"B": "60"}})

    assert policy.rules == {"minimum": {"EUR": "2"}, "party_limits": {"B": {"EUR": "60"}}}
    assert discharged(world) == 120
    assert owed(world["A"]) == {"1": 40, "2": 40, "small": 1, "3": 50, "4": 50}
    assert world.supervisor.check(1)["units"][0]["optimal"]


def test_a_policy_that_cannot_work_is_refused(triangle):
    for changes, cause in (
        ({"schedule": "at five"}, "not a cron expression"),
        ({"schedule": "0 0 30 2 *"}, "not a cron expression"),
        ({"preview_minutes": 5}, "Give a schedule"),
        ({"rules": {"minimum": {"USD": 1}}}, 'name "USD"'),
        ({"rules": {"suspended": ["Z"]}}, "not a member"),
        ({"rules": {"due_by": date(2030, 1, 1)}, "due_within_days": 3}, "Give one"),
        ({"shedule": "* * * * *"}, "shedule"),
    ):
        with pytest.raises(setoff.InputError, match=cause):
            triangle.operator.set_policy(**changes)
    triangle.operator.set_policy(rules={"minimum": {"BOND": 1}, "party_limit": {"BOND": 5}})
    assert discharged(triangle) == 210


def test_a_schedule_runs_the_preview_and_then_the_round(triangle):
    triangle.operator.set_policy(schedule="0 17 29 2 *", preview_minutes=90)
    triangle.stop()
    triangle.start()
    info, tick = triangle.network.status(), triangle.service.timetable.tick
    assert info.next_round_at - info.next_preview_at == timedelta(minutes=90)

    tick(info.next_preview_at - timedelta(seconds=1))
    assert not triangle.network.status().has_preview
    tick(info.next_preview_at)
    assert (triangle["A"].preview().saved, list(triangle.network.rounds())) == ({"EUR": 70}, [])
    tick(info.next_round_at)
    until(lambda: triangle.operator.round(1).status == "committed")
    assert triangle.network.status().next_round_at.year == info.next_round_at.year + 4


def test_continuous_rounds_run_only_when_there_is_a_cycle(world, monkeypatch):
    monkeypatch.setattr("setoff.network.service.timetable.PAUSE", timedelta(0))
    world.operator.set_policy(continuous=True)
    world.owe("1 A B 100\n2 B C 80")
    until(lambda: not world.service.office.stirred.is_set())

    world.owe("3 C A 70")

    until(lambda: owed(world["A"]) == {"1": 30, "3": 0})
    assert [one.status for one in world.network.rounds()] == ["committed"]


def test_if_a_round_fails_all_obligations_stand_and_can_be_paid(triangle, monkeypatch):
    solve = rounds.solve

    def unbalanced(*given):
        solved = solve(*given)
        solved.flows[min(solved.flows)] -= 1
        return solved

    with monkeypatch.context() as patch:
        patch.setattr(rounds, "solve", unbalanced)
        with pytest.raises(setoff.RefusedError, match=r"Round 1 changed nothing\. unbalanced"):
            triangle.operator.run_round()

    assert owed(triangle["A"]) == {"1": 100, "3": 70}
    with pytest.raises(setoff.RefusedError, match="round_not_committed"):
        triangle["A"].notice(1)
    triangle["B"].record_payment(triangle.edge("B", "1"), 50)
    assert discharged(triangle) == 150


def test_opening_a_round_twice_runs_it_once(triangle, raw):
    answers = [raw.ask("operator", "POST", "/v1/rounds", {"round": number}) for number in (2, 1, 1)]

    assert [answer.status_code for answer in answers] == [409, 202, 202]
    assert [one.round for one in triangle.network.rounds()] == [1]


def test_the_supervisor_sees_liquidity_leverage_and_concentration(triangle):
    triangle.join("Bank")
    triangle["A"].tender("Bank", 10)
    triangle["B"].extend_credit("A", 30)
    triangle.confirm_all()

    (now,) = triangle.supervisor.overview().currencies

    assert (now.owed, now.net_debt, now.tendered, now.credit, now.liquidity) == (250, 30, 10, 30, 40)
    assert (now.leverage, now.debtor_concentration, now.medium_concentration) == (8.3333, 0.3408, 0.625)
    assert [(p.party, p.leverage) for p in now.largest_parties] == [("B", 0.8), ("A", 1.25), ("C", 0.875)]
    triangle.operator.run_round()
    assert triangle.supervisor.overview().currencies[0].owed < 250
    assert "The saving" in triangle.supervisor.report(1)


def test_totals_past_64_bits_are_exact(tmp_path, database):
    settings = Settings(unit="JPY", database=database)
    home = folder.create(
        tmp_path / "n", "N", {"JPY": 0}, b"text", settings, Policy(), largest_minor=2**63 - 1
    )
    with closing(World(home)) as world:
        world.owe("\n".join(f"{number} A B {10**18 - 1}" for number in range(10)))

        assert world["A"].status().positions[0].owes == Decimal(10**19 - 10)


def test_a_withdrawal_counts_for_a_round_that_does_not_show_as_open_yet(triangle, monkeypatch):
    signer, a = triangle.service.office.signer, triangle["A"]
    open_round = signer.open_round

    def withdraw_first(height):
        a.withdraw([triangle.edge("A", "1")])
        assert list(triangle.network.rounds()) == []
        return open_round(height)

    monkeypatch.setattr(signer, "open_round", withdraw_first)
    triangle.operator.run_round()

    assert owed(a)["1"] == 100


def test_a_total_past_the_solvers_limit_names_whom_to_suspend(tmp_path):
    home = folder.create(
        tmp_path / "network", "Test", {"EUR": 0}, CONTRACT, Settings(unit="EUR"), Policy(), None, None, 2**62
    )
    with closing(World(home)) as world:
        world.owe("1 A B 5\n2 B A 5\n3 Y X 1\n" + "\n".join(f"{n} X Y {10**18 - 1}" for n in range(10)))

        with pytest.raises(setoff.RefusedError, match="X owes the most"):
            world.operator.run_round()
        world.operator.suspend("X")

        assert world.operator.run_round().outcomes[0].discharged == 10
