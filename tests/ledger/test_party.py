"""What a member and the operator check before they sign."""

from dataclasses import replace
from datetime import date

import pytest

from setoff.ledger import sealing
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.wire import Kind, Leg, Proposal
from setoff.ledger.party import Party, apply_to_join, shared_deadline
from setoff.ledger.review import Reviewed
from setoff.ledger.terms import MAX_TEXTS_BYTES
from setoff.model.errors import InputError
from setoff.privacy.keys import Keys
from tests.ledger.world import DEADLINE, line, owes


def verdicts(found):
    return ["ok" if isinstance(one, Reviewed) else one.reason for one in found]


def test_every_term_survives_the_seal(world):
    texts = {"id": "Račun 1/ž", "type": "credit note", "venue": "CCP", "link": "L", "memo": "m" * 255}
    dates = {"issue_date": date.min, "due_date": date.max}
    terms = owes("A", "B", world.genesis.largest_minor, "USD", whole=True, reversed=True, **texts, **dates)
    (edge_id,) = world.add(terms)
    assert [world.view(name).edges[edge_id].terms for name in ("A", "B", "supervisor")] == [terms] * 3


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (owes("A", "Z", 5), '"Z" is not a member'),
        (owes("A", "A", 5), "two different parties"),
        (owes("B", "C", 5), "A is no party"),
        (owes("A", "B", 5, "GBP"), 'no currency "GBP"'),
        (owes("A", "B", 0), "above zero"),
        (owes("A", "B", 5.0), "whole minor units"),
        (owes("A", "B", 10**15 + 1), "at most 10,000,000,000,000.00 EUR"),
        (owes("A", "B", 5, kind=Kind.BALANCE), "only a round"),
        (owes("A", "B", 5, id="é" * 128), "255 bytes each"),
        (owes("A", "B", 5, id="i" * 200, memo="m" * 200), f"{MAX_TEXTS_BYTES} together"),
        ([owes("A", "B", 5), line(Kind.TENDER, "A", "Bank", 5)], "only an obligation"),
        ([owes("A", "B", 5)] * 65, "1 to 64 legs"),
    ],
)
def test_bad_terms(world, terms, message):
    with pytest.raises(InputError, match=message):
        world.parties["A"].propose({"x": terms}, DEADLINE)


@pytest.mark.parametrize("name", ["", " A", "A\n", "e\u0301", "(default fund)", "n" * 256, "\ud800"])
def test_bad_names(world, name):
    with pytest.raises(InputError, match="A member's name"):
        apply_to_join(world.genesis, name, Keys.generate())


def test_keys_that_have_not_joined(world):
    with pytest.raises(InputError, match="have not joined"):
        Party(world.record.directory, Keys.generate())


def test_an_invoice_is_signed_once_whoever_proposes_it(world):
    invoice, party = owes("A", "B", 50, id="INV-1"), world.parties["A"]
    (edge_id,) = world.add(invoice)
    (again,) = party.review(list(world.parties["B"].propose({"x": invoice}, DEADLINE).values()), 1)
    for signing in (
        lambda: party.confirm({"y": again}, world.view("A").invoices),
        lambda: party.confirm({"y": again, "z": again}),
        lambda: party.propose({"y": invoice}, DEADLINE, world.view("A").invoices),
        lambda: party.propose({"y": invoice, "z": replace(invoice, amount_minor=1)}, DEADLINE),
    ):
        with pytest.raises(Refused, match=r"invoice_confirmed \(INV-1\)"):
            signing()
    assert party.propose({"y": replace(invoice, creditor="C")}, DEADLINE, world.view("A").invoices)
    world.submit(world.cancellation(edge_id, "A", "B"))
    assert party.confirm({"y": again}, world.view("A").invoices)["y"].complete


@pytest.mark.parametrize("sealed", [{"amount_minor": 5}, {"debtor": "C"}])
def test_sealed_terms_must_be_those_of_the_points(world, monkeypatch, sealed):
    pack = sealing.pack
    monkeypatch.setattr(sealing, "pack", lambda terms, *rest: pack(replace(terms, **sealed), *rest))
    proposal = world.propose(owes("A", "B", 500))
    for reader in (world.parties["B"], world.operator):
        assert verdicts(reader.review([proposal], 1)) == ["bad_opening"]


def test_each_proposal_of_a_batch_gets_its_own_verdict(world):
    recorded = world.ascertain(owes("A", "B", 1))
    world.submit(*world.operator.countersign(world.operator.review([recorded], 1)))
    good, barred = world.ascertain(owes("A", "B", 2)), world.ascertain(owes("A", "C", 3))
    world.submit(world.operator.set_suspended("C", True))
    (leg,) = good.legs
    debtor, creditor = leg.consents
    forged = Proposal((Leg(leg.body, (debtor, creditor._replace(proof=debtor.proof))),))
    half = Proposal((Leg(leg.body, (debtor,)),))

    found = world.operator.review([recorded, forged, half, good, good, barred], 1)

    assert verdicts(found) == [
        "edge_exists",
        "bad_ownership_proof",
        "ok",
        "ok",
        "edge_exists",
        "member_suspended",
    ]
    assert verdicts(world.parties["Bank"].review([good], 1)) == ["not_a_party"]
    with pytest.raises(Refused, match="missing_consent"):
        world.operator.countersign([found[2]])


def test_all_who_propose_in_one_week_share_a_deadline():
    week = 7 * 24 * 3600
    assert [shared_deadline(height) for height in (1, week - 1, week)] == [2 * week, 2 * week, 3 * week]


def test_only_bodies_that_opened_soundly_are_remembered_and_only_the_latest(world):
    directory, remembered = world.view("supervisor").record.directory, sealing.Remembered(most=2)
    drafts = sealing.draft(directory, [owes("A", "B", amount) for amount in (1, 2, 3, 4)], DEADLINE)
    bodies = [body for body, _ in drafts]
    bodies[3] = replace(bodies[3], commitment=bodies[0].commitment)

    found = [sealing.open_bodies(directory, world.keys["A"], bodies, remembered) for _ in range(2)]

    assert found[0][:3] == found[1][:3] == [opened for _, opened in drafts[:3]]
    assert [each[3].reason for each in found] == ["bad_opening"] * 2
    assert len(remembered.opened) == 2
