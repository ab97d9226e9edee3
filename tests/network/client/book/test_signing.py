"""A member signs what it was shown, and once, whatever the operator says."""

import pytest

import setoff
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.wire import Proposal
from setoff.ledger.party import WEEK_BLOCKS, Party
from setoff.ledger.terms import EdgeTerms
from setoff.network.book import schema
from setoff.network.messages import Receipt
from setoff.network.service import ascertainment, changes, endings
from setoff.network.signing import to_base64
from setoff.privacy.keys import Keys
from tests.network.client.lying import admit, erase, falsify, give_accounts, pocket, reasons, rows, transfers
from tests.network.world import owed, refusals

only_format_2 = pytest.mark.parametrize("format_", [2])


def invoice(amount, number="1", debtor="A", creditor="B"):
    return [{"id": number, "debtor": debtor, "creditor": creditor, "amount": amount}]


def completed(world, proposal, by):
    """With the consent of a party that keeps no book, or helps the operator."""
    party = Party(world.service.office.record.directory, world.keys[by])
    return party.confirm({"x": party.review([proposal], 0)[0]})["x"]


def test_a_large_claim_cannot_pass_for_a_small_one(world):
    world.owe("big A B 900000")
    b, true = world["B"], world.edge("B", "big")
    falsify(world, schema.edges, id="small", amount_minor=1000, outstanding_minor=1000)
    false = true.model_copy(update={"id": "small", "amount": 10, "outstanding": 10})

    for act in (lambda _: list(b.edges()), b.record_payment, b.cancel, b.book_balance):
        with pytest.raises(setoff.VerificationError, match="as the operator lists it"):
            act(false)
    with pytest.raises(setoff.VerificationError, match="than you were shown"):
        b.record_payment(true.model_copy(update={"outstanding": 10}))

    assert [edge.outstanding for edge in b.recorded()] == [900000]


def test_lists_have_the_books_amounts_and_what_the_operator_leaves_out(triangle):
    a = triangle["A"]
    assert owed(a) == {"1": 100, "3": 70}
    falsify(triangle, schema.edges, schema.edges.c.id == "1", outstanding_minor=1)
    falsify(triangle, schema.edges, schema.edges.c.id == "3", status="settled")

    assert {edge.id: edge.outstanding for edge in a.edges()} == {"1": 100, "3": 70}


@pytest.mark.parametrize("voids", [True, False])
def test_withheld_uploads_give_one_invoice(world, monkeypatch, voids):
    a, _ = world.join("A", "B")
    if not voids:
        monkeypatch.setattr(endings, "void", lambda *_: [])
    withheld = []
    for _ in range(3):
        assert a.propose(invoice(100)).counts == {"proposed": 1}
        withheld += pocket(world)

    for proposal in withheld:
        try:
            admit(world, completed(world, proposal, "B"))
        except Refused as refused:
            assert refused.reason in ("edge_exists", "proposal_void")

    assert [edge.id for edge in a.edges()] == ["1"]


def test_a_confirmation_that_is_withheld_keeps_its_invoice_taken(world, monkeypatch):
    a, b = world.join("A", "B")
    b.propose(invoice(100))
    with monkeypatch.context() as patch:
        patch.setattr(
            ascertainment, "confirm", lambda *given: [Receipt(intent="", subject=given[3][0].proposal)]
        )
        assert refusals(a.confirm(a.inbox())) == [None]
    pocket(world)
    monkeypatch.setattr(endings, "void", lambda *_: [])
    forgetful = world.network.member(Keys(world.keys["B"].secret))
    forgetful.propose(invoice(100))

    assert refusals(a.confirm(a.inbox())) == ["invoice_waiting"]


@pytest.mark.parametrize("recorded", [True, False])
def test_a_medium_counts_the_tenders_that_it_signed_itself(world, monkeypatch, recorded):
    a, bank = world.join("A", "Bank")
    balances = [{"party": "A", "balance": 100}]
    monkeypatch.setattr(endings, "void", lambda *_: [])
    if not recorded:
        monkeypatch.setattr(world.service.recorder, "record", lambda _: None)
    a.tender("Bank", 100)
    assert refusals(bank.countersign(balances)) == [None]
    erase(world, schema.proposals, schema.legs)
    falsify(world, schema.edges, kind="accept")
    a.tender("Bank", 100)

    assert bank.countersign(balances) == []


def test_the_unit_changes_only_with_the_members_consent(world):
    a, b = world.join("A", "B")
    b.propose([invoice(1000)[0] | {"currency": "BOND"}])
    folder = world.service.office.folder
    folder.settings = folder.settings.model_copy(update={"unit": "BOND"})

    with setoff.connect(world.url) as network:
        a = network.member(world.keys["A"])
        for act in (lambda: a.propose(invoice(1000)), lambda: a.tender("B", 5), lambda: a.cap_lending(5)):
            with pytest.raises(
                setoff.VerificationError, match="BOND as the unit of account, where it was EUR"
            ):
                act()
        assert a.propose([invoice(1000)[0] | {"currency": "EUR"}]).counts == {"differs": 1}

        assert a.resync().lost == ["The unit of account is now BOND, and no longer EUR."]
        assert a.propose(invoice(1000)).counts == {"confirmed": 1}


@pytest.mark.parametrize("height", [10**12, 5 * WEEK_BLOCKS])
def test_a_false_height_gets_no_signature(world, monkeypatch, height):
    world.join("A", "B")
    info = world.service.info
    monkeypatch.setattr(world.service, "info", lambda: info().model_copy(update={"height": height}))

    with (
        setoff.connect(world.url) as network,
        pytest.raises(setoff.VerificationError, match="gives the height"),
    ):
        network.member(world.keys["A"]).propose(invoice(5))

    assert rows(world, schema.proposals) == []


def test_nor_does_anothers_distant_deadline(world, monkeypatch):
    a, b = world.join("A", "B")
    monkeypatch.setattr(ascertainment, "MAX_DEADLINE_BLOCKS", 10**13)
    monkeypatch.setattr("setoff.network.client.signer.shared_deadline", lambda _: 10**12)
    b.propose(invoice(5))

    (proposal,) = a.inbox()

    assert "longer than a month" in proposal.fault
    assert (refusals(a.confirm([proposal])), owed(a)) == (["bad_seal"], {})


def test_who_proposed_is_read_from_the_seal(world, monkeypatch):
    a, b, _ = world.join("A", "B", "Cedar")
    b.propose(invoice(5))
    listed = world.network._connection.transport.every

    def every(*given, **query):
        return (one.model_copy(update={"proposed_by": "Cedar"}) for one in listed(*given, **query))

    monkeypatch.setattr(world.network._connection.transport, "every", every)

    assert a.confirm(p for p in a.inbox() if p.proposed_by == "Cedar") == []
    assert [(p.proposed_by, "not signed by" in p.fault) for p in a.inbox()] == [("B", True)]


def retracted_and_corrected(world):
    a, b = world.join("A", "B")
    give_accounts(world)
    a.propose(invoice(9000))
    (kept,) = (Proposal.from_bytes(row.encoded) for row in rows(world, schema.proposals))
    assert refusals(a.dispute(a.proposals())) == [None]
    return a, b, completed(world, kept, "B")


@only_format_2
def test_a_retracted_proposal_can_never_be_recorded(world):
    a, b, kept = retracted_and_corrected(world)
    assert a.propose(invoice(900)).counts == {"proposed": 1}
    b.confirm(b.inbox())

    with pytest.raises(Refused, match="proposal_void"):
        admit(world, kept)

    assert list(transfers(a.payments()).values()) == ["900.00"]


@only_format_2
def test_no_correction_is_signed_until_the_record_has_ended_the_first(world, monkeypatch):
    monkeypatch.setattr(endings, "void", lambda *_: [])
    a, *_ = retracted_and_corrected(world)

    (row,) = a.propose(invoice(900)).rows

    assert (row.verdict, row.detail[:16]) == ("refused", "invoice_waiting:")


@pytest.mark.parametrize("format_", [1])
def test_format_1_cannot_stop_that_but_pays_neither(world):
    a, b, kept = retracted_and_corrected(world)
    a.propose(invoice(900))
    b.confirm(b.inbox())
    admit(world, kept)

    made = a.payments()

    assert (made.files, reasons(made)) == (
        {},
        [
            "the record has this invoice twice: have one cancelled",
            "it was recorded although you had retracted it: have it cancelled",
        ],
    )


@only_format_2
def test_nobody_voids_what_waits_or_is_anothers(triangle):
    c = triangle["C"]
    triangle["A"].propose(invoice(5, "4"))
    (waiting,) = (row.encoded for row in rows(triangle, schema.proposals))
    stranger = Party(triangle.service.office.record.directory, triangle.keys["A"])
    unsent = stranger.propose({"x": EdgeTerms("A", "B", 1, "EUR")}, 10**6)["x"]
    body = {"proposals": [to_base64(one) for one in (waiting, bytes(unsent))]}

    assert c._signer.call(list[str], "POST", "/voids", body) == []
    assert triangle["B"]._signer.call(list[str], "POST", "/voids", body) == [unsent.id.hex()]


def test_a_payment_that_is_acknowledged_and_withheld_is_noticed_and_counts_once(triangle, monkeypatch):
    b, edge, withheld = triangle["B"], triangle.edge("B", "1"), []
    with monkeypatch.context() as patch, pytest.raises(setoff.VerificationError, match="does not have it"):
        patch.setattr(changes, "change", lambda _, __, sent: withheld.append(sent) or Receipt(intent=""))
        b.record_payment(edge, 30)
    triangle.service.office.submit(withheld[0])

    assert (b.record_payment(edge, 30).repeated, owed(b)["1"]) == (True, 70)
    assert (b.record_payment(edge, 30).repeated, owed(b)["1"]) == (False, 40)
