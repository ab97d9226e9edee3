import io
import socket
from contextlib import ExitStack, closing

import pytest

from setoff.ledger.comet.server import Server, framed, read_message


def connect(stack, server):
    connection = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), timeout=60))
    return connection, stack.enter_context(connection.makefile("rb"))


def test_lengths_are_unsigned_varints():
    assert [framed(bytes(size))[: -size or None].hex() for size in (0, 127, 128, 300)] == [
        "00",
        "7f",
        "8001",
        "ac02",
    ]
    assert read_message(io.BytesIO(framed(b"x" * 2**21))) == b"x" * 2**21
    assert read_message(io.BytesIO(framed(b"cut short")[:-1])) is None
    with pytest.raises(OSError, match="longer than any block"):
        read_message(io.BytesIO(b"\xff" * 9))


def test_requests_are_answered_in_order_and_a_failure_ends_every_connection():
    def answer(request):
        if request == b"commit":
            raise OSError("the disk is full")
        return request.upper()

    with closing(Server(answer)) as server, ExitStack() as stack:
        connections = [connect(stack, server) for _ in range(4)]
        for connection, stream in connections:
            connection.sendall(framed(b"one") + framed(b"two"))
            assert [read_message(stream), read_message(stream)] == [b"ONE", b"TWO"]

        connections[0][0].sendall(framed(b"commit"))

        assert [read_message(stream) for _, stream in connections] == [None] * 4
        assert server.ended.wait(60)
        assert str(server.error) == "the disk is full"
