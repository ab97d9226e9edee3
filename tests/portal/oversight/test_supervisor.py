import json


def test_the_network_is_drawn_with_its_history(world, portal):
    world.owe("1 A B 100\n2 B C 80\n3 C A 70")
    world.operator.run_round()
    world.owe("4 B A 5")
    page = portal().visit("Supervisor")
    arrows = {
        one.findtext("title").replace("\u00a0", " ") for one in page.tree.iterfind(".//g[@class='arrow']")
    }
    assert arrows == {"A owes B 30.00 EUR", "B owes C 10.00 EUR", "B owes A 5.00 EUR"}
    assert page.rows[:2] == ["Round 1 40.00 EUR 0.00 EUR 0.62 –", "Now 45.00 EUR 0.00 EUR 0.56 –"]
    assert "The record's proofs hold" in page.text


def test_the_audit_fails_a_round_that_settled_less_than_its_rules_allow(triangle, portal):
    triangle.operator.set_policy(rules={"party_limit": "10"})
    for _ in range(2):
        triangle.operator.run_round()
    (triangle.folder.path / "rounds" / "1.json").write_text(json.dumps({"format": 1}))
    page = portal().visit("Supervisor", "/audit")
    assert "Every proof holds" in page.text
    assert "✓ Passed" in page.rows[0] and "Failed the check" in page.rows[1]
