"""A member with a policy, and an operator that serves a real quote."""

import re
import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest

import setoff
from setoff.model.errors import VerificationError
from setoff.network.folder import SETTINGS, Folder
from setoff.privacy import attestation
from setoff.privacy.keys import Keys
from tests.network.relay import Relay
from tests.network.world import World, create, owed
from tests.privacy.certificates import Certificate
from tests.privacy.quotes import NOW_S, carry, expect_its_report_data, paths, policy_text, requiring_tls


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


@pytest.fixture
def certificates(tmp_path, monkeypatch):
    """The member's authorities accept them all."""
    made = {name: Certificate(tmp_path / f"{name}.pem") for name in ("inside", "outside", "proxy")}
    made["renewed"] = Certificate(tmp_path / "renewed.pem", made["inside"].key)
    (tmp_path / "authorities.pem").write_bytes(b"".join(one.pem for one in made.values()))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authorities.pem"))
    return SimpleNamespace(**made)


@pytest.fixture
def front(attested, certificates, monkeypatch):
    """Where TLS ends, at first with the key that the quote binds."""
    bind(attested, monkeypatch, certificates.inside.tls_key)
    with closing(Relay(int(attested.url.rpartition(":")[2]), certificates.inside)) as relay:
        yield relay


@pytest.fixture
def strict(tmp_path, outside_data):
    (tmp_path / "strict.toml").write_text(requiring_tls(outside_data, "tdx"))
    return tmp_path / "strict.toml"


def bind(world, monkeypatch, tls_key):
    genesis = world.folder.genesis
    carry(monkeypatch, attestation.report_data(genesis.id, genesis.solver, tls_key))


def requests(relay, certificate):
    return set(re.findall(rb"[A-Z]+ /v1\S*", relay.seen[certificate]))


def invoice(number):
    return [{"id": number, "debtor": "B", "creditor": "A", "amount": "5"}]


def does_not_connect(url, policy, cause):
    with pytest.raises(VerificationError, match=cause):
        setoff.connect(url, attestation=policy)


def signs_nothing(world, policy, cause):
    with setoff.connect(world.url, attestation=policy) as network:
        member = network.member(world.keys["A"])
        attempts = [
            lambda: network.member(Keys.generate()).join("C"),
            lambda: member.propose(invoice("2")),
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


def test_only_a_policy_that_requires_the_tls_key_notices_tls_ending_elsewhere(
    attested, front, certificates, strict, tmp_path
):
    front.certificate = certificates.outside

    does_not_connect(front.url, strict, f"has the TLS key {certificates.outside.tls_key.hex()}")
    assert requests(front, certificates.outside) == {b"GET /v1/network", b"GET /v1/attestation"}

    with setoff.connect(front.url, attestation=tmp_path / "policy.toml") as network:
        network.member(attested.keys["A"]).propose(invoice("2"))
    assert b"POST /v1/proposals" in front.seen[certificates.outside]


def test_a_required_tls_key_needs_a_quote_that_binds_one_and_tls(attested, front, strict, monkeypatch):
    does_not_connect(attested.url, strict, "has none. Use https://")

    bind(attested, monkeypatch, None)
    does_not_connect(front.url, strict, "binds no TLS key")


@pytest.mark.parametrize("proxy", [None, "http", "https"])
def test_each_new_connection_is_checked_before_anything_is_sent(
    attested, front, certificates, strict, monkeypatch, proxy
):
    with closing(Relay(front.port, certificates.proxy if proxy == "https" else None, proxy=True)) as tunnel:
        if proxy:
            monkeypatch.setattr("setoff.ledger.reaching.on_loopback", lambda url: False)
            monkeypatch.setenv("https_proxy", tunnel.url)
            monkeypatch.setenv("no_proxy", "")
        with setoff.connect(front.url, attestation=strict) as network:
            member = network.member(attested.keys["A"])
            member.confirm(member.inbox())

            front.certificate = certificates.outside
            front.hang_up()
            for attempt in (lambda: member.propose(invoice("2")), member.status):
                with pytest.raises(VerificationError, match="TLS may end outside"):
                    attempt()
            assert requests(front, certificates.outside) == {b"GET /v1/attestation"}

            front.certificate = certificates.renewed
            assert member.propose(invoice("2")).counts == {"proposed": 1}
        assert tunnel.seen[tunnel.certificate].startswith(b"CONNECT") == bool(proxy)
    assert owed(attested["B"]) == {"1": 100}


def test_a_connection_from_before_the_check_is_not_used_after_it(
    attested, front, certificates, strict, monkeypatch
):
    front.certificate = certificates.outside

    def verify(*given, genuine=attestation.verify_quote):
        front.certificate = certificates.inside
        return genuine(*given)

    monkeypatch.setattr(attestation, "verify_quote", verify)
    with setoff.connect(front.url, attestation=strict) as network:
        network.member(attested.keys["A"]).propose(invoice("2"))

    assert b"POST" in front.seen[certificates.inside]
    assert b"POST" not in front.seen[certificates.outside]


def test_a_new_tls_key_is_taken_up_with_its_quote(attested, front, certificates, strict, monkeypatch):
    with setoff.connect(front.url, attestation=strict) as network:
        member = network.member(attested.keys["A"])
        member.propose(invoice("2"))
        front.certificate = certificates.outside
        front.hang_up()
        bind(attested, monkeypatch, certificates.outside.tls_key)

        assert member.propose(invoice("3")).counts == {"proposed": 1}
