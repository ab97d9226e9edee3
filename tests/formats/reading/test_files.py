import io
import json
import subprocess
import sys
import zipfile

HEAD = "debtor,creditor,amount\n"


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_a_folder_is_read_with_its_archives_and_says_what_it_passed_over(desk):
    desk.write("in/a.csv", HEAD + "A,B,1")
    desk.write(
        "in/sub/b.zip", zipped(**{"../x.TSV": "from\tto\tamount\nB\tC\t2", "__MACOSX/._x.csv": "junk"})
    )
    for name in (
        "in/logo.png",
        "in/README.txt",
        "in/.hidden.csv",
        "in/out/summary.json",
        "in/out/setoffs.csv",
    ):
        desk.write(name, "junk")
    desk.write("in/receipt.xml", "<?xml version='1.0'?><receipt/>")
    obligations = desk.read(source="in")
    assert desk.lines(obligations) == ["A>B 1.00", "B>C 2.00"]
    assert [source.name for source in obligations.sources] == ["in/a.csv", "in/sub/b.zip/../x.TSV"]
    assert obligations.warnings == (
        "Did not read in/logo.png, in/out (an earlier result), in/README.txt, in/receipt.xml (no e-invoice).",
    )


def test_one_file_named_twice_is_read_once(desk):
    desk.write("in/a.csv", HEAD + "A,B,1")
    assert desk.debts(source=["in", "in/../in/a.csv"]) == ["A>B 1.00"]
    assert "b.csv is a copy of a.csv" in desk.read(HEAD + "A,B,1", HEAD + "A,B,1").warnings[0]


def test_every_unreadable_file_is_named(desk):
    names = [
        "absent.csv",
        desk.write("a.gz", b"\x1f\x8b\x08"),
        desk.write("b.zip", zipped()),
        desk.write("c", bytes(99)),
    ]
    errors = desk.errors(source=names, skip_invalid=True).splitlines()
    assert [error.split(":")[0] for error in errors] == names


def test_standard_input(cli):
    done = cli("clear", "-", "--json", stdin="Payer;Payee;Amount\nA;B;1,50\nB;A;1")
    assert json.loads(done.stdout)["units"][0]["discharged"] == "2.00"
    assert done.stderr.startswith("Read standard input: CSV with semicolons; 2 rows")


def test_a_result_verifies_with_its_stored_options_and_reads_back(desk, cli):
    desk.write(
        "a.csv", "Nr;Kunde;Lieferant;Betrag;Typ\n1;=A;B;1.000;Rechnung\n2;=A;B;400;Gutschrift\n3;B;=A;x;"
    )
    cli("clear", "a.csv", status=2)
    cli("clear", "a.csv", "--decimal-mark", ",", "--column", "id=Nr", "--skip-invalid", "--out", "out")
    cli("verify", "out", "a.csv")
    again = desk.read(source="out/setoffs.csv")
    assert desk.lines(again) == ["1 =A>B 600.00"]
    assert desk.lines(desk.read(source="out/setoffs.csv", columns={"amount": "amount"}))[1] == "2 B>=A 400.00"


def test_a_balance_stays_a_balance(desk):
    text = "debtor,creditor,amount,currency,type,kind,rolled_over\nA,Bank,5.00,,balance,credit,0.00"
    assert desk.read(text).rows["type"].to_list() == ["balance"]


def test_a_plain_file_needs_no_other_parser(desk):
    desk.write("a.csv", HEAD + "A,B,1")
    script = "from setoff.formats.reading.obligations import *; read_obligations('a.csv')\n"
    script += "import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"lxml", "fastexcel", "babel", "pypdf", "stdnum", "rapidfuzz", "pandas"}.isdisjoint(loaded)
