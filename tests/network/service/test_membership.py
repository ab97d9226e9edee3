import pytest

import setoff
from setoff.privacy.keys import Keys
from tests.network.world import CONTRACT, refusals


def applicant(world, name):
    member = world.network.member(Keys.generate())
    member.join(name)
    return member


def test_an_applicant_waits_until_it_is_admitted(world):
    firm = applicant(world, "Firm")

    assert world.network.contract() == CONTRACT.decode()
    assert (firm.join("Firm").standing, [one.name for one in world.operator.applications()]) == (
        "waiting",
        ["Firm"],
    )
    with pytest.raises(setoff.RefusedError, match="yet to admit you"):
        firm.accept("Bank")
    assert [(r.subject, r.repeated) for _ in range(2) for r in world.operator.admit([firm.fingerprint])] == [
        ("Firm", False),
        ("Firm", True),
    ]
    assert (firm.join("Firm").standing, list(world.operator.applications())) == ("member", [])
    with pytest.raises(setoff.RefusedError, match="key_taken"):
        firm.join("Other name")


def test_of_two_applicants_for_one_name_the_earlier_gets_it(world):
    first, second, third = (applicant(world, name) for name in ("Firm", "Firm", "Third"))

    receipts = world.operator.admit([one.fingerprint for one in (second, first, third)] + ["unknown"])

    assert refusals(receipts) == ["name_taken", None, None, "not_found"]
    world.operator.decline([second.fingerprint])
    assert [one.status().standing for one in (first, second, third)] == ["member", "declined", "member"]


def test_open_admission_takes_everyone_but_the_networks_own_keys(world):
    world.operator.set_policy(admit_all=True)

    assert applicant(world, "Firm").status().standing == "member"
    with pytest.raises(setoff.RefusedError, match="key_taken"):
        world.network.member(world.folder.keys_path("solver")).join("Solver")


def test_a_suspended_member_gets_no_new_edge(triangle):
    triangle["A"].propose([{"id": "4", "debtor": "A", "creditor": "B", "amount": 5}])
    waiting = triangle["B"].inbox()
    triangle.operator.suspend("A")

    assert refusals(triangle["B"].confirm(waiting)) == ["member_suspended"]
    with pytest.raises(setoff.RefusedError, match="member_suspended"):
        triangle["A"].accept("B")
    triangle.operator.reinstate("A")
    assert refusals(triangle["B"].confirm(waiting)) == [None]
