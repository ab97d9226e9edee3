"""Runs one validator: the record's application in this process, and CometBFT as its child.

ABCI expects the two to stop together, so when either ends the other is ended. Either can be killed at any
moment: at the next start CometBFT replays the blocks that the record lacks.
"""

import fcntl
import subprocess
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from setoff.ledger.comet.application import Application
from setoff.ledger.comet.engine import environment, find_engine
from setoff.ledger.comet.home import CARD, RECORD, read_chain
from setoff.ledger.comet.replica import Replica
from setoff.ledger.comet.server import Server
from setoff.ledger.store import Store
from setoff.model.errors import InputError, Problem

_POLL_S = 0.2
_STOP_TIMEOUT_S = 20


def run_validator(home: Path, stop: threading.Event, started: Callable[[str], None]) -> None:
    """Return once `stop` is set, or raise what ended the validator. `started` gets a line to show."""
    chain_id, genesis = read_chain(home)
    program = find_engine()
    with (home / CARD).open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(Problem("this validator is running already.", str(home))) from None
        if not (home / RECORD).exists():
            Store.create(home / RECORD, genesis).close()
        with closing(Replica(home / RECORD)) as replica:
            if replica.genesis.id != genesis.id:
                cause = "this is another network's record. Move it away, and it is rebuilt from the blocks."
                raise InputError(Problem(cause, str(home / RECORD)))
            started(f"Validating {chain_id} from height {replica.head.height:,}.")
            with closing(Server(Application(replica).answer)) as server:
                status = _run_engine(program, home, server, stop)
    if server.error:
        raise server.error
    if not stop.is_set():
        raise OSError(f"CometBFT stopped with the status {status}. Its own message says why.")


def _run_engine(program: str, home: Path, server: Server, stop: threading.Event) -> int:
    command = [program, "start", "--abci", "socket", "--proxy_app", f"tcp://127.0.0.1:{server.port}"]
    with subprocess.Popen(command, env=environment(home), stdin=subprocess.DEVNULL) as engine:
        try:
            while engine.poll() is None and not stop.is_set() and not server.ended.wait(_POLL_S):
                pass
        finally:
            engine.terminate()
            with suppress(subprocess.TimeoutExpired):
                engine.wait(_STOP_TIMEOUT_S)
            engine.kill()
    return engine.returncode
