import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal

import pytest

import setoff
from setoff.ledger.flows import prove_flows
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.statements import Act
from setoff.ledger.machine.transactions import Pay, encode
from setoff.ledger.party import Party
from setoff.network.book.opened import edges_by_id, live_edges
from setoff.network.service import rounds
from setoff.network.service.changes import change
from setoff.network.signing import to_base64
from tests.network.world import World, create, owed


def test_the_creditor_records_a_payment_once(triangle):
    a, b, edge = triangle["A"], triangle["B"], triangle.edge("A", "1")

    assert [b.record_payment(edge, "30.50", intent="p").repeated for _ in range(2)] == [False, True]
    assert owed(a)["1"] == Decimal("69.50")
    for member, amount, intent, cause in (
        (b, 31, "p", "exists_with_different_content"),
        (b, 70, None, "at most the 69.50 EUR"),
        (b, "1.234", None, "more than the 2 decimals"),
        (triangle["C"], 1, None, "no such edge"),
    ):
        with pytest.raises(setoff.InputError, match=cause):
            member.record_payment(edge, amount, intent=intent)
    b.record_payment(edge)
    assert (triangle.edge("A", "1").status, triangle.edge("A", "1").paid) == ("settled", 100)


def test_the_service_takes_a_payments_intent_once_however_it_is_drawn(triangle, raw):
    office, edge_id = triangle.service.office, bytes.fromhex(triangle.edge("A", "1").edge)

    def pay(amount_minor, sender="B"):
        with office.book.reading() as connection:
            edge = edges_by_id(connection, [edge_id])[edge_id]
        transaction = Party(office.record.directory, triangle.keys["B"]).pay(edge, amount_minor, "p")
        return raw.ask(sender, "POST", "/v1/changes", {"transaction": to_base64(transaction)}).json()

    assert [pay(100, sender)["refusal"] for sender in "AC"] == ["malformed", "not_found"]
    assert [pay(100)["repeated"], pay(100)["repeated"], pay(101)["refusal"]] == [
        False,
        True,
        "exists_with_different_content",
    ]
    assert owed(triangle["A"])["1"] == 99


def test_an_obligation_is_cancelled_by_both_and_can_then_be_proposed_again(triangle):
    a, b, edge = triangle["A"], triangle["B"], triangle.edge("A", "1")

    a.cancel(edge)
    a.cancel(edge)
    assert (triangle.edge("B", "1").cancel_asked_by, owed(b)["1"]) == ("A", 100)
    b.record_payment(edge, 1)
    assert triangle.edge("B", "1").cancel_asked_by is None
    b.cancel(edge)
    assert owed(b)["1"] == 99
    a.cancel(edge)
    assert triangle.edge("B", "1").status == "cancelled"
    b.amend(edge, 61)
    a.confirm(a.inbox())
    assert [edge.outstanding for edge in a.edges(search="1")] == [60]


def test_either_party_cancels_a_line(world):
    a, bank = world.join("A", "Bank")
    tender, accept = a.tender("Bank", 5).subject, a.accept("Bank").subject
    world.confirm_all()

    a.cancel(tender)
    bank.cancel(accept)

    assert [edge.status for edge in a.edges(status=None)] == ["cancelled"] * 2
    with pytest.raises(setoff.RefusedError, match="edge_closed"):
        a.cancel(accept)


def test_a_payment_waits_for_the_round_and_new_obligations_do_not(triangle, monkeypatch):
    go, solve = threading.Event(), rounds.solve
    monkeypatch.setattr(rounds, "solve", lambda *given: go.wait() and solve(*given))
    edge = triangle.edge("A", "1")
    triangle.operator.start_round()

    try:
        with (
            setoff.connect(triangle.url, patience_s=0) as hasty,
            pytest.raises(setoff.RefusedError, match="edge_frozen"),
        ):
            hasty.member(triangle.keys["B"]).record_payment(edge)
        with pytest.raises(setoff.RefusedError, match="round_in_progress"):
            triangle.operator.start_round()
        triangle.owe("4 B A 10")
        with ThreadPoolExecutor(1) as pool:
            paying = pool.submit(triangle["B"].record_payment, edge)
            go.set()
            paying.result()
    finally:
        go.set()

    after = triangle.edge("A", "1")
    assert (after.cleared, after.paid, owed(triangle["A"])["4"]) == (70, 30, 10)


def test_on_format_1_the_service_takes_no_payment_of_zero(tmp_path):
    with closing(World(create(tmp_path / "network", format=1))) as world:
        world.owe("1 A B 100")
        office = world.service.office
        with office.book.reading() as connection:
            (edge,) = live_edges(connection)
        ((flow, _),) = prove_flows(office.genesis, None, [(edge, 0)])
        consent = Party(office.record.directory, world.keys["B"])._consent(Act.pay(flow), edge, "zero")

        with pytest.raises(Refused, match="bad_amount"):
            change(office, "B", encode(Pay(flow, (consent,))))
