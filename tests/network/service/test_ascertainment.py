"""Nothing is recorded without both signatures, and nothing twice."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import setoff
from setoff.ledger.party import Party, shared_deadline
from setoff.ledger.terms import EdgeTerms
from setoff.network.signing import to_base64
from tests.network.world import owed, refusals, until

BILL = {"id": "1", "debtor": "A", "creditor": "B", "amount": "100.00"}


def party(world, name):
    return Party(world.service.office.record.directory, world.keys[name])


def offer(world, name, terms, intent="one", deadline=None):
    proposal = party(world, name).propose({intent: terms}, deadline or shared_deadline(1))[intent]
    return {"intent": intent, "proposal": to_base64(bytes(proposal))}


def sent(raw, name, *offers):
    return raw.ask(name, "POST", "/v1/proposals", {"proposals": offers}).json()


def test_nothing_enters_a_round_without_both_signatures(world):
    a, b = world.join("A", "B")
    world.owe("2 B A 100")
    b.propose([BILL])

    assert world.operator.run_round().outcomes[0].discharged == 0
    assert (a.status().inbox, b.status().inbox, len(list(b.proposals()))) == (1, 0, 1)
    a.confirm(a.inbox())
    assert world.operator.run_round().outcomes[0].discharged == 200
    assert (a.inbox(), list(b.proposals())) == ([], [])


def test_an_intent_sent_again_gets_its_first_answer(world):
    a, bank = world.join("A", "Bank")
    first = a.tender("Bank", 50, intent="t")
    again = first.model_copy(update={"repeated": True})

    assert a.tender("Bank", "50.00", intent="t") == again
    waiting = bank.inbox()
    assert [r.repeated for _ in range(2) for r in bank.confirm(waiting)] == [False, True]
    assert a.tender("Bank", 50, intent="t") == again
    with pytest.raises(setoff.RefusedError, match="exists_with_different_content"):
        a.tender("Bank", 51, intent="t")
    assert [edge.edge for edge in a.edges()] == [first.subject]


def test_the_same_bytes_are_the_same_intent_after_they_are_recorded(world, raw):
    a, _ = world.join("A", "B")
    one = offer(world, "B", EdgeTerms("A", "B", 100, "EUR", id="1"))

    assert [r["repeated"] for r in sent(raw, "B", one, one)] == [False, True]
    a.confirm(a.inbox())
    assert [(r["repeated"], r["refusal"]) for r in sent(raw, "B", one)] == [(True, None)]


def test_one_bad_proposal_holds_up_no_other(world, raw):
    world.join("A", "B", "C")
    good = EdgeTerms("A", "B", 100, "EUR", id="1")
    offers = {
        "malformed": {"intent": "a", "proposal": "AAAA"},
        "not_a_party": offer(world, "C", EdgeTerms("A", "C", 1, "EUR"), "b"),
        "missing_consent": offer(world, "A", good, "c"),
        "bad_text": offer(world, "B", EdgeTerms("A", "B", 1, "EUR", memo="\0"), "d"),
        "deadline_too_far": offer(world, "B", good, "e", deadline=2**64 - 1),
        "deadline_passed": offer(world, "B", good, "f", deadline=1),
        None: offer(world, "B", good, "g"),
        "invoice_waiting": offer(world, "B", good, "h"),
    }

    assert [r["refusal"] for r in sent(raw, "B", *offers.values())] == list(offers)
    assert len(world["A"].inbox()) == 1


def test_an_invoice_is_recorded_once_even_by_clients_that_do_not_check(world, raw):
    world.owe("1 A B 100")

    (receipt,) = sent(raw, "A", offer(world, "A", EdgeTerms("A", "B", 5, "EUR", id="1")))

    assert receipt["refusal"] == "invoice_confirmed"


def test_both_sides_at_once_give_one_obligation(world):
    members = world.join("A", "B")
    bills = [BILL | {"id": str(number)} for number in range(20)]

    with ThreadPoolExecutor(4) as pool:
        for _ in range(2):
            list(pool.map(lambda member: member.propose(bills), members * 2))

    assert sorted(edge.id for edge in members[0].edges()) == sorted(bill["id"] for bill in bills)
    assert [member.inbox() for member in members] == [[], []]


def test_a_dispute_ends_a_proposal_and_frees_its_invoice(world):
    a, b = world.join("A", "B")
    b.propose([BILL])
    waiting = a.inbox()

    assert refusals(a.dispute(waiting, "It was\n90 <b>EUR</b>")) == [None]
    assert [(p.state, p.ended_by, p.reason) for p in b.proposals("ended")] == [
        ("disputed", "A", "It was 90 <b>EUR</b>")
    ]
    assert refusals(a.confirm(waiting) + a.dispute(waiting)) == ["proposal_ended"] * 2
    b.propose([BILL | {"amount": "95"}])
    b.dispute(b.proposals())
    b.propose([BILL | {"amount": "90"}])
    a.confirm(a.inbox())
    assert [p.state for p in a.proposals("ended")] == ["retracted", "disputed"]
    assert owed(a) == {"1": 90}


def test_a_proposal_expires(world, monkeypatch):
    a, b = world.join("A", "B")
    b.propose([BILL])

    monkeypatch.setattr(world.service.office.host, "height", lambda: shared_deadline(1) + 1)
    world.service.recorder.sweep()

    assert (a.inbox(), [p.state for p in b.proposals("ended")]) == ([], ["expired"])


def test_a_link_needs_every_party_and_shows_each_its_own_legs(world):
    a, b, c, d = world.join("A", "B", "C", "D")
    legs = [BILL | {"link": "L"}, {"id": "2", "debtor": "C", "creditor": "D", "amount": 7, "link": "L"}]
    a.propose(legs)

    (seen,) = c.inbox()
    assert ([leg.id for leg in seen.legs], seen.linked, seen.proposed_by) == (["2"], True, None)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda member: member.confirm(member.inbox()), (b, c)))
    assert owed(a) == {}
    d.confirm(d.inbox())
    assert (owed(a), owed(d)) == ({"1": 100}, {"2": 7})


def test_a_link_tells_its_proposer_nothing_of_others_invoices_and_blocks_none(world):
    world.owe("known C D 7")
    a, _ = world.join("A", "B")
    others = {"debtor": "C", "creditor": "D", "amount": 7}

    for number in ("known", "unknown"):
        legs = [BILL | {"id": number, "link": "L"}, others | {"id": number, "link": "L"}]
        assert a.propose(legs).counts == {"proposed": 2}

    assert refusals(world["C"].confirm(world["C"].inbox()[:1])) == ["invoice_confirmed"]
    world["C"].dispute(world["C"].inbox(), "private")
    assert {(p.ended_by, p.reason) for p in a.proposals("ended")} == {(None, None)}


def test_what_is_signed_while_the_host_is_away_is_recorded_later(world, monkeypatch):
    a, b = world.join("A", "B")
    b.propose([BILL])

    def away(_):
        raise OSError("away")

    monkeypatch.setattr(world.service.office.host, "submit", away)
    assert refusals(a.confirm(a.inbox())) == [None]
    assert ([p.state for p in a.proposals()], refusals(b.dispute(b.proposals()))) == (
        ["signed"],
        ["already_signed"],
    )
    world.stop()
    world.start()

    assert until(lambda: owed(a)) == {"1": 100}
