import json

import pytest
from typer.testing import CliRunner

from setoff.cli.app import app
from setoff.privacy.attestation import report_data
from tests.ledger.world import World
from tests.privacy.quotes import AT, WEAK, expect_its_report_data, paths, policy_text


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
