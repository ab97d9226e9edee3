import os
import time
from datetime import date

import pytest

from setoff import InputError
from tests.formats.statements import Payment
from tests.network.client.lying import give_accounts
from tests.network.client.reconciling.bookkeeper import debts, found
from tests.network.world import refusals

INVOICE = "INV-0042"


def test_an_invoice_that_was_paid_by_bank_is_named_by_an_upload_and_recorded_by_reconciling(owing, desk):
    owing.owe("INV-0043 Ash Elm 50")
    rest = [{"id": "INV-0043", "debtor": "Ash", "creditor": "Elm", "amount": 50}]
    for name in ("Elm", "Ash"):
        (warning,) = owing[name].propose(rest).warnings
        assert f'lacks: "{INVOICE}"' in warning

    plan = desk.reconcile("Elm", receivables="INV-0043 Ash 50")
    assert (found(plan), plan.agreed) == ({(INVOICE, "payment", "certain", 1000)}, 1)
    assert debts(owing["Elm"])[INVOICE] == 1000

    assert owing["Elm"].apply(plan).counts == {"done": 1}
    assert owing["Elm"].apply(plan).counts == {"done": 1}
    owing.operator.run_round()
    assert debts(owing["Elm"]) == {"E-7": 550}
    assert found(desk.reconcile("Ash", payables="")) == set()


def test_the_debtors_list_alone_keeps_a_paid_invoice_out_of_rounds_and_files(owing, desk):
    give_accounts(owing)
    assert found(desk.apply("Ash", payables="")) == {(INVOICE, "payment", "done", 1000)}
    owing.operator.run_round()
    assert debts(owing["Ash"]) == {INVOICE: 1000, "O-3": 600}
    assert not owing["Ash"].payments().files
    assert found(desk.apply("Ash", payables="")) == set()

    desk.apply("Elm", receivables="")
    assert (debts(owing["Ash"]), owing["Elm"].questions()) == ({"O-3": 600}, [])


def test_a_part_payment_counts_once_whoever_reconciles_first_and_however_often(owing, desk):
    assert found(desk.apply("Ash", payables=f"{INVOICE} Elm 700")) == {(INVOICE, "part payment", "done", 300)}
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash 700")) == {
        (INVOICE, "part payment", "done", 300)
    }
    for name, files in (
        ("Ash", {"payables": f"{INVOICE} Elm 700"}),
        ("Elm", {"receivables": f"{INVOICE} Ash 700"}),
    ):
        again = desk.apply(name, **files)
        assert (found(again), again.agreed) == (set(), 1)
    owing.operator.run_round()
    assert debts(owing["Ash"]) == {INVOICE: 100}


def test_a_set_off_that_is_not_booked_changes_nothing(set_off, desk):
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash 1000", payables="E-7 Oak 600")) == {
        (INVOICE, "not booked", "noted", 600),
        ("E-7", "not booked", "noted", 600),
    }
    assert debts(set_off["Elm"]) == {INVOICE: 400}


def test_a_lower_amount_after_a_set_off_waits_a_round_unless_the_list_shows_that_as_booked(set_off, desk):
    (unsure,) = desk.reconcile("Elm", receivables=f"{INVOICE} Ash 300").differences
    (sure,) = desk.reconcile("Elm", receivables=f"{INVOICE} Ash 300", payables="").differences
    assert [(one.cause, one.amount, one.held) for one in (unsure, sure)] == [
        ("part payment", 100, True),
        ("part payment", 100, False),
    ]


def test_an_amount_that_nothing_explains_is_kept_out_until_the_ledger_is_booked(set_off, desk):
    give_accounts(set_off)
    set_off.owe("A-9 Elm Ash 400")
    (one,) = desk.apply("Ash", payables=f"{INVOICE} Elm 700").differences
    assert (one.cause, one.status, one.held) == ("unclear", "uncertain", True)
    set_off.operator.run_round()
    assert debts(set_off["Ash"]) == {INVOICE: 400, "A-9": 400}
    assert not set_off["Ash"].payments().files

    assert desk.apply("Ash", payables=f"{INVOICE} Elm 400").agreed == 1
    assert set_off["Ash"].payments().totals == {"EUR": 400}


def test_a_ledger_that_shows_an_excess_brings_a_refund_once(set_off, desk):
    for _ in range(2):
        desk.apply("Elm", receivables=f"{INVOICE} Ash -600")
    assert found(desk.apply("Ash", payables=f"{INVOICE} Elm -600")) == {(INVOICE, "refund", "done", 600)}
    assert debts(set_off["Ash"]) == {f"-{INVOICE}": 600}
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash -600")) == set()
    # Or as a debt of its own.
    assert found(desk.apply("Elm", receivables="", payables=f"{INVOICE} Ash 600")) == set()
    assert debts(set_off["Ash"]) == {f"-{INVOICE}": 600}


@pytest.mark.parametrize("order", [["Elm", "Ash"], ["Ash", "Elm"], ["Elm"], ["Ash"], ["Ash", "Elm", "Ash"]])
@pytest.mark.parametrize("has_round", [False, True])
def test_an_applied_credit_note_is_deducted_once(world, desk, order, has_round):
    world.owe("R-1 Ash Elm 1000\nG-1 Ash Elm -200")
    give_accounts(world)
    files = {"Elm": {"receivables": "R-1 Ash 800"}, "Ash": {"payables": "R-1 Elm 800"}}
    first = desk.reconcile(order[0], **files[order[0]])
    assert {one.cause for one in first.differences} == {"credit note"}
    for name in order:
        desk.apply(name, **files[name])
    if has_round:
        world.operator.run_round()
    assert world["Ash"].payments().totals == {"EUR": 800}

    for name, side in (("Ash", "payables"), ("Elm", "receivables"), ("Ash", "payables")):
        desk.apply(name, **{side: ""})
    assert (debts(world["Ash"]), world["Ash"].questions(), world["Elm"].questions()) == ({}, [], [])


def test_a_buyer_does_not_lose_a_credit_note_that_it_has_yet_to_book(world, desk):
    world.owe("R-1 Ash Elm 1000\nG-1 Ash Elm -200")
    assert found(desk.apply("Ash", payables="R-1 Elm 1000")) == {("G-1", "credit note", "uncertain", 200)}
    assert debts(world["Ash"]) == {"R-1": 1000, "G-1": 200}


@pytest.mark.parametrize(
    ("total", "left"), [(900, {INVOICE: 300}), (1200, {INVOICE: 600}), (500, {f"-{INVOICE}": 100})]
)
def test_a_corrected_total_is_proposed_by_one_list_and_confirmed_by_the_other(set_off, desk, total, left):
    row = f"{total - 600} {total}"
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash {row}")) == {
        (INVOICE, "corrected", "done", total)
    }
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash {row}")) == {
        (INVOICE, "corrected", "noted", total)
    }
    assert found(desk.apply("Ash", payables=f"{INVOICE} Elm {total - 600}")) == {
        (INVOICE, "corrected", "done", total)
    }
    assert debts(set_off["Ash"]) == left
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash {row}")) == set()


def test_a_debtor_that_took_a_correction_for_a_payment_gives_way(owing, desk):
    desk.apply("Ash", payables=f"{INVOICE} Elm 900")
    desk.apply("Elm", receivables=f"{INVOICE} Ash 900 900")
    desk.apply("Ash", payables=f"{INVOICE} Elm 900")
    (edge,) = (e for e in owing["Ash"].edges() if e.id == INVOICE)
    assert (edge.outstanding, edge.paid, edge.kept_out, owing["Elm"].questions()) == (900, 0, None, [])


def test_a_higher_amount_is_proposed_as_a_correction_until_it_is_disputed(owing, desk):
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash 1200")) == {
        (INVOICE, "corrected", "done", 1200)
    }
    assert found(desk.apply("Ash", payables=f"{INVOICE} Elm 1000")) == {
        (INVOICE, "corrected", "uncertain", 1200)
    }
    assert not any(refusals(owing["Ash"].dispute(owing["Ash"].inbox(), "We ordered for 1,000.")))
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash 1200")) == {
        (INVOICE, "corrected", "uncertain", 1200)
    }
    assert owing["Ash"].inbox() == []


def test_a_lower_amount_that_the_statements_would_show_as_paid_is_left_to_the_user(world, desk):
    world.owe("R-1 Ash Elm 1000", issue_date=date(2026, 3, 5))
    (one,) = desk.apply("Elm", Payment(12, party="Bank"), receivables="R-1 Ash 900").differences
    assert (one.cause, one.status, one.amount, one.held) == ("corrected", "uncertain", 100, True)


def test_another_spelling_is_the_same_invoice_and_no_payment(set_off, desk):
    assert found(desk.apply("Ash", payables="inv_42 Elm 400")) == {(INVOICE, "spelling", "noted", 1000)}
    assert (debts(set_off["Ash"]), set_off["Elm"].inbox()) == ({INVOICE: 400}, [])


@pytest.mark.parametrize(
    ("row", "remedy"),
    [
        (f"{INVOICE} DE811907980 700", 'If "DE811907980" is Elm, say so with `alias`.'),
        ("5100000871 Elm 1000", f'give it the number "{INVOICE}"'),
    ],
)
def test_a_row_that_may_be_the_invoice_is_neither_a_payment_nor_new(owing, desk, row, remedy):
    (one,) = desk.apply("Ash", payables=row).differences
    assert (one.id, one.status, one.held) == (INVOICE, "uncertain", True)
    assert remedy in one.remedy
    assert (owing["Elm"].inbox(), owing["Elm"].questions()) == ([], [])


def test_a_doubt_that_is_cleared_up_puts_the_invoice_back(owing, desk):
    assert desk.apply("Ash", payables=f"{INVOICE} Elm_&_Söhne_GmbH 1000").suggestions == {
        "Elm & Söhne GmbH": "Elm"
    }
    owing["Ash"].alias("Elm & Söhne GmbH", "Elm")
    assert desk.apply("Ash", payables=f"{INVOICE} ELM_&_SÖHNE_GmbH 1000").agreed == 1
    owing.operator.run_round()
    assert debts(owing["Ash"]) == {INVOICE: 400}


@pytest.mark.parametrize(
    ("status", "result"), [("paid", "done"), ("void", "uncertain"), ("disputed", "uncertain")]
)
def test_only_the_status_paid_is_a_payment(owing, desk, status, result):
    listed = desk.list(f"{INVOICE} Ash 1000", Status=status)
    assert desk.apply("Elm", receivables=listed).counts == {result: 1}


def test_a_list_says_nothing_of_the_other_side_nor_of_what_was_signed_after_it(owing, desk):
    listed = desk.list(f"{INVOICE} Ash 1000")
    assert found(desk.apply("Elm", receivables=listed)) == set()
    owing.owe("INV-0050 Ash Elm 70")
    assert found(desk.apply("Elm", receivables=listed)) == {("INV-0050", "unclear", "uncertain", 70)}


def test_a_list_that_was_saved_before_an_invoice_was_issued_does_not_settle_it(world, desk):
    world.owe("R-1 Ash Elm 1000", issue_date=date.today())
    listed = desk.list("")
    os.utime(listed, (0, time.time() - 20 * 24 * 3600))
    done = desk.apply("Elm", receivables=listed)
    assert (done.counts, debts(world["Elm"])) == ({"uncertain": 1}, {"R-1": 1000})
    assert "saved 20 days ago" in done.warnings[0]


def test_a_list_that_is_given_as_the_other_side_is_refused(owing, desk):
    with pytest.raises(InputError, match='row 2: "E-7" is among your payables'):
        desk.reconcile("Elm", receivables="E-7 Oak 600")
    with pytest.raises(InputError, match="Give your receivables"):
        desk.reconcile("Elm")


def test_new_rows_are_proposed_and_confirmed_and_a_proposal_follows_its_row(world, desk):
    world.join("Ash", "Elm")
    first = desk.apply("Elm", receivables="R-1 Ash 100\nR-2 Ash 200\nR-3 Ash 300\nR-4 Stranger 5")
    assert first.counts == {"done": 3}
    assert found(desk.apply("Elm", receivables="R-2 Ash 150\nR-3 Ash 300")) == {
        ("R-1", "payment", "done", 100),
        ("R-2", "part payment", "done", 200),
    }
    desk.apply("Ash", payables="R-2 Elm 150\nR-3 Elm 300")
    assert (debts(world["Ash"]), world["Ash"].inbox()) == ({"R-2": 150, "R-3": 300}, [])


def test_what_was_disputed_or_cancelled_is_not_proposed_again_unasked(world, desk):
    world.owe("R-1 Ash Elm 100")
    desk.apply("Elm", receivables="R-1 Ash 100\nR-2 Ash 200")
    world["Ash"].dispute(world["Ash"].inbox(), "Never delivered.")
    world["Elm"].cancel(world.edge("Elm", "R-1"))
    assert found(desk.apply("Ash", payables="")) == {("R-1", "cancelled", "done", 100)}
    assert found(desk.apply("Elm", receivables="R-1 Ash 100\nR-2 Ash 200")) == {
        ("R-1", "cancelled", "uncertain", 100),
        ("R-2", "cancelled", "uncertain", 200),
    }
    assert (debts(world["Ash"]), world["Ash"].inbox()) == ({}, [])


def test_a_plan_is_refused_where_a_payment_was_recorded_since(owing, desk):
    plan = desk.reconcile("Elm", receivables=f"{INVOICE} Ash 700")
    owing["Elm"].record_payment(owing.edge("Elm", INVOICE), 100)
    assert owing["Elm"].apply(plan).counts == {"refused": 1}
    assert debts(owing["Elm"])[INVOICE] == 900
    with pytest.raises(InputError, match="reconciliation of Elm"):
        owing["Ash"].apply(plan)


def test_reconciling_keeps_an_open_invoice_fresh(owing, desk):
    owing.operator.set_policy(fresh_days=2)
    owing.wait(3 * 24 * 3600)
    owing.network.status()
    desk.apply("Elm", receivables=f"{INVOICE} Ash 1000")
    desk.apply("Oak", receivables="E-7 Elm 600")
    desk.apply("Oak", payables="O-3 Ash 600")
    owing.operator.run_round()
    assert debts(owing["Ash"]) == {INVOICE: 1000, "O-3": 600}
    desk.apply("Ash", receivables="O-3 Oak 600")
    owing.operator.run_round()
    assert debts(owing["Ash"]) == {INVOICE: 400}


def test_a_further_excess_is_refunded_after_the_first_refund_is_settled(set_off, desk):
    desk.apply("Elm", receivables=f"{INVOICE} Ash -200")
    set_off.confirm_all()
    desk.apply("Ash", Payment(200, party="Elm", text=INVOICE))
    assert found(desk.reconcile("Elm", receivables=f"{INVOICE} Ash -200")) == {
        (INVOICE, "not booked", "noted", 200)
    }
    assert found(desk.apply("Elm", receivables=f"{INVOICE} Ash -150")) == {(INVOICE, "refund", "done", 150)}


def test_a_credit_note_that_a_round_has_used_elsewhere_is_no_payment(world, desk):
    world.owe("R-1 Ash Elm 200\nG-1 Ash Elm -200")
    world.operator.run_round()
    world.owe("R-2 Ash Elm 1000")
    assert found(desk.apply("Elm", receivables="R-1 Ash 200\nR-2 Ash 800")) == {
        ("R-1", "not booked", "noted", 200),
        ("R-2", "credit note", "uncertain", 200),
    }


def test_a_further_excess_counts_in_full_once_the_set_off_of_the_first_refund_is_booked(set_off, desk):
    desk.apply("Elm", receivables=f"{INVOICE} Ash -200")
    set_off.owe("INV-0050 Ash Elm 900")
    set_off.operator.run_round()
    done = desk.apply("Elm", receivables=f"{INVOICE} Ash -300\nINV-0050 Ash 700")
    assert found(done) == {(INVOICE, "refund", "done", 300)}


def test_a_new_invoice_with_the_number_of_a_refund_is_new(set_off, desk):
    desk.apply("Elm", receivables=f"{INVOICE} Ash -200")
    set_off.confirm_all()
    assert (INVOICE, "new", "done", 75) in found(desk.apply("Ash", receivables=f"{INVOICE} Elm 75"))


def test_a_higher_amount_after_a_set_off_is_a_correction_once_another_row_shows_that_booked(owing, desk):
    owing.owe("INV-0050 Oak Elm 300\nE-8 Elm Oak 100")
    owing.operator.run_round()
    rest = debts(owing["Elm"])
    row = f"{INVOICE} Ash {rest[INVOICE] + 70}"
    (unsure,) = (one for one in desk.reconcile("Elm", receivables=row).differences if one.id == INVOICE)
    assert (unsure.status, "amend it to 1,070.00 EUR" in unsure.remedy) == ("uncertain", True)
    sure = desk.reconcile("Elm", receivables=f"{row}\nINV-0050 Oak {rest['INV-0050']}")
    assert found(sure) == {(INVOICE, "corrected", "certain", 1070)}
