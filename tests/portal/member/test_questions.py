from setoff.ledger.freshness import DAY_BLOCKS
from tests.network.client.lying import give_accounts, transfers
from tests.network.world import owed


def badge(page):
    return "".join(page.tree.xpath("//nav//*[@class='count']/text()"))


def test_a_payment_that_did_not_arrive_goes_back_to_the_debtor(triangle, portal):
    user = portal()
    user.visit("A", "/invoices").follow("Invoice 1").press("Say that it is paid")
    assert badge(user.visit("B", "/invoices")) == "1"

    inbox = user.visit("B").follow("1 payment to confirm as received")
    assert "A says that it has paid 100.00 EUR" in inbox.text
    assert badge(inbox.press("It has not arrived", reason="<i>Nothing</i> by Friday.")) == ""
    asked = user.visit("A").follow("1 payment of yours that did not arrive")
    assert "<i>Nothing</i> by Friday." in asked.text

    assert "100.00 EUR is left" in asked.press("I did not pay it").text
    assert (owed(triangle["A"])["1"], triangle.edge("A", "1").kept_out) == (100, None)


def test_only_the_payment_that_the_page_showed_is_recorded(triangle, portal):
    triangle["A"].record_payment(triangle.edge("A", "1"), 30)
    page = portal().visit("B", "/invoices").follow("Invoice 1")
    triangle["A"].record_payment(triangle.edge("A", "1"), 70)

    for _ in range(2):
        done = page.press("It has arrived")

    assert "Recorded a payment of 30.00 EUR" in done.text and "has paid 70.00 EUR" in done.text
    assert owed(triangle["B"])["1"] == 70


def test_a_cancellation_takes_a_tick_and_can_be_declined(triangle, portal):
    triangle["A"].cancel(triangle.edge("A", "1"))
    inbox = portal().visit("B", "/inbox")

    assert "say that you are sure" in inbox.press("Agree to cancel").text
    assert "it is owed as before" in inbox.press("Keep it owed").text
    assert (owed(triangle["A"])["1"], triangle.edge("A", "1").cancel_asked_by) == (100, None)


def test_both_firms_see_why_an_invoice_is_stale_and_its_creditor_ticks_it(world, portal):
    world.operator.set_policy(fresh_days=2)
    world.owe("1 A B 100\n2 A B 20\n3 A B 3")
    world.wait(3 * DAY_BLOCKS)
    user = portal()
    for firm in "AB":
        listed = user.visit(firm, "/invoices")
        assert "B has not reconciled it within 2 days." in listed.rows[0]
        assert "Rounds leave it out. B has not reconciled" in listed.follow("Invoice 1").text
    assert len(user.visit("B", "/inbox?q=2").rows) == 1
    inbox = user.visit("B").follow("3 invoices out of rounds")
    assert "Tick at least one" in inbox.press("These are still open").text

    done = inbox.press("These are still open", tick=["Invoice 1", "Invoice 3"])

    assert "Answered for 2 invoices" in done.text
    assert [edge.id for edge in world["A"].edges() if edge.kept_out] == ["2"]


def test_a_changed_account_which_only_the_book_knows_is_counted_on_every_page(triangle, portal):
    give_accounts(triangle)
    user = portal()
    payer = next(seat.actor for seat in user.site.seats if seat.label == "A")
    payer.payments()
    triangle["B"].set_account("GB29NWBK60161331926819")

    inbox = user.visit("A").follow("1 changed bank account to check")

    assert "Check this with B B has changed its IBAN" in inbox.text
    assert badge(user.visit("A", "/funds")) == "1"
    assert badge(inbox.press("Confirm")) == ""
    assert transfers(payer.payments()) == {"GB29NWBK60161331926819": "100.00"}
