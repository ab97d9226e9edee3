"""Correcting, paying and answering by command. The example in docs/correcting.md runs too."""

import pytest

from setoff.ledger.freshness import DAY_BLOCKS
from setoff.ledger.terms import EdgeTerms
from tests.cli import test_network

run, guild = test_network.run, test_network.guild


@pytest.fixture
def set_off(guild, run):
    """A owed B 1,000 on N1, of which 600 is set off."""
    run("member bill A 1000 --id N1 --as B")
    run("member bill B 600 --id M1 --as A")
    for firm in "AB":
        run(f"member confirm --all --as {firm}")
    run("network run guild")


def debts(run):
    return [(e["id"], e["debtor"], e["outstanding"]) for e in run("member edges --json --as A")["edges"]]


def test_a_correction_leaves_300_to_pay_and_confirm_all_says_what_it_changed(set_off, run, tmp_path):
    run("member amend N1 950 --as B")
    assert "A then owes B 300.00 EUR. A must confirm" in run("member amend N1 900 --as B")
    change = "The total was 1,000.00 EUR, and becomes 900.00 EUR."
    assert change in run("member inbox --as A")
    assert "Out of rounds: A correction of it waits" in run("member edges --as A")
    assert "Dispute that first" in run("member amend N1 800 --as A", status=2)

    done = run("member confirm --all --as A")

    assert change in done and "Confirmed: 1." in done
    assert debts(run) == [("N1", "A", "300.00")]
    assert "A owes B 900.00 EUR, corrected" in run("member edges --as B")
    assert "is 900.00 EUR already" in run("member amend N1 900 --as B")
    assert "300.00 EUR. 0.00 EUR is left" in run("member paid N1 --as B")


def test_a_payment_of_an_invoice_never_passes_for_one_of_its_refund(set_off, run):
    run("member amend N1 450 --as A")
    assert "B now owes A 150.00 EUR back" in run("member amend N1 450 --as B")

    refused = run("member paid N1 100 --as A", status=2)
    assert "Give one id" in refused and "B owes A 150.00 EUR, refund" in refused

    assert debts(run) == [("N1", "B", "150.00")]
    (refund,) = run("member edges --json --as A")["edges"]
    assert "B's refund to you of 150.00 EUR" in run(f"member paid {refund['edge'][:8]} --as A")


def test_a_late_payment_is_refunded_once_however_often_it_is_entered(set_off, run):
    assert "with --refund, and you owe 600.00 EUR back to A" in run("member paid N1 1000 --as B", status=2)
    assert "A refund of 600.00 EUR" in run("member paid N1 1000 --refund --as B")
    assert "--intent" in run("member paid N1 1000 --refund --as B", status=2)

    run("member confirm N1 --as A")

    assert debts(run) == [("N1", "B", "600.00")]
    (invoice,) = (e for e in run("member edges --all --json --as B")["edges"] if e["amount"] == "1000.00")
    again = run(f"member paid {invoice['edge'][:8]} 1000 --as B", status=2)
    assert "A further 600.00 EUR came too late" in again


def test_the_debtors_word_waits_for_an_answer_that_confirm_all_does_not_give(set_off, run):
    assert "B must confirm that" in run("member paid N1 --as A")
    assert "done before" in run("member paid N1 --as A")
    for firm in "AB":
        assert "Out of rounds: A says that it has paid" in run(f"member edges --as {firm}")
    assert "0 proposals and 1 question" in run("member status --as B")
    assert "Left out 1 question" in run("member confirm --all --as B")
    (asked,) = run("member inbox --json --as B")["questions"]
    assert (asked["kind"], asked["amount"], asked["edge"]["id"]) == ("paid", "400.00", "N1")

    run("member dispute N1 --as B --reason", "Not on our statement.")
    assert "Not on our statement." in run("member inbox --as A")
    assert "You no longer say" in run("member paid N1 --undo --as A")
    run("member paid N1 150 --as A")
    assert "is not among" in run(f"member confirm {asked['question'][:8]} --as B", status=2)
    assert "150.00 EUR. 250.00 EUR is left" in run("member confirm N1 --as B")
    assert debts(run) == [("N1", "A", "250.00")]


def test_a_mistaken_payment_is_owed_again_once_the_debtor_has_seen_that(set_off, run):
    run("member paid N1 --as B")
    assert "A then owes B 400.00 EUR" in run("member paid N1 --undo --as B")
    assert "400.00 EUR is owed again. If it is right" in run("member confirm --all --as A")
    assert debts(run) == []

    run("member confirm N1 --as A")

    assert debts(run) == [("N1", "A", "400.00")]


def test_a_request_to_cancel_is_in_the_inbox_and_either_party_can_end_it(set_off, run):
    for firm in "AB":
        run("member cancel N1 --as A")
        assert "A asks to cancel the 400.00 EUR" in run("member inbox --as B")
        run("member confirm --all --as B")
        assert "it is owed as before" in run(f"member dispute N1 --as {firm}")
        assert "Nothing waits" in run("member inbox --as B") and debts(run) == [("N1", "A", "400.00")]
    run("member cancel N1 --as A")

    assert "Cancelled the 400.00 EUR" in run("member confirm N1 --as B")
    assert debts(run) == []


def test_confirm_all_leaves_out_a_likely_duplicate_and_what_was_disputed(guild, run):
    (seller,) = guild.join("C")
    run("member owe C 100 --id RE-2026-0077 --as A")
    seller.confirm(seller.inbox())
    seller._signer.propose({"twin": [EdgeTerms("A", "C", 100_00, "EUR", id="2026-0077")]})
    run("member bill A 7 --id N7 --as B")
    run("member dispute N7 --reason Never --as A")
    run("member bill A 7 --id N7 --as B")
    run("member bill A 8 --id N8 --as B")
    marks = ('duplicate of "RE-2026-0077"', "disputed this invoice before: Never")

    for said in (run("member inbox --as A"), run("member confirm --all --as A")):
        assert all(mark in said for mark in marks)

    assert [number for number, *_ in debts(run)] == ["RE-2026-0077", "N8"]
    left = run("member confirm --all --json --as A")["left"]
    assert [one["legs"][0]["id"] for one in left] == ["2026-0077", "N7"]
    assert "before: Never.\nConfirmed: 1." in run("member confirm N7 --as A")


def test_both_parties_see_why_an_invoice_is_stale(guild, run):
    run("network policy guild --fresh-days 2")
    run("member bill A 5 --id N1 --as B")
    run("member confirm N1 --as A")
    guild.wait(3 * DAY_BLOCKS)
    run("member confirm --all --as B")
    for firm in "AB":
        assert "Out of rounds: B has not reconciled it within 2 days" in run(f"member edges --as {firm}")

    assert '5.00 EUR of "N1" is still open' in run("member confirm N1 --as B")

    assert "Out of rounds" not in run("member edges --as A")


def test_a_changed_account_is_accepted_only_by_its_own_id(set_off, run):
    run("member account DE89370400440532013000 --as A")
    run("member account NL91ABNA0417164300 --as B")
    run("member payments --as A")
    run("member account DE02120300000000202051 --as B")
    (asked,) = run("member inbox --json --as A")["questions"]

    assert "to DE02120300000000202051" in run("member inbox --as A")
    for name in ("N1", asked["edge"]["edge"]):
        assert "is not among" in run(f"member confirm {name} --as A", status=2)
    assert "Left out 1 question" in run("member confirm --all --as A")
    assert "to DE02120300000000202051" in run(f"member confirm {asked['question'][:8]} --as A")
    assert "Nothing waits" in run("member inbox --as A")


def test_one_creditor_with_other_keys_than_pinned_does_not_stop_the_inbox(set_off, run, tmp_path):
    run("member account NL91ABNA0417164300 --as B")
    with (tmp_path / "A").open("a") as profile:
        profile.write(f'B = "{run("keys show Bank.keys --json")["fingerprint"]}"\n')
    run("member bill A 5 --id K1 --as Bank")

    assert "1 proposal in the inbox" in run("member status --as A")
    assert "Confirmed: 1." in run("member confirm --all --as A")


def test_a_balance_waits_in_its_mediums_inbox(set_off, run):
    run("member lend A 50 --as Bank")
    run("member accept Bank --as B")
    for firm in ("A", "Bank"):
        run(f"member confirm --all --as {firm}")
    run("network run guild")
    assert "A owes Bank 50.00 EUR  A round has made this balance" in run("member inbox --as Bank")
    assert "2 questions" in run("member status --as Bank")
    balances = [one["edge"]["edge"][:8] for one in run("member inbox --json --as Bank")["questions"]]

    assert "The balance of 50.00 EUR with A is booked" in run("member confirm --as Bank", *balances)
    assert "Nothing waits" in run("member inbox --as Bank")


def test_mistakes_are_named_and_change_nothing(set_off, run):
    run("member bill A 5 --id N5 --as B")
    for line, cause in {
        "amend N5 6 --as B": "still in `inbox` or `sent`",
        "amend N1 1.000 --as B": "two ways",
        "amend N1 9,50 --as B": "must be a number",
        "paid N1 --undo --as B": "no payment",
        "paid N1 5 --undo --refund --as B": "not both",
        "paid N1 5 --refund --as A": "Only the creditor",
        "paid N1 --refund --as B": "Give the amount",
        "paid N1 0 --as A": "above zero",
        "paid M1 --as B": "Give the amount that you paid",
        "confirm N1 --as A": "See `setoff member inbox`",
    }.items():
        assert cause in run(f"member {line}", status=2), line
    assert debts(run) == [("N1", "A", "400.00")]
