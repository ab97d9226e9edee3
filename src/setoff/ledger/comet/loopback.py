"""A whole chain on one machine, to try, test and measure. Each validator is a `setoff validator run`."""

import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from setoff.ledger.comet.cards import BLOCK_BYTES
from setoff.ledger.comet.home import create_home, join_chain
from setoff.ledger.comet.host import CometHost
from setoff.ledger.genesis import Genesis

#: Below the ports that systems give to outgoing connections, which could take one during a restart.
_PORTS = range(20_000, 32_000)
_START_TIMEOUT_S = 180


def free_addresses(count: int) -> list[str]:
    addresses: list[str] = []
    for port in random.SystemRandom().sample(_PORTS, count + 200):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            addresses.append(f"127.0.0.1:{port}")
        if len(addresses) == count:
            return addresses
    raise OSError("Too few ports are free on 127.0.0.1.")


class LoopbackChain:
    """Validators are numbered from 0. Each has a folder in `homes`, and a log beside it."""

    def __init__(
        self, folder: Path, genesis: Genesis, count: int = 4, block_bytes: int = BLOCK_BYTES
    ) -> None:
        addresses = free_addresses(2 * count)
        self.homes = [folder / f"validator{number}" for number in range(count)]
        self.urls = [f"http://{address}" for address in addresses[count:]]
        cards = [create_home(home, home.name, addresses[n]) for n, home in enumerate(self.homes)]
        for home, rpc in zip(self.homes, addresses[count:], strict=True):
            join_chain(home, genesis, cards, rpc, block_bytes=block_bytes)
        self.processes: dict[int, subprocess.Popen[bytes]] = {}

    def start(
        self,
        numbers: Sequence[int] | None = None,
        options: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
    ) -> None:
        """Start these, or all that are down, and return once each answers."""
        down = [number for number in range(len(self.homes)) if number not in self.processes]
        starting = down if numbers is None else numbers
        for number in starting:
            command = [sys.executable, "-m", "setoff", "validator", "run", str(self.homes[number])]
            with self.log(number).open("ab") as log:
                self.processes[number] = subprocess.Popen(
                    [*command, *options], env=env, stdout=log, stderr=log, start_new_session=True
                )
        deadline = time.monotonic() + _START_TIMEOUT_S
        for number in starting:
            while not self._answers(number):
                if self.processes[number].poll() is not None or time.monotonic() > deadline:
                    raise OSError(f"Validator {number} did not start: {self.log(number).read_text()[-2000:]}")
                time.sleep(0.2)

    def kill(self, *numbers: int) -> None:
        """End the application and the engine at once, with no chance to tidy up."""
        for number in numbers:
            process = self.processes.pop(number)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def log(self, number: int) -> Path:
        return self.homes[number].with_suffix(".log")

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill(*self.processes)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill(*self.processes)

    def _answers(self, number: int) -> bool:
        with suppress(OSError), CometHost([self.urls[number]]):
            return True
        return False
