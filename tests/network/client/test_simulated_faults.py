"""Faults that the simulator found, each in the fewest steps."""

import shutil
from contextlib import closing, contextmanager

import pytest

import setoff
from setoff.network.refusals import RefusedError
from tests.network.world import World, create, owed

IBANS = {"A": "DE89370400440532013000", "B": "NL91ABNA0417164300"}
INVOICE = {"id": "1", "debtor": "A", "creditor": "B", "amount": 100, "due_date": "2030-01-01"}


@pytest.fixture
def pair(tmp_path, request):
    """A and B with their books on disk, and a backup from before any invoice."""
    with closing(World(create(tmp_path / "network", format=getattr(request, "param", 2)))) as world:
        for name, iban in IBANS.items():
            setoff.new_keys(tmp_path / f"{name}.keys")
            reopen(world, name).join(name)
            world.operator.admit([world[name].fingerprint])
            world[name].set_account(iban)
        world.folder.back_up(tmp_path / "empty")
        yield world


def reopen(world, name):
    world.members[name] = world.network.member(world.folder.path.with_name(f"{name}.keys"))
    return world[name]


def restore(world, backup):
    world.stop()
    shutil.rmtree(world.folder.path)
    shutil.copytree(world.folder.path.with_name(backup), world.folder.path)
    world.start()


@contextmanager
def answering(world, **lies):
    """By route. A lie gets a function that has the true request made, and returns the answer."""
    transport = world.network._connection.transport
    call = transport.call

    def lying(answer, method, path, *rest, **named):
        lie = lies.get(path[1:], lambda ask: ask())
        return lie(lambda: call(answer, method, path, *rest, **named))

    transport.call = lying
    try:
        yield
    finally:
        transport.call = call


def lost(ask):
    ask()
    raise ConnectionError


def refused(ask):
    raise RefusedError("not_found", "No.")


def taken_and_refused(ask):
    answer = ask()
    if not isinstance(answer, list):
        refused(ask)
    return [receipt.model_copy(update={"refusal": "not_found"}) for receipt in answer]


def swapping(position, transaction):
    def lie(ask):
        page = ask()
        swapped = [e.model_copy(update={"transaction": transaction}) for e in page.entries]
        entries = [
            new if old.position == position else old for old, new in zip(page.entries, swapped, strict=True)
        ]
        return page.model_copy(update={"entries": entries})

    return lie


def spoilt_once():
    proofs = [{"proofs": []}]
    return lambda ask: ask().model_copy(update=proofs.pop() if proofs else {})


def test_a_resync_can_be_the_first_call_of_a_client(pair):
    pair.record([INVOICE])
    restore(pair, "empty")

    assert [reopen(pair, name).resync().sent for name in "BA"] == [1, 1]
    assert owed(pair["A"]) == {"1": 100}


def test_a_resync_does_not_open_the_way_to_a_false_height(pair, monkeypatch):
    pair.record([INVOICE])
    restore(pair, "empty")
    pair["A"].resync()
    info = pair.service.info().model_copy(update={"height": 10**8})
    monkeypatch.setattr(pair.service, "info", lambda: info)
    pair.network.status()

    with pytest.raises(setoff.VerificationError, match="valid for too long"):
        pair["A"].accept("B")


def test_a_resync_that_fails_accepts_no_other_unit(pair):
    with answering(pair, network=lambda ask: ask().model_copy(update={"unit": "BOND"})):
        with answering(pair, instructions=lost), pytest.raises(ConnectionError):
            pair["A"].resync()

        assert pair["A"].resync().lost == ["The unit of account is now BOND, and no longer EUR."]


def test_a_payment_that_is_refused_and_recorded_all_the_same_counts_once(pair):
    pair.record([INVOICE])
    with answering(pair, changes=taken_and_refused), pytest.raises(RefusedError):
        pair["B"].record_payment(pair.edge("B", "1"), 10)

    assert pair["B"].record_payment(pair.edge("B", "1"), 10).repeated
    assert not pair["B"].record_payment(pair.edge("B", "1"), 10).repeated
    assert owed(pair["A"]) == {"1": 80}


def test_a_tender_that_is_refused_and_kept_all_the_same_counts_once(pair):
    with answering(pair, proposals=taken_and_refused), pytest.raises(RefusedError):
        pair["A"].tender("B", 10)

    assert pair["A"].tender("B", 10).repeated
    assert len(pair["B"].inbox()) == 1


@pytest.mark.parametrize("pair", [1], indirect=True)
def test_a_tender_that_was_refused_before_the_upgrade_is_not_signed_anew_after_it(pair):
    def lie(ask):
        answer = ask()
        return taken_and_refused(lambda: answer) if isinstance(answer, list) else answer

    with answering(pair, proposals=lie), pytest.raises(RefusedError):
        pair["A"].tender("B", 10)
    pair.upgrade()

    assert pair["A"].tender("B", 10).repeated
    assert len(pair["B"].inbox()) == 1


def test_an_unanswered_payment_that_a_resync_sends_again_counts_once(pair, tmp_path):
    pair.record([INVOICE])
    pair.folder.back_up(tmp_path / "unpaid")
    with answering(pair, changes=lost), pytest.raises(ConnectionError):
        pair["B"].record_payment(pair.edge("B", "1"), 10)
    assert owed(pair["B"]) == {"1": 90}
    restore(pair, "unpaid")
    pair["B"].resync()

    assert pair["B"].record_payment(pair.edge("B", "1"), 10).repeated
    assert owed(pair["B"]) == {"1": 90}


def test_a_lost_payment_is_not_given_up_on_the_operators_word(pair, tmp_path):
    pair.record([INVOICE])
    pair.folder.back_up(tmp_path / "unpaid")
    pair["B"].record_payment(pair.edge("B", "1"), 10)
    restore(pair, "unpaid")
    with answering(pair, changes=refused):
        assert len(pair["B"].resync().left) == 1

    assert (pair["B"].resync().sent, owed(pair["B"])) == (1, {"1": 90})


def test_what_a_file_paid_is_not_paid_again_when_it_is_signed_anew(pair):
    pair.record([INVOICE])
    assert pair["A"].payments(withdraw=True).files
    restore(pair, "empty")
    pair["B"].resync()
    pair["B"].dispute(pair["B"].proposals())
    pair["A"].resync()
    pair.record([INVOICE])

    assert not pair["A"].payments(withdraw=True).files
    pair["A"].withdraw([pair.edge("A", "1")], "none")
    assert pair["A"].payments().files


def hiding_a_payment(pair):
    pair.record([INVOICE])
    pair["B"].record_payment(pair.edge("B", "1"), 10)
    office = pair.service.office
    return swapping(office.position, office.host.read(0)[0].transaction)


@pytest.mark.parametrize("pair", [1], indirect=True)
def test_a_resync_puts_right_what_a_false_log_left_in_the_book(pair):
    with answering(pair, record=hiding_a_payment(pair)):
        assert owed(pair["A"]) == {"1": 100}

    pair["A"].resync()

    assert owed(pair["A"]) == {"1": 90}


def test_a_log_that_is_read_in_place_of_bad_proofs_is_proven(pair):
    lying = answering(pair, record=hiding_a_payment(pair), excerpts=spoilt_once())
    with lying, pytest.raises(setoff.VerificationError, match="left out or made up"):
        owed(pair["A"])

    assert owed(pair["A"]) == {"1": 90}


def test_a_void_that_is_only_in_the_served_log_ends_no_proposal(pair):
    pair["B"].propose([INVOICE])
    office, (proposal,) = pair.service.office, pair["B"].proposals()
    (void,) = office.signer.void([bytes.fromhex(proposal.proposal)])
    pair["A"].set_account(IBANS["A"])
    with answering(pair, record=swapping(office.position, void)):
        pair["B"].recorded()
    pair["A"].confirm(pair["A"].inbox())

    assert owed(pair["B"]) == {"1": 100}


def test_an_answer_with_too_few_receipts_is_named(pair):
    with answering(pair, instructions=lambda ask: []), pytest.raises(setoff.VerificationError, match="each"):
        pair["A"].set_account(IBANS["A"])


def test_a_lost_payment_waits_for_an_edge_that_a_later_restore_brings_back(pair, tmp_path):
    pair.record([INVOICE])
    pair.folder.back_up(tmp_path / "unpaid")
    pair["B"].record_payment(pair.edge("B", "1"), 10)
    restore(pair, "empty")
    pair["B"].resync()
    pair["B"].dispute(pair["B"].proposals())
    pair["B"].resync()
    restore(pair, "unpaid")

    assert (pair["B"].resync().sent, owed(pair["B"])) == (1, {"1": 90})
