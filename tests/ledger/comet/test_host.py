"""The client against validators that lie, lag or hang, which the real engine cannot be made to do."""

import threading
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from setoff.ledger.comet import host as host_module
from setoff.ledger.comet import queries, rpc
from setoff.ledger.comet.host import CometHost, OutcomeUnknown
from setoff.ledger.comet.rpc import Unavailable
from setoff.ledger.comet.status import contradictions, survey
from setoff.ledger.export import audit, write_export
from setoff.ledger.host import entries
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.model.errors import InputError
from tests.ledger.comet.stand_in import StandIn
from tests.ledger.world import World


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """On a busy machine a stand-in can be late, which must not count as hanging."""
    monkeypatch.setattr(rpc, "_GRACE_S", 60)
    made = []

    def make(world, **keeping):
        made.append(StandIn(tmp_path / f"{len(made)}.db", world.genesis, world.log, **keeping))
        return made[-1]

    yield make
    for one in made:
        one.close()


@pytest.fixture
def four(world, triangle, stand_in):
    four = [stand_in(world) for _ in range(4)]
    world.height = 2
    return four


@pytest.fixture
def host(four):
    with CometHost([one.url for one in four]) as host:
        yield host


def eager(*stand_ins):
    for one in stand_ins:
        one.eager = True


def test_one_validator_cannot_add_to_the_record_or_move_the_height(host, four, world, triangle):
    four[0].block(world.payment(triangle[0], 10))
    four[0].block()

    assert list(entries(host)) == world.log
    assert host.height() == 2


def test_a_fork_at_one_validator_is_not_read(host, four, world, triangle):
    payment = world.payment(triangle[0], 10)
    four[0].block(world.payment(triangle[0], 99))
    for one in four[1:]:
        one.block(payment)

    world.submit(payment)
    assert list(entries(host)) == world.log
    found = list(contradictions(survey([one.url for one in four])[0]))
    assert len(found) == 3
    assert all(four[0].url in line for line in found)


def test_a_split_of_two_against_two_is_an_error(host, four, world, triangle):
    for pair in (four[:2], four[2:]):
        payment = world.payment(triangle[0], 10)
        for one in pair:
            one.block(payment)

    with pytest.raises(Unavailable, match="contradict each other"):
        host.read(0)


def test_transactions_that_differ_from_their_receipts_are_fetched_elsewhere(host, four, world):
    def swap(parameters, reply):
        if parameters["path"] == queries.TRANSACTIONS:
            reply["result"]["response"]["value"] = b64encode(queries.pack_transactions([b"other"])).decode()
        return reply

    for one in four[:3]:
        one.twist = swap
    assert host.read(0) == world.log
    four[3].twist = swap
    with pytest.raises(Unavailable, match="other transactions than those recorded"):
        host.read(0)


@pytest.fixture
def pruned(world, triangle, stand_in):
    """Three that have only the last of the world's three transactions."""
    three = [stand_in(world, keep_blocks=1, snapshot_blocks=10) for _ in range(3)]
    world.height = 30
    world.submit(world.payment(triangle[0], 10))
    for one in three:
        one.idle(until=29)
        one.block(world.log[-1].transaction)
    return [one.url for one in three]


def test_pruned_transactions_come_from_the_one_validator_that_has_them(pruned, world, stand_in):
    lagging = stand_in(SimpleNamespace(genesis=world.genesis, log=world.log[:2]))

    with CometHost([*pruned, lagging.url]) as host:
        assert list(entries(host)) == world.log


def test_what_all_have_pruned_keeps_its_receipts_and_names_the_remedy(pruned, world):
    with CometHost(pruned) as host:
        assert [host.hash_at(position) for position in (1, 2, 3)] == [entry.hash for entry in world.log]
        assert host.read(2) == world.log[2:]
        with pytest.raises(Refused, match="already_recorded"):
            host.submit(world.log[0].transaction)
        with pytest.raises(Unavailable, match=r"transaction 2\. Name a validator that keeps every block"):
            host.read(1)


def test_an_archive_is_believed_only_as_far_as_the_receipts_go(pruned, world):
    def silent(after):
        raise ConnectionError("it is down")

    with CometHost(pruned) as host:
        host.archive = lambda after: [one._replace(height=9, hash=bytes(32)) for one in world.read(after)]
        assert list(entries(host)) == world.log
        for host.archive, cause in [
            (lambda after: world.log[::-1], "it sends other transactions"),
            (lambda after: [], "it does not have it"),
            (silent, "it is down"),
        ]:
            with pytest.raises(Unavailable, match=f"The archive: {cause}"):
                host.read(0)


def test_an_earlier_export_is_continued_from_pruned_validators(pruned, world, cli, tmp_path):
    write_export(
        SimpleNamespace(genesis=world.genesis, read=lambda at: world.log[at:2]), tmp_path / "earlier"
    )
    write_export(World(like=world), tmp_path / "other")
    export = ("validator", "export", *pruned, "--out", "whole")

    assert "--archive" in cli(*export, status=2).stderr
    assert "other: this is another network's" in cli(*export, "--archive", "other", status=2).stderr
    cli(*export, "--archive", "earlier")

    assert audit(tmp_path / "whole").record.hash == world.record.hash


def test_one_validator_cannot_call_a_transaction_final(four, world, triangle):
    eager(four[0])

    with CometHost([one.url for one in four], timeout_s=0.5) as host, pytest.raises(OutcomeUnknown):
        host.submit(world.payment(triangle[0], 10))


def test_one_validator_cannot_refuse_a_transaction(host, four, world, triangle):
    refusal = {"result": {"code": 1, "log": "edge_frozen", "data": "09"}}
    four[0].twist = lambda parameters, reply: refusal if "tx" in parameters else reply
    eager(*four[1:])

    entry = host.submit(world.payment(triangle[0], 10))

    world.submit(entry.transaction)
    assert entry == world.log[-1]


def test_validators_that_lag_do_not_refuse_what_follows_a_final_transaction(host, four, world, triangle):
    eager(*four[:2])
    first = host.submit(world.payment(triangle[0], 10))
    world.submit(first.transaction)

    assert host.submit(world.payment(triangle[0], 10)).position == first.position + 1


def test_a_refusal_that_one_validator_disputes_stands_after_a_few_blocks(host, four):
    four[0].twist = lambda parameters, reply: {"result": {"code": 0}} if "tx" in parameters else reply

    with ThreadPoolExecutor() as pool:
        submitted = pool.submit(host.submit, b"\x01")
        assert all(one.sent.wait(60) for one in four)
        while not submitted.done():
            for one in four:
                one.block()

    assert isinstance(submitted.exception(), Refused)
    assert submitted.exception().reason == Refusal.MALFORMED


def test_a_host_never_goes_back_to_an_older_state(host, four, world, triangle, monkeypatch):
    monkeypatch.setattr(host_module, "_LAG_S", 0.2)
    eager(*four[:2])
    entry = host.submit(world.payment(triangle[0], 10))
    for one in four[:2]:
        one.twist = lambda *_: b""

    assert host.height() == 3
    with pytest.raises(Unavailable, match=f"have transaction {entry.position} yet"):
        list(entries(host))


def test_a_validator_that_hangs_holds_nothing_up(host, four, world, triangle, monkeypatch):
    monkeypatch.setattr(rpc, "_GRACE_S", 0.1)
    release = threading.Event()
    four[0].twist = lambda parameters, reply: release.wait() and reply
    eager(*four[1:])
    try:
        world.submit(host.submit(world.payment(triangle[0], 10)).transaction)
        for _ in range(rpc._MAX_OPEN_CALLS):
            assert host.height() == 3
        assert list(entries(host)) == world.log
    finally:
        release.set()


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"<html>", "not that of CometBFT"),
        (b"[]", "not that of CometBFT"),
        (b'{"result": {"response": {"code": 0, "key": "AA==", "value": 7}}}', "not that of CometBFT"),
        (b'{"result": {"response": {"code": 1, "log": "unknown path"}}}', "does not serve a setoff record"),
        (b'{"error": {"data": "it is starting"}}', "it is starting"),
        pytest.param(b"[" * 10**5, "recursion", id="deep"),
        pytest.param(b" " * 9 * 2**20, "too long", id="long"),
    ],
)
def test_nonsense_counts_as_silence(host, four, world, reply, cause):
    four[0].twist = lambda *_: reply

    assert host.read(0) == world.log
    with pytest.raises(Unavailable, match=f"0 of 1 validators answered.*{four[0].url}: .*{cause}"):
        CometHost([four[0].url])


def test_a_validator_of_another_network_is_outvoted_or_an_error(four, world, stand_in):
    other = stand_in(World(like=world))

    with CometHost([other.url, *(one.url for one in four[:3])]) as host:
        assert (host.genesis, host.read(0)) == (world.genesis, world.log)
    with pytest.raises(Unavailable, match="contradict each other"):
        CometHost([other.url, four[0].url])


def test_closing_ends_a_wait(host, four, world, triangle):
    with ThreadPoolExecutor() as pool:
        submitted = pool.submit(host.submit, world.payment(triangle[0], 10))
        assert four[0].sent.wait(60)
        host.close()

    assert isinstance(submitted.exception(), OutcomeUnknown)
    with pytest.raises(Unavailable):
        host.height()


def test_addresses_are_checked_and_passwords_not_shown(four):
    url = four[0].url
    for urls in (
        [],
        url,
        [url.removeprefix("http://")],
        [url.replace("http", "tcp")],
        ["http://"],
        [url, f"{url}/"],
    ):
        with pytest.raises(InputError):
            CometHost(urls)
    four[0].twist = lambda *_: b""
    with pytest.raises(Unavailable, match=url) as error:
        CometHost([url.replace("//", "//user:secret@")])
    assert "secret" not in str(error.value)
