import socket
from contextlib import closing

import httpx
import pytest

import setoff
from setoff.ledger.comet.host import CometHost
from setoff.ledger.reaching import http_client
from setoff.model.errors import InputError
from tests.ledger.comet.stand_in import StandIn


@pytest.fixture
def refusing():
    """The address of a port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def test_a_validator_on_this_machine_is_not_reached_through_a_proxy(world, refusing, tmp_path, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://{refusing}")
    monkeypatch.setenv("no_proxy", "")

    with closing(StandIn(tmp_path / "record.db", world.genesis, world.log)) as validator:
        with CometHost([validator.url]) as host:
            assert host.genesis == world.genesis
        # Also beside one elsewhere, which is named and never asked.
        with http_client([httpx.URL(validator.url), httpx.URL("http://validator.invalid")]) as client:
            query = {"method": "abci_query", "params": {"path": "/none", "data": "", "height": "0"}}
            assert "result" in client.post(validator.url, json=query).json()


@pytest.mark.parametrize(("content", "cause"), [(None, "cannot be read"), ("text", "holds no certificate")])
def test_a_bad_file_of_authorities_is_named(refusing, tmp_path, monkeypatch, content, cause):
    if content:
        (tmp_path / "ca.pem").write_text(content)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))

    for connect in (setoff.connect, lambda url: CometHost([url])):
        with pytest.raises(InputError, match=f"ca.pem: SSL_CERT_FILE .* {cause}"):
            connect(f"https://{refusing}")
