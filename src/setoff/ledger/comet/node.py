"""Runs one validator: the record's application in this process, and CometBFT as its child.

ABCI expects the two to stop together, so when either ends the other is ended. Either can be killed at any
moment: at the next start CometBFT replays the blocks that the record lacks.
"""

import subprocess
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from setoff.ledger.comet.application import Application
from setoff.ledger.comet.engine import environment, find_engine
from setoff.ledger.comet.home import LAST_VOTE, RECORD, SYNCING, held, read_chain
from setoff.ledger.comet.replica import SNAPSHOT_BLOCKS, Replica
from setoff.ledger.comet.server import Server
from setoff.ledger.store import Store
from setoff.model.errors import InputError, Problem

_POLL_S = 0.2
_STOP_TIMEOUT_S = 20


class EngineStopped(OSError):
    """CometBFT ended unasked."""


def run_validator(
    home: Path,
    stop: threading.Event,
    started: Callable[[str], None],
    keep_blocks: int | None = None,
    snapshot_blocks: int = SNAPSHOT_BLOCKS,
) -> None:
    """Return once `stop` is set, or raise what ended the validator. `started` gets each line to show."""
    chain_id, genesis = read_chain(home)
    program = find_engine()
    with held(home):
        if (home / SYNCING).exists():
            raise InputError(Problem("a sync was broken off. Run `setoff validator sync` again.", str(home)))
        if not (home / LAST_VOTE).exists():
            cause = "this validator's last vote is lost. Bring it back safely with `setoff validator sync`."
            raise InputError(Problem(cause, str(home / LAST_VOTE)))
        if lost := not (home / RECORD).exists():
            Store.create(home / RECORD, genesis).close()
        with closing(Replica(home / RECORD, keep_blocks, snapshot_blocks, started)) as replica:
            if replica.genesis.id != genesis.id:
                cause = "this is another network's record. Move it away, and it is rebuilt from the blocks."
                raise InputError(Problem(cause, str(home / RECORD)))
            started(f"Validating {chain_id} from height {replica.head.height:,}.")
            if keep_blocks and replica.describe().record_format < 2:
                started("Nothing is pruned until the record has been upgraded to format 2.")
            try:
                run_engine(program, home, Application(replica, started), stop.is_set)
            except EngineStopped as error:
                if not lost or replica.head.height:
                    raise
                remedy = "If its first blocks are gone, it needs `setoff validator sync --discard`."
                raise EngineStopped(f"{error} This validator has lost its record. {remedy}") from None


def run_engine(
    program: str,
    home: Path,
    application: Application,
    over: Callable[[], bool],
    temporary: Path | None = None,
    log: IO[bytes] | None = None,
) -> None:
    """Return once it is `over`, or raise what ended it sooner. `temporary` is for a snapshot's chunks."""
    variables = environment(home) | ({"TMPDIR": str(temporary.resolve())} if temporary else {})
    with closing(Server(application.answer)) as server:
        command = [program, "start", "--abci", "socket", "--proxy_app", f"tcp://127.0.0.1:{server.port}"]
        with subprocess.Popen(command, env=variables, stdin=subprocess.DEVNULL, stdout=log) as engine:
            try:
                while engine.poll() is None and not over() and not server.ended.wait(_POLL_S):
                    pass
            finally:
                engine.terminate()
                with suppress(subprocess.TimeoutExpired):
                    engine.wait(_STOP_TIMEOUT_S)
                engine.kill()
    if server.error:
        raise server.error
    if not over():
        raise EngineStopped(
            f"CometBFT stopped with the status {engine.returncode}. Its own message says why."
        )
