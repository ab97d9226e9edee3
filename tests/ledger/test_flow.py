"""A network's whole life, with each party working apart and only bytes passing between them."""

import hashlib
from datetime import date

from setoff.ledger.export import audit, write_export
from setoff.ledger.genesis import Genesis
from setoff.ledger.local import LocalHost
from setoff.ledger.machine.wire import Application, Kind, Proposal
from setoff.ledger.operator import Operator
from setoff.ledger.party import Party, apply_to_join, cancellation, shared_deadline
from setoff.ledger.rounds import snapshot, solve
from setoff.ledger.terms import EdgeTerms
from setoff.ledger.view import View
from setoff.privacy.keys import Keys


def test_from_genesis_to_audit(tmp_path):
    operator_keys, solver_keys, supervisor_keys = Keys.generate(), Keys.generate(), Keys.generate()
    contract = hashlib.sha256(b"the cover contract").digest()
    genesis = Genesis(
        "Example", operator_keys.public, solver_keys.public, supervisor_keys.public, {"EUR": 2}, contract
    )
    host = LocalHost.create(tmp_path / "record.db", genesis)
    book = View(genesis, solver_keys, verify=False)
    operator = Operator(book.record, operator_keys, solver_keys)

    def submit(*transactions):
        for transaction in transactions:
            host.submit(transaction)
        return book.follow(host)

    # Members apply with their own keys, and the operator admits them.
    keys = {name: Keys.generate() for name in ("A", "B", "C", "Bank")}
    sent = [bytes(apply_to_join(genesis, name, own)) for name, own in keys.items()]
    submit(*operator.admit_members([Application.from_bytes(application) for application in sent]))
    views = {name: View(genesis, own) for name, own in keys.items()}
    for view in views.values():
        view.follow(host)
    parties = {name: Party(views[name].record.directory, own) for name, own in keys.items()}

    # One party proposes, the other checks and confirms, and the operator checks and countersigns.
    def ascertain(proposer, confirmer, terms):
        proposed = parties[proposer].propose({"my-1": terms}, deadline=shared_deadline(host.height()))["my-1"]
        (seen,) = parties[confirmer].review([Proposal.from_bytes(bytes(proposed))], host.height())
        assert seen.terms == [terms]
        confirmed = parties[confirmer].confirm({"yes-1": seen}, views[confirmer].invoices)["yes-1"]
        checked = operator.review([Proposal.from_bytes(bytes(confirmed))], host.height())
        (event,) = submit(*operator.countersign(checked))
        assert event.edge.terms == terms
        assert {intent.id for intent in event.intents} == {"my-1", "yes-1"}
        return event.edge.id

    first = ascertain("B", "A", EdgeTerms("A", "B", 100_00, "EUR", id="INV-1", due_date=date(2030, 1, 31)))
    second = ascertain("B", "C", EdgeTerms("B", "C", 70_00, "EUR", id="INV-2"))
    tender = ascertain("A", "Bank", EdgeTerms.line(Kind.TENDER, "A", "Bank", 50_00, "EUR"))
    accept = ascertain("C", "Bank", EdgeTerms.line(Kind.ACCEPT, "C", "Bank", genesis.largest_minor, "EUR"))

    # A round opens, is solved and verified in the clear, and is proven in parts.
    def run_round():
        submit(operator.open_round(host.height()))
        round_ = book.record.open_round(host.height())
        frozen = snapshot(book, round_.number)
        flows = solve(frozen).flows
        submit(*operator.prove_round(round_, frozen.edges, flows, part_size=3))
        return flows

    assert run_round() == dict.fromkeys((first, second, tender, accept), 50_00)
    assert run_round() == {}

    # Each member reads its own edges, and no others, with its own key.
    for view in views.values():
        view.follow(host)
    held = {edge.terms.kind: edge for edge in views["C"].edges.values()}
    assert {kind: edge.remaining_minor for kind, edge in held.items()} == {
        Kind.OBLIGATION: 20_00,
        Kind.ACCEPT: genesis.largest_minor - 50_00,
        Kind.BALANCE: 50_00,
    }
    assert views["C"].totals()["C", "EUR"].net_minor == 70_00

    # These need no countersignature, so they work while the operator is away.
    host.submit(parties["C"].pay(held[Kind.OBLIGATION], 20_00, "paid-1"))
    host.submit(
        cancellation(held[Kind.ACCEPT], [parties["C"].consent_to_cancel(held[Kind.ACCEPT], "stop-1")])
    )
    host.submit(parties["Bank"].close(views["Bank"].edges[held[Kind.BALANCE].id], "booked-1"))
    assert [event.what for event in views["C"].follow(host)] == ["paid", "cancelled", "booked"]
    assert views["C"].totals()["C", "EUR"].net_minor == 0

    write_export(host, tmp_path / "record.export")
    host.close()
    audited = audit(tmp_path / "record.export")
    assert (audited.record.hash, audited.committed_rounds) == (views["C"].record.hash, 2)
