"""`countersign` says why it leaves a line waiting, and how to go on."""

import re
from unittest.mock import Mock

import pytest

from setoff.cli.network import lines
from tests.cli import test_network

run, guild = test_network.run, test_network.guild


@pytest.fixture
def countersign(run, tmp_path):
    def countersign_(balance, flags=""):
        (tmp_path / "balances.csv").write_text(f"party,balance\nA,{balance}\n")
        return run(f"member countersign --balances balances.csv {flags} --as Bank")

    return countersign_


@pytest.fixture
def spent(guild, run, countersign):
    """A has paid 100 of 250 with a tender, and offers the same again."""
    run("member bill A 250 --id N1 --as B")
    run("member confirm N1 --as A")
    run("member accept Bank --as B")
    run("member tender Bank 100 --as A")
    assert "Confirmed: 2." in countersign(100)
    run("network run guild")
    run("member tender Bank 100 --as A")


def test_a_spent_tender_is_named_with_the_command_that_releases_it(spent, run, countersign):
    said = countersign(100)
    assert "A's balance is 100.00 EUR. Its other tenders count for 100.00 EUR, which leaves 0.00" in said
    assert "Rounds have spent 100.00 EUR of an earlier one" in said and "Confirmed: 0." in said
    (left,) = countersign(100, "--json")["left"]
    assert left["reason"] in said

    (way_on,) = re.findall("`setoff (.*?)`", said)
    run(f"{way_on} --as Bank")

    assert "A's balance is 0.00 EUR. It waits for a higher balance" in countersign(0)
    assert "Confirmed: 1." in countersign(100)
    run("network run guild")
    assert run("member status --json --as A")["positions"][0]["owes"] == "50.00"


def test_what_its_holder_cancelled_still_counts_and_the_medium_can_confirm_by_hand(spent, run, countersign):
    (tender,) = (e for e in run("member edges --all --json --as A")["edges"] if e["kind"] == "tender")
    run(f"member cancel {tender['edge'][:8]} --as A")

    said = countersign(100)

    assert "Rounds have spent 100.00 EUR of those that A cancelled" in said
    (way_on,) = re.findall("`setoff (.*?)`", said)
    assert "Confirmed: 1." in run(f"{way_on} --as Bank")


def test_every_other_line_that_is_left_has_its_reason(guild, run, countersign):
    run("member tender Bank 30 --as A")
    run("member tender Bank 5 --as B")
    run("member borrow Bank 5 --as A")
    run("member accept Bank --memo price --as B")
    assert "Give --balances FILE" in run("member countersign --as Bank")

    reasons = [one["reason"] for one in countersign(20, "--json")["left"]]

    expected = ["can tender up to 20.00 EUR instead", "no row for B in EUR", "Credit is never", "has a memo"]
    assert all(part in reason for part, reason in zip(expected, reasons, strict=True))


def test_a_medium_that_keeps_running_gives_each_reason_once(spent, countersign, monkeypatch):
    pause = Mock(side_effect=[None, None, SystemExit(0)])
    monkeypatch.setattr(lines, "time", Mock(sleep=pause))

    assert countersign(100, "--every 5").count("Rounds have spent") == 1
    assert pause.call_count == 3
