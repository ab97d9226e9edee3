"""A member that names a validator believes no state of the operator's that the validator lacks."""

from contextlib import closing

import pytest

import setoff
from setoff.ledger.comet import queries
from setoff.ledger.machine.transactions import Cancel, encode
from setoff.network.folder import COPY
from setoff.network.service import excerpts
from tests.ledger.comet.stand_in import StandIn
from tests.network.client.lying import IBANS, give_accounts, transfers, unchecked, unsigned
from tests.network.world import World, create, keep_at, owed


@pytest.fixture
def validator(tmp_path):
    home = create(tmp_path / "network")
    with closing(StandIn(tmp_path / "validator.db", home.genesis)) as validator:
        validator.eager, validator.home = True, keep_at(home, validator.url)
        yield validator


@pytest.fixture
def world(validator, tmp_path):
    with closing(World(validator.home, tmp_path)) as world:
        world.network.close()
        world.network = setoff.connect(world.url, validators=[validator.url], patience_s=5)
        world.operator = world.network.operator(world.keys["operator"])
        yield world


def asked(validator):
    paths = set()
    validator.twist = lambda parameters, reply: paths.add(parameters.get("path")) or reply
    return paths


def test_it_asks_the_validator_for_no_transaction(triangle, validator):
    triangle.operator.run_round()
    paths = asked(validator)

    assert triangle["A"].notice(1).saved == {"EUR": 70}

    assert paths == {queries.STATE, queries.RECEIPTS}


def test_an_operator_that_serves_an_old_state_is_passed_over(triangle, monkeypatch, caplog):
    give_accounts(triangle)
    honest, old = excerpts.excerpts, {}

    def stale(office, member, asked):
        return (
            old.setdefault(member, honest(office, member, asked))
            if member == "A"
            else honest(office, member, asked)
        )

    monkeypatch.setattr(excerpts, "excerpts", stale)
    assert owed(triangle["A"])["1"] == 100
    triangle["B"].record_payment(triangle.edge("B", "1"), 40)

    assert transfers(triangle["A"].payments()) == {IBANS[1]: "60.00"}
    assert "validators do not have the state" in caplog.text


def test_one_validator_cannot_pass_off_a_cancellation(triangle, validator):
    edge = triangle.edge("B", "1")
    triangle.stop()
    with unchecked():
        validator.block(encode(Cancel(bytes.fromhex(edge.edge), 0, unsigned())))

    for act in (triangle["B"].recorded, lambda: triangle["B"].record_payment(edge)):
        with pytest.raises(setoff.VerificationError, match="forged or out of place"):
            act()


def test_without_the_operator_it_reads_what_is_new_and_records_a_payment(triangle):
    edge = triangle.edge("B", "1")
    triangle.operator.run_round()
    triangle.stop()

    triangle["B"].record_payment(edge)

    assert [(e.cleared, e.paid) for e in triangle["A"].recorded() if e.id == "1"] == [(70, 30)]


def test_the_operators_copy_must_be_of_the_validators_record(triangle, validator, tmp_path, monkeypatch):
    monkeypatch.setattr("setoff.ledger.comet.host._LAG_S", 0)
    triangle.stop()

    with closing(StandIn(tmp_path / "empty.db", validator.home.genesis)) as empty:
        keep_at(validator.home, empty.url)
        with pytest.raises(setoff.InputError, match=f"{COPY}: this copy has followed a record"):
            triangle.start()
