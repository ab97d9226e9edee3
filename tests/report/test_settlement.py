"""The report as a file: what it holds and what it depends on."""

import re
import subprocess
import sys

import pytest

import setoff
from setoff.report import settlement
from tests.networks import owed


def report_of(tmp_path, obligations, **options):
    setoff.clear(obligations, **options).write(tmp_path / "result")
    return (tmp_path / "result/report.html").read_text("utf-8")


def contents(page):
    return re.findall(r'<a href="#part-\d+">([^<]*)', page)


def test_the_same_rows_in_any_order_or_file_give_the_same_bytes(tmp_path):
    rows = setoff.generate("ccps", obligations=2000)
    rows.write_csv(tmp_path / "one.csv")
    rows.reverse().write_csv(tmp_path / "other.csv")

    first, second = (report_of(tmp_path, tmp_path / name) for name in ("one.csv", "other.csv"))

    assert first == second
    assert contents(first) == ["Saving", "Curve", "Network", "Parties", "Venues", "Providers", "Checks"]
    assert "Synthetic data" in first


def test_a_full_report_is_the_same_from_memory_and_from_the_folder(tmp_path):
    rows = setoff.generate("ccps", obligations=100)
    setoff.clear(rows.reverse(), fund=50_000).write(tmp_path / "result")

    setoff.clear(rows, fund=50_000).write_report(tmp_path / "memory.html")
    setoff.verify(tmp_path / "result").write_report(tmp_path / "folder.html")

    assert (tmp_path / "memory.html").read_bytes() == (tmp_path / "folder.html").read_bytes()


@pytest.mark.parametrize(
    ("rows", "options", "lead"),
    [
        ("1 A B 9; 2 B A 5", {}, "10.00 of the 14.00 owed is discharged, and no money has to move."),
        (
            "1 A B 9; 2 B A 5",
            {"fund": 1},
            "11.00 of the 14.00 owed is discharged, with 1.00 of credit drawn.",
        ),
        ("1 A B 9", {}, "None of the 9.00 owed can be set off."),
        ("1 A A 9", {}, "No obligation took part."),
    ],
)
def test_it_leads_with_the_saving(tmp_path, rows, options, lead):
    page = report_of(tmp_path, owed(rows), **options)

    assert re.search('<p class="lead">([^<]*)', page)[1] == lead
    assert "Synthetic data" not in page


def test_round_amounts_everywhere_mark_no_one_as_a_provider(tmp_path):
    assert "Providers" not in contents(report_of(tmp_path, owed("1 A B 10000; 2 B A 20000")))


def test_a_large_result_leaves_the_slow_analyses_to_the_full_report(tmp_path, monkeypatch):
    monkeypatch.setattr(settlement, "QUICK_ROWS", dict.fromkeys(settlement.QUICK_ROWS, 1))

    quick = report_of(tmp_path, owed("1 A B 9 X; 2 B A 5 Y", "venue"))
    setoff.verify(tmp_path / "result").write_report(tmp_path / "full.html")

    full = (tmp_path / "full.html").read_text("utf-8")
    assert ("Venues" in contents(quick), 'data-kind="curve"' in quick) == (False, False)
    assert ("Venues" in contents(full), 'data-kind="curve"' in full) == (True, True)


@pytest.mark.parametrize(("links", "has_curve"), [(4_000, True), (6_000, False)])
def test_a_very_long_chain_does_not_hold_up_the_result(tmp_path, links, has_curve):
    chain = [(f"F{n}", f"F{n + 1}", 5) for n in range(links)] + [(f"G{n}", f"H{n}", 1) for n in range(1_000)]

    assert ('data-kind="curve"' in report_of(tmp_path, chain)) == has_curve


def test_only_the_largest_of_many_currencies_are_reported_in_full(tmp_path):
    rows = owed("; ".join(f"{n} A B 5 C{n}" for n in range(6)) + "; x B A 2 C5", "currency")

    savings = [name for name in contents(report_of(tmp_path, rows)) if name.startswith("Saving")]

    assert savings == ["Saving, C5", "Saving, C0", "Saving, C1", "Saving, C2"]


def test_writing_a_small_result_imports_nothing_heavy(tmp_path):
    code = "import setoff, sys; setoff.clear([('A', 'B', 5), ('B', 'A', 3)]).write('r'); print(*sys.modules)"

    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()

    assert "setoff.report.page" in loaded
    assert not {"jinja2", "highspy", "distributed", "scipy", "pandas", "numpy.random"} & set(loaded)
