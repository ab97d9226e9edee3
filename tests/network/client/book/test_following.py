"""What enters a member's book has its consents and proofs, and nothing that has them is kept out."""

import pytest

import setoff
from setoff.ledger.machine.transactions import Cancel, encode
from setoff.ledger.machine.wire import Leg, Proposal
from setoff.ledger.sealing import draft
from setoff.ledger.terms import EdgeTerms
from setoff.network.book import schema
from setoff.network.book.opened import live_edges
from setoff.network.client.book import proving
from setoff.network.service import excerpts
from setoff.privacy.keys import Keys
from tests.network.client.lying import (
    IBANS,
    admit,
    erase,
    falsify,
    give_accounts,
    reasons,
    rows,
    transfers,
    unchecked,
    unsigned,
)
from tests.network.world import owed

only_format_2 = pytest.mark.parametrize("format_", [2])


@pytest.fixture
def requests(world, monkeypatch):
    """Each request's path, with the size of its answer."""
    seen, transport = [], world.network._connection.transport
    send = transport._send

    def noting(method, target, *rest):
        response = send(method, target, *rest)
        seen.append((target.partition("?")[0], len(response.content)))
        return response

    monkeypatch.setattr(transport, "_send", noting)
    return seen


def tamper(monkeypatch, change):
    honest = excerpts.excerpts
    monkeypatch.setattr(excerpts, "excerpts", lambda *given: change(honest(*given)))


def test_an_edge_that_nobody_signed_is_not_paid(world):
    a, _ = world.join("A", "B")
    give_accounts(world)
    ((body, _),) = draft(
        world.service.office.record.directory, [EdgeTerms("A", "B", 5_000_000, "EUR", id="x")], 10**6
    )
    with unchecked():
        admit(world, Proposal((Leg(body, unsigned()),)))

    for member in (a, world.network.member(Keys(world.keys["A"].secret))):
        with pytest.raises(setoff.VerificationError, match="bad_ownership_proof"):
            member.payments()


def test_nor_is_a_cancellation_believed_that_nobody_signed(triangle):
    cancel = encode(Cancel(bytes.fromhex(triangle.edge("B", "1").edge), 0, unsigned()))
    with unchecked():
        triangle.service.office.submit(cancel)

    with pytest.raises(setoff.VerificationError, match="forged or out of place"):
        triangle["B"].recorded()


def test_flows_that_do_not_cancel_are_refused(triangle):
    office = triangle.service.office
    with office.recording:
        office.submit(office.signer.open_round(office.height))
        with office.book.reading() as connection:
            edges = {edge.id: edge for edge in live_edges(connection)}
        flows = {edge.id: 7000 if edge.terms.id != "3" else 6000 for edge in edges.values()}
        with unchecked():
            for transaction in office.signer.prove_round(office.record.round, edges, flows):
                office.submit(transaction)

    assert triangle["B"].notice(1).saved == {"EUR": 70}
    with pytest.raises(setoff.VerificationError, match="do not cancel"):
        triangle["A"].notice(1)


@only_format_2
def test_a_member_downloads_its_own_edges_alone(triangle, requests):
    def notice_bytes(number):
        requests.clear()
        assert triangle["A"].notice(number).checked
        assert "/v1/record" not in dict(requests)
        return sum(size for _, size in requests)

    triangle.operator.run_round()
    alone = notice_bytes(1)
    triangle.record(
        [{"id": f"x{n}", "debtor": "XY"[n % 2], "creditor": "YX"[n % 2], "amount": 5} for n in range(100)]
    )
    triangle.owe("4 C A 5")
    triangle.operator.run_round()

    assert notice_bytes(2) < 2 * alone


@only_format_2
def test_a_change_that_the_operator_leaves_out_is_found_before_paying(triangle, caplog):
    a = triangle["A"]
    give_accounts(triangle)
    triangle["B"].record_payment(triangle.edge("B", "1"), 40)
    erase(triangle, schema.moves)
    assert owed(a)["1"] == 100

    assert transfers(a.payments()) == {IBANS[1]: "60.00"}
    assert "left out or made up a change" in caplog.text


@only_format_2
def test_and_if_its_log_leaves_that_out_too_nothing_is_paid(triangle, monkeypatch):
    triangle["B"].record_payment(triangle.edge("B", "1"), 40)
    erase(triangle, schema.moves)
    monkeypatch.setattr("setoff.network.client.book.keeper.scan", lambda *_: None)

    with pytest.raises(setoff.VerificationError, match="left out or made up a change"):
        triangle["A"].payments()


@only_format_2
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda a: {"signature": bytes(64)}, "did not sign the state"),
        (lambda a: {"proofs": a.proofs[1:]}, "do not hold under"),
        (lambda a: {"proofs": [p.model_copy(update={"value": None}) for p in a.proofs]}, "do not hold under"),
        (lambda a: {"through": 0}, "lead nowhere"),
    ],
)
def test_false_proofs_are_refused(triangle, monkeypatch, change, cause):
    tamper(monkeypatch, lambda answer: answer.model_copy(update=change(answer)))

    with pytest.raises(setoff.VerificationError, match=cause):
        triangle["A"].payments()


@only_format_2
def test_an_edge_from_another_device_is_adopted_and_a_hidden_one_found_by_a_scan(triangle):
    a, laptop = triangle["A"], triangle.network.member(Keys(triangle.keys["A"].secret))
    laptop.propose(
        [{"id": number, "debtor": "A", "creditor": "B", "amount": 5} for number in ("open", "hidden")]
    )
    triangle["B"].confirm(triangle["B"].inbox())
    falsify(triangle, schema.edges, schema.edges.c.id == "hidden", debtor="C")

    assert owed(a).keys() == {"1", "3", "open"}
    assert {edge.id for edge in a.recorded()} == owed(a).keys() == {"1", "3", "open", "hidden"}


@only_format_2
def test_a_long_absence_is_made_up_in_pages(triangle, monkeypatch, requests):
    monkeypatch.setattr(excerpts, "_PAGE_SOURCES", 2)
    monkeypatch.setattr(proving, "_ASKED", 1)
    for _ in range(5):
        triangle["B"].record_payment(triangle.edge("B", "1"), 1)
    triangle.operator.run_round()
    requests.clear()

    assert triangle["A"].notice(1).saved == {"EUR": 70}
    assert (owed(triangle["A"]), "/v1/record" in dict(requests)) == ({"1": 25, "3": 0}, False)


def test_a_book_that_stopped_inside_a_round_reads_it_whole(triangle, monkeypatch):
    office, submit = triangle.service.office, triangle.service.office.submit

    def watched(transaction):
        submit(transaction)
        if office.record.round.parts:
            triangle["A"].recorded()

    monkeypatch.setattr(office, "submit", watched)
    triangle.operator.run_round()

    assert {edge.id: edge.cleared for edge in triangle["A"].recorded()} == {"1": 70, "3": 70}


@pytest.mark.parametrize("has_seen_the_new", [True, False])
def test_a_replaced_account_gets_no_payment(triangle, format_, has_seen_the_new):
    a, b = triangle["A"], triangle["B"]
    a.set_account(IBANS[0])
    b.set_account(IBANS[1])
    (old,) = (row.signed for row in rows(triangle, schema.accounts) if row.party == "B")
    b.set_account(IBANS[2])
    if has_seen_the_new:
        assert transfers(a.payments()) == {IBANS[2]: "100.00"}
    falsify(triangle, schema.accounts, schema.accounts.c.party == "B", signed=old)

    made = a.payments()

    if has_seen_the_new or format_ == 2:
        assert (made.files, reasons(made)) == (
            {},
            ["the creditor has replaced the account that the operator serves"],
        )
    else:
        assert transfers(made) == {IBANS[1]: "100.00"}, "format 1 has no counter on the record"
    b.resync()
    b.set_account(IBANS[2])
    a.accept_account("B", IBANS[2])
    assert transfers(a.payments()) == {IBANS[2]: "100.00"}
