"""How a client reaches a service or its validators: the addresses, certificates and proxy it takes."""

import ipaddress
import os
import re
import ssl
from collections.abc import Sequence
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


def http_client(urls: Sequence[httpx.URL], **options: Any) -> httpx.Client:
    """For these addresses alone. This machine is never reached through a proxy."""
    direct = [f"all://{url.netloc.decode()}" for url in urls if on_loopback(url)]
    # Loading certificates takes long.
    trusted = any(url.scheme == "https" for url in urls) and _authorities()
    return httpx.Client(
        verify=trusted, trust_env=len(direct) < len(urls), mounts=dict.fromkeys(direct), **options
    )


def _authorities() -> ssl.SSLContext:
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        if not (path := os.environ.get("SSL_CERT_FILE")):
            raise
        cause = "holds no certificate in PEM" if isinstance(error, ssl.SSLError) else "cannot be read"
        raise InputError(Problem(f"SSL_CERT_FILE names this file, which {cause}.", path)) from None
