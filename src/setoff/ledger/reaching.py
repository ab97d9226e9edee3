"""How a client reaches a service or its validators: the addresses, certificates and proxy it takes."""

import ipaddress
import os
import re
import ssl
from collections.abc import Callable, Sequence
from typing import Any

import httpx

from setoff.model.errors import InputError, Problem

#: A password with an unescaped / ? or # would be read, and shown, as a port and a path.
_CUT_PASSWORD = re.compile(r"\w+://[^/?#:]*:[^/?#]*[/?#].*@")


def web_address(url: str) -> httpx.URL | None:
    """None unless it is HTTP or HTTPS to a host."""
    try:
        address = httpx.URL(url)
        sound = address.scheme in ("http", "https") and address.host and (address.port or 0) <= 65535
    except (httpx.InvalidURL, ValueError):
        return None
    return address if sound and not _CUT_PASSWORD.match(url) else None


def masked(url: str) -> str:
    """For a message: without whatever may be a user and a password, however malformed the rest is."""
    return re.sub(r"\A(\w+://)?.*@", r"\1***@", url, flags=re.DOTALL)


def on_loopback(url: httpx.URL) -> bool:
    try:
        return ipaddress.ip_address(url.host).is_loopback
    except ValueError:
        return url.host == "localhost"


def http_client(
    urls: Sequence[httpx.URL], check_certificate: Callable[[bytes], None] | None = None, **options: Any
) -> httpx.Client:
    """For these addresses alone. This machine is never reached through a proxy.

    `check_certificate` gets the server's, in DER, after each handshake. If it raises, nothing is sent.
    """
    direct = [f"all://{url.netloc.decode()}" for url in urls if on_loopback(url)]
    # Loading certificates takes long.
    trusted = any(url.scheme == "https" for url in urls) and _authorities()
    if trusted and check_certificate:
        _check_handshakes(trusted, check_certificate)
    return httpx.Client(
        verify=trusted, trust_env=len(direct) < len(urls), mounts=dict.fromkeys(direct), **options
    )


def _check_handshakes(context: ssl.SSLContext, check: Callable[[bytes], None]) -> None:
    class Socket(ssl.SSLSocket):
        def do_handshake(self, block: bool = False) -> None:
            super().do_handshake(block)
            try:
                check(self.getpeercert(binary_form=True) or b"")
            except BaseException:
                self.close()
                raise

    class Tunnelled(ssl.SSLObject):
        """Inside the TLS of a proxy."""

        def do_handshake(self) -> None:
            super().do_handshake()
            check(self.getpeercert(binary_form=True) or b"")

    context.sslsocket_class, context.sslobject_class = Socket, Tunnelled


def _authorities() -> ssl.SSLContext:
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        if not (path := os.environ.get("SSL_CERT_FILE")):
            raise
        cause = "holds no certificate in PEM" if isinstance(error, ssl.SSLError) else "cannot be read"
        raise InputError(Problem(f"SSL_CERT_FILE names this file, which {cause}.", path)) from None
