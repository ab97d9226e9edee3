"""What may stand between a member and a service on loopback: an end of TLS, or a tunnelling proxy."""

import selectors
import socket
import threading
from collections import defaultdict
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer


class Relay:
    """Passes everything on to `port`, and keeps in `seen` what clients sent, by certificate.

    With a `certificate` it ends TLS, and as a `proxy` it first answers a CONNECT.
    """

    def __init__(self, port, certificate=None, *, proxy=False):
        self.certificate, self.seen, self._open = certificate, defaultdict(bytearray), []
        relay = self

        class Handler(BaseRequestHandler):
            def handle(self):
                with suppress(OSError):
                    relay._serve(self.request, port, proxy)

        self._server = ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_address[1]
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def hang_up(self):
        while self._open:
            with suppress(OSError):
                socket.socket.shutdown(self._open.pop(), socket.SHUT_RDWR)

    def close(self):
        self._server.shutdown()
        self.hang_up()
        self._server.server_close()

    def _serve(self, near, port, proxy):
        if certificate := self.certificate:
            near = certificate.serving().wrap_socket(near, server_side=True)
        self._open.append(near)
        with near, socket.create_connection(("127.0.0.1", port)) as far, selectors.DefaultSelector() as ready:
            if proxy:
                self.seen[certificate] += near.recv(2**16)
                near.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            ready.register(near, selectors.EVENT_READ, far)
            ready.register(far, selectors.EVENT_READ, near)
            while True:
                for source, _ in ready.select():
                    if not (piece := source.fileobj.recv(2**16)):
                        return
                    if source.fileobj is near:
                        self.seen[certificate] += piece
                    source.data.sendall(piece)
