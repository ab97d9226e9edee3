import json

import pytest

from tests.ledger.stored import PASSPHRASE, STATE, copy_format1


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.delenv("SETOFF_PASSPHRASE", raising=False)
    copy_format1(tmp_path)


def test_keys(cli, tmp_path, monkeypatch):
    assert "SETOFF_PASSPHRASE" in cli("keys", "new", "my.keys", "--passphrase", status=2, stdin="").stderr
    assert not (tmp_path / "my.keys").exists()
    monkeypatch.setenv("SETOFF_PASSPHRASE", "correct horse")
    made = json.loads(cli("keys", "new", "my.keys", "--passphrase", "--json").stdout)
    assert made["encrypted"]
    monkeypatch.delenv("SETOFF_PASSPHRASE")
    assert made["fingerprint"] in cli("keys", "show", "my.keys").stdout


def test_export_and_audit(cli, tmp_path):
    assert STATE in cli("record", "restore", "record.export", "--out", "new.db").stdout
    assert STATE in cli("record", "export", "new.db", "--out", "copy").stdout
    export = (tmp_path / "copy").read_bytes()
    assert export == (tmp_path / "record.export").read_bytes()
    audited = json.loads(cli("audit", "copy", "--state", STATE, "--json").stdout)
    assert (audited["state"], audited["members"], audited["edges"]["obligation"]) == (STATE, 4, 6)
    (tmp_path / "copy").write_bytes(export[:5000] + bytes([export[5000] ^ 1]) + export[5001:])
    assert "transaction 2: bad_operator_signature" in cli("audit", "copy", status=1).stderr
    assert "not a setoff record" in cli("audit", "member.keys", status=2).stderr
    assert "64 hexadecimal" in cli("audit", "copy", "--state", "abc", status=2).stderr


def test_a_member_reads_its_own_edges(cli):
    view = json.loads(
        cli("record", "view", "record.export", "--keys", "member.keys", "--history", "--json").stdout
    )
    assert view["totals"] == [
        {"party": "A", "currency": "EUR", "owes": "45.00", "owed": "13.00", "net": "-32.00"},
        {"party": "A", "currency": "USD", "owes": "5.00", "owed": "0.00", "net": "-5.00"},
    ]
    assert all("A" in (edge["debtor"], edge["creditor"]) for edge in view["edges"])
    first = [(event["what"], event["amount"]) for event in view["history"] if event["id"] == "INV-1"]
    assert first == [("recorded", "100.00"), ("cleared", "60.00"), ("paid", "15.00")]
    words = cli("record", "view", "record.db", "--keys", "member.keys").stdout
    assert "INV-1" in words and "INV-2" not in words


def test_the_supervisor_checks_a_round(cli, monkeypatch):
    monkeypatch.setenv("SETOFF_PASSPHRASE", PASSPHRASE)
    check = ("record", "check", "record.export", "--keys", "supervisor.keys")
    assert "Round 2 kept the rules" in cli(*check, "--instructions", "instructions.json").stdout
    assert "Round 2 discharges 160.00 EUR" in cli(*check, status=1).stderr
