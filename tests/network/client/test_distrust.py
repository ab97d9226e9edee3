"""What the client catches when the operator's book lies."""

import json

import pytest
from sqlalchemy import func

import setoff
from setoff.ledger.party import Party
from setoff.ledger.terms import EdgeTerms
from setoff.network.book import schema
from setoff.network.messages import Receipt
from setoff.network.service import history
from setoff.network.signing import to_base64
from setoff.privacy.keys import Keys
from tests.network.client.lying import IBANS, falsify
from tests.network.world import owed, refusals


def test_terms_are_read_from_the_seal(world):
    a, b = world.join("A", "B")
    b.propose([{"id": "1", "debtor": "A", "creditor": "B", "amount": 1000}])
    falsify(world, schema.legs, amount_minor=100)

    (proposal,) = a.inbox()

    assert "other terms" in proposal.fault
    assert (refusals(a.confirm([proposal])), owed(a)) == (["bad_seal"], {})


def test_an_invoice_is_not_confirmed_twice_though_the_operator_would_allow_it(world):
    world.owe("1 A B 100")
    falsify(world, schema.edges, status="cancelled", invoice=None)
    terms = EdgeTerms("A", "B", 10_000, "EUR", id="1")
    careless = Party(world.service.office.record.directory, world.keys["B"])
    offer = {
        "intent": "again",
        "proposal": to_base64(bytes(careless.propose({"again": terms}, 10**6)["again"])),
    }
    assert refusals(world["B"]._signer.call(list[Receipt], "POST", "/proposals", {"proposals": [offer]})) == [
        None
    ]

    assert refusals(world["A"].confirm(world["A"].inbox())) == ["invoice_confirmed"]


def test_a_notice_is_checked_against_the_record_and_the_operators_key(triangle, monkeypatch):
    a = triangle["A"]
    triangle.operator.run_round()
    signed = json.loads(a.notice(1).json())
    assert sorted((entry["id"], entry["set_off"]) for entry in signed["entries"]) == [
        ("1", "70.00"),
        ("3", "70.00"),
    ]

    falsify(triangle, schema.moves, amount_minor=6000)
    assert not a.notice(1, check=False).checked
    with pytest.raises(setoff.VerificationError, match="differs from the public record"):
        a.notice(1)
    notice = history.notice
    monkeypatch.setattr(history, "notice", lambda office, _, number: notice(office, "B", number))
    with pytest.raises(setoff.VerificationError, match="another notice"):
        a.notice(1, check=False)
    monkeypatch.setattr(triangle.service.office, "keys", Keys.generate())
    with pytest.raises(setoff.VerificationError, match="did not sign"):
        a.notice(1, check=False)


def test_the_operator_cannot_redirect_a_payment(triangle):
    for name, iban in zip("AB", IBANS, strict=False):
        triangle[name].set_account(iban)
    assert IBANS[1].encode() in triangle["A"].payments().files["EUR"]

    falsify(triangle, schema.accounts, signed=func.replace(schema.accounts.c.signed, IBANS[1], IBANS[0]))

    with pytest.raises(setoff.VerificationError, match="B did not sign the bank account"):
        triangle["A"].payments()


def test_pins_and_the_networks_id_are_enforced(triangle):
    keys, true = triangle.keys["A"], triangle["B"].fingerprint

    triangle.network.member(keys, pins={"B": true}).accept("B")
    with pytest.raises(setoff.VerificationError, match="you pinned"):
        triangle.network.member(keys, pins={"C": true}).accept("C")
    with pytest.raises(setoff.VerificationError, match="was expected"):
        setoff.connect(triangle.url, network="0" * 64)
    with pytest.raises(setoff.InputError, match="not those of the operator"):
        triangle.network.operator(keys)


def test_the_supervisor_catches_an_invented_withdrawal_and_a_false_state(triangle):
    triangle["A"].withdraw([triangle.edge("A", "1")])
    falsify(triangle, schema.withdrawals, edge=triangle.edge("B", "2").edge)
    triangle.operator.run_round()

    with pytest.raises(setoff.VerificationError, match="signed its withdrawal"):
        triangle.supervisor.check(1)
    assert triangle.supervisor.audit()["rounds"] == [1]
    falsify(triangle, schema.head, state="0" * 64)
    with pytest.raises(setoff.VerificationError, match="does not follow the record"):
        triangle.supervisor.audit()


@pytest.mark.parametrize(
    "url", ["http://clearing.invalid", "clearing.invalid", "ftp://127.0.0.1", "https://a:b@127.0.0.1"]
)
def test_an_unsafe_or_malformed_address_is_refused_before_any_connection(url):
    with pytest.raises(setoff.InputError, match=r"unencrypted|not the address"):
        setoff.connect(url)


def test_the_operator_cannot_enlarge_a_payment(triangle):
    for name, iban in zip("AB", IBANS, strict=False):
        triangle[name].set_account(iban)

    falsify(triangle, schema.edges, outstanding_minor=50_000)
    assert b">100.00<" in triangle["A"].payments().files["EUR"]
    falsify(triangle, schema.edges, amount_minor=50_000)
    with pytest.raises(setoff.VerificationError, match="as the operator lists it"):
        triangle["A"].payments()
