"""After a restore, `resync` sends corrections, refunds and each party's word, or says that it cannot."""

from contextlib import closing

import pytest

from tests.network.client.firms import agree, asked, debts, discharged, killed_after, latest
from tests.network.client.lying import restore
from tests.network.service.test_freshness import STALE, wait
from tests.network.world import World, create

ORDERS = pytest.mark.parametrize("order", ["ABAB", "BABA"])


@pytest.fixture
def world(tmp_path):
    """A owes B 1,000, and a round would set off 600."""
    with closing(World(create(tmp_path / "network"))) as made:
        made.owe("1 A B 1000\n2 B A 600")
        yield made


@pytest.fixture
def firms(world):
    return world["A"], world["B"]


@pytest.fixture
def back_up(world, tmp_path):
    """Returns what restores the backup and has members resync, which returns all that they are told to do."""

    def restored(order):
        restore(world, tmp_path / "backup")
        world.supervisor = world.network.supervisor(world.keys["supervisor"])
        return [sentence for name in order for sentence in world[name].resync().left]

    def backed_up():
        world.folder.back_up(tmp_path / "backup")
        return restored

    return backed_up


def amend(firms, total):
    for member in firms:
        member.amend(latest(member), total)


def all_is_done(firms):
    return [(one.resync().left, one.inbox()) for one in firms] == [([], [])] * 2


@pytest.mark.parametrize("situation", ["open", "withdrawn", "settled"])
def test_the_debtors_word_is_sent_again(world, firms, back_up, situation):
    a, b = firms
    if situation == "withdrawn":
        a.withdraw([latest(a)], "all")
    elif situation == "settled":
        b.record_payment(latest(b))
    restored = back_up()
    a.record_payment(latest(a), 70)

    assert (restored("AB"), asked(b), discharged(world)) == ([], [("paid", 70)], 0)


def test_a_word_that_was_taken_back_stays_so(world, firms, back_up):
    a, b = firms
    a.record_payment(latest(a), 70)
    restored = back_up()
    a.undo_payment(latest(a))

    assert (restored("AB"), asked(b), discharged(world)) == ([], [], 1200)


def test_an_invoice_that_was_said_to_be_paid_is_out_of_rounds_once_it_is_back(world, firms, back_up):
    a, b = firms
    restored = back_up()
    world.owe("3 B A 300")
    b.record_payment(latest(b, "3"))

    assert (restored("BA"), asked(a), discharged(world)) == ([], [("paid", 300)], 1200)


@ORDERS
def test_a_confirmed_word_and_its_refund_come_back_once(world, firms, back_up, order):
    a, b = firms
    discharged(world)
    restored = back_up()
    a.record_payment(latest(a), 1000)
    agree(b)
    agree(a)

    restored(order)

    assert (debts(a), latest(a).paid, asked(b), all_is_done(firms)) == ([("1", "B", 600)], 400, [], True)


def test_a_refund_without_the_round_that_caused_it_leaves_the_right_net_debt(world, firms, back_up):
    a, b = firms
    restored = back_up()
    discharged(world)
    a.record_payment(latest(a), 1000)
    agree(b)
    agree(a)

    (left,) = restored("AB")

    assert left.startswith('Rounds and payment files now leave out "1" from A to B, which was paid.')
    assert (debts(a), asked(b)) == ([("1", "A", 600), ("2", "B", 600), ("1", "B", 600)], [])


@pytest.mark.parametrize("way", ["by hand", "by the debtor's word"])
def test_a_payment_that_a_new_round_has_overtaken_is_refunded_once(world, firms, back_up, way):
    a, b = firms
    restored = back_up()
    a.record_payment(latest(a))
    b.record_payment(latest(b))
    restored("")
    discharged(world)

    a.resync()
    assert b.resync().left[0].endswith("only 400.00 EUR is outstanding. Record it with --refund.")
    b.record_payment(latest(b), 1000, refund=True) if way == "by hand" else agree(b)
    agree(a)

    assert (debts(a), all_is_done(firms)) == ([("1", "B", 600)], True)


def test_a_lost_payment_counts_once_if_the_debtors_word_is_confirmed_before_it_is_back(firms, back_up):
    a, b = firms
    restored = back_up()
    a.record_payment(latest(a), 300)
    b.record_payment(latest(b), 300)
    restored("A")
    with killed_after(0):
        b.resync()

    agree(b)

    assert (all_is_done(firms), latest(a).outstanding) == (True, 700)


@ORDERS
def test_corrections_come_back_in_their_order(world, firms, back_up, order):
    a, b = firms
    discharged(world)
    restored = back_up()
    for total in (900, 500, 450):
        amend(firms, total)
    b.amend(latest(b, "2"), 650)

    left = restored(order)

    assert 'A correction of "1" between A and B waits for its other party. Run this again then.' in left
    assert [(one.legs[0].id, one.legs[0].amount) for one in a.inbox()] == [("2", 50)]
    assert (debts(a), a.resync().left, b.resync().left) == ([("1", "B", 100), ("1 (2)", "B", 50)], [], [])


@ORDERS
def test_the_correction_of_a_cancelled_invoice_waits_for_the_cancellation(world, firms, back_up, order):
    discharged(world)
    restored = back_up()
    for total in (600, 500):
        amend(firms, total)

    restored(order)

    assert (debts(firms[0]), all_is_done(firms)) == ([("1", "B", 100)], True)


def test_corrections_that_counted_a_lost_round_are_not_sent_again(world, firms, back_up):
    a, b = firms
    restored = back_up()
    discharged(world)
    for total in (500, 450):
        amend(firms, total)

    left = restored("B")

    assert left == [
        f'The correction of "1" between A and B to {total}.00 EUR cannot be sent again. The invoice is no'
        " longer as it was then. Amend it again."
        for total in (500, 450)
    ]
    assert a.resync().left[0] == (
        'Rounds and payment files now leave out "1" from A to B, which was corrected. If any of it is still'
        " owed once the correction is back, put it back."
    )
    assert (debts(a), discharged(world)) == ([("1", "A", 1000), ("2", "B", 600)], 0)
    amend(firms, 450)
    a.withdraw([latest(a)], "none")
    assert (discharged(world), debts(b), all_is_done(firms)) == (900, [("2", "B", 150)], True)


def test_a_payment_after_a_correction_that_is_gone_is_recorded_on_its_invoice(world, firms, back_up):
    a, b = firms
    restored = back_up()
    discharged(world)
    amend(firms, 900)
    a.record_payment(latest(a), 120)
    agree(b)
    a.record_payment(latest(a), 30)

    restored("ABA")

    assert (debts(a)[0], asked(b)) == (("1", "A", 880), [("paid", 30)])


def test_an_undone_payment_that_comes_back_must_be_undone_again(firms, back_up):
    a, b = firms
    restored = back_up()
    b.record_payment(latest(b), 250)
    for member in firms:
        member.undo_payment(latest(member))

    (left,) = restored("B")

    assert left.startswith(
        'Taking back the payment of 250.00 EUR on "1" between A and B cannot be sent again.'
    )
    a.resync()
    for member in firms:
        member.undo_payment(latest(member))
    assert (latest(a).outstanding, all_is_done(firms)) == (1000, True)


@pytest.mark.parametrize("by", ["B", "AB"], ids=["asked", "cancelled"])
def test_cancelling_a_rest_does_not_come_back_as_cancelling_the_whole(world, firms, back_up, by):
    restored = back_up()
    discharged(world)
    amend([world[name] for name in by], 600)

    left = restored("ABAB")

    assert 'last 400.00 EUR of "1" from A to B' in left[-1]
    assert (debts(firms[0])[0], asked(firms[0])) == (("1", "A", 1000), [])
    amend(firms, 600)
    firms[0].resync()
    firms[1].resync()
    assert (latest(firms[0]).outstanding, all_is_done(firms)) == (600, True)


def test_a_request_to_cancel_is_sent_again_unless_it_was_declined(firms, back_up):
    a, b = firms
    restored = back_up()
    b.cancel(latest(b))
    assert (restored("AB"), asked(a)) == ([], [("cancel", None)])

    a.dispute(a.questions())

    assert (b.resync().left, asked(a)) == ([], [])


def test_a_creditors_word_that_an_invoice_is_open_comes_back_with_its_own_day(world, firms, back_up):
    a, b = firms
    world.operator.set_policy(fresh_days=2)
    wait(world, 3)
    agree(a)
    world.owe("3 A B 5")
    restored = back_up()
    agree(b)
    restored("")
    assert latest(a).kept_out == STALE
    wait(world, 1.5)

    assert (b.resync().left, latest(a).kept_out) == ([], None)

    wait(world, 1)
    assert (b.resync().left, latest(a).kept_out) == ([], STALE)
