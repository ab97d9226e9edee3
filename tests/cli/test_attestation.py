import json

import pytest
from typer.testing import CliRunner

from setoff.cli.app import app
from setoff.model.errors import VerificationError
from setoff.privacy.attestation import report_data
from tests.ledger.world import World
from tests.privacy.certificates import Certificate
from tests.privacy.quotes import AT, WEAK, carry, expect_its_report_data, paths, policy_text, requiring_tls


@pytest.fixture
def genesis(tmp_path):
    genesis = World(["A"]).genesis
    (tmp_path / "genesis.json").write_bytes(bytes(genesis))
    return genesis


def files(outside_data, kind):
    quote, collateral = paths(outside_data, kind)
    return "--quote", str(quote), "--collateral", str(collateral)


def test_report_data_is_that_of_the_genesis(cli, genesis, tmp_path):
    said = cli("attestation", "report-data", "genesis.json").stdout

    assert said == report_data(genesis.id, genesis.solver).hex() + "\n"
    (tmp_path / "other.json").write_text("{}")
    assert (
        "other.json: This is not the genesis"
        in cli("attestation", "report-data", "other.json", status=2).stderr
    )


def test_show_prints_a_genuine_quote_and_refuses_an_expired_one(cli, outside_data):
    show = ("attestation", "show", *files(outside_data, "sgx"))

    said = json.loads(cli(*show, "--at", AT, "--json").stdout)

    assert (said["kind"], said["tcb_status"]) == ("sgx", WEAK)
    assert bytes.fromhex(said["report_data"]).rstrip(b"\0") == b"Hello, world!"
    assert "expired" in cli(*show, status=1).stderr.lower()
    assert "with its zone" in cli(*show, "--at", "2025-06-20", status=2).stderr


def test_check_passes_only_a_quote_for_this_network(cli, genesis, outside_data, tmp_path, monkeypatch):
    (tmp_path / "policy.toml").write_text(policy_text(outside_data, "tdx"))
    check = ["attestation", "check", "genesis.json", *files(outside_data, "tdx"), "--policy", "policy.toml"]

    assert "made for another network" in cli(*check, "--at", AT, status=1).stderr

    monkeypatch.chdir(tmp_path)
    expect_its_report_data(monkeypatch, outside_data, "tdx")
    done = CliRunner().invoke(app, [*check, "--at", AT])
    assert done.exit_code == 0
    assert 'binds the solver\'s key of "Example"' in done.stdout
    assert "UpToDate" in done.stdout


def test_report_data_binds_the_key_of_the_first_certificate(cli, genesis, tmp_path):
    own, issuer = Certificate(tmp_path / "own.pem"), Certificate(tmp_path / "issuer.pem")
    (tmp_path / "chain.pem").write_bytes(own.pem + issuer.pem)
    command = ("attestation", "report-data", "genesis.json", "--tls-cert")

    assert (
        cli(*command, "chain.pem").stdout == report_data(genesis.id, genesis.solver, own.tls_key).hex() + "\n"
    )
    assert "genesis.json: this is no certificate" in cli(*command, "genesis.json", status=2).stderr
    assert "absent.pem" in cli(*command, "absent.pem", status=2).stderr


def test_check_shows_the_tls_key_and_compares_a_certificate(genesis, outside_data, tmp_path, monkeypatch):
    own, _ = Certificate(tmp_path / "own.pem"), Certificate(tmp_path / "other.pem")
    (tmp_path / "strict.toml").write_text(requiring_tls(outside_data, "tdx"))
    (tmp_path / "lax.toml").write_text(policy_text(outside_data, "tdx"))
    monkeypatch.chdir(tmp_path)

    def check(policy, *flags):
        command = ["attestation", "check", "genesis.json", *files(outside_data, "tdx"), "--at", AT]
        return CliRunner().invoke(app, [*command, "--policy", policy, *flags], catch_exceptions=False).stdout

    carry(monkeypatch, report_data(genesis.id, genesis.solver, own.tls_key))
    assert json.loads(check("strict.toml", "--json"))["tls_key"] == own.tls_key.hex()
    assert "TLS key" in check("strict.toml", "--tls-cert", "own.pem")
    with pytest.raises(VerificationError, match=f"binds the TLS key {own.tls_key.hex()}, and other.pem has"):
        check("strict.toml", "--tls-cert", "other.pem")

    carry(monkeypatch, report_data(genesis.id, genesis.solver))
    with pytest.raises(VerificationError, match=r"binds no TLS key, and own\.pem has"):
        check("lax.toml", "--tls-cert", "own.pem")
