"""ABCI's socket protocol: messages after their length as a varint, answered in order on each connection.

Whoever can connect can commit blocks, so the server listens on loopback, and only until CometBFT has made
its four connections.
"""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from io import BufferedReader

#: Consensus, mempool, query and snapshot.
_CONNECTIONS = 4
#: CometBFT's largest block, and some more.
_MAX_MESSAGE_BYTES = 128 * 2**20


class Server:
    """`ended` is set when a connection ends. If `answer` raised, `error` says what, and all of them end."""

    def __init__(self, answer: Callable[[bytes], bytes]) -> None:
        self._answer = answer
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self.ended = threading.Event()
        self.error: BaseException | None = None
        self._connections: list[socket.socket] = []
        self._threads: list[threading.Thread] = []
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        """Returns when no request is being answered."""
        self._hang_up()
        for thread in self._threads:
            thread.join()

    def _hang_up(self) -> None:
        for one in (self._listener, *self._connections):
            with suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with self._listener, suppress(OSError):
            for _ in range(_CONNECTIONS):
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._connections.append(connection)
                thread = threading.Thread(target=self._serve, args=(connection,), daemon=True)
                thread.start()
                self._threads.append(thread)

    def _serve(self, connection: socket.socket) -> None:
        with connection, connection.makefile("rb") as stream:
            try:
                while (request := read_message(stream)) is not None:
                    connection.sendall(framed(self._answer(request)))
            except ConnectionError:
                pass
            except BaseException as error:
                # To go on could be to vote on a state that is not on disk.
                self.error = self.error or error
                self._hang_up()
            finally:
                self.ended.set()


def framed(message: bytes) -> bytes:
    prefix, size = bytearray(), len(message)
    while size >= 0x80:
        prefix.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*prefix, size]) + message


def read_message(stream: BufferedReader) -> bytes | None:
    """None if the stream ends, even within a message."""
    size = 0
    for shift in range(0, 35, 7):
        if not (byte := stream.read(1)):
            return None
        size |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80 and size <= _MAX_MESSAGE_BYTES:
            message = stream.read(size)
            return message if len(message) == size else None
    raise OSError("An ABCI message is longer than any block.")
