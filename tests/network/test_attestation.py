"""A member with a policy, and an operator that serves a real quote."""

import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest

import setoff
from setoff.model.errors import VerificationError
from setoff.network.folder import SETTINGS, Folder
from setoff.privacy import attestation
from setoff.privacy.keys import Keys
from tests.network.world import World, create, owed
from tests.privacy.quotes import NOW_S, expect_its_report_data, paths, policy_text


@pytest.fixture
def attested(tmp_path, outside_data, monkeypatch):
    """A has a proposal from B in its inbox."""
    home = create(tmp_path / "network")
    for path, name in zip(paths(outside_data, "tdx"), ("quote", "collateral"), strict=True):
        shutil.copyfile(path, home.path / name)
    home.write(
        SETTINGS, bytes(home.settings.model_copy(update={"quote": "quote", "collateral": "collateral"}))
    )
    (tmp_path / "policy.toml").write_text(policy_text(outside_data, "tdx"))
    monkeypatch.setattr(attestation, "time", SimpleNamespace(time=lambda: NOW_S))
    with closing(World(Folder(home.path))) as world:
        world.join("A", "B")
        world["B"].propose([{"id": "1", "debtor": "A", "creditor": "B", "amount": "100"}])
        yield world


def signs_nothing(world, policy, cause):
    with setoff.connect(world.url, attestation=policy) as network:
        member = network.member(world.keys["A"])
        attempts = [
            lambda: network.member(Keys.generate()).join("C"),
            lambda: member.propose([{"id": "2", "debtor": "B", "creditor": "A", "amount": "5"}]),
            lambda: member.accept("B"),
            lambda: member.confirm(member.inbox()),
        ]
        for attempt in attempts:
            with pytest.raises(VerificationError, match=cause):
                attempt()
    assert not [*world.operator.applications(), *world.operator.edges(), *world["B"].inbox()]


def test_a_member_seals_nothing_under_a_quote_for_another_key(attested, tmp_path):
    signs_nothing(attested, tmp_path / "policy.toml", "made for another network")


def test_a_member_seals_nothing_to_other_software_or_without_a_quote(
    attested, tmp_path, outside_data, monkeypatch
):
    expect_its_report_data(monkeypatch, outside_data, "tdx")
    (tmp_path / "sgx.toml").write_text(policy_text(outside_data, "sgx"))
    signs_nothing(attested, tmp_path / "sgx.toml", "from TDX, of which the policy allows none")

    attested.stop()
    attested.folder.write(SETTINGS, b'unit = "EUR"')
    attested.start()
    signs_nothing(attested, tmp_path / "policy.toml", "serves no attestation")


@pytest.mark.parametrize("lost", ["quote", "collateral"])
def test_a_file_that_the_operator_lacks_is_named(attested, tmp_path, lost):
    (attested.folder.path / lost).unlink()

    signs_nothing(attested, tmp_path / "policy.toml", f"cannot read the {lost} that network.toml names")


def test_a_member_signs_once_the_quote_passes(attested, tmp_path, outside_data, monkeypatch):
    expect_its_report_data(monkeypatch, outside_data, "tdx")

    with setoff.connect(attested.url, attestation=tmp_path / "policy.toml") as network:
        member = network.member(attested.keys["A"])
        member.confirm(member.inbox())

    assert owed(attested["B"]) == {"1": 100}


def test_joining_under_expired_collateral_fails_and_writes_no_profile(attested, cli, tmp_path):
    setoff.new_keys(tmp_path / "c.keys")
    join = ("member", "join", attested.url, "--name", "C", "--keys", "c.keys", "--agree")

    assert "expired" in cli(*join, "--attestation", "policy.toml", status=1).stderr.lower()

    assert not (tmp_path / "member.toml").exists()
    assert not list(attested.operator.applications())
