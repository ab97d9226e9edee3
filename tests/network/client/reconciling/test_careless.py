"""Books and payers that are honest, but not tidy."""

import os
import time
from datetime import date

import pytest
from lxml import etree

from tests.formats.statements import Payment
from tests.network.client.lying import give_accounts
from tests.network.client.reconciling.bookkeeper import debts, found

INVOICE = "INV-0042"
LATER = date(2026, 3, 9)


def saved(path, hours_ago):
    os.utime(path, (0, time.time() - hours_ago * 3600))
    return path


def held(done):
    return [one.id for one in done.differences if one.held]


@pytest.mark.parametrize("in_one_run", [True, False])
def test_an_excess_that_was_sent_back_by_bank_is_not_refunded_again(set_off, desk, in_one_run):
    def lines(name, other):
        return (
            Payment(1000, name == "Elm", other, text=INVOICE),
            Payment(600, name == "Ash", other, text=f"Rueckzahlung {INVOICE}", day=LATER),
        )

    if not in_one_run:
        desk.apply("Elm", lines("Elm", "Ash")[0])
    desk.apply("Elm", *lines("Elm", "Ash"))
    desk.apply("Ash", *lines("Ash", "Elm"))
    assert (debts(set_off["Ash"]), set_off["Ash"].inbox(), set_off["Elm"].questions()) == ({}, [], [])


def test_a_debtor_does_not_confirm_a_refund_that_it_has_received(set_off, desk):
    desk.apply("Ash", Payment(1000, False, "Elm", text=INVOICE))
    set_off["Elm"].confirm(set_off["Elm"].questions())
    desk.apply("Ash", Payment(600, party="Elm", text=INVOICE, day=LATER), payables="")
    assert (debts(set_off["Ash"]), set_off["Ash"].inbox(), set_off["Elm"].questions()) == ({}, [], [])


def test_an_invoice_that_the_network_lacks_makes_no_excess_on_another(set_off, desk):
    done = desk.apply(
        "Elm", Payment(1000, party="Ash", text=f"{INVOICE} 400,00 INV-0043 600,00"), receivables=""
    )
    assert ((INVOICE, "payment", "done", 400) in found(done), list(set_off["Elm"].proposals())) == (True, [])


def test_an_excess_under_a_number_of_its_own_is_refunded_once(set_off, desk):
    for _ in range(2):
        desk.apply("Elm", Payment(1000, party="Ash", text=INVOICE), receivables="ZE-5501 Ash -600")
        set_off.confirm_all()
    assert debts(set_off["Ash"]) == {f"-{INVOICE}": 600}


def test_money_on_account_is_not_proposed_and_keeps_as_much_out(owing, desk):
    owing.owe("INV-0043 Ash Elm 300\nINV-0044 Ash Elm 300")
    listed = desk.list(f"{INVOICE} Ash 1000\nINV-0043 Ash 300\nINV-0044 Ash 300", Type="Invoice")
    listed.write_text(listed.read_text() + "ZE-1,Ash,-1200,Payment\n")
    assert held(desk.apply("Elm", receivables=listed)) == [INVOICE, "INV-0043"]
    assert owing["Ash"].inbox() == []


def test_a_part_payment_that_the_ledger_has_on_account_counts_once(owing, desk):
    rows = f"{INVOICE} Ash 1000 1000\nZE-1 Ash -400 -400"
    for _ in range(2):
        desk.apply("Elm", Payment(400, party="Ash", text=f"{INVOICE} Anzahlung"), receivables=rows)
    assert (debts(owing["Elm"])[INVOICE], owing["Ash"].inbox()) == (600, [])


@pytest.mark.parametrize(
    "back", [{"reversal": True, "text": "MD06"}, {"text": f"Ruecklastschrift {INVOICE}"}]
)
def test_a_payment_that_came_back_in_other_words_is_none(owing, desk, back):
    lines = Payment(1000, party="Ash", text=INVOICE), Payment(1000, False, "Ash", day=LATER, **back)
    assert found(desk.apply("Elm", *lines, receivables=f"{INVOICE} Ash 1000")) == set()


def test_a_returned_transfer_of_ones_own_file_is_named(owing, desk):
    give_accounts(owing)
    id_ = etree.fromstring(owing["Ash"].payments(withdraw=True).files["EUR"]).findtext(".//{*}EndToEndId")
    lines = Payment(1000, False, end_to_end_id=id_), Payment(1000, end_to_end_id=id_, day=LATER)
    (one,) = desk.apply("Ash", *lines).differences
    assert (one.id, "payment file 1 with `withdraw --undo`" in one.remedy) == (INVOICE, True)
    assert owing["Elm"].questions() == []


def test_a_payment_that_the_ledger_has_on_another_invoice_counts_once(world, desk):
    world.owe("A-1 Ash Elm 800\nA-2 Ash Elm 800")
    for listed in ("A-1 Ash 800", None):
        done = desk.apply("Elm", Payment(800, party="Ash", text="A-1"), receivables=listed)
        assert (held(done), debts(world["Elm"])) == (["A-1"], {"A-1": 800})


def test_a_payment_that_the_ledger_moves_to_another_invoice_counts_once(world, desk):
    world.owe("A-1 Ash Elm 800\nA-2 Ash Elm 500")
    desk.apply("Elm", receivables="A-1 Ash 600\nA-2 Ash 500")
    assert desk.apply("Ash", payables="A-1 Elm 800\nA-2 Elm 300").counts == {"noted": 2}
    assert desk.apply("Elm", receivables="A-1 Ash 800\nA-2 Ash 300").counts == {"noted": 2}


def test_a_credit_note_that_was_applied_before_it_was_signed_counts_once(world, desk):
    world.owe("A-1 Ash Elm 1000")
    give_accounts(world)
    desk.apply("Ash", payables="A-1 Elm 1000\nGS-1 Elm -200")
    listed = desk.list("A-1 Ash 800 1000")
    assert held(desk.apply("Elm", receivables=listed)) == ["A-1"]
    world.confirm_all()
    desk.apply("Elm", receivables=listed)
    assert world["Ash"].payments().totals == {"EUR": 800}


def test_a_list_that_was_saved_before_an_invoice_was_signed_does_not_settle_it(owing, desk):
    assert desk.apply("Elm", receivables=saved(desk.list(""), 3)).counts == {"uncertain": 1}


def test_an_excess_keeps_out_the_partys_other_invoice_of_that_amount(owing, desk):
    owing.owe("INV-0043 Ash Elm 700\nINV-0044 Ash Elm 90")
    assert held(desk.apply("Elm", Payment(1700, party="Ash", text=f"{INVOICE} u.a."))) == ["INV-0043"]


def test_an_equal_instalment_after_the_list_is_more_money(owing, desk):
    desk.apply("Elm", receivables=saved(desk.list(f"{INVOICE} Ash 700"), 20 * 24))
    desk.apply("Elm", Payment(300, text=INVOICE, day=date.today()))
    assert debts(owing["Elm"])[INVOICE] == 400


def test_a_list_with_none_of_the_networks_invoices_is_warned_of(owing, desk):
    assert "Check that the list is yours" in desk.reconcile("Elm", receivables="").warnings[0]


def test_a_row_under_the_wrong_customer_pays_nothing_and_is_not_proposed(owing, desk):
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Oak 1000")) == {
        (INVOICE, "unclear", "uncertain", 1000)
    }


def test_another_members_money_does_not_pay_it_though_the_book_has_never_met_that_one(owing, desk):
    owing.join("Cedar")
    assert "done" not in desk.apply("Elm", Payment(90, party="Cedar GmbH", text=INVOICE)).counts


def test_a_number_among_a_banks_own_marks_is_found(world, desk):
    world.owe("10023 Ash Elm 500")
    assert desk.apply("Elm", Payment(500, text="SVWZ+RE.10023/KD.4711")).counts == {"done": 1}
