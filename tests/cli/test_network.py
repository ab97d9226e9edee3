"""The network's commands. The examples in docs/network.md and docs/member.md run too."""

import datetime
import ipaddress
import json
import re
import sys
from contextlib import closing
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import setoff
from setoff.cli.app import main
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from tests.network.process import ServerProcess
from tests.network.world import World, create

CONTRACT = Path(__file__).parents[2] / "examples/network/contract.txt"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A command in this process, which spares each one the time of starting."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    monkeypatch.setattr("atexit.register", lambda *_: None)

    def run_(line, *more, status=0):
        monkeypatch.setattr(sys, "argv", ["setoff", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert ended.value.code == status, out + err
        return json.loads(out) if "--json" in line else out + err

    return run_


@pytest.fixture
def guild(tmp_path, run):
    with closing(World(create(tmp_path / "guild"))) as world:
        for name in ("A", "B", "Bank"):
            run(f"keys new {name}.keys")
            assert "applied to" in run(
                f"member join {world.url} --name {name} --keys {name}.keys --agree --as {name}"
            )
        assert "Admitted: 3." in run("network admit guild --all")
        yield world


def test_a_members_day(guild, run, tmp_path):
    run("member bill A 100.50 --id N1 --due 2030-01-31 --as B")
    run("member bill A 7 --id N2 --as B")
    run("member owe A 40 --id N3 --as B")
    assert "A owes B 100.50 EUR, due 2030-01-31" in run("member inbox --as A")
    run("member dispute N2 --reason Never --as A")
    assert "Never" in run("member sent --as B")
    run("member confirm --all --as A")
    run("member tender Bank 10 --intent t --as A")
    assert "proposed before" in run("member tender Bank 10 --intent t --as A")
    run("member accept Bank --as B")
    run("member borrow Bank 5 --as A")
    run("member cap 3 --as Bank")
    (tmp_path / "balances.csv").write_text("party,balance\nA,10\n")
    assert "Confirmed: 2." in run("member countersign --balances balances.csv --as Bank")
    (credit,) = run("member inbox --json --as Bank")["proposals"]
    run(f"member confirm {credit['proposal'][:8]} --as Bank")

    assert "would discharge 93.00 EUR" in run("network preview guild")
    assert "would discharge 53.00 EUR of your debts" in run("member preview --as A")
    assert run("network run guild --json")["outcomes"][0]["discharged"] == "93.00"

    notice = run("member notice --json --out n --account payables=2100 --as A")
    assert (notice["saved"], notice["checked"]) == ({"EUR": "53.00"}, True)
    assert ",2100," in (tmp_path / "n/round-1-journal.csv").read_text()
    assert "payment of 7.50 EUR. 40.00 EUR is left" in run("member paid N1 7.50 --as B")
    run("member account DE89370400440532013000 --as A")
    run("member account NL91ABNA0417164300 --as B")
    assert "--withdraw" in run("member payments --as A")
    run("member payments --withdraw --out n --as A", status=2)
    run("member payments --withdraw --as A")
    assert "nothing new to pay" in run("member payments --withdraw --as A", status=2)
    assert "Wrote 0 payment files" in run("member payments --out next --as A")
    again = run("member payments --again --out next --as A")
    assert "Wrote 1 payment file" in again and "may still discharge" not in again
    assert ">40.00<" in (tmp_path / "payments/payments-EUR.xml").read_text()
    assert "withdrawn from all rounds" in run("member edges --as A")
    run("member withdraw N1 --undo --as A")
    assert "once the other party" in run("member cancel N1 --as A")
    assert "It is cancelled." in run("member cancel N1 --as B")
    (balance,) = (
        e for e in run("member edges --from-record --json --as B")["edges"] if e["kind"] == "balance"
    )
    assert "Only its medium, Bank," in run(f"member book {balance['edge'][:12]} --as B", status=2)
    run(f"member book {balance['edge'][:12]} --as Bank")
    assert "no cap in EUR" in run("member cap none --as Bank")
    assert run("member status --json --as A")["positions"][0]["balances_owes"] == "3.00"
    assert "53.00" in run("member status --as A")

    supervise = f"{guild.url} --keys guild/supervisor.keys"
    assert "was maximal" in run(f"supervisor check {supervise}")
    assert "Credit drawn" in run(f"supervisor overview {supervise}")
    assert "93.00" in run(f"supervisor rounds {supervise}")
    run("network report guild 1 --out report.html")
    assert "The saving" in (tmp_path / "report.html").read_text()


def test_mistakes_are_named(guild, run, tmp_path):
    (tmp_path / "typo").write_text((tmp_path / "A").read_text() + "trust = true\n")
    (tmp_path / "late").write_text((tmp_path / "A").read_text() + 'attestation = "policy.toml"\n')
    run("member bill A 1 --id same --as B")
    run("member bill A 1 --id same --as Bank")
    (lender,) = guild.join("Lender")
    lender._signer.propose({"line": [EdgeTerms("Lender", "A", 100, "EUR", Kind.CREDIT, id="N9")]})
    for line, cause in {
        "member status": "no such profile",
        "member status --as typo": "typo: pins.trust",
        "member bill B 1 --id 1 --as late": "late: attestation is a setting, not a pin",
        f"member join {guild.url} --name C --keys A.keys --as C": "--agree",
        f"member join {guild.url} --name C --keys A.keys --agree --as C": "key_taken",
        f"member join {guild.url} --name A --keys A.keys --agree --as B": "this profile exists",
        "member bill Z 1 --id 1 --as A": '"Z" is not a member',
        "member bill B 1,50 --id 1 --as A": "must be a number",
        "member bill B 1.234 --id 1 --as A": "2 decimals",
        "member bill B 1.500 --id 1 --as A": "Write 1500 or 1.50.",
        "member lend B 25.000 --as A": "two ways",
        "member owe --id 1 --as A B -- -5": "zero or more",
        "member tender Bank 0 --as A": "above zero",
        "member confirm same --as A": "names several",
        "member confirm N9 --as A": "is not among",
        "member bill A 2 --id same --as B": "1.00 EUR as you signed it",
        "member paid nothing --as A": "is not among your edges",
        "member notice --as A": "No round",
        "network admit guild Z": "nobody is waiting",
        "network suspend guild Z": "unknown_member",
        "network policy guild --due-within-days soon": "due_within_days",
        "network rebuild guild": "being served",
        "network status elsewhere": "no network is here",
        f"supervisor overview {guild.url} --keys A.keys": "not those of the supervisor",
        f"network create guild --name G --unit EUR --contract {CONTRACT}": "never replaced",
        f"network create new --name G --unit GOLD --contract {CONTRACT}": "GOLD=2",
        f"network create new --name G --unit EUR --contract {CONTRACT} --schedule soon": "cron",
        f"network create new --name G --unit EUR --contract {CONTRACT} --database mysql://x": "postgresql://",
        "network create new --name G --unit EUR --contract guild/record.db": "UTF-8 text",
    }.items():
        assert cause in run(line, status=2), line
    assert not any((tmp_path / name).exists() for name in ("C", "new"))


def test_status_names_the_pins_that_guard_nothing(guild, run, tmp_path):
    pin = run("keys show B.keys --json")["fingerprint"]
    with (tmp_path / "A").open("a") as profile:
        profile.write(f'B = "{pin}"\nBnak = "{pin}"\nurl = "{pin}"\n')

    assert re.findall('no member is named "(.*)"', run("member status --as A")) == ["Bnak", "url"]


def test_a_supervisor_makes_its_own_keys_and_the_operators_can_have_a_passphrase(run, tmp_path, monkeypatch):
    public = run("keys new s.keys --json")["public"]
    monkeypatch.setenv("SETOFF_PASSPHRASE", "correct horse")

    create_ = f"network create n --name N --unit JPY --currency T=6 --contract {CONTRACT}"
    run(f"{create_} --supervisor {public} --passphrase")

    assert sorted(path.name for path in (tmp_path / "n").glob("*.keys")) == ["operator.keys", "solver.keys"]
    assert json.loads((tmp_path / "n/genesis.json").read_text())["currencies"] == {"JPY": 0, "T": 6}
    assert run("keys show n/solver.keys --json")["encrypted"]
    assert "Rebuilt the book from 0 transactions" in run("network rebuild n")


def certificate_for_loopback(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    signed = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, now - datetime.timedelta(1), now + datetime.timedelta(1)
        )
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(signed.public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return folder / "cert.pem", folder / "key.pem"


def test_tls_is_served_and_checked_and_sigterm_stops_the_server(tmp_path, monkeypatch):
    certificate, key = certificate_for_loopback(tmp_path)
    home = create(tmp_path / "n")

    with ServerProcess(home.path, "--tls-cert", certificate, "--tls-key", key) as server:
        assert server.url.startswith("https://127.0.0.1:")
        with pytest.raises(ConnectionError, match=r"CERTIFICATE_VERIFY_FAILED.* set SSL_CERT_FILE"):
            setoff.connect(server.url)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with pytest.raises(ConnectionError, match=r"mismatch.* --url"):
            setoff.connect(server.url.replace("127.0.0.1", "localhost"))
        with setoff.connect(server.url) as network:
            assert network.operator(home.keys_path("operator")).run_round().status == "committed"
        assert server.stop() == 0

    assert "round_committed" in [json.loads(line)["event"] for line in server.log.read_text().splitlines()]
    with pytest.raises(setoff.InputError, match="not being served"):
        home.url()


def test_fresh_days_are_set_checked_and_lifted(guild, run):
    run("member bill A 100 --id N1 --as B")
    run("member confirm N1 --as A")
    run("network policy guild --fresh-days 2")
    guild.wait(3 * 24 * 3600)
    run("network run guild")

    checked = run(f"supervisor check {guild.url} --keys guild/supervisor.keys")

    assert "It left out 1 invoice as not reconciled within 2 days." in checked
    assert "fresh_days" in run("network policy guild --fresh-days 0", status=2)
    run("network policy guild --fresh-days any")
    assert guild.operator.policy().fresh_days is None
