"""A round stays near its preview."""

import random

import pytest

from tests.networks import random_obligations

#: A's debt to B can come back through C or through D, and either way 30 is set off.
FORK = "ab A B 10\nbc B C 10\nca C A 10\nbd B D 10\nda D A 10"


def set_offs(world, notice_of):
    return {
        entry.id: entry.set_off
        for member in world.members.values()
        for entry in notice_of(member).entries
        if entry.set_off
    }


def foreseen(world):
    world.operator.preview()
    return set_offs(world, lambda member: member.preview())


def settled(world):
    world.operator.run_round()
    assert world.supervisor.check(1)["units"][0]["optimal"]
    return set_offs(world, lambda member: member.notice(1))


def preview_without(world, party):
    world.operator.set_policy(rules={"suspended": [party]})
    found = foreseen(world)
    world.operator.set_policy(rules={})
    return found


def test_withdrawing_an_invoice_that_the_preview_did_not_touch_changes_nothing(world):
    rows = random_obligations(random.Random(9), [f"F{number}" for number in range(9)], 30)
    world.record(rows)
    preview = foreseen(world)
    (idle,) = (row for row in rows if row["id"] == "i1")
    assert idle["id"] not in preview

    world[idle["debtor"]].withdraw([world.edge(idle["debtor"], idle["id"])])

    assert settled(world) == preview


@pytest.mark.parametrize("absent", ["C", "D"])
@pytest.mark.parametrize("whole", [False, True])
def test_a_later_preview_and_the_round_keep_the_way_across_a_restart(world, absent, whole):
    world.owe(FORK, whole=whole)
    preview = preview_without(world, absent)

    assert foreseen(world) == preview
    world.stop()
    world.start()
    assert settled(world) == preview


@pytest.mark.parametrize(("absent", "via", "paid"), [("C", "D", "bd"), ("D", "C", "bc")])
def test_a_pairs_next_invoice_takes_the_place_of_one_that_was_paid(world, absent, via, paid):
    world.owe(f"{FORK}\nnext B {via} 10")
    preview = preview_without(world, absent)

    world[via].record_payment(world.edge(via, paid))

    assert settled(world) == {"next" if id_ == paid else id_: amount for id_, amount in preview.items()}


@pytest.mark.parametrize(("absent", "medium"), [("Bank", "Coin"), ("Coin", "Bank")])
def test_the_same_medium_pays(world, absent, medium):
    world.owe("1 A B 5")
    for each in world.join("Bank", "Coin"):
        world["A"].tender(each.name, 5)
        world["B"].accept(each.name)
    world.confirm_all()
    preview_without(world, absent)

    world.operator.run_round()

    assert [edge.debtor for edge in world["B"].edges(kind="balance")] == [medium]
