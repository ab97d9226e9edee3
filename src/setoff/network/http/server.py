"""Running an ASGI application under uvicorn, in the foreground or for the length of a `with` block."""

import ipaddress
import signal
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import uvicorn
from starlette.types import ASGIApp

from setoff.model.errors import InputError

_SHUTDOWN_S = 10


class Address(NamedTuple):
    """Port 0 takes any that is free."""

    host: str = "127.0.0.1"
    port: int = 0
    certificate: Path | None = None
    private_key: Path | None = None


class Server:
    """Listens from the start, so that a taken port or a bad certificate stops it before any slow work."""

    def __init__(self, address: Address) -> None:
        host, port, certificate, private_key = self._address = address
        if (certificate is None) != (private_key is None):
            raise InputError("--tls-cert and --tls-key go together.")
        try:
            if certificate:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, private_key)
        except OSError as error:
            raise InputError(
                f"{certificate} and {private_key} are no certificate and its key: {error}"
            ) from None
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family, backlog=2048)
        except (OSError, OverflowError, UnicodeError) as error:
            raise InputError(f"Cannot listen on {host}, port {port}: {error}. Try another --port.") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound, port = self._socket.getsockname()[:2]
        where = ipaddress.ip_address(bound)
        self.on_loopback = where.is_loopback
        host = "localhost" if where.is_unspecified else f"[{host}]" if ":" in host else host
        self.url = f"{'https' if certificate else 'http'}://{host}:{port}"

    def run(self, app: ASGIApp) -> None:
        """Until Ctrl-C or SIGTERM, after which the caller can clean up."""
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            self._uvicorn(app).run([self._socket])

    @contextmanager
    def running(self, app: ASGIApp) -> Iterator[str]:
        server = self._uvicorn(app)
        thread = threading.Thread(target=server.run, args=([self._socket],), name="server")
        thread.start()
        try:
            yield self.url
        finally:
            server.should_exit = True
            thread.join()

    def close(self) -> None:
        self._socket.close()

    def _uvicorn(self, app: ASGIApp) -> uvicorn.Server:
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_SHUTDOWN_S,
            ssl_certfile=self._address.certificate,
            ssl_keyfile=self._address.private_key,
        )
        return uvicorn.Server(config)
