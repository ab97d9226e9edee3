"""CometBFT's JSON-RPC, to one validator and to several at once.

Whatever a validator sends is outside input: it is bounded in size and time, and an answer that cannot be read
counts as no answer.
"""

import json
import logging
import threading
import time
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar

import httpx

from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.reaching import http_client, masked, on_loopback, web_address
from setoff.model.errors import InputError

MAX_VALIDATORS = 100
_MAX_ANSWER_BYTES = 8 * 2**20
_CONNECT_TIMEOUT_S = 5
_ANSWER_TIMEOUT_S = 30
#: Once a quorum has answered: how long to wait for enough to outvote its liars, and then for the rest.
_PATIENCE_S, _GRACE_S = 5, 0.5
_MAX_OPEN_CALLS = 64
_FAULTS = (httpx.HTTPError, OSError, ValueError, LookupError, TypeError, ArithmeticError, RuntimeError)

T = TypeVar("T")


class Unavailable(ConnectionError):
    """Too few validators answer, or too few agree."""


class Answer(NamedTuple):
    """To a query, from the state at `height`, which holds `position` transactions."""

    network: bytes
    height: int
    position: int
    value: bytes


class Verdict(NamedTuple):
    """Why a validator that has committed `height` keeps a transaction out of its mempool."""

    reason: Refusal
    subject: str
    height: int


class Validator:
    """Each call raises `Unavailable` if it gets no usable answer."""

    def __init__(self, url: str, client: httpx.Client) -> None:
        address = _address(url)
        # The password that a proxy may ask for is kept apart, since httpx logs each request's URL.
        self._auth = httpx.BasicAuth(address.username, address.password) if address.userinfo else None
        self._address = address.copy_with(userinfo=b"")
        self.url = str(self._address).rstrip("/")
        self._client = client
        self.slow = False
        self.open_calls = threading.BoundedSemaphore(_MAX_OPEN_CALLS)

    def query(self, path: str, data: bytes = b"") -> Answer:
        def read(reply: Any) -> Answer:
            said = reply["result"]["response"]
            if said["code"] or not said["key"]:
                raise ValueError(f"it does not serve a setoff record of this format: {said['log']:.200}")
            value = b64decode(said["value"] or "")
            return Answer(b64decode(said["key"]), int(said["height"]), int(said["index"]), value)

        return self.call("abci_query", {"path": path, "data": data.hex(), "height": "0"}, read)

    def broadcast(self, transaction: bytes) -> Verdict | None:
        """None if the validator now holds the transaction, or has held it."""

        def read(reply: Any) -> Verdict | None:
            if "error" in reply and "already exists in cache" in reply["error"]["data"]:
                return None
            said = reply["result"]
            if not said["code"]:
                return None
            name, _, subject = str(said["log"]).partition(" ")
            return Verdict(Refusal(name), subject[:300], int(said["data"], 16))

        return self.call("broadcast_tx_sync", {"tx": b64encode(transaction).decode()}, read)

    def call(self, method: str, parameters: dict[str, str], read: Callable[[Any], T]) -> T:
        reply = None
        try:
            reply = self._post({"jsonrpc": "2.0", "id": 1, "method": method, "params": parameters})
            return read(reply)
        except _FAULTS as error:
            cause = str(error) or type(error).__name__
            if isinstance(error, LookupError | TypeError | json.JSONDecodeError):
                cause = "its answer is not that of CometBFT"
            if isinstance(reply, dict) and "error" in reply:
                cause = str(reply["error"])
            raise Unavailable(f"{self.url}: {cause:.300}") from None

    def _post(self, request: object) -> Any:
        body, deadline = bytearray(), time.monotonic() + 4 * _ANSWER_TIMEOUT_S
        with self._client.stream("POST", self._address, json=request, auth=self._auth) as response:
            for piece in response.iter_raw():
                body += piece
                if len(body) > _MAX_ANSWER_BYTES or time.monotonic() > deadline:
                    raise ValueError("its answer is too long")
        if response.is_error and not body.startswith(b"{"):
            raise ValueError(f"it answers with the HTTP status {response.status_code}")
        return json.loads(body)


class Panel:
    """The validators that a client names, of which it assumes that fewer than a third lie.

    `quorum` of them therefore include an honest one: one of up to three, two of four to six, and so on.
    """

    def __init__(self, urls: Sequence[str]) -> None:
        if isinstance(urls, str) or not 1 <= len(urls) <= MAX_VALIDATORS:
            raise InputError(f"Give a list of 1 to {MAX_VALIDATORS} validators' RPC addresses.")
        self._client = http_client(
            [_address(url) for url in urls],
            timeout=httpx.Timeout(_ANSWER_TIMEOUT_S, connect=_CONNECT_TIMEOUT_S),
            limits=httpx.Limits(max_connections=None),
            headers={"Accept-Encoding": "identity"},
        )
        self.validators = [Validator(url, self._client) for url in urls]
        if len({validator.url for validator in self.validators}) < len(urls):
            raise InputError("A validator's address is given twice. Name each once.")
        self.quorum = (len(urls) - 1) // 3 + 1

    def ask(self, call: Callable[[Validator], T]) -> tuple[dict[Validator, T], dict[Validator, str]]:
        """Call all at once, and return the answers and the failures. One that is in neither was too slow.

        A validator that was too slow is still asked next time, but not waited for until it has answered.
        """
        answers: dict[Validator, T] = {}
        failures: dict[Validator, str] = {}
        waiting = set(self.validators)
        news = threading.Condition()

        def run(validator: Validator) -> None:
            try:
                answers[validator] = call(validator)
                validator.slow = False
            except (Unavailable, ValueError) as error:
                named = isinstance(error, Unavailable)
                failures[validator] = str(error) if named else f"{validator.url}: {error}"
            finally:
                validator.open_calls.release()
                with news:
                    waiting.remove(validator)
                    news.notify()

        def only_slow_left() -> bool:
            return all(validator.slow for validator in waiting)

        with news:
            for validator in self.validators:
                if validator.open_calls.acquire(blocking=False):
                    threading.Thread(target=run, args=(validator,), daemon=True).start()
                else:
                    failures[validator] = f"{validator.url}: too many calls await its answer"
                    waiting.remove(validator)
            news.wait_for(lambda: not waiting or len(answers) >= self.quorum)
            news.wait_for(lambda: only_slow_left() or len(answers) >= 2 * self.quorum - 1, _PATIENCE_S)
            news.wait_for(only_slow_left, _GRACE_S)
            for validator in waiting:
                validator.slow = True
            return dict(answers), dict(failures)

    def gather(self, call: Callable[[Validator], T]) -> dict[Validator, T]:
        """The answers of a quorum or more, or `Unavailable`."""
        answers, failures = self.ask(call)
        if len(answers) < self.quorum:
            count = f"{len(answers)} of {len(self.validators)} validators answered"
            causes = "; ".join(sorted(failures.values()))
            raise Unavailable(f"{count}, and at least {self.quorum} must. {causes}")
        return answers

    def close(self) -> None:
        self._client.close()


def _address(url: str) -> httpx.URL:
    address = web_address(url)
    if address is None:
        advice = " In a password, write / ? # and @ as %2F %3F %23 and %40." if "@" in url else ""
        raise InputError(
            f'"{masked(url)}" is not a validator\'s RPC address, such as http://127.0.0.1:26657.{advice}'
        )
    if address.scheme == "http" and not on_loopback(address):
        risk = f"The validator at {masked(url)} is reached unencrypted, so anyone on the way could"
        remedy = "Use https:// for another machine, or a tunnel that starts on this one."
        if address.userinfo:
            raise InputError(f"{risk} read its password and forge its answers. {remedy}")
        _warn_once(f"{risk} forge its answers. {remedy}")
    return address


@cache
def _warn_once(sentence: str) -> None:
    logging.getLogger(__name__).warning(sentence)
