"""An operator restores a backup."""

import pytest

import setoff
from setoff.privacy.keys import Keys
from tests.network.client.lying import IBANS, give_accounts, restore, transfers
from tests.network.world import owed


@pytest.fixture
def backup(world, tmp_path):
    """Of a network in which A owes 1,000 and 500, and a round would set off 600."""
    world.owe("1 A B 1000\n2 B A 600\n3 A C 500")
    give_accounts(world)
    world.folder.back_up(tmp_path / "backup")
    return tmp_path / "backup"


def test_nothing_is_signed_or_paid_until_the_member_accepts_the_new_history(world, backup):
    a, edge = world["A"], world.edge("A", "2")
    world.operator.run_round()
    assert transfers(a.payments(withdraw=True)) == {IBANS[1]: "400.00", IBANS[2]: "500.00"}
    restore(world, backup)
    acts = [
        a.payments,
        lambda: a.propose([{"id": "4", "debtor": "A", "creditor": "B", "amount": 5}]),
        lambda: a.tender("B", 5),
        lambda: a.record_payment(edge),
        lambda: a.cancel(edge),
        lambda: a.withdraw([edge]),
        lambda: a.set_account(IBANS[2]),
    ]
    lost = [
        "Round 1 is gone.",
        'The set-off of 600.00 EUR on "1" from A to B in round 1 is gone.',
        'The set-off of 600.00 EUR on "2" from B to A in round 1 is gone.',
    ]

    for act in acts:
        with pytest.raises(setoff.VerificationError, match="rolled back") as error:
            act()
        assert sorted(map(str, error.value.problems[1:])) == lost
    done = a.resync()

    assert (sorted(done.lost), done.sent) == (lost, 0)
    assert [sentence[:45] for sentence in done.left] == ['A payment file paid what was left of "1" from']
    assert (a.payments(withdraw=True).files, owed(a)) == ({}, {"1": 1000, "2": 600, "3": 500})
    assert world.operator.run_round().outcomes[0].discharged == 0


def test_another_round_1_does_not_verify_and_its_notice_warns_of_what_was_paid(world, backup):
    a = world["A"]
    world.operator.run_round()
    a.payments(withdraw=True)
    restore(world, backup)
    world["B"].resync()
    world["B"].propose([{"id": "4", "debtor": "B", "creditor": "A", "amount": 300}])
    laptop = world.network.member(Keys(world.keys["A"].secret))
    laptop.confirm(laptop.inbox())
    world.operator.run_round()

    with pytest.raises(setoff.VerificationError, match="Round 1 is another than the one you saw"):
        a.notice(1)
    a.resync()

    assert [sentence[:57] for sentence in a.notice(1).warnings] == [
        'Round 1 set off "1", though a payment file of yours pays '
    ]


def test_an_old_book_beside_the_current_record_pays_nothing_again(world, backup):
    a = world["A"]
    world.operator.run_round()
    a.payments(withdraw=True)

    restore(world, backup, keep=["record.db"])

    assert a.payments(withdraw=True).files == {}
    world.owe("4 B A 50")
    assert world.operator.run_round().outcomes[0].discharged == 0
    assert transfers(a.payments(again=True)) == {IBANS[1]: "400.00", IBANS[2]: "500.00"}
    assert "has lost rounds/1.json" in world.supervisor.check(1)["grounds_lost"]


def test_a_round_that_needs_its_lost_grounds_fails_its_check_and_says_why(world, backup):
    world["A"].withdraw([world.edge("A", "1")])
    world.operator.run_round()
    restore(world, backup, keep=["record.db"])

    with pytest.raises(setoff.VerificationError, match=r"(?s)has lost rounds/1.json.*was possible"):
        world.supervisor.check(1)


@pytest.mark.parametrize("order", ["ABAB", "BABA"])
def test_members_send_again_what_was_lost_in_either_order(world, backup, order):
    a, b = world["A"], world["B"]
    world.owe("new A B 70\ngone A B 9")
    b.record_payment(world.edge("B", "new"), 20)
    b.record_payment(world.edge("B", "1"), 100)
    for member in (a, b):
        member.cancel(world.edge(member.name, "gone"))
    b.propose([{"id": "waits", "debtor": "A", "creditor": "B", "amount": 3}])
    b.set_account(IBANS[2])
    a.cap_lending(7)
    before = {number: left for number, left in owed(a).items() if number != "gone"}
    restore(world, backup)

    done = [world[name].resync() for name in order]

    assert owed(a) == before == {"1": 900, "2": 600, "3": 500, "new": 50}
    assert ([one.legs[0].id for one in a.inbox()], a.status().positions[0].cap) == (["waits"], 7)
    assert [(one.lost, one.left) for one in (a.resync(), b.resync())] == [([], [])] * 2
    assert 'The payment of 100.00 EUR on "1" from A to B is gone.' in done[0].lost
    assert transfers(a.payments(again=True)).keys() == {IBANS[2]}


def test_a_debtor_does_not_pay_again_what_its_creditor_has_yet_to_record_again(world, backup):
    a = world["A"]
    world["B"].record_payment(world.edge("B", "1"))
    assert owed(a)["1"] == 0
    restore(world, backup)

    assert 'leave out "1" from A to B, which was paid' in a.resync().left[0]

    assert transfers(a.payments()) == {IBANS[2]: "500.00"}
    assert world.operator.run_round().outcomes[0].discharged == 0


def test_a_record_that_is_put_right_needs_no_resync(world, backup, tmp_path):
    world.operator.run_round()
    assert owed(world["A"])["1"] == 400
    world.folder.back_up(tmp_path / "latest")
    restore(world, backup)
    with pytest.raises(setoff.VerificationError):
        owed(world["A"])

    restore(world, tmp_path / "latest")

    assert owed(world["A"])["1"] == 400


def test_a_member_whose_joining_was_lost_is_told_to_join_again(world, backup):
    (d,) = world.join("D")
    assert d.name == "D"
    restore(world, backup)

    assert d.resync().left == ["You are not a member. Join again, and then run this once more."]

    assert d.join("D").standing == "waiting"


@pytest.mark.parametrize("format_", [1])
def test_a_restore_from_before_the_upgrade_is_a_rollback_too(world, backup):
    world.upgrade()
    world["B"].record_payment(world.edge("B", "1"), 100)
    restore(world, backup)

    with pytest.raises(setoff.VerificationError, match=r"payment of 100\.00 EUR"):
        world["B"].payments()

    assert (world["B"].resync().sent, owed(world["B"])["1"]) == (1, 900)


def test_a_paid_invoice_is_out_of_rounds_from_the_moment_that_it_is_back(world, backup):
    a, b = world["A"], world["B"]
    world.owe("new A B 70\nback B A 5000")
    a.payments(withdraw=True)
    restore(world, backup)

    a.resync()
    b.resync()

    assert (world.operator.run_round().outcomes[0].discharged, owed(a)["new"]) == (0, 70)


def test_a_payment_that_a_new_round_has_overtaken_is_never_forgotten(world, backup):
    a = world["A"]
    a.record_payment(world.edge("A", "2"), 400)
    restore(world, backup)
    world.operator.run_round()

    for _ in range(2):
        (left,) = a.resync().left
        assert left.startswith('The payment of 400.00 EUR on "2" from B to A cannot be recorded again')

    restore(world, backup)
    assert (a.resync().sent, owed(a)["2"]) == (1, 200)


def test_corrections_come_back_and_what_they_replaced_does_not(world, tmp_path):
    a, b = world.join("A", "B")

    def bill(number, amount):
        assert a.propose([{"id": number, "debtor": "B", "creditor": "A", "amount": amount}]).counts == {
            "proposed": 1
        }

    world.owe("W B A 300")
    bill("R", 50)
    bill("D", 60)
    world.folder.back_up(tmp_path / "backup")
    a.dispute(one for one in a.proposals() if one.legs[0].id == "R")
    b.dispute(b.inbox())
    for member in (a, b):
        member.cancel(world.edge(member.name, "W"))
    bill("R", 55)
    bill("W", 250)
    b.confirm(b.inbox())
    restore(world, tmp_path / "backup")

    left = [member.resync().left for member in (a, b, a)]

    assert ({edge.id: edge.outstanding for edge in b.edges()}, b.inbox()) == ({"R": 55, "W": 250}, [])
    assert (left[0][0].startswith('An earlier version of "W"'), left[2]) == (True, [])


def test_a_medium_is_told_to_reverse_what_it_booked_of_a_lost_round(world, tmp_path):
    world.owe("1 A B 100")
    (bank,) = world.join("Bank")
    world["A"].tender("Bank", 100)
    world["B"].accept("Bank")
    world.confirm_all()
    world.folder.back_up(tmp_path / "backup")
    world.operator.run_round()
    bank.book_balance(next(bank.edges(kind="balance")))
    restore(world, tmp_path / "backup")

    assert bank.resync().left == [
        "Reverse what you booked of the balance from Bank to B. A new round may make it anew."
    ]


def test_a_lost_proposal_does_not_keep_its_author_from_confirming_the_other_partys(world, backup):
    rows = [{"id": "new", "debtor": "A", "creditor": "B", "amount": 5}]
    world["A"].propose(rows)
    restore(world, backup)
    world["B"].resync()
    world["B"].propose(rows)

    assert "is in its way" in world["A"].resync().left[0]

    assert (world["A"].propose(rows).counts, world["A"].resync().left) == ({"confirmed": 1}, [])
