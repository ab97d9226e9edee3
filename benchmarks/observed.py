"""`setoff serve` seen from outside, on Linux: its start, its CPU time, its memory, and the bytes it sends."""

import os
import re
import select
import socket
import socketserver
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import httpx

from benchmarks.timing import Measurement
from tests.network.process import ServerProcess


class Relay(socketserver.ThreadingTCPServer):
    """Passes connections on to a port of this machine, and counts the bytes that come back."""

    daemon_threads = True

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.url, self.received = f"http://127.0.0.1:{self.server_address[1]}", 0
        self._port = port
        threading.Thread(target=self.serve_forever, args=[0.05]).start()

    def finish_request(self, client: socket.socket, _: object) -> None:
        with socket.create_connection(("127.0.0.1", self._port)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([client, server], [], [])[0][0]).recv(2**20):
                self.received += len(data) if source is server else 0
                (client if source is server else server).sendall(data)


class Observed(ServerProcess):
    """`started` lasts until the first answer."""

    def __init__(self, folder: Path) -> None:
        self._http = httpx.Client(trust_env=False)
        start = time.perf_counter()
        super().__init__(folder)
        self._http.get(f"{self.url}/v1/network").raise_for_status()
        self.started = Measurement(time.perf_counter() - start, self.cpu_seconds(), self.memory("VmRSS"))
        self.relay = Relay(self._port)

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def memory(self, kind: str) -> int:
        """`VmRSS` is what is resident now, and `VmHWM` its peak."""
        return (
            int(re.search(rf"{kind}:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1])
            * 1024
        )

    def working(self, call: Callable[[], Any]) -> Measurement:
        """With the server's CPU time and peak."""
        start, busy_s = time.perf_counter(), self.cpu_seconds()
        value = call()
        return Measurement(
            time.perf_counter() - start, self.cpu_seconds() - busy_s, self.memory("VmHWM"), value
        )

    def downloading(self, measure: Callable[..., Measurement], *arguments: str) -> Measurement:
        """The value is the bytes that came through the relay, headers included."""
        before = self.relay.received
        return replace(measure(*arguments), value=self.relay.received - before)

    def has_served(self, route: str) -> bool:
        headers = {"authorization": f"Bearer {(self.folder / 'metrics.token').read_text()}"}
        return (
            f'route="{route}"'
            in self._http.get(f"{self.url}/metrics", headers=headers).raise_for_status().text
        )

    def __exit__(self, *_: object) -> None:
        self.relay.shutdown()
        self.relay.server_close()
        self._http.close()
        self.stop()
