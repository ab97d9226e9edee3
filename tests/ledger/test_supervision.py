"""Rounds that the record accepts, since they are valid, and that only the supervisor can fault."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from setoff.clearing.whole import SEARCH
from setoff.ledger import sealing
from setoff.ledger.instructions import Instructions
from setoff.ledger.machine.wire import Kind
from setoff.ledger.supervision import check_round
from setoff.model.errors import InputError, VerificationError
from setoff.model.terms import Rules
from tests.ledger.world import line, owes


def check(world, instructions=None):
    return check_round(world.view("supervisor"), 1, instructions)


def fault(world, instructions=None):
    with pytest.raises(VerificationError) as error:
        check(world, instructions)
    return str(error.value)


def test_a_maximal_round_passes_whatever_happens_later(world, triangle):
    world.run_round()
    world.submit(world.payment(triangle[0], 30), world.operator.set_suspended("A", True))
    world.add(owes("B", "C", 5), owes("C", "B", 5))
    (unit,) = check(world).summary["units"]
    assert (unit["total"], unit["discharged"], unit["optimal"]) == ("2.50", "2.10", True)


def test_a_round_with_no_edges_passes(world):
    assert world.run_round() == {}
    assert check(world).summary["units"][0]["discharged"] == "0.00"


@pytest.mark.parametrize("amount_minor", [0, 69])
def test_less_than_the_most(world, triangle, amount_minor):
    world.run_round(flows=dict.fromkeys(triangle, amount_minor))
    assert fault(world) == f"Round 1 discharges {3 * amount_minor / 100:.2f} EUR, where 2.10 was possible."


@pytest.mark.parametrize("chosen", [0, 1])
def test_ties_are_the_operators_to_break(world, chosen):
    first, *routes = world.add(
        owes("A", "B", 9), owes("B", "C", 9), owes("C", "A", 9), owes("B", "Bank", 9), owes("Bank", "A", 9)
    )
    world.run_round(flows=dict.fromkeys([first, *routes[2 * chosen : 2 * chosen + 2]], 9))
    assert check(world).summary["units"][0]["discharged"] == "0.27"


@pytest.mark.parametrize("why", ["withdrawn", "suspended", "barred", "not due", "small"])
def test_eligibility(world, why):
    late, back = world.add(owes("A", "B", 50, due_date=date(2031, 1, 1)), owes("B", "A", 80))
    instructions = {
        "withdrawn": Instructions(withdrawn=frozenset([late])),
        "barred": Instructions(Rules(suspended=frozenset("A"))),
        "not due": Instructions(Rules(due_by=date(2030, 12, 31))),
        "small": Instructions(Rules(minimum={"EUR": Decimal("0.505")})),
    }.get(why)
    if why == "suspended":
        world.submit(world.operator.set_suspended("A", True))
    assert world.run_round(instructions) == {}
    check(world, instructions)
    world.run_round(flows={late: 50, back: 50})
    with pytest.raises(VerificationError, match=f"Round 2 cleared edge {late.hex()}, which was not eligible"):
        check_round(world.view("supervisor"), 2, instructions)


@pytest.fixture
def loans(world):
    """Two of A's lines and one of B's can each pay C."""
    credit = [line(Kind.CREDIT, name, "Bank", 30) for name in "AAB"]
    return world.add(owes("A", "C", 50), owes("B", "C", 50), *credit, line(Kind.ACCEPT, "C", "Bank", 10**15))


CAPPED = Instructions(caps_minor={("Bank", "EUR"): 60})


def test_a_cap_that_was_kept(world, loans):
    world.run_round(CAPPED)
    assert check(world, CAPPED).summary["units"][0]["credit_drawn"] == "0.60"
    assert fault(world) == "Round 1 discharges 0.60 EUR, where 0.80 was possible."


def test_a_cap_that_was_exceeded(world, loans):
    assert world.run_round() == dict(zip(loans, (50, 30, 30, 20, 30, 80), strict=True))
    assert "cap" in (message := fault(world, CAPPED)) and "Bank" in message and "beyond its limit" in message


def test_a_partys_limit_that_was_exceeded(world, triangle):
    world.run_round()
    assert "is exceeded" in fault(world, Instructions(Rules(party_limits={"A": {"EUR": Decimal("0.69")}})))


def test_credit_drawn_while_funds_lay_idle(world):
    lines = [line(Kind.TENDER, "A", "Bank", 50), line(Kind.CREDIT, "A", "Bank", 50)]
    debt, _, credit, accept = world.add(owes("A", "B", 50), *lines, line(Kind.ACCEPT, "B", "Bank", 50))
    world.run_round(flows=dict.fromkeys((debt, credit, accept), 50))
    assert fault(world) == "Round 1 draws credit of 0.50 EUR, where 0.00 was possible."


def test_a_link_that_could_have_settled(world):
    world.add([owes("A", "B", 50), owes("B", "A", 7, "USD")], owes("B", "A", 50), owes("A", "B", 7, "USD"))
    world.run_round(flows={})
    assert "0.00 USD, where 0.14 was possible" in fault(world)
    world.run_round()
    check_round(world.view("supervisor"), 2)


def test_a_round_is_held_to_the_search_only_if_the_same_one_solved_it(world):
    """There are too many whole edges, and too large, for the search to prove its choice best."""
    amounts = [10**8 + 7**power % 9973 for power in range(7)]
    world.add(*(owes(*pair, amount, whole=True) for amount in amounts for pair in ("AB", "BA")))
    world.add(owes("A", "B", 10**8 + 1, whole=True), owes("B", "A", 10**7, whole=True))
    world.run_round(flows={})

    shortfall = fault(world, Instructions(search=SEARCH))
    assert shortfall.startswith("Round 1 discharges 0.00 EUR, where 14,000,")
    assert fault(world).startswith(f"{shortfall}\nIf another release")
    for search in (None, SEARCH - 1, SEARCH + 1):
        assert check(world, Instructions(search=search)).summary["shortfall"] == [shortfall]
    world.run_round()
    assert "shortfall" not in check_round(world.view("supervisor"), 2, Instructions()).summary


def test_no_other_search_excuses_a_round_that_is_proven_worse(world):
    world.add(owes("A", "B", 5, whole=True), owes("B", "A", 5, whole=True))
    world.run_round(flows={})
    assert fault(world, Instructions(search=1)) == "Round 1 discharges 0.00 EUR, where 0.10 was possible."


def test_the_cash_objective(world):
    """The venue nets its ring anyway, so the other cycle, which is no larger, saves more cash."""
    ring = [owes(*pair, 10, venue="CCP") for pair in (("A", "B"), ("B", "C"), ("C", "A"))]
    edges = world.add(*ring, owes("B", "Bank", 10, venue="X"), owes("Bank", "A", 10, venue="Y"))
    cash = Instructions(objective="cash")
    world.run_round(flows=dict.fromkeys(edges[:3], 10))
    check(world)
    assert fault(world, cash) == "Round 1 leaves a need for cash of 0.20 EUR, where 0.10 was possible."


def test_an_invoice_that_two_members_recorded_twice_stops_no_round(world):
    invoice = owes("A", "B", 5, id="1@A/B")
    edges = world.add(invoice, invoice, replace(invoice, id="1"), owes("B", "A", 99, id="1", type=""))
    assert world.run_round() == dict(zip(edges, (5, 5, 5, 15), strict=True))
    check(world)


def test_an_edge_hidden_from_the_supervisor_is_named(world, monkeypatch):
    seal = sealing.seal
    with monkeypatch.context() as patch:
        patch.setattr(sealing, "seal", lambda text, to, context: seal(text, [*to[:3], to[0]], context))
        (hidden,) = world.add(owes("A", "B", 5))
    world.run_round()
    assert check(world).unread == 1
    world.add(owes("B", "A", 5))
    world.run_round()
    with pytest.raises(VerificationError, match=f"touched edge {hidden.hex()}, whose seal"):
        check_round(world.view("supervisor"), 2)


def test_what_cannot_be_checked(world):
    world.open()
    for name, number, message in [
        ("A", 1, "supervisor's keys"),
        ("supervisor", 2, "no round 2"),
        ("supervisor", 1, "not committed"),
    ]:
        with pytest.raises(InputError, match=message):
            check_round(world.view(name), number)
