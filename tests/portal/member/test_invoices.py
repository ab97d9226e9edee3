from decimal import Decimal

import pytest

from tests.network.world import owed, until


def test_a_payment_sent_twice_is_recorded_once(triangle, portal):
    user = portal()
    page = user.visit("B", "/invoices?side=owed").follow("Invoice 1")
    assert "could be read in two ways" in page.press("Record the payment", amount="1.000").text
    for _ in range(2):
        assert "Recorded a payment of 30.50 EUR" in page.press("Record the payment", amount="30,50").text
    assert owed(triangle["B"])["1"] == Decimal("69.50")
    assert "Record the payment" not in user.visit("A", "/invoices").follow("Invoice 1").text


def test_a_form_that_got_no_answer_is_safe_to_send_again(triangle, portal, monkeypatch):
    user = portal()
    member = next(seat.actor for seat in user.site.seats if seat.label == "B")
    record = member.record_payment

    def lose_the_answer(*arguments, **options):
        record(*arguments, **options)
        raise ConnectionError("no answer")

    monkeypatch.setattr(member, "record_payment", lose_the_answer)
    page = user.visit("B", "/invoices").follow("Invoice 1").press("Record the payment", amount="30")
    assert "may or may not have been done" in page.text
    monkeypatch.undo()
    assert "Recorded a payment" in page.press("Record the payment").text
    assert owed(triangle["B"])["1"] == 70


def test_cancelling_takes_both_firms(triangle, portal):
    user = portal()
    asked = user.visit("A", "/invoices").follow("Invoice 1").press("Ask to cancel", sure="on")
    assert "It stands until B agrees" in asked.text and triangle.edge("A", "1").status == "open"
    assert "1 request to cancel" in user.visit("B").text
    user.visit("B", "/inbox").press("Agree to cancel", sure="on")
    assert triangle.edge("A", "1").status == "cancelled"


def test_an_invoice_is_kept_out_from_the_preview_and_put_back(triangle, portal):
    user = portal()
    assert "no preview yet" in user.visit("A", "/preview").text
    assert "would settle 210.00 EUR" in user.visit("Operator").press("Make a preview").text
    preview = user.visit("A").follow("See your preview")
    assert "You would no longer pay 70.00 EUR" in preview.text
    assert preview.press("Keep out of this round", tick=["Invoice 1"]).title == "Preview of round 1"
    assert triangle.edge("A", "1").withdrawn == "next"
    user.visit("A", "/invoices").press("Put back", tick=["Invoice 1"])
    assert triangle.edge("A", "1").withdrawn == "none"


def test_funds_and_credit_settle_a_chain(world, portal):
    world.owe("1 A B 100")
    world.join("Bank")
    user = portal()
    for label, what, amount, party in [
        ("A", "Pay invoices from my funds", "30", "Bank"),
        ("A", "Ask for credit", "50", "Bank"),
        ("B", "Get paid into my account", "", "Bank"),
    ]:
        user.visit(label, "/funds").press("Sign", within=what, party=party, amount=amount, currency="EUR")
    inbox = user.visit("Bank", "/inbox")
    assert "A pays invoices from its funds with you" in inbox.rows[0] and "Up to 30.00 EUR" in inbox.rows[0]
    assert "You lend A" in inbox.rows[1] and "Any amount in EUR" in inbox.rows[2]
    inbox.press("Confirm ticked", tick=[""])
    assert "Now 40.00 EUR" in user.visit("Bank", "/funds").press("Save", amount="40", currency="EUR").text
    until(lambda: len(list(world["Bank"].edges())) == 3)
    world.operator.run_round()
    assert owed(world["A"]) == {"1": 30}
    assert "Bank lends you what you need to pay invoices 40.00 EUR" in user.visit("A", "/notices/1").text
    for party, what in [("A", "a loan"), ("B", "a deposit")]:
        (balance,) = world[party].edges(kind="balance")
        assert balance.balance_medium == "Bank" and balance in world[party].recorded()
        own = user.visit(party, f"/item/{balance.edge}").text
        assert "Mark as booked" not in own and f"Bank has entered it in its own books as {what}" in own
        assert "marked as booked" in user.visit("Bank", f"/item/{balance.edge}").press("Mark as booked").text
        assert not list(world[party].edges(kind="balance"))


@pytest.fixture
def user(world, portal):
    """A owed B 1,000, of which 600 is set off."""
    world.owe("1 A B 1000\n2 B A 600")
    world.operator.run_round()
    return portal()


def invoice(user, firm, number="1"):
    return user.visit(firm, "/invoices?state=all").follow(f"Invoice {number}")


def debts(member):
    return [(edge.id, edge.debtor, edge.outstanding) for edge in member.edges(kind="obligation")]


def test_a_corrected_invoice_keeps_its_page_and_what_was_set_off(world, user):
    before = invoice(user, "B")
    asked = before.press("Propose the new total", amount="900")
    assert "A then owes B 300.00 EUR" in asked.text and "A correction waits for A" in asked.text
    assert "Out of rounds You owe B A correction of it waits." in user.visit("A", "/invoices").rows[0]

    invoice(user, "A").follow("A correction waits for you").press("Confirm Invoice 1")

    assert debts(world["A"]) == [("1", "A", 300)]
    assert user.visit("A", "/invoices").rows == ["Invoice 1 Corrected You owe B 900.00 600.00 300.00 EUR"]
    now = user.open(before.response.url)
    assert "Amount 900.00 EUR Set off 600.00 EUR Paid 0.00 EUR Still open 300.00 EUR" in now.text
    assert "has been corrected since" in before.press("Record the payment", amount="300").text
    assert debts(world["A"]) == [("1", "A", 300)]


def test_a_total_below_what_is_set_off_leads_to_its_refund(world, user):
    invoice(user, "B").press("Propose the new total", amount="450")
    done = invoice(user, "A").press("Propose the new total", amount="450")

    assert "B now owes A 150.00 EUR back" in done.text and "Settled" in done.text
    assert "B owes you" in done.follow("Refund 1").text
    assert debts(world["A"]) == [("1", "B", 150)]


def test_money_that_came_too_late_is_owed_back_once(world, user):
    refused = invoice(user, "B").press("Record the payment", amount="1000")
    assert 'with a tick at "Owe back any excess"' in refused.text and "--" not in refused.text
    for _ in range(2):
        done = refused.press("Record the payment", refund="on")
    assert "A refund waits for A" in done.text

    user.visit("A", "/inbox").press("Confirm Refund 1")

    assert debts(world["A"]) == [("1", "B", 600)] and not world["A"].inbox()
    assert "Paid 400.00 EUR and 600.00 too much" in invoice(user, "B").text


def test_a_mistaken_payment_is_taken_back_by_both(world, user):
    paid = invoice(user, "B").press("Record the payment")
    assert "Only 400.00 EUR is recorded as paid" in paid.press("Take it back", amount="401").text
    paid.press("Take it back", amount="250")
    inbox = user.visit("A", "/inbox")
    assert "Takes back a payment" in inbox.rows[0]
    assert 'press its "Confirm anyway"' in inbox.press("Confirm ticked", tick=[""]).text
    assert debts(world["A"]) == []

    inbox.press("Confirm anyway")

    assert debts(world["A"]) == [("1", "A", 250)]


def test_the_debtor_takes_back_its_word_and_its_request_to_cancel(world, user):
    said = invoice(user, "A").press("Say that it is paid", amount="150")
    assert "You say that you have paid B has yet to confirm it 150.00 EUR" in said.text
    assert said.form("Say that it is paid")[1]["amount"] == "250.00"
    assert "You no longer say" in said.press("Take it back", amount="150").text
    asked = invoice(user, "A").press("Ask to cancel", sure="on")
    assert "Rounds leave it out. A asks to cancel it." in asked.text

    assert "it is owed as before" in asked.press("Take back the request").text

    assert (world["B"].questions(), world.edge("B", "1").kept_out) == ([], None)
