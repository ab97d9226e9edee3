"""What every request passes through: the limit on size, the doorkeeper, the log and the metrics.

A log line names the route's pattern and the caller's role, never a path, a name, a key or an amount.
"""

import asyncio
import logging
import time

from sqlalchemy.exc import InterfaceError, OperationalError
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from setoff.ledger.machine.refusals import Refused
from setoff.network.http.access import Caller, Doorkeeper
from setoff.network.http.metrics import Metrics
from setoff.network.refusals import STATUS, RefusedError, by_name, refuse
from setoff.network.requests import MAX_REQUEST_BYTES
from setoff.network.signing import SESSION_HEADER, TIME_HEADER

_BODY_TIMEOUT_S = 120
_METHODS = ("GET", "POST", "PUT")

_log = logging.getLogger(__name__)


def failure(error: RefusedError) -> JSONResponse:
    status = STATUS.get(error.reason, 409)
    headers = {401: {"www-authenticate": "Setoff"}, 429: {"retry-after": "1"}, 503: {"retry-after": "1"}}
    message = error.message.encode(errors="replace").decode()
    return JSONResponse({"refusal": error.reason, "message": message}, status, headers.get(status))


class Gate:
    def __init__(self, app: ASGIApp, doorkeeper: Doorkeeper, metrics: Metrics) -> None:
        self._app, self._doorkeeper, self._metrics = app, doorkeeper, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started_s, status = time.perf_counter(), 0
        state = scope["state"] = {"caller": Caller()}

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(
                    {
                        SESSION_HEADER: self._doorkeeper.session,
                        TIME_HEADER: str(int(self._doorkeeper.now_s())),
                        "cache-control": "no-store",
                        "x-content-type-options": "nosniff",
                    }
                )
            await send(message)

        try:
            headers = Headers(scope=scope)
            body = await _body(headers, receive)
            if scope["path"].startswith("/v1/"):
                query = scope["query_string"]
                target = (scope["raw_path"] + (query and b"?" + query)).decode("latin-1")
                address = (scope["client"] or [""])[0]
                state["caller"] = self._doorkeeper.let_in(
                    headers.get("authorization"), scope["method"], target, body, address
                )

            async def replay() -> Message:
                return {"type": "http.request", "body": body}

            await self._app(scope, replay, answer)
        except Exception as error:
            refusal = _refusal(error)
            if not status:
                await failure(refusal)(scope, receive, answer)
        seconds = time.perf_counter() - started_s
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.observe(method, route, status, seconds)
        fields = {"method": method, "route": route, "status": status, "role": state["caller"].role}
        _log.info("request", extra={"fields": fields | {"ms": round(seconds * 1000, 1)}})


def _refusal(error: Exception) -> RefusedError:
    if isinstance(error, Refused | RefusedError):
        return by_name(error)
    _log.error("request_failed", exc_info=error)
    if isinstance(error, OSError | OperationalError | InterfaceError):
        return refuse("unavailable", "The record or the book is out of reach. Send the same intent again.")
    return refuse("server_error", "The server failed. Its log says where.")


async def _body(headers: Headers, receive: Receive) -> bytes:
    too_large = refuse("request_too_large", f"A request can take {MAX_REQUEST_BYTES >> 20} MiB. Split it.")
    if int(headers.get("content-length", 0)) > MAX_REQUEST_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            while (message := await receive())["type"] == "http.request":
                body += message.get("body", b"")
                if len(body) > MAX_REQUEST_BYTES:
                    raise too_large
                if not message.get("more_body"):
                    return bytes(body)
    except TimeoutError:
        pass
    raise refuse("invalid_request", "The request's body did not arrive whole.")
