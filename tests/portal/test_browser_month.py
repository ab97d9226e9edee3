"""The routine of docs/month.md in real Chromium. Each page leaves a screenshot in `tmp_path`."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser import *  # noqa: F403
from tests.formats.statements import Payment, camt053
from tests.network.client.lying import give_accounts
from tests.network.client.reconciling.bookkeeper import debts

FILES = Path(__file__).parents[2] / "examples/network/month"
expect.set_options(timeout=30_000)


@pytest.mark.parametrize("width", [1100, 360])
def test_two_months_of_reconciling_a_round_and_a_payment(world, portal, open_page, tmp_path, width):
    def look(name):
        page.screenshot(path=tmp_path / f"{name}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        fields = page.locator("input:not([type=hidden]), select")
        assert not fields.evaluate_all("all => all.filter(f => !f.labels.length && !f.ariaLabel)")
        assert not re.search(r"\bedges?\b|--[a-z]|`|setoff-", page.locator("main").text_content(), re.I)

    def compare(**files):
        page.goto(user.url + user.link("Alder", "/reconcile"))
        for name, paths in files.items():
            page.locator(f"[name={name}]").set_input_files(paths)
        look("1-files")
        page.get_by_role("button", name="Compare with the network").click()

    def carry_out(outcome):
        page.get_by_role("button", name="Carry out what is certain").click()
        expect(page.locator(".banner[role]")).to_contain_text(outcome)

    alder, *_ = world.join("Alder", "Birch", "Cedar")
    give_accounts(world)
    user = portal()
    page = open_page(user.site.secrets.link(user.url), viewport={"width": width, "height": 740})

    compare(receivables=FILES / "march-receivables.csv", payables=FILES / "march-payables.csv")
    expect(page.get_by_text("3 differences can be put right now")).to_be_visible()
    look("2-suggestion")
    page.get_by_role("button", name="This is Cedar").click()
    expect(page.get_by_text("5 differences can be put right now")).to_be_visible()
    carry_out("5 differences put right.")
    world.confirm_all()
    world.operator.run_round()
    page.goto(user.url + user.link("Alder", "/notices/1"))
    expect(page.get_by_text("Checked against the public record")).to_be_visible()
    look("3-notice")

    stray = tmp_path / "stray.xml"
    stray.write_text(camt053([Payment(1400, party="Birch <b>Timber</b>", text="Thanks", day="2026-03-30")]))
    april = {"receivables": FILES / "april-receivables.csv", "payables": FILES / "april-payables.csv"}
    compare(**april, statements=[FILES / "march-statement.xml"])
    expect(page.get_by_role("row", name="A-104")).to_contain_text("Propose to refund 600.00 EUR")
    assert debts(alder) == {"A-101": 1000, "A-102": 2400, "A-103": 800, "A-104": 900}
    look("4-differences")
    carry_out("5 differences put right.")
    world.confirm_all()
    assert debts(alder) == {"A-102": 1400, "A-103": 720, "A-105": 350, "-A-104": 600}

    compare(**april, statements=[FILES / "march-statement.xml", stray])
    expect(page.get_by_role("row", name="A-102")).to_contain_text(
        "from Birch <b>Timber</b> on 2026-03-30 (stray.xml"
    )
    carry_out("1 left for you to look at. 1 invoice is kept out")
    look("5-held")

    page.goto(user.url + user.link("Alder", "/payments"))
    page.locator("button.main").first.click()
    expect(page.locator("main")).to_contain_text("600.00 EUR")
    look("6-draft")
    page.locator("button.main").first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Payment file 1")
    look("7-file")

    page.goto(user.url + user.link("Alder", "/reconcile"))
    page.get_by_role("button", name="Forget Cedar & Söhne GmbH").click()
    expect(page.locator(".banner[role]")).to_contain_text("stands for no member")
    expect(page.get_by_role("button", name="Forget")).to_have_count(0)
