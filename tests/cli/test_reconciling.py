"""Reconciling by command. The example in docs/month.md runs too."""

from tests.cli import test_network
from tests.formats.statements import Payment, camt053

run, guild = test_network.run, test_network.guild


def test_a_look_changes_nothing_and_apply_does_what_it_said(guild, run, tmp_path):
    run("member bill A 1000 --id N-1 --as B")
    run("member bill A 80 --id N-2 --as B")
    run("member confirm --all --as A")
    (tmp_path / "open.csv").write_text("Invoice,Customer,Amount\nN-1,A GmbH,700\n")
    (tmp_path / "bank.xml").write_text(camt053([Payment(300, party="A", text="N-1")]))
    command = "member reconcile --receivables open.csv --statement bank.xml --as B"

    assert "setoff member alias 'A GmbH' A" in run(command)
    run("member alias --as B", "A GmbH", "A")
    assert run("member alias --json --as B")["aliases"] == {"A GmbH": "A"}
    assert "Record 300.00 EUR as paid." in run(command)
    assert len(run("member edges --json --as A")["edges"]) == 2

    done = run(f"{command} --apply --json")

    assert [(d["id"], d["cause"], d["status"], d["amount"]) for d in done["differences"]] == [
        ("N-1", "part payment", "done", "300.00"),
        ("N-2", "payment", "done", "80.00"),
    ]
    assert [edge["outstanding"] for edge in run("member edges --json --as A")["edges"]] == ["700.00"]
    assert "1 transaction: 1 counted before" in run(f"{command} --apply")


def test_what_is_not_a_list_or_a_statement_is_refused_before_anything_is_signed(guild, run, tmp_path):
    run("member bill A 1000 --id N-1 --as B")
    run("member confirm --all --as A")
    for name, text in {
        "empty.csv": "",
        "bad.csv": "Invoice,Customer,Amount\nN-1,A,1O0\n",
        "x.xml": "<a/>",
    }.items():
        (tmp_path / name).write_text(text)

    for given, cause in {
        "": "Give your receivables, your payables or a bank statement",
        "bad.csv": "put --receivables, --payables or --statement before each file",
        "--receivables empty.csv": "empty.csv",
        "--receivables missing.csv": "missing.csv",
        "--receivables bad.csv": "bad.csv, row 2",
        "--receivables A=bad.csv": "only your own lists",
        "--statement x.xml": "x.xml",
    }.items():
        assert cause in run(f"member reconcile {given} --apply --as B", status=2)
    skipping = run("member reconcile --receivables bad.csv --skip-invalid --apply --json --as B")

    assert [(one["status"], one["held"]) for one in skipping["differences"]] == [("uncertain", True)]
    assert [edge["outstanding"] for edge in run("member edges --json --as A")["edges"]] == ["1000.00"]
