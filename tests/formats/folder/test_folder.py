"""The result folder: how it is written, and that any change to it is found."""

import re
from pathlib import Path

import pytest

import setoff
from setoff.clearing import clear as clearing
from setoff.clearing.verify import postings
from setoff.formats import tables
from tests.networks import offered, owed, set_offs

ROWS = owed("a A B 100; b B C 80; c C A 70; d C D 5; e E F 1")
LINES = offered("A Bank tender 6; C Bank accept")


@pytest.fixture
def folder(tmp_path):
    setoff.clear(ROWS, liquidity=LINES).write(tmp_path / "out")
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("setoffs.csv", "76.00,24.00", "76.01,24.00", 'row 2, column "remainder"'),
        ("setoffs.csv", "76.00,24.00", "76.01,23.99", '"A" is out of balance.*Look at "a"'),
        ("setoffs.csv", "100.00,76.00,24.00", "100.01,76.00,24.01", "parties.csv, row 2"),
        ("setoffs.csv", "76.00,24.00", "76.001,23.999", "more decimals than its currency"),
        ("setoffs.csv", "b,B,C.*\n", "", '"B" is out of balance'),
        ("setoffs.csv", "e,E,F.*\n", "", "parties.csv, row 6"),
        ("setoffs.csv", "(e,E,F.*\n)", r"\1\1", '"e" of "E" to "F" stands twice'),
        ("liquidity.csv", "tender,6.00", "tender,5.99", "used beyond its limit"),
        ("liquidity.csv", "tender,6.00", "tender,6.01", "not proven that the set-off is the largest"),
        ("new_obligations.csv", "6.00", "6.01", "new_obligations.csv, row 2"),
        ("journal.csv", "A,payables,76.00", "A,payables,76.01", 'postings of "A" are out of balance by 0.01'),
        ("journal.csv", "A,payables", "A,sales", 'journal of "A" lacks a posting to payables'),
        ("certificate.csv", ",party,B,.*\n", "", 'no potential for "B"'),
        ("certificate.csv", ",party,B,,,-?[0-9]+", ",party,B,,,99", "by the certificate"),
        ("summary.json", '"222.00"', '"222.01"', "discharged is 222.01, but the tables give 222.00"),
        ("summary.json", "}", "", "is not JSON"),
        ("run.json", '"scales"', '"other"', "lacks 'scales'"),
    ],
)
def test_a_change_is_found_and_placed(folder, name, old, new, message):
    changed, count = re.subn(old, new, (folder / name).read_text(), count=1)
    assert count
    (folder / name).write_text(changed)

    with pytest.raises(setoff.VerificationError, match=message):
        setoff.verify(folder)


def test_a_valid_but_smaller_set_off_fails(tmp_path, monkeypatch):
    solve = clearing.solve

    def timid(*arguments):
        solution = solve(*arguments)
        solution.flow[:3] -= 1
        solution.bounds[0] -= 3
        return solution

    monkeypatch.setattr(clearing, "solve", timid)
    monkeypatch.setattr(clearing, "verify", lambda _: None)
    setoff.clear(ROWS).write(tmp_path / "out")

    with pytest.raises(setoff.VerificationError, match='"c" of "C" to "A" should be used in full'):
        setoff.verify(tmp_path / "out")


def test_other_inputs_are_told_apart(folder):
    with pytest.raises(setoff.VerificationError, match=r"\(f, F, E, 1.00\) is in the input but not"):
        setoff.verify(folder, ROWS + owed("f F E 1"))
    with pytest.raises(setoff.VerificationError, match=r"\(A, Bank, tender, 7.00\) is in the input but not"):
        setoff.verify(folder, ROWS, liquidity=offered("A Bank tender 7; C Bank accept"))


def test_an_earlier_result_is_replaced(folder):
    setoff.clear(owed("x X Y 1")).write(folder)

    assert set_offs(setoff.verify(folder)) == {"x": 0}
    assert [path.name for path in folder.parent.iterdir()] == ["out"]


def test_other_files_are_never_replaced(folder):
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)

    with pytest.raises(setoff.InputError, match=r'holds "notes\.txt"'):
        setoff.clear(owed("x X Y 1")).write(folder)
    assert contents(folder) == before


def test_a_failed_write_leaves_the_earlier_result(folder, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before = contents(folder)
    monkeypatch.setattr(tables, "parties", full_disk)

    with pytest.raises(OSError, match="No space"):
        setoff.clear(owed("x X Y 1")).write(folder)
    assert contents(folder) == before
    assert [path.name for path in folder.parent.iterdir()] == ["out"]


def test_names_stay_text_and_the_result_verifies(tmp_path):
    names = ["=1+1", "'quoted", "@x/y", "-2", 'a,"b"', "<b>", "../x", "null", "007"]
    rows = [
        {"id": a, "debtor": a, "creditor": b, "amount": 5}
        for a, b in zip(names, [*names[1:], names[0]], strict=True)
    ]
    setoff.clear(rows).write(tmp_path / "out")

    assert sorted(setoff.verify(tmp_path / "out", rows).setoffs["debtor"]) == sorted(names)
    assert "\n'=1+1,'=1+1," in (tmp_path / "out" / "setoffs.csv").read_text()


def test_a_newer_format_is_refused_by_name(folder):
    run = folder / "run.json"
    run.write_text(run.read_text().replace('"format": 1', '"format": 2'))

    with pytest.raises(setoff.InputError, match="needs a newer release"):
        setoff.verify(folder)


def test_a_folder_of_format_1_opens():
    stored = Path(__file__).with_name("format-1")

    result = setoff.verify(stored / "result", stored / "obligations.csv", liquidity=stored / "liquidity.csv")

    assert {unit["currency"]: unit["discharged"] for unit in result.summary["units"]} == {
        "CHF": "10.00",
        "EUR": "231.00",
    }


def test_a_run_stays_near_a_folder_of_format_1():
    stored = Path(__file__).with_name("format-1")

    result = setoff.clear(
        stored / "obligations.csv",
        liquidity=stored / "liquidity.csv",
        fund={"EUR": 2},
        rates={"USD": "0.9137"},
        unit="EUR",
        rules={"pair_limit": {"EUR": 95}},
        objective="cash",
        near=stored / "result",
    )

    assert [unit["obligations_changed"] for unit in result.summary["units"]] == [0, 0]


def test_changed_bank_details_are_found_against_the_input(tmp_path):
    (tmp_path / "parties.csv").write_text("party,iban\nA,DE89370400440532013000\n")
    setoff.clear(ROWS, reading=setoff.Reading(parties=tmp_path / "parties.csv")).write(tmp_path / "out")
    setoff.verify(tmp_path / "out", ROWS)
    contacts = tmp_path / "out" / "contacts.csv"
    contacts.write_text(contacts.read_text().replace("DE89370400440532013000", "GB82WEST12345698765432"))

    with pytest.raises(setoff.VerificationError, match='bank details of "A" differ'):
        setoff.verify(tmp_path / "out", ROWS)


def test_working_in_parts_changes_nothing(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 2)
    monkeypatch.setattr(postings, "_PART", 2)
    setoff.clear(ROWS, liquidity=LINES).write(tmp_path / "parts")

    assert contents(tmp_path / "parts") == contents(folder)
    journal = folder / "journal.csv"
    journal.write_text(journal.read_text().replace("C,payables", "C,sales"))
    with pytest.raises(setoff.VerificationError, match='journal of "C" has a wrong posting to sales'):
        setoff.verify(folder)
