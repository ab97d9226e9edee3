"""Under `fresh_days`, a round takes only what its creditor has vouched for lately."""

import json
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

import setoff
from setoff.ledger.freshness import DAY_BLOCKS
from setoff.network.client.questions import vouch
from setoff.network.folder import POLICY
from setoff.network.service import rounds
from setoff.network.signing import instruction_statement
from tests.network.client.firms import agree, asked, discharged, latest
from tests.network.world import create, owed, refusals

STALE = "B has not reconciled it within 2 days."


def wait(world, days):
    """As in life, members then ask for the height anew."""
    world.wait(int(days * DAY_BLOCKS))
    world.network._connection.info()


@pytest.fixture
def firms(world):
    """Invoice 1 is three days old, and invoice 2 is new."""
    world.operator.set_policy(fresh_days=2)
    world.owe("1 A B 1000")
    wait(world, 3)
    world.owe("2 B A 600")
    return world["A"], world["B"]


@contextmanager
def calling_stale(*edges):
    with mock.patch.object(rounds, "_freshness", lambda *_: ([one.edge for one in edges], [])):
        yield


def test_a_stale_invoice_stays_out_until_its_creditor_vouches_for_it(world, firms):
    a, b = firms

    assert (world.operator.preview().discharged, discharged(world)) == ({"EUR": 0}, 0)
    assert [[edge.kept_out for edge in one.edges()] for one in firms] == [[STALE, None]] * 2
    assert (asked(a), [(q.kind, q.edge.id) for q in b.questions()]) == ([], [("stale", "1")])

    assert refusals(b.confirm(b.questions())) == [None]

    assert (asked(b), latest(a).kept_out, discharged(world), owed(a)) == ([], None, 1200, {"1": 400, "2": 0})
    checked = [world.supervisor.check(number) for number in (1, 2)]
    assert [(one["fresh_days"], one["stale"]) for one in checked] == [(2, 1), (2, 0)]


def test_a_creditors_word_lasts_for_those_days(world, firms):
    a, b = firms
    agree(b)

    wait(world, 1.99)
    assert (asked(a), asked(b)) == ([], [])
    wait(world, 0.02)

    assert (asked(a), asked(b), discharged(world)) == ([("stale", None)], [("stale", None)], 0)


def test_a_correction_is_fresh_and_a_part_payment_or_the_debtors_word_is_not(world, firms):
    a, b = firms
    b.record_payment(latest(b), 1)
    assert refusals(vouch(a._signer, [latest(a).edge])) == ["wrong_role"]
    assert latest(a).kept_out == STALE

    for member in firms:
        member.amend(latest(member), 900)

    assert (latest(a).kept_out, discharged(world)) == (None, 1200)


def test_lines_never_go_stale(world):
    world.operator.set_policy(fresh_days=2)
    a, b, _ = world.join("A", "B", "Bank")
    a.tender("Bank", 70)
    b.accept("Bank")
    world.confirm_all()
    wait(world, 3)
    world.owe("1 A B 100")

    assert (asked(a), asked(b), discharged(world)) == ([], [], 70)


def test_without_the_rule_all_takes_part_and_the_files_are_of_format_1(world, firms):
    def stored(name):
        found = json.loads((world.folder.path / name).read_bytes())
        return found["format"], found.get("fresh_days", "absent")

    assert (discharged(world), stored("policy.json"), stored("rounds/1.json")) == (0, (2, 2), (3, 2))
    world.stop()
    world.start()
    assert world.operator.policy().fresh_days == 2

    world.operator.set_policy(fresh_days=None)

    assert (asked(firms[1]), discharged(world)) == ([], 1200)
    assert stored("policy.json") == stored("rounds/2.json") == (1, "absent")
    with pytest.raises(setoff.InputError, match="fresh_days"):
        world.operator.set_policy(fresh_days=0)


def test_a_policy_of_format_2_opens_and_a_newer_one_is_refused(tmp_path):
    home, stored = create(tmp_path / "network"), (Path(__file__).parents[1] / "policy2.json").read_bytes()
    home.write(POLICY, stored)
    assert (home.policy().format, home.policy().fresh_days) == (2, 35)

    home.write(POLICY, stored.replace(b'"format": 2', b'"format": 3'))

    with pytest.raises(setoff.InputError, match="a newer release wrote it"):
        home.policy()


def test_the_check_fails_if_the_operator_lets_a_stale_invoice_in(world, firms):
    with calling_stale():
        assert world.operator.run_round().outcomes[0].discharged == 1200

    with pytest.raises(
        setoff.VerificationError, match=f"{latest(firms[0]).edge} took part, though its creditor"
    ):
        world.supervisor.check(1)


def test_the_check_fails_if_a_round_sets_off_what_it_calls_stale(world, firms):
    solve = rounds.solve
    with mock.patch.object(rounds, "solve", lambda frozen, *_: solve(frozen)):
        assert world.operator.run_round().outcomes[0].discharged == 1200

    with pytest.raises(setoff.VerificationError, match=latest(firms[0]).edge):
        world.supervisor.check(1)


def test_the_check_fails_if_the_operator_calls_a_new_invoice_stale(world, firms):
    a, _ = firms
    with calling_stale(latest(a), latest(a, "2")):
        world.operator.run_round()

    with pytest.raises(
        setoff.VerificationError, match=f"{latest(a, '2').edge} as stale, which by the record"
    ):
        world.supervisor.check(1)


def test_the_check_takes_only_the_creditors_own_word_from_those_days(world, firms):
    a, _ = firms
    with calling_stale():
        world.operator.run_round()
    now, edge = world.service.office.height, latest(a).edge

    def word(signer="B", party="B", **changed):
        fields = {"action": "open", "edge": edge, "height": str(now), "intent": "x"}
        statement = instruction_statement(world.folder.genesis.id, fields) | changed
        return {"party": party, "statement": statement, "signature": world.keys[signer].sign(statement).hex()}

    def check(signed):
        world.folder.write("rounds/1.signed.json", json.dumps({"format": 1, "signed": [signed]}).encode())
        return world.supervisor.check(1)

    old = word(height=str(now - 2 * DAY_BLOCKS - 600))
    for invented in (
        word("operator"),
        word("A", "A"),
        word(edge=latest(a, "2").edge),
        word(network="0" * 64),
        old,
        old | {"statement": word()["statement"]},
        word(height=str(now + DAY_BLOCKS)),
        word() | {"signature": "none"},
    ):
        with pytest.raises(setoff.VerificationError, match="took part"):
            check(invented)
    assert check(word())["stale"] == 0


def test_the_check_fails_if_the_operator_makes_up_a_debtors_word(world, firms):
    a, b = firms
    agree(b)
    a.record_payment(latest(a))
    assert discharged(world) == 0
    file = world.folder.path / "rounds/1.signed.json"

    file.write_text(file.read_text().replace('"total_minor": "100000"', '"total_minor": "100001"'))

    with pytest.raises(setoff.VerificationError, match="signed its withdrawal"):
        world.supervisor.check(1)
