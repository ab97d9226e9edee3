"""Requests to the service: signed, and sent again until they have an answer.

Every request that changes something names its intent, so sending it again is safe.
"""

import json
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter, ValidationError

from setoff.ledger.reaching import http_client, masked, on_loopback, web_address
from setoff.model.errors import InputError, VerificationError
from setoff.network.messages import Failure, Page
from setoff.network.refusals import RefusedError
from setoff.network.requests import MAX_PAGE
from setoff.network.signing import SESSION_HEADER, TIME_HEADER, Credentials
from setoff.privacy.keys import Keys

T = TypeVar("T")

_TIMEOUT = httpx.Timeout(300, connect=10)
_PASSING = (429, 502, 503, 504)
_LONGEST_PAUSE_S = 1.0
#: A quote proves itself and is how a new TLS key is learnt, so it is fetched from a server with any key.
_QUOTE = "/v1/attestation"


class Transport:
    """Safe to share between threads."""

    def __init__(self, url: str, patience_s: float) -> None:
        self.url = _checked(url)
        self.patience_s = patience_s
        #: The id of the network that requests are signed for.
        self.network = b""
        self._tls_key: bytes | None = None
        self._attest: Callable[[], bytes | None] | None = None
        #: By the TLS key that all of a client's connections were checked for.
        self._clients: dict[bytes | None, httpx.Client] = {
            None: http_client([httpx.URL(self.url)], timeout=_TIMEOUT)
        }
        self._changing = threading.Lock()
        self._session = "0" * 32
        self._clock_offset_s = 0.0
        self._has_answered = False

    def call(
        self,
        answer: type[T],
        method: str,
        path: str,
        keys: Keys | None = None,
        body: object = None,
        query: Mapping[str, Any] | None = None,
        *,
        patient: bool = True,
    ) -> T:
        """Raises `RefusedError` if nothing changed, and `ConnectionError` if that is not known."""
        given = {name: value for name, value in (query or {}).items() if value is not None}
        try:
            target = httpx.URL(f"/v1{path}", params=given).raw_path.decode()
            content = b"" if body is None else json.dumps(body, ensure_ascii=False).encode()
        except (UnicodeEncodeError, httpx.InvalidURL):
            raise InputError("A text is too long, or is not valid Unicode.") from None
        response = self._answered(method, target, content, keys, patient)
        try:
            if response.is_success:
                parsed: T = _adapter(answer).validate_json(response.content)  # type: ignore[arg-type]
                return parsed
            failure = Failure.model_validate_json(response.content)
        except ValidationError:
            cause = f"{self.url} did not answer as a setoff network does (HTTP {response.status_code})."
            raise ConnectionError(cause) from None
        if response.is_server_error:
            raise ConnectionError(f"{self.url}: {failure.message}")
        raise RefusedError(failure.refusal, failure.message)

    def every(self, page: type[Page[T]], path: str, keys: Keys | None = None, **query: Any) -> Iterator[T]:
        after, patient = query.pop("after", None), query.pop("patient", True)
        while True:
            found = self.call(
                page, "GET", path, keys, query=query | {"after": after, "limit": MAX_PAGE}, patient=patient
            )
            yield from found.items
            if (after := found.next) is None:
                return

    def require_tls_key(self, key: bytes | None, attest: Callable[[], bytes | None]) -> None:
        """From now on, raise `VerificationError` rather than send to a server without this key.

        If the server has another, `attest` is asked which key its quote binds by then.
        """
        address = httpx.URL(self.url)
        if key is not None and address.scheme != "https":
            raise VerificationError(f"The policy requires a TLS key, and {self.url} has none. Use https://.")
        with self._changing:
            if key is not None and key not in self._clients:
                check = partial(_check_tls_key, self.url, key)
                self._clients[key] = http_client([address], check, timeout=_TIMEOUT)
            self._tls_key, self._attest = key, attest

    def close(self) -> None:
        with self._changing:
            for client in self._clients.values():
                client.close()

    def _answered(
        self, method: str, target: str, content: bytes, keys: Keys | None, patient: bool
    ) -> httpx.Response:
        """A server that has never answered is not waited for: its address is more likely wrong."""
        give_up_s, pause_s, stale = None, 0.05, 0
        while True:
            try:
                response = self._send(method, target, content, keys)
            except httpx.RequestError as error:
                if not (patient and self._has_answered) or (
                    give_up_s is not None and time.monotonic() >= give_up_s
                ):
                    raise ConnectionError(f"{self.url} {_why(error)}") from None
            else:
                self._has_answered = True
                if response.status_code == 401 and b'"stale_request"' in response.content and stale < 3:
                    stale += 1
                    continue
                if response.status_code not in (_PASSING if patient else (429,)) or (
                    give_up_s and time.monotonic() >= give_up_s
                ):
                    return response
            give_up_s, stale = give_up_s or time.monotonic() + self.patience_s, 0
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _send(self, method: str, target: str, content: bytes, keys: Keys | None) -> httpx.Response:
        headers = {"content-type": "application/json"} if content else {}
        if keys:
            now = str(int(time.time() + self._clock_offset_s))
            unsigned = Credentials(keys.public.signing.hex(), self._session, now, secrets.token_hex(16))
            signature = keys.sign(unsigned.statement(self.network, method, target, content))
            headers["authorization"] = unsigned._replace(signature=signature.hex()).header()
        response = self._request(method, target, content, headers)
        theirs = response.headers.get(TIME_HEADER, "")
        if theirs.isascii() and theirs.isdigit() and len(theirs) <= 12:
            self._session = response.headers.get(SESSION_HEADER, self._session)
            self._clock_offset_s = int(theirs) - time.time()
        return response

    def _request(self, method: str, target: str, content: bytes, headers: dict[str, str]) -> httpx.Response:
        def over(key: bytes | None) -> httpx.Response:
            client = self._clients[key]
            return client.request(method, self.url + target, content=content or None, headers=headers)

        with self._changing:
            key, attest = self._tls_key, self._attest
        if key is None or attest is None or target == _QUOTE:
            return over(None)
        try:
            return over(key)
        except VerificationError:
            if (newer := attest()) in (key, None):
                raise
        self.require_tls_key(newer, attest)
        return over(newer)


def _check_tls_key(url: str, attested: bytes, certificate: bytes) -> None:
    from setoff.privacy.attestation import tls_key_of

    try:
        found = tls_key_of(certificate)
    except InputError:
        raise VerificationError(f"{url} has a certificate whose key cannot be read.") from None
    if found != attested:
        raise VerificationError(
            f"{url} has the TLS key {found.hex()}, and its quote binds {attested.hex()}, so TLS may end "
            "outside the attested machine. Nothing was sent over this connection. If the operator has "
            "changed the key, it must serve a quote for the new one."
        )


def _why(error: httpx.RequestError) -> str:
    text = str(error)
    if "CERTIFICATE_VERIFY_FAILED" not in text:
        return f"does not answer: {text}"
    advice = (
        "Use the address that it is for. An operator's commands take that as --url."
        if "mismatch" in text
        else "If the network has its own certificate authority, set SSL_CERT_FILE."
    )
    return f"has a certificate that is not accepted: {text}. {advice}"


@cache
def _adapter(answer: Any) -> TypeAdapter[Any]:
    return TypeAdapter(answer)


def _checked(url: str) -> str:
    parsed = web_address(url)
    if parsed is None or parsed.query or parsed.userinfo:
        raise InputError(
            f'"{masked(url)}" is not the address of a network, such as https://clearing.example.org.'
        )
    if parsed.scheme == "http" and not on_loopback(parsed):
        raise InputError(f"{url} would carry your invoices unencrypted. Use https:// for another machine.")
    return str(parsed.copy_with(fragment=None)).rstrip("/")
