import json
from pathlib import Path

import pytest
from lxml import etree

INVOICES = "id,debtor,creditor,amount\n1,Alder,Birch,100\n2,Birch,Cedar,70\n3,Cedar,Alder,80\n"
PARTIES = "party,iban\nAlder,DE89370400440532013000\nBirch,NL91ABNA0417164300\n"


@pytest.fixture
def result(cli, tmp_path):
    (tmp_path / "invoices.csv").write_text(INVOICES)
    (tmp_path / "parties.csv").write_text(PARTIES)
    cli("clear", "invoices.csv", "--parties", "parties.csv", "--out", "result")
    return tmp_path / "result"


def test_each_command_writes_with_its_options(cli, result, tmp_path):
    cli("notices", result, "--party", "Birch", "--date", "2026-03-31", "--issuer", "Group Treasury")
    assert [path.name for path in (tmp_path / "notices").glob("*.html")] == ["Birch.html"]
    assert "Group Treasury" in (tmp_path / "notices" / "Birch.html").read_text("utf-8")
    cli("journals", result, "--date", "2026-03-31", "--account", "payables=2100")
    assert ",2026-03-31,2100,70.00," in (tmp_path / "journals" / "Alder.csv").read_text()
    cli("workbook", result)
    assert (tmp_path / "result.xlsx").read_bytes().startswith(b"PK")
    done = cli("payments", result, "--currency", "eur", "--pain", "03", "--json")
    paid = [{"currency": "EUR", "transfers": 1, "total": "30.00"}]
    assert json.loads(done.stdout) == {"format": 1, "files": 1, "paid": paid, "unpaid": 1}
    assert "the debtor has no IBAN" in done.stderr
    assert "pain.001.001.03" in (tmp_path / "payments" / "Alder.EUR.xml").read_text()


def test_nothing_is_written_from_a_result_that_was_changed(cli, result, tmp_path):
    setoffs = result / "setoffs.csv"
    setoffs.write_text(setoffs.read_text().replace("70.00,30.00", "60.00,40.00"))
    before = sorted(tmp_path.iterdir())
    for command in ("notices", "journals", "payments", "workbook"):
        cli(command, result, status=1)
    assert sorted(tmp_path.iterdir()) == before


def test_a_mistake_is_named(cli, result):
    assert 'Did you mean "Alder"?' in cli("notices", result, "--party", "alder", status=2).stderr
    assert "nothing was written" in cli("journals", result, "--out", result, status=2).stderr
    assert "not a currency" in cli("payments", result, "--currency", "euro", status=2).stderr


def test_the_treasury_example_ends_in_two_transfers(cli, tmp_path):
    example = Path(__file__).parents[2] / "examples" / "treasury"
    ledgers = [f"--{side}={example / side}/{{owner}}.csv" for side in ("payables", "receivables")]
    cli("clear", *ledgers, "--parties", example / "parties.csv", "--confirmed-only", "--out", "march")
    assert "left out of the run: 3 rows" in cli("payments", "march").stderr
    fields = ("Dbtr/{*}Nm", "Cdtr/{*}Nm", "InstdAmt", "Ustrd")
    files = map(etree.parse, sorted((tmp_path / "payments").glob("*.xml")))
    assert [[file.findtext(f".//{{*}}{field}") for field in fields] for file in files] == [
        ["Alder Components Ltd", "Birke Montage GmbH", "11940.50", "RE-2057"],
        ["Cedro Logistica S.r.l.", "Alder Components Ltd", "4940.00", "INV-0093"],
    ]
    cli("notices", "march")
    assert "A disputed invoice is listed once" in (tmp_path / "notices" / "cedro.html").read_text("utf-8")
