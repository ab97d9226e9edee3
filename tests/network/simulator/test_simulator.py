"""The simulator's short form: it passes, it replays, and it notices when the client lacks a defence."""

import pytest

from setoff.ledger.machine.claims import Claims
from setoff.network.client import consents, inbox, medium, notice, receiving, saying_paid
from setoff.network.client.book.filings import Filings
from setoff.network.client.book.intents import Intents
from setoff.network.client.book.keeper import Keeper
from setoff.network.client.book.proving import Proving
from setoff.network.client.invoices import Invoice
from setoff.network.client.signer import new_intent
from tests.network.simulator.run import Failure, simulate


def told(keeper):
    return keeper._connection.info()


def unjudged(signer, listed, verdict, height):
    listed._reviewed = verdict
    return listed


#: Where it is, what stands in its place, the rule that then breaks, and the steps and lies that show it.
DEFENCES = {
    "seals": (inbox, "_with_verdict", unjudged, "not meant", "bill upload approve falsifies_amounts"),
    "unit": (Keeper, "unit", lambda keeper: told(keeper).unit, "not meant", "tender falsifies_unit"),
    "height": (Keeper, "height", lambda keeper: told(keeper).height, "deadline", "tender falsifies_height"),
    "signatures": (consents, "_naming", lambda *_: [], "signed twice", "bill upload withholds"),
    "tenders": (medium, "_uncommitted", lambda _, __, held, ___: held, "balance", "tender countersign"),
    "intents": (
        Intents,
        "intent_for",
        lambda _, __, new: new,
        "payment twice",
        "upload record_payment refuses",
    ),
    "files": (Filings, "file_of", lambda *_: None, "paid twice", "bill upload pay withholds"),
    "notices": (
        notice,
        "_compare",
        lambda *_: None,
        "notice",
        "bill upload run_round fetch_notice falsifies_notices",
    ),
    "rollbacks": (Proving, "_check_history", lambda *_: None, "rollback", "change_account restore"),
    "consents": (Claims, "failures", lambda _: iter(()), "forged", "upload forge look"),
    "set-off": (
        Invoice,
        "discharged_minor",
        property(lambda invoice: invoice.paid_minor),
        "correction",
        "run_round reprice amend",
    ),
    "words": (saying_paid, "said_under", lambda _: new_intent(), "said twice", "transfer refuses"),
    "refunds": (
        receiving,
        "_refunding",
        lambda *_: new_intent(),
        "payment twice",
        "transfer refuses",
    ),
}


def test_a_network_of_format_1_is_upgraded_and_converges():
    run = simulate(3, 60)

    assert run.counts["upgrade"] and run.counts["lies"] and run.model.filed


def test_a_seed_gives_the_same_trace_again():
    first, second = (simulate(4, 60) for _ in range(2))

    assert first.counts["restore"] and first.counts["lies"] and first.model.filed
    assert first.trace == second.trace


@pytest.mark.parametrize("defence", DEFENCES)
def test_a_client_without_a_defence_is_caught(defence, monkeypatch):
    owner, name, stand_in, rule, only = DEFENCES[defence]
    monkeypatch.setattr(owner, name, stand_in)
    seed = 2 if defence == "intents" else 1

    with pytest.raises(Failure, match=rf"Seed {seed}, step \w+(?s:.*)--seed {seed} --steps 60") as failure:
        simulate(seed, 60, only.split())

    assert failure.value.__cause__.rule == rule
