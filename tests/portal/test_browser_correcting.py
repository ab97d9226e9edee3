"""A month's corrections and questions in real Chromium. Each page leaves a screenshot in `tmp_path`."""

import re

import pytest
from playwright.sync_api import expect

from setoff.ledger.freshness import DAY_BLOCKS
from setoff.ledger.terms import EdgeTerms
from tests.browser import *  # noqa: F403
from tests.network.world import until

expect.set_options(timeout=30_000)


@pytest.fixture
def firms(world):
    """Alder has a question of each kind, a likely duplicate, and 400 left to pay of B-1."""
    world.owe("""
        B-1 Alder Birch 1000
        A-1 Birch Alder 600
    """)
    world.operator.run_round()
    world.operator.set_policy(fresh_days=2)
    world.owe("A-2 Cedar Alder 75.50")
    world.wait(3 * DAY_BLOCKS)
    world.owe("""
        A-3 Cedar Alder 12500
        RE-2026-0077 Alder Cedar 1177.77
        C-9 Alder Cedar 80
    """)
    alder, birch, cedar = (world[name] for name in ("Alder", "Birch", "Cedar"))
    birch.confirm(birch.questions())
    cedar.record_payment(world.edge("Cedar", "A-3"))
    cedar.cancel(world.edge("Cedar", "C-9"))
    cedar._signer.propose({"twin": [EdgeTerms("Alder", "Cedar", 1177_77, "EUR", id="2026-0077")]})
    birch.record_payment(world.edge("Birch", "A-1"), 600)
    return alder, birch


@pytest.mark.parametrize("width", [1100, 360])
def test_a_month_of_corrections_and_questions(firms, portal, open_page, tmp_path, width):
    def look(name):
        page.screenshot(path=tmp_path / f"{name}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        fields = page.locator("input:not([type=hidden]), select")
        assert not fields.evaluate_all("all => all.filter(f => !f.labels.length && !f.ariaLabel)")
        assert not re.search(r"\bedges?\b|\bobligation|--[a-z]|`", page.locator("main").text_content(), re.I)

    def press(name, outcome):
        page.get_by_role("button", name=name).click()
        expect(page.locator(".banner[role]")).to_contain_text(outcome)

    (alder, birch), user = firms, portal()
    page = open_page(user.site.secrets.link(user.url), viewport={"width": width, "height": 740})
    page.goto(user.url + user.link("Birch", "/invoices"))
    page.get_by_role("link", name="Invoice B-1").click()
    page.get_by_text("Correct the total", exact=False).click()
    page.get_by_label("New total").fill("900")
    look("1-invoice")
    press("Propose the new total", "Alder then owes Birch 300.00 EUR")
    look("2-proposed")

    page.goto(user.url + user.link("Alder", "/invoices"))
    expect(page.get_by_role("row", name="A-2")).to_contain_text("Alder has not reconciled it within 2 days")
    look("3-invoices")
    page.goto(user.url + user.link("Alder"))
    expect(page.locator(".menu .count")).to_have_text("6")
    look("4-home")
    page.get_by_role("link", name="Review 6 items").click()
    look("5-inbox")
    # Enter in the note must not say that the money has arrived.
    page.get_by_label("a note: Invoice A-3").press("Enter")
    page.get_by_label("Tick all on this page").first.check()
    press("Confirm ticked", 'may be a duplicate of "RE-2026-0077"')
    press("It has not arrived: Invoice A-3", "Cedar is told")
    press("It has arrived: Invoice A-1", "A refund of 600.00 EUR")
    press("Keep it owed", "it is owed as before")
    page.get_by_label("Tick Invoice A-2").check()
    press("These are still open", "still open")
    look("6-answered")

    birch.confirm(birch.inbox())
    until(lambda: len(list(alder.edges())) == 6)
    right = {"A-2": "75.50", "A-3": "12500.00", "C-9": "80.00", "RE-2026-0077": "1177.77"}
    assert {e.id: f"{e.outstanding:f}" for e in alder.edges()} == right | {"B-1": "300.00", "A-1": "600.00"}
    assert [one.legs[0].id for one in alder.inbox()] == ["2026-0077"]
    page.goto(user.url + user.link("Alder", "/invoices?state=settled"))
    page.get_by_role("link", name="Invoice A-1").click()
    expect(page.get_by_role("link", name="Refund A-1")).to_be_visible()
    look("7-refunded")
