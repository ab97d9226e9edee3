"""The demo in real Chromium. The tests share one network, and each uses invoices of its own."""

import csv
import re
import threading
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from setoff.portal import visit
from setoff.portal.demo import demo
from tests.browser import *  # noqa: F403
from tests.network.world import until
from tests.portal.user import serving

PHONE = {"width": 360, "height": 740}
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def served():
    with demo() as site, serving(site) as url:
        yield site, url


@pytest.fixture
def page(served, open_page):
    site, url = served
    return open_page(site.secrets.link(url))


def seat(served, label):
    return next(one for one in served[0].seats if one.label == label)


def act_as(page, label):
    page.locator(".who summary").click()
    page.locator(".who").get_by_role("link", name=label).click()
    expect(page.locator(".who summary")).to_contain_text(label)


def go(page, name):
    page.get_by_role("navigation", name="Pages").get_by_role("link", name=name).click()


def test_a_newcomer_confirms_an_invoice_runs_a_round_and_reads_the_notice(page, served):
    page.get_by_role("link", name="Confirm an invoice").click()
    page.get_by_role("button", name="Confirm Invoice BT-2077").click()
    expect(page.locator(".banner.good")).to_have_text("Confirmed: Invoice BT-2077, Birch Timber.")
    page.get_by_role("link", name="Run a round").click()
    page.get_by_role("button", name="Run round 3 now").click()
    expect(page.get_by_text("The round is final")).to_be_visible()
    page.get_by_role("link", name="Open the report").click()
    expect(page.locator("canvas").first).to_be_visible()
    assert page.evaluate("origin") == "null"
    page.go_back()

    page.get_by_role("link", name="Read the notice").click()
    expect(page.get_by_text("Checked against the public record")).to_be_visible()
    notice = seat(served, "Alder Joinery").actor.notice(3)
    assert next(entry.set_off for entry in notice.entries if entry.id == "BT-2077") > 0
    expect(page.locator(".best")).to_contain_text(f"{notice.saved['EUR']:,f} EUR")
    page.get_by_text("Use my own account numbers").click()
    page.get_by_label("Trade payables").fill("2100")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the journal").click()
    postings = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert sum(Decimal(row["debit"]) for row in postings if row["account"] == "2100") == notice.saved["EUR"]
    page.get_by_role("link", name="Notice to print").click()
    expect(page.get_by_role("heading", name="Notice of set-off")).to_have_css("color", "rgb(23, 70, 107)")


def test_an_upload_shows_its_bad_row_before_anything_is_signed(page, served):
    def sent():
        return {one.legs[0].id for one in seat(served, "Alder Joinery").actor.proposals()}

    before = sent()
    go(page, "Add invoices")
    with page.expect_download() as download:
        page.get_by_role("link", name="Get a synthetic list").click()
    file = {"name": "sales.csv", "mimeType": "text/csv", "buffer": download.value.path().read_bytes()}
    page.locator("[name=files]").set_input_files(file)
    page.get_by_label("Invoices that we sent").check()
    page.get_by_role("button", name="Read the files").click()
    expect(page.get_by_role("alert")).to_contain_text("1 row cannot be read")
    bad = page.get_by_role("row", name="AJ-1032")
    expect(bad).to_contain_text("sales.csv, row 4")
    expect(bad).to_contain_text('Column "Amount": "12O0.00" is not an amount')
    expect(page.get_by_text("You are owed 10,385.25 EUR")).to_be_visible()
    assert sent() == before

    page.get_by_role("button", name="Sign and send").click()
    expect(page.locator(".banner.good")).to_contain_text("3 invoices sent")
    assert sent() - before == {"AJ-1030", "AJ-1031", "AJ-1034"}


def test_a_dispute_by_keyboard_reaches_the_other_firm(page):
    def tab_to(locator):
        for _ in range(60):
            page.keyboard.press("Tab")
            if locator.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"the keyboard does not reach {locator}")

    tab_to(page.get_by_role("link", name="Inbox"))
    page.keyboard.press("Enter")
    page.wait_for_url("**/inbox")
    tab_to(page.get_by_label("Tick Invoice DF-5571"))
    page.keyboard.press("Space")
    tab_to(page.get_by_role("button", name="Dispute ticked"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Fill in the reason")
    expect(page.get_by_label("Tick Invoice DF-5571")).to_be_checked()
    tab_to(page.get_by_label("Reason for a dispute"))
    # Enter in the field must not press Confirm.
    page.keyboard.type("Half was <b>returned</b>\n")
    tab_to(page.get_by_role("button", name="Dispute ticked"))
    page.keyboard.press("Enter")
    expect(page.locator(".banner.good")).to_have_text("Disputed: Invoice DF-5571, Damson Foods.")

    act_as(page, "Damson Foods")
    page.get_by_role("link", name="Invoice DF-5571").click()
    expect(page.get_by_role("row", name="DF-5571")).to_contain_text(
        "by Alder JoineryHalf was <b>returned</b>"
    )


def test_slow_work_waits_in_sight_and_leaves_other_pages_free(page, served, monkeypatch):
    elm, go_on = seat(served, "Elm Hotels").actor, threading.Event()
    confirm, notice, waiting = elm.confirm, elm.notice, len(elm.inbox())
    monkeypatch.setattr(visit, "QUICK_S", 0.01)
    monkeypatch.setattr(elm, "confirm", lambda chosen: go_on.wait(60) and confirm(chosen))
    monkeypatch.setattr(elm, "notice", lambda number: go_on.wait(60) and notice(number))
    act_as(page, "Elm Hotels")
    home = page.context.new_page()
    home.goto(page.url)
    go(page, "Inbox")
    page.get_by_label("Tick all on this page").check()
    expect(page.get_by_text(f"{waiting} ticked")).to_be_visible()
    page.get_by_role("button", name="Confirm ticked").click()
    expect(page.get_by_role("heading", name=f"Signing {waiting} item")).to_be_visible()
    home.reload()
    expect(home.get_by_text("still at work")).to_be_visible()
    expect(home.locator("#mark-1")).to_have_text("Checking…")

    go_on.set()
    expect(page.locator(".banner.good")).to_contain_text("Confirmed")
    expect(home.locator("#mark-1")).to_have_text("✓ Checked")
    until(lambda: "AJ-1021" in {edge.id for edge in elm.edges()})


@pytest.mark.parametrize("label", ["Alder Joinery", "A new firm", "Operator", "Supervisor", "The public"])
def test_every_page_fits_a_phone_and_names_its_fields(page, label):
    page.set_viewport_size(PHONE)
    act_as(page, label)
    links = page.locator(".menu a").evaluate_all("links => links.map(link => link.href)")
    assert links
    for link in links + [f"{links[0]}notices/1"] * (label == "Alder Joinery"):
        assert page.goto(link).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], link
        fields = page.locator("input:not([type=hidden]), select")
        assert not fields.evaluate_all(
            "all => all.filter(f => !f.labels.length && !f.ariaLabel).map(f => f.name)"
        )
        assert not re.search(r"\bedges?\b|\bobligation|--[a-z]", page.locator("main").text_content(), re.I)
