"""The application against the requirements of ABCI 2.0."""

import shutil

import pytest

from setoff.ledger.comet import queries
from setoff.ledger.comet.application import MIN_BLOCK_BYTES
from setoff.ledger.comet.messages import ACCEPT, REJECT
from setoff.ledger.export import audit
from setoff.ledger.genesis import FORMAT
from setoff.ledger.machine.transactions import MAX_TRANSACTION_BYTES, PREFIXES, Charter, transaction_id
from setoff.ledger.store import Store
from setoff.model.errors import InputError, SetoffError, VerificationError
from tests.ledger.comet.driver import Driver
from tests.ledger.world import World


@pytest.fixture
def app(world, triangle, tmp_path):
    """It has committed the world's log at height 1."""
    driver = Driver(tmp_path / "record.db", world.genesis)
    assert driver.block(*(entry.transaction for entry in world.log)).app_hash == world.record.hash
    world.height = 2
    yield driver
    driver.replica.close()


def seen(app, transaction):
    """All that the query and the mempool connections tell."""
    asked = [
        (queries.STATE, b""),
        (queries.RECEIPTS, bytes(8)),
        (queries.TRANSACTIONS, bytes(8)),
        (queries.RECEIPT, transaction_id(transaction)),
    ]
    answers = [app.call("query", path=path, data=data) for path, data in asked]
    assert not any(answer.code for answer in answers)
    return app.last(), answers, app.call("check_tx", tx=transaction)


def test_nothing_changes_before_the_commit(app, world, triangle):
    payment = world.payment(triangle[0], 10)
    before = seen(app, payment)

    for method in ("prepare_proposal", "process_proposal", "finalize_block"):
        room = {"max_tx_bytes": 10**6} if method == "prepare_proposal" else {}
        answer = app.call(method, txs=[payment], height=2, **room)
        assert seen(app, payment) == before
    assert audit(app.path).record.hash == world.record.hash

    app.call("commit")
    world.submit(payment)
    assert app.last() == (2, answer.app_hash) == (2, world.record.hash)
    assert audit(app.path).record.hash == world.record.hash
    assert app.call("check_tx", tx=payment).log == "already_recorded"


def test_a_crash_before_the_commit_leaves_the_block_to_be_replayed(app, world, triangle):
    payment = world.payment(triangle[0], 10)
    first = app.call("finalize_block", txs=[payment], height=2)

    app.restart()

    assert app.last() == (1, world.record.hash)
    assert app.block(payment) == first


def test_the_decided_block_counts_and_not_the_last_proposed(app, world, triangle):
    proposed, decided = world.payment(triangle[0], 10), world.payment(triangle[0], 20)
    app.call("process_proposal", txs=[proposed], height=2)

    app.block(decided)

    world.submit(decided)
    assert app.last() == (2, world.record.hash)


def test_a_proposal_holds_only_what_fits_and_applies(app, world, triangle):
    first, rival, *others = [world.payment(edge, 10) for edge in (triangle[0], *triangle)]
    offered = [b"junk", first, first, rival, *others]

    whole = app.call("prepare_proposal", txs=offered, height=2, max_tx_bytes=10**6).txs
    tight = app.call("prepare_proposal", txs=whole, height=2, max_tx_bytes=3 * len(first)).txs

    assert (whole, tight) == ([first, *others], [first, others[0]])
    assert app.call("process_proposal", txs=whole, height=2).status == ACCEPT
    assert app.call("process_proposal", txs=[first, rival], height=2).status == REJECT


def test_a_forged_round_is_voted_down_and_stops_the_validator_if_the_others_decide_it(app, world, triangle):
    before = app.last()
    world.open()
    opening = world.log[-1].transaction
    part, commit = world.prove({triangle[0]: 100})

    assert app.call("process_proposal", txs=[opening, part], height=2).status == ACCEPT
    assert app.call("process_proposal", txs=[opening, part, commit], height=2).status == REJECT
    with pytest.raises(VerificationError, match=r"stops before block 2.*unbalanced \(EUR\)"):
        app.block(opening, part, commit)

    app.restart()
    assert app.last() == before


NEWER = {
    "format": lambda world: bytes([FORMAT + 1, 0]),
    "type": lambda world: bytes([FORMAT, len(PREFIXES)]),
    "charter of a format": lambda world: world.upgrade(format=FORMAT + 1),
    "kind of charter": lambda world: PREFIXES[Charter] + bytes(8) + b"\x01",
    "officer": lambda world: PREFIXES[Charter] + bytes(9) + b"\x03\x00\x01\x02" + bytes(64),
    "size": lambda world: bytes([FORMAT + 1]) * (MAX_TRANSACTION_BYTES + 1),
}


@pytest.mark.parametrize("world", [1, 2], indirect=True)
@pytest.mark.parametrize("novelty", NEWER)
def test_a_decided_transaction_of_a_newer_release_stops_the_validator_where_it_was(
    app, world, triangle, novelty
):
    payment, newer = world.payment(triangle[0], 10), NEWER[novelty](world)
    before = seen(app, payment)
    assert app.call("check_tx", tx=newer).code == 1
    assert app.call("process_proposal", txs=[payment, newer], height=2).status == REJECT

    with pytest.raises(SetoffError, match=r"stops before block 2.*Upgrade setoff"):
        app.call("finalize_block", txs=[payment, newer], height=2)

    with pytest.raises(RuntimeError, match="before its block"):
        app.call("commit")
    app.restart()
    assert seen(app, payment) == before


def test_empty_blocks_pass_time_and_are_remembered(app, world):
    world.submit(world.operator.open_round(2, blocks=2))
    app.block(world.log[-1].transaction)
    abort = world.operator.abort_round(world.record.round)

    assert app.block().app_hash == world.record.hash
    assert app.call("check_tx", tx=abort).code == 0
    app.block()
    app.restart()

    assert app.last() == (4, world.record.hash)
    checked = app.call("check_tx", tx=abort)
    assert (checked.code, checked.log, int.from_bytes(checked.data)) == (1, "round_expired", 4)


def test_a_start_reads_no_history(app, world, triangle, monkeypatch):
    app.idle(until=5)
    monkeypatch.setattr(Store, "read", lambda *_: pytest.fail("the log was read"))

    app.restart()

    assert app.last() == (5, world.record.hash)
    assert app.call("check_tx", tx=world.payment(triangle[0], 10)).code == 0


def test_a_mark_that_is_damaged_or_of_another_state_asks_for_a_replay(app, world, triangle, tmp_path):
    app.restart()
    shutil.copy(app.path, tmp_path / "backup")
    app.block(world.payment(triangle[0], 10))
    app.block()
    app.replica.close()
    shutil.copy(tmp_path / "backup", app.path)

    app.open()
    assert app.last() == (1, world.record.hash)
    app.path.with_suffix(".height").write_bytes(b"\xff")
    app.restart()
    assert app.last() == (1, world.record.hash)


def test_a_chain_must_be_of_this_network_with_room_for_any_transaction(world, tmp_path):
    app = Driver(tmp_path / "record.db", world.genesis)

    def init(genesis, size):
        return app.call(
            "init_chain", app_state_bytes=bytes(genesis), consensus_params={"block": {"max_bytes": size}}
        )

    assert (
        init(world.genesis, MIN_BLOCK_BYTES).app_hash == init(world.genesis, -1).app_hash == world.genesis.id
    )
    assert app.last() == (0, world.genesis.id)
    with pytest.raises(InputError, match="another network"):
        init(World(like=world).genesis, MIN_BLOCK_BYTES)
    with pytest.raises(InputError, match="A block must hold"):
        init(world.genesis, MIN_BLOCK_BYTES - 1)
    app.replica.close()


def test_odd_queries_are_answered_and_stop_nothing(app):
    odd = [{"path": "/p2p/filter"}, {"path": queries.RECEIPTS, "data": b"1"}]
    odd += [{"path": queries.STATE, "prove": True}, {"path": queries.STATE, "height": 7}]

    assert [app.call("query", **fields).code for fields in odd] == [1] * 4
    for path in (queries.RECEIPTS, queries.TRANSACTIONS):
        answer = app.call("query", path=path, data=b"\xff" * 8)
        assert (answer.code, answer.value) == (0, b"")


def test_the_methods_that_are_not_used_still_answer(app):
    assert app.call("echo", message="hello").message == "hello"
    assert app.call("verify_vote_extension").status == ACCEPT
    assert app.call("verify_vote_extension", vote_extension=b"x").status == REJECT
    for method in ("flush", "extend_vote"):
        assert app.call(method).ByteSize() == 0
    with pytest.raises(InputError, match=r"Run CometBFT 0\.38"):
        app.application.answer(b"\x3a\x00")
