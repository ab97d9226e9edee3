import json
import subprocess
import sys

import polars as pl
import pytest


@pytest.fixture(autouse=True)
def invoices(tmp_path):
    path = tmp_path / "in.csv"
    path.write_text("id,debtor,creditor,amount\na,A,B,100\nb,B,C,80\nc,C,A,70\n")
    return path


def test_clear_verify_and_explain(cli, tmp_path, invoices):
    summary = cli("clear", "in.csv", "--out", "out").stdout

    assert all(text in summary for text in ("250.00", "210.00  84.0%", "bilateral netting", "Who gains most"))
    header = (tmp_path / "out" / "setoffs.csv").read_text().splitlines()[0]
    assert header.startswith("id,debtor,creditor,amount,set_off,remainder,")
    assert "is the largest possible" in cli("verify", "out", "--inputs").stdout
    assert "used up: c (C to A)" in cli("explain", "out", "a").stdout
    assert json.loads(cli("explain", "out", "a", "--json").stdout)["cycles"][0]["amount"] == "70.00"

    invoices.write_text(invoices.read_text().replace("80", "81"))
    assert "in.csv, row 3" in cli("verify", "out", "in.csv", status=1).stderr


def test_json_is_all_that_standard_output_holds(cli, tmp_path):
    (tmp_path / "lines.csv").write_text("party,medium,kind,limit\nNobody,Bank,tender,5\n")

    done = cli("clear", "in.csv", "--liquidity", "lines.csv", "--fund", "10", "--out", "out", "--json")

    assert done.stdout == (tmp_path / "out" / "summary.json").read_text()
    assert json.loads(done.stdout)["units"][0]["discharged"] == "230.00"
    assert "warning: lines.csv, row 2: no cycle could use" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("clear missing.csv", "missing.csv"),
        ("clear in.csv --fund lots", "--fund must be a number"),
        ("clear in.csv --unit EUR", "--rates and --unit go together"),
        ("clear in.csv --out in.csv", "is a file"),
        ("clear in.csv --out .", "current folder"),
        ("verify .", "is not a result folder"),
    ],
)
def test_bad_usage_exits_with_2(cli, arguments, message):
    assert message in cli(*arguments.split(), status=2).stderr


def test_the_number_of_threads_changes_no_byte(cli, tmp_path, invoices, monkeypatch):
    rows = (f"F{n * n % 499},F{(n * 7 + 1) % 503},{n % 97 + 1}\n" for n in range(20_000))
    invoices.write_text("debtor,creditor,amount\n" + "".join(rows))
    for threads in ("1", "4"):
        monkeypatch.setenv("POLARS_MAX_THREADS", threads)
        monkeypatch.setenv("RAYON_NUM_THREADS", threads)
        cli("clear", "in.csv", "--out", threads, "--fund", "500")

    for path in (tmp_path / "1").iterdir():
        assert path.read_bytes() == (tmp_path / "4" / path.name).read_bytes(), path.name


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "setoff", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()

    imported = {line.split("|")[-1].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"polars", "numpy", "cryptography", "fastapi", "sqlalchemy", "httpx", "jinja2"}


def test_merged_spellings_reach_the_liquidity(cli, tmp_path, invoices):
    invoices.write_text("debtor,creditor,amount\nAlpha,Beta,9\n")
    (tmp_path / "lines.csv").write_text("party,medium,kind,limit\nALPHA,Bank,tender,5\nbeta,Bank,accept,\n")

    done = cli("clear", "in.csv", "--liquidity", "lines.csv", "--merge-spellings", "--out", "out", "--json")

    assert json.loads(done.stdout)["units"][0]["discharged"] == "5.00"
    cli("verify", "out", "in.csv", "--liquidity", "lines.csv")


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("clear --liquidity", "party,medium,kind,limit\nMüller,Bank,tender,5"),
        ("clear --withdraw", "id,note\na,Müller"),
        ("curve --unit EUR --currency USD --rates", "currency,rate,source\nUSD,0.9,Müller"),
        ("lsm --balances", "party,balance\nMüller,5"),
        ("providers --providers", "A\nMüller"),
    ],
    ids=["liquidity", "withdraw", "rates", "balances", "providers"],
)
def test_a_guessed_code_page_is_warned_of_in_any_file(cli, tmp_path, arguments, text):
    (tmp_path / "terms.csv").write_bytes(text.encode("cp1252"))
    told = cli(*arguments.split(), "terms.csv", "in.csv").stderr
    assert told.count('terms.csv is not Unicode and was read as cp1252, giving "Müller"') == 1


def test_a_folder_under_a_file_is_refused_before_any_work(cli):
    told = cli("clear", "in.csv", "--out", "in.csv/out", status=2).stderr
    assert told == "error: in.csv is a file, so in.csv/out cannot be made. Name another place.\n"


def test_names_in_flags_and_lists_are_checked_against_the_parties(cli, tmp_path):
    (tmp_path / "parties.csv").write_text("party,alias\nAlpha,A")
    (tmp_path / "list.txt").write_text("Zed")
    assert "Default of Alpha" in cli("stress", "in.csv", "--parties", "parties.csv", "--default", "A").stdout
    cli("clear", "in.csv", "--out", "out")
    assert "None of the listed providers" in cli("report", "out", "--providers", "list.txt", status=2).stderr


def test_names_that_the_output_encoding_lacks(cli, invoices, monkeypatch):
    invoices.write_text("debtor,creditor,amount\nČad,B,5\nB,Čad,5", encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert "\\u010cad" in cli("clear", "in.csv").stdout


def test_with_standard_error_closed_the_output_is_still_json(tmp_path, invoices):
    pl.read_csv(invoices).write_parquet(tmp_path / "in.parquet")
    command = ["sh", "-c", 'exec "$0" -m setoff clear in.parquet --json 2>&-', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60)
    assert json.loads(done.stdout)["units"][0]["discharged"] == "210.00"


def test_a_failed_write_names_the_folder_and_leaves_nothing(tmp_path):
    command = ["sh", "-c", 'ulimit -f 8; exec "$0" -B -m setoff clear in.csv --out out', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "error: out: could not be written, and is unchanged: File too large" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_sigterm_while_writing_leaves_nothing(tmp_path):
    script = """
import signal
from setoff.api import report
from setoff.cli.app import main

write = report.write_result
report.write_result = lambda *given: write(*given[:-1], lambda _: signal.raise_signal(signal.SIGTERM))
main()
"""

    done = subprocess.run([sys.executable, "-c", script, "clear", "in.csv", "--out", "out"], cwd=tmp_path)

    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (143, ["in.csv"])


def test_near_says_what_changed_and_may_replace_the_result_that_it_follows(cli, tmp_path, invoices):
    assert "changed" not in cli("clear", "in.csv", "--out", "out", "--json").stdout
    assert "No set-off differs" in cli("clear", "in.csv", "--near", "out").stdout
    invoices.write_text(invoices.read_text().replace("70", "60"))

    summary = cli("clear", "in.csv", "--near", "out", "--out", "out").stdout

    assert "3 obligations changed" in summary
    assert "moved by 30.00" in summary
    (unit,) = json.loads((tmp_path / "out" / "summary.json").read_text())["units"]
    assert (unit["changed"], unit["obligations_changed"]) == ("30.00", 3)
    assert "is the largest possible" in cli("verify", "out", "--inputs").stdout


def test_near_refuses_what_is_not_an_intact_result(cli, tmp_path):
    cli("clear", "in.csv", "--out", "out")
    table = tmp_path / "out" / "setoffs.csv"
    table.write_text(table.read_text().replace("70.00,30.00", "71.00,30.00"))

    for near, cause in (("out", "setoffs.csv, row 2"), ("in.csv", "in.csv is not a result folder")):
        refusal = cli("clear", "in.csv", "--near", near, "--out", "new", status=2).stderr
        assert "--near" in refusal
        assert cause in refusal
    assert not (tmp_path / "new").exists()
