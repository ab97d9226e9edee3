"""The paper's cases end to end over HTTP, each party with its own key, and then the audit."""

import json
from decimal import Decimal

import pytest

import setoff
from tests.network.world import CASES, owed


def totals(round_):
    return {one.currency: (one.discharged, one.tendered, one.credit_drawn) for one in round_.outcomes}


def audited(world, cli):
    cli("record", "export", world.url, "--out", "record")
    return json.loads(cli("audit", "record", "--json").stdout)


def nets(world):
    return {
        (name, p.currency): p.owed + p.balances_owed + p.tendered - p.owes - p.balances_owes
        for name, member in world.members.items()
        for p in member.status().positions
        if name not in ("USD", "sUSD")
    }


def test_ccps_and_trade_credit(world, cli):
    world.load_case("ccps-and-trade-credit")
    before = nets(world)

    assert totals(world.operator.run_round()) == {"EUR": (660, 10, 0)}
    assert nets(world) == before
    notices = [member.notice(1) for member in world.members.values()]
    assert all(notice.checked for notice in notices)
    assert sum(notice.saved.get("EUR", 0) for notice in notices) == 660
    assert world.supervisor.check(1)["units"][0]["optimal"]

    assert totals(world.operator.run_round()) == {"EUR": (0, 0, 0)}
    audit = audited(world, cli)
    assert (audit["rounds"], audit["members"], audit["state"]) == (2, 9, world.network.status().state)


def test_delivery_versus_payment(world, cli):
    world.load_case("dvp-settles")

    assert totals(world.operator.run_round()) == {"BOND": (10, 10, 0), "EUR": (1000, 1000, 0)}
    assert owed(world["Buyer"]) == {"N1": 0, "N2": 0}
    held = {
        name: [(e.debtor, e.outstanding, e.currency) for e in world[name].edges(kind="balance")]
        for name in ("Buyer", "Seller")
    }
    assert held == {"Buyer": [("CSD", 10, "BOND")], "Seller": [("BANK", 1000, "EUR")]}

    assert totals(world.operator.run_round()) == {"BOND": (0, 0, 0), "EUR": (0, 0, 0)}
    (deposit,) = world["BANK"].edges(kind="balance")
    world["BANK"].book_balance(deposit)
    assert not list(world["Seller"].edges(kind="balance"))
    assert audited(world, cli)["edges"] == {"accept": 2, "balance": 2, "obligation": 2, "tender": 2}


def test_no_delivery_without_the_cash(world):
    world.load_case("dvp-short-of-cash")

    world.operator.run_round()

    assert owed(world["Buyer"]) == {"N1": 10, "N2": 1000}


def test_a_lenders_cap_holds_and_the_supervisor_sees_who_signed_it(world):
    expected = json.loads((CASES / "credit-cap/expected.json").read_text())["totals"]
    world.load_case("credit-cap")

    (outcome,) = world.operator.run_round().outcomes

    assert (outcome.discharged, outcome.credit_drawn) == tuple(
        Decimal(expected[n]) for n in ("discharged", "credit_drawn")
    )
    assert outcome.after.credit_drawn == outcome.credit_drawn
    assert world.supervisor.check(1)["units"][0]["optimal"]


@pytest.mark.parametrize("objective", ["cash", "discharge"])
def test_the_objective_is_that_of_clear(world, objective):
    world.load_case("venues-trap")
    world.operator.set_policy(objective=objective)
    alone = setoff.clear(CASES / "venues-trap/obligations.csv", objective=objective).summary["units"][0]

    (outcome,) = world.operator.run_round().outcomes

    assert outcome.discharged == Decimal(alone["discharged"])
    assert ("cash_after_setoff" in world.supervisor.check(1)["units"][0]) == (objective == "cash")
