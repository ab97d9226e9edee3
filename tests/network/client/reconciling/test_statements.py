from datetime import date

import pytest
from lxml import etree

from tests.formats.statements import Batch, Payment, camt054
from tests.network.client.lying import give_accounts
from tests.network.client.reconciling.bookkeeper import debts, found

INVOICE = "INV-0042"


def texts(xml, name):
    return [one.text for one in etree.fromstring(xml).iter(f"{{*}}{name}")]


@pytest.mark.parametrize(
    "how",
    [
        {"text": "Thanks. INV-0042 of 01.02.2026"},
        {"text": "inv 42"},
        {"text": "INV0042/Kd 77"},
        {"text": ("Payment of your invoice number INV-", "0042")},
        {"text": "Rechnung Nr. 42", "party": "ASH GMBH"},
        {"documents": (("INV-0042", 300),)},
        {"reference": "RF97INV0042"},
        {"end_to_end_id": "INV-0042"},
    ],
)
def test_a_payment_is_matched_by_its_reference_or_number(owing, desk, how):
    assert found(desk.apply("Elm", Payment(300, **how))) == {(INVOICE, "part payment", "done", 300)}
    assert debts(owing["Elm"])[INVOICE] == 700


@pytest.mark.parametrize(
    "how",
    [
        {"amount": 1000},
        {"amount": 1000, "party": "Ash"},
        {"amount": 1000, "party": "Oak", "text": "INV-0042"},
        {"amount": 1000, "incoming": False, "text": "INV-0042"},
        {"amount": 1000, "text": "INV-0042", "currency": "USD"},
        {"amount": 1000, "text": "INV-0042", "status": "PDNG"},
        {"amount": 300, "party": "Ash", "text": "Customer 42"},
        {"amount": 300, "party": "Ash", "text": "INV-00420 INV-0042-1 42,50 4.2.2026"},
        {"amount": 700, "party": "Ash", "text": "INV-0042, INV-0040"},
    ],
)
def test_nothing_else_is_taken_for_a_payment_of_it(owing, desk, how):
    assert "done" not in desk.apply("Elm", Payment(**how)).counts
    assert debts(owing["Elm"])[INVOICE] == 1000


def test_a_members_payment_of_the_very_amount_keeps_the_invoice_out_until_someone_has_looked(owing, desk):
    (one,) = desk.apply("Elm", Payment(1000, party="Ash", text="March")).differences
    assert (one.id, one.status, one.held) == (INVOICE, "uncertain", True)
    owing.operator.run_round()
    assert desk.apply("Elm", Payment(5, party="Bank")).counts == {"uncertain": 1}
    owing.operator.run_round()
    assert debts(owing["Elm"])[INVOICE] == 1000

    owing["Elm"].withdraw([owing.edge("Elm", INVOICE)], "none")
    assert desk.apply("Elm", Payment(5, party="Bank")).counts == {}
    owing.operator.run_round()
    assert debts(owing["Elm"])[INVOICE] == 400


def test_a_statement_counts_once_however_it_comes_again(owing, desk, tmp_path):
    first = Payment(300, text=INVOICE, bank_reference="A1")
    second = Payment(300, text=INVOICE, bank_reference="A2", day=date(2026, 3, 9))
    statement, notification = desk.statement(first), tmp_path / "054.xml"
    notification.write_text(camt054([first]))
    assert desk.apply("Elm", statements=[statement, statement, notification]).lines == {"matched": 1}
    assert desk.apply("Elm", statements=[statement]).lines == {"counted before": 1}
    assert debts(owing["Elm"])[INVOICE] == 700
    assert desk.apply("Elm", first, second).lines == {"counted before": 1, "matched": 1}
    assert debts(owing["Elm"])[INVOICE] == 400


@pytest.mark.parametrize(("amount", "left"), [(300, 700), (700, 0), (1000, 0)])
def test_a_payment_that_was_recorded_before_its_statement_came_counts_once(owing, desk, amount, left):
    owing["Elm"].record_payment(owing.edge("Elm", INVOICE), 300)
    assert "uncertain" not in desk.apply("Elm", Payment(amount, text=INVOICE)).counts
    assert (debts(owing["Elm"]).get(INVOICE, 0), list(owing["Elm"].proposals())) == (left, [])


def test_two_instalments_that_may_be_one_wait_for_the_list(owing, desk):
    owing["Elm"].record_payment(owing.edge("Elm", INVOICE), 500)
    payment = Payment(500, text=INVOICE)
    assert found(desk.reconcile("Elm", payment)) == {(INVOICE, "part payment", "uncertain", 500)}
    assert found(desk.reconcile("Elm", payment, receivables=f"{INVOICE} Ash 500")) == set()
    assert found(desk.reconcile("Elm", payment, receivables="")) == {(INVOICE, "payment", "certain", 500)}


@pytest.mark.parametrize("order", [("Elm", "Ash"), ("Ash", "Elm", "Ash")])
def test_a_payment_of_what_was_set_off_becomes_a_refund(set_off, desk, order):
    for name in order:
        desk.apply(name, Payment(1000, name == "Elm", "Ash" if name == "Elm" else "Elm", text=INVOICE))
    assert (debts(set_off["Ash"]), set_off["Elm"].questions()) == ({f"-{INVOICE}": 600}, [])
    desk.apply("Ash", Payment(600, party="Elm", text=f"Refund {INVOICE}", day=date(2026, 3, 20)))
    assert debts(set_off["Ash"]) == {}


def test_a_statement_adds_the_excess_to_what_a_list_had_shown(set_off, desk):
    desk.apply("Elm", receivables="")
    assert found(desk.apply("Elm", Payment(1000, text=INVOICE))) == {(INVOICE, "refund", "done", 600)}


def test_more_than_the_total_is_left_to_the_user(owing, desk):
    assert found(desk.apply("Elm", Payment(1150, text=INVOICE))) == {
        (INVOICE, "payment", "done", 1000),
        (INVOICE, "refund", "uncertain", 150),
    }
    assert list(owing["Elm"].proposals()) == []


@pytest.mark.parametrize(("amount", "left"), [(550, {}), (1150, {f"-{INVOICE}": 600})])
def test_one_payment_for_several_invoices_less_a_credit_note(set_off, desk, amount, left):
    set_off.owe("INV-0043 Ash Elm 250\nCN-1 Ash Elm -100")
    for name in ("Elm", "Ash"):
        other = "Ash" if name == "Elm" else "Elm"
        desk.apply(name, Payment(amount, name == "Elm", other, text="INV-0042, INV-0043, less CN-1"))
    assert (debts(set_off["Ash"]), set_off["Ash"].questions(), set_off["Elm"].questions()) == (left, [], [])


def test_a_payment_for_several_that_does_not_add_up_keeps_them_all_out(owing, desk):
    owing.owe("INV-0043 Ash Elm 250")
    done = desk.apply("Elm", Payment(1100, text="INV-0042 INV-0043"))
    assert [(one.id, one.held) for one in done.differences] == [(INVOICE, True), ("INV-0043", True)]


@pytest.mark.parametrize("as_one_sum", [False, True])
def test_a_transfer_of_ones_own_file_is_known_by_its_id(world, desk, as_one_sum):
    world.owe("R-1 Ash Elm 1000\nG-1 Ash Elm -200\n77 Ash Oak 40")
    give_accounts(world)
    xml = world["Ash"].payments(withdraw=True).files["EUR"]
    pairs = zip(texts(xml, "InstdAmt"), texts(xml, "EndToEndId"), strict=True)
    payments = [Payment(amount, False, end_to_end_id=id_) for amount, id_ in pairs]
    whole = Batch(payments, payment_id=texts(xml, "PmtInfId")[0], itemised=False)
    assert found(desk.apply("Ash", *([whole] if as_one_sum else payments))) == {
        ("R-1", "payment", "done", 1000),
        ("G-1", "credit note", "done", 200),
        ("77", "payment", "done", 40),
    }
    for name in ("Elm", "Oak"):
        world[name].confirm(world[name].questions())
    assert debts(world["Ash"]) == {}


def test_another_suppliers_invoice_with_the_same_number_is_not_paid(owing, desk):
    assert "done" not in desk.apply("Ash", Payment(300, False, "Birch Ltd", text=INVOICE)).counts
    assert owing["Elm"].questions() == []


def test_a_payment_that_came_back_is_none(owing, desk):
    sent = Payment(1000, party="Ash", text=INVOICE, bank_reference="A1")
    back = Payment(1000, False, "Ash", text=INVOICE, reversal=True, day=date(2026, 3, 4), bank_reference="A2")
    assert found(desk.reconcile("Elm", sent, back)) == set()
    desk.apply("Elm", sent)
    (one,) = desk.reconcile("Elm", sent, back).differences
    assert (one.id, one.status, "paid --undo" in one.remedy) == (INVOICE, "uncertain", True)


def test_a_payment_before_the_invoice_was_signed_is_not_taken_off_again(world, desk):
    world.join("Ash", "Elm")
    statement = desk.statement(Payment(300, text="R-1001"))
    desk.apply("Elm", receivables="R-1001 Ash 700", statements=[statement])
    world.confirm_all()
    desk.apply("Elm", statements=[statement])
    assert debts(world["Elm"]) == {"R-1001": 700}


def test_a_proposal_that_was_paid_before_it_was_confirmed_is_retracted(world, desk):
    world.join("Ash", "Elm")
    desk.apply("Elm", receivables="R-1001 Ash 700")
    assert found(desk.apply("Elm", Payment(700, text="R-1001"))) == {("R-1001", "payment", "done", 700)}
    assert world["Ash"].inbox() == []


def test_a_line_from_before_an_invoice_was_signed_is_no_part_payment_of_what_it_left(world, desk):
    world.join("Ash", "Elm")
    statement = desk.statement(Payment(300, text="R-1001"))
    assert desk.apply("Elm", statements=[statement]).lines == {"unrelated": 1}
    world.owe("R-1001 Ash Elm 700")
    assert found(desk.reconcile("Elm", statements=[statement])) == {("R-1001", "unclear", "uncertain", 700)}
    assert found(desk.reconcile("Elm", statements=[statement], receivables="R-1001 Ash 700")) == set()


def test_a_refund_is_not_paid_by_another_invoice_with_its_number(set_off, desk):
    desk.apply("Elm", Payment(1000, text=INVOICE))
    set_off.confirm_all()
    assert "done" not in desk.apply("Ash", Payment(250, party="Elm", text=INVOICE)).counts


def test_a_line_without_a_number_is_explained_by_the_list_and_then_counts_once(owing, desk):
    line = Payment(300, party="Ash", text="Thanks")
    done = desk.apply("Elm", line, receivables=f"{INVOICE} Ash 700")
    assert (found(done), done.lines) == ({(INVOICE, "part payment", "done", 300)}, {"matched": 1})
    desk.apply("Elm", line, Payment(300, text=INVOICE, day=date(2026, 4, 1)))
    assert debts(owing["Elm"])[INVOICE] == 400


def test_an_invoice_that_was_paid_twice_is_refunded_once_the_ledger_shows_that_too(owing, desk):
    twice = [Payment(1000, text=INVOICE, bank_reference=one) for one in ("A1", "A2")]
    assert (INVOICE, "refund", "uncertain", 1000) in found(desk.reconcile("Elm", *twice))
    assert desk.apply("Elm", *twice, receivables=f"{INVOICE} Ash -1000").counts == {"done": 1}
    owing.confirm_all()
    assert debts(owing["Elm"]) == {f"-{INVOICE}": 1000, "E-7": 600}


@pytest.mark.parametrize("amount", [450, 2500])
@pytest.mark.parametrize("row", ["", f"{INVOICE} Ash 1000"])
def test_a_line_that_the_ledger_does_not_bear_out_brings_no_refund(set_off, desk, amount, row):
    """It may have paid a part of the invoice before that was signed."""
    assert "uncertain" in desk.apply("Elm", Payment(amount, text=INVOICE), receivables=row).counts
    assert list(set_off["Elm"].proposals()) == []


def test_one_transfer_for_an_invoice_and_a_refund_with_one_number(set_off, desk):
    desk.apply("Elm", Payment(1000, text=INVOICE))
    set_off.owe(f"{INVOICE} Elm Ash 250")
    give_accounts(set_off)
    (text,) = texts(set_off["Elm"].payments().files["EUR"], "Ustrd")
    assert text == f"{INVOICE}, refund {INVOICE}"
    assert desk.apply("Ash", Payment(850, party="Elm", text=text)).counts == {"done": 2}
    assert debts(set_off["Ash"]) == {}


def test_a_line_that_was_in_doubt_counts_once_the_ledger_has_booked_it(owing, desk):
    line = Payment(300, text=INVOICE)
    assert desk.apply("Elm", line, receivables=f"{INVOICE} Ash 1000").counts == {"uncertain": 1}
    assert desk.apply("Elm", line, receivables=f"{INVOICE} Ash 700").counts == {"done": 1}
    assert "done" not in desk.apply("Elm", line).counts
    assert debts(owing["Elm"])[INVOICE] == 700
