import logging
import socket
import traceback
from base64 import b64encode
from contextlib import closing

import httpx
import pytest

import setoff
from setoff.ledger.comet.host import CometHost
from setoff.ledger.comet.status import survey
from setoff.ledger.reaching import http_client
from setoff.model.errors import InputError
from tests.ledger.comet.stand_in import StandIn


@pytest.fixture
def refusing():
    """The address of a port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def sent(monkeypatch):
    """The requests that would have left. None does, and each is answered with 401."""
    requests = []

    def answer(_, request):
        requests.append(request)
        return httpx.Response(401, stream=httpx.ByteStream(b""))

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
    return requests


@pytest.mark.parametrize("user", ["north:sesame@", "sesame@"])
@pytest.mark.parametrize("host", ["validator.invalid", "localhost.invalid", "192.0.2.1", "[2001:db8::1]"])
def test_a_password_in_the_clear_is_refused_before_any_validator_is_asked(sent, refusing, user, host):
    urls = [f"http://{refusing}", f"http://{user}{host}:26657"]

    for reach in (CometHost, survey, lambda urls: setoff.connect(f"http://{refusing}", validators=urls)):
        with pytest.raises(InputError, match=r":26657 .* Use https://") as error:
            reach(urls)
        assert "sesame" not in str(error.value)
    assert not sent


def test_plain_http_to_another_machine_goes_on_with_a_warning(sent, caplog):
    with pytest.raises(OSError, match="401"):
        CometHost(["http://plain.invalid:26657"])

    assert [request.url.host for request in sent] == ["plain.invalid"]
    assert "plain.invalid:26657 is reached unencrypted" in caplog.text


@pytest.mark.parametrize(
    "url", ["https://validator.invalid/%40rpc", "http://127.0.0.1:26657", "http://localhost", "http://[::1]"]
)
def test_a_password_is_sent_and_neither_shown_nor_logged(sent, caplog, url):
    caplog.set_level(logging.DEBUG)

    _, silent = survey([url.replace("//", "//north:sesame%2F1@")])

    assert [one.headers["authorization"] for one in sent] == [
        f"Basic {b64encode(b'north:sesame/1').decode()}"
    ]
    assert silent == [f"{url}: it answers with the HTTP status 401"]
    assert url in caplog.text
    assert "sesame" not in caplog.text


@pytest.mark.parametrize(
    "url",
    [
        "north:sesame@validator.invalid",
        "tcp://north:sesame@validator.invalid",
        "https://north:sesame@",
        "https://north:sesame@validator.invalid:99999",
        "https://north:sesame@validator.invalid\n",
        "https://north:sesame\udcff@validator.invalid",
        "https://north:sesame/1@validator.invalid",
        "https://north:1/sesame@validator.invalid",
        "https://north:1#sesame@validator.invalid",
        "https://north:1@2?sesame@validator.invalid",
    ],
)
def test_a_mistyped_address_is_refused_without_its_password(sent, url):
    for reach in (setoff.connect, lambda url: CometHost([url])):
        with pytest.raises(InputError, match=r"\*\*\*@") as error:
            reach(url)
        assert "sesame" not in "".join(traceback.format_exception(error.value))
    assert not sent


def test_a_path_may_hold_an_at_sign(sent):
    survey(["https://validator.invalid/@north"])

    assert [one.url.path for one in sent] == ["/@north"]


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
