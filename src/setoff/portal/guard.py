"""Who is let in. The portal signs with real keys, so every request passes these checks first.

Browsers share cookies between the ports of one host. So all pages lie under a random path, to which the
cookie is confined, and another server on this machine is never sent it.
"""

import re
import secrets
from dataclasses import dataclass, field

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from setoff.portal.rendering import refusal_page

MAX_REQUEST_BYTES = 64 * 2**20
MAX_FILES = 1000
_COOKIE = "setoff"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "cache-control": "no-store",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
}


@dataclass(frozen=True, repr=False)
class Secrets:
    """Drawn afresh at each start. `token` logs in, `session` is the cookie, and `form` is in every form."""

    token: str = field(default_factory=secrets.token_urlsafe)
    session: str = field(default_factory=secrets.token_urlsafe)
    form: str = field(default_factory=secrets.token_urlsafe)
    root: str = field(default_factory=lambda: f"/{secrets.token_hex(8)}")

    def link(self, url: str) -> str:
        return f"{url}/login?token={self.token}"


def same(given: object, secret: str) -> bool:
    return isinstance(given, str) and secrets.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    def __init__(self, app: ASGIApp, own: Secrets) -> None:
        self._app, self._own = app, own

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._own_answer(Request(scope)) or self._app)(scope, receive, with_headers)

    def _own_answer(self, request: Request) -> Response | None:
        host, path, own = request.headers.get("host", ""), request.scope["path"], self._own
        if not _OWN_HOST.fullmatch(host):
            return Response(
                "The portal answers only at 127.0.0.1 and localhost.", 421, media_type="text/plain"
            )
        if request.method in ("GET", "HEAD") and path.startswith("/assets/"):
            return None
        if path == "/favicon.ico":
            return Response(status_code=204)
        if path == "/login" and same(request.query_params.get("token"), own.token):
            response = RedirectResponse(f"{own.root}/", 303)
            response.set_cookie(_COOKIE, own.session, path=own.root, httponly=True, samesite="lax")
            return response
        if not same(request.cookies.get(_COOKIE), own.session):
            advice = "Open the link that was printed when the portal started. Each start has a new one."
            return refusal_page(403, "Please log in", [advice])
        if request.method in ("GET", "HEAD"):
            return None
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return forged()
        length = request.headers.get("content-length", "")
        if "transfer-encoding" in request.headers or not length.isdecimal():
            return refusal_page(411, "Nothing was done", ["A form must state its length."])
        if int(length) > MAX_REQUEST_BYTES:
            advice = (
                f"One upload can have {MAX_REQUEST_BYTES >> 20} MB. Go back, and send fewer or smaller files."
            )
            return refusal_page(413, "That is too much at once", [advice])
        return None


def forged() -> Response:
    advice = "This form did not come from a page of this portal. Open the page afresh and try again."
    return refusal_page(403, "Nothing was done", [advice])
