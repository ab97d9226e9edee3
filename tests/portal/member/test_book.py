from setoff.network.book import schema
from tests.network.client.lying import falsify, restore


def test_a_rollback_stops_every_page_until_it_is_accepted(triangle, portal, tmp_path):
    triangle.folder.back_up(tmp_path / "backup")
    triangle.operator.run_round()
    user = portal()
    assert "✓ Checked" in user.visit("A", "/notices/1").text
    restore(triangle, tmp_path / "backup")
    triangle["B"].resync()
    triangle["B"].record_payment(triangle.edge("B", "1"), 50)
    triangle.operator.run_round()

    page = user.visit("A", "/notices/1")
    assert (page.title, "Round 1 is another" in page.text) == ("The record has been rolled back", True)
    assert "Tick the box" in page.follow("Decide").press("Accept").text
    assert "set-off of 70.00 EUR" in page.follow("Decide").press("Accept", sure="on").text

    page = user.visit("A", "/notices/1")
    assert ("✓ Checked" in page.text, page.rows[0]) == (
        True,
        "Invoice 1 In full You owe B 50.00 50.00 0.00 EUR",
    )


def test_an_invoice_is_shown_only_as_the_record_has_it(triangle, portal):
    user, item = portal(), f"/item/{triangle.edge('B', '1').edge}"

    falsify(triangle, schema.edges, outstanding_minor=1)
    assert "100.00" in user.visit("B", "/invoices").rows[0]
    falsify(triangle, schema.edges, amount_minor=1000)
    assert [user.visit("B", page).status for page in ("/invoices", item)] == [502, 502]
