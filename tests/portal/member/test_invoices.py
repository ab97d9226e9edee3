from decimal import Decimal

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
    user.visit("B", "/inbox").follow("Decide").press("Agree to cancel", sure="on")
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
