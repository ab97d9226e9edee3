from setoff.network.service import rounds
from setoff.privacy.keys import Keys
from tests.network.world import owed, until


def test_a_page_left_open_starts_no_second_round(triangle, portal):
    user = portal()
    pages = [user.visit("Operator") for _ in range(2)]
    assert "Settled 210.00 EUR on 3 invoices" in pages[0].press("Run round 1").text
    assert "started already" in pages[1].press("Run round 1").text
    assert [one.round for one in triangle.operator.rounds()] == [1]


def test_a_round_that_fails_says_why(triangle, portal, monkeypatch):
    def fail(*_):
        raise OSError("The disk is full.")

    monkeypatch.setattr(rounds, "solve", fail)
    page = portal().visit("Operator").press("Run round 1")
    assert "changed nothing" in page.text and "The disk is full." in page.text
    assert owed(triangle["A"]) == {"1": 100, "3": 70}


def test_members_are_declined_suspended_and_reinstated(triangle, portal):
    applicant = triangle.network.member(Keys.generate())
    applicant.join("D")
    user = portal()
    page = user.visit("Operator").follow("1 firm waiting").press("Decline D").press("Suspend B")
    assert (applicant.status().standing, triangle["B"].status().standing) == ("declined", "suspended")
    assert "has suspended you" in user.visit("B").text
    assert len(user.visit("Operator", "/members?q=b").rows) == 1
    page.press("Reinstate B")
    until(lambda: triangle["B"].status().standing == "member")


def test_the_rules_form_keeps_what_it_does_not_show(triangle, portal):
    triangle.operator.set_policy(
        rules={"party_limits": {"A": "5"}, "minimum": {"EUR": "1.000"}}, due_within_days=0
    )
    before, user = triangle.operator.policy(), portal()
    page = user.visit("Operator", "/rules").press("Save the rules")
    after = triangle.operator.policy()
    assert (after.due_within_days, after.rules["party_limits"]) == (0, before.rules["party_limits"])
    assert float(after.rules["minimum"]["EUR"]) == 1

    page = page.press("Save the rules", when="schedule", schedule="often", **{"pair_limit EUR": "1 500,50"})
    assert "not a cron expression" in page.text and triangle.operator.policy() == after
    page.press("Save the rules", schedule="0 17 1 1 *", preview_minutes="60")
    policy = triangle.operator.policy()
    assert (policy.schedule, policy.preview_minutes) == ("0 17 1 1 *", 60)
    assert policy.rules["pair_limit"] == {"EUR": "1500.50"}
    assert "Round 1 runs on" in user.visit("A").text
