"""Paying in real Chromium."""

from lxml import etree
from playwright.sync_api import expect

from tests.browser import *  # noqa: F403
from tests.network.client.lying import IBANS, give_accounts

expect.set_options(timeout=30_000)


def test_another_invoice_and_a_new_iban_after_the_check_are_asked_about(world, portal, open_page):
    world.owe("1 A B 1000")
    give_accounts(world)
    user = portal()
    page = open_page(user.site.secrets.link(user.url))
    page.goto(user.url + user.link("A", "/payments"))
    page.get_by_role("button", name="Show the transfers").click()
    expect(page.get_by_role("heading", name="1 transfer, 1,000.00 EUR in all")).to_be_visible()

    world.owe("2 A B 9000")
    world["B"].set_account(IBANS[2])
    page.get_by_role("button", name="Make the payment file").click()

    expect(page.get_by_role("alert")).to_contain_text(f"B has changed its IBAN from {IBANS[1]} to {IBANS[2]}")
    assert {edge.withdrawn for edge in world["A"].edges()} == {"none"}
    page.get_by_role("link", name="Check the new account").first.click()
    page.get_by_label("B has confirmed this IBAN to me").check()
    page.get_by_role("button", name="Accept the new account of B").click()
    expect(page.locator(".banner.good")).to_contain_text(IBANS[2])
    page.get_by_role("button", name="Show the transfers").click()
    expect(page.get_by_role("heading", name="1 transfer, 10,000.00 EUR in all")).to_be_visible()

    page.get_by_label("Tick Invoice 2 of B").check()
    page.get_by_role("button", name="Leave out the ticked").click()
    expect(page.get_by_role("heading", name="1 transfer, 1,000.00 EUR in all")).to_be_visible()
    page.get_by_role("button", name="Make the payment file").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the EUR file").click()

    (transfer,) = etree.parse(download.value.path()).iter("{*}CdtTrfTxInf")
    assert (transfer.findtext(".//{*}IBAN"), transfer.findtext(".//{*}InstdAmt")) == (IBANS[2], "1000.00")
    assert download.value.suggested_filename == "payments-1-EUR.xml"
