"""Brings a new or wiped validator to the chain's state from its peers' snapshots, without the history.

CometBFT's light client needs one block to trust, and gets the one that a quorum of the named validators agree
on. The settings for that lie in a scratch folder, so the validator's own stay as they are. While that folder
exists the sync is unfinished, and the validator does not run.
"""

import json
import shutil
import threading
import time
import tomllib
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import tomli_w

from setoff.ledger.comet.application import Application
from setoff.ledger.comet.engine import find_engine
from setoff.ledger.comet.headers import block_hash
from setoff.ledger.comet.home import LAST_VOTE, RECORD, SETTINGS, SYNCING, held, read_chain
from setoff.ledger.comet.host import CometHost
from setoff.ledger.comet.node import run_engine
from setoff.ledger.comet.replica import Head, Replica
from setoff.ledger.comet.rpc import Panel, Unavailable
from setoff.ledger.comet.status import descriptions
from setoff.ledger.genesis import FORMAT, Genesis
from setoff.ledger.store import Store
from setoff.model.errors import InputError, Problem
from setoff.privacy.keyfile import new_file

#: CometBFT's, which logs errors even when all goes well.
_LOG = "sync.log"
#: CometBFT gives up on a snapshot after two minutes without a chunk, and then tries another.
_STALL_S = 300
#: The validators never change, so a block that was once the chain's can be trusted for ever.
_TRUST_PERIOD = f"{100 * 365 * 24}h"


def sync_validator(
    home: Path,
    urls: Sequence[str],
    stop: threading.Event,
    report: Callable[[str], None],
    discard: bool = False,
) -> Head:
    """Return once it has the state and a block after it. Nothing is removed unless the sync can begin."""
    chain_id, genesis = read_chain(home)
    program, settings = find_engine(), _read_settings(home / SETTINGS)
    with held(home):
        if not (discard or (home / SYNCING).exists()) and _has_history(home):
            cause = "this validator has blocks or a record. Give --discard to replace them with a snapshot."
            raise InputError(Problem(cause, str(home)))
        with CometHost(urls) as host:
            if host.genesis != genesis:
                raise InputError("These validators keep another network. Check their addresses.")
            next_height = host.height()
        settings["statesync"] = {"discovery_time": "5s"} | settings.get("statesync", {})
        settings["statesync"] |= _trust(urls, chain_id, genesis)
        scratch = _clear(home, settings)
        if not (home / LAST_VOTE).exists():
            # It may have voted on the block now being decided, and must not vote on that again.
            with new_file(home / LAST_VOTE) as file:
                file.write(json.dumps({"height": str(next_height + 1), "round": 0, "step": 0}).encode())
        Store.create(home / RECORD, genesis).close()
        with closing(Replica(home / RECORD, report=report)) as replica, (home / _LOG).open("wb") as log:
            application = Application(replica, report)
            run_engine(program, scratch, application, _watch(application, stop), scratch, log)
        if not application.synced:
            raise InputError(Problem("the sync was broken off. Run it again.", str(home)))
        shutil.rmtree(scratch)
        return replica.head


def _read_settings(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text())
    except ValueError as error:
        raise InputError(Problem(f"is not valid TOML: {error}.", str(path))) from None


def _has_history(home: Path) -> bool:
    if any(path != home / LAST_VOTE for path in home.glob("data/*")):
        return True
    if not (home / RECORD).exists():
        return False
    with suppress(InputError), closing(Store(home / RECORD)) as store:
        return store.position > 0
    return True


def _trust(urls: Sequence[str], chain_id: str, genesis: Genesis) -> dict[str, Any]:
    """The light client goes forward in one step but back block by block, so it starts at a snapshot."""
    described, causes = descriptions(urls, genesis.id)
    with closing(Panel(urls)) as panel:
        if sum(one.record_format > FORMAT for one in described.values()) >= panel.quorum:
            raise InputError("The chain's record is of a newer format. Upgrade setoff, and sync again.")
        heights = sorted({one.snapshot_height for one in described.values()} - {0})
        if not heights:
            cause = (
                "None of these validators has a snapshot. They make one within moments of the record's"
                " upgrade to format 2. Until then `setoff validator run` fetches every block."
            )
            raise InputError(map(Problem, [cause, *causes]))
        for height in heights:
            if agreed := block_hash(panel, chain_id, height):
                servers = [url for url, one in zip(urls, panel.validators, strict=True) if one in agreed[1]]
                trusted = {"trust_height": height, "trust_hash": agreed[0], "trust_period": _TRUST_PERIOD}
                # CometBFT wants a witness beside its first server, even if that is the same.
                return {"enable": True, "rpc_servers": servers * (1 if servers[1:] else 2), **trusted}
    raise Unavailable(f"Too few of these validators agree on a block of {chain_id} that has a snapshot.")


def _clear(home: Path, settings: dict[str, Any]) -> Path:
    """Leave only the keys, the settings and the last vote. Returns a home for CometBFT that links to all."""
    scratch = home / SYNCING
    scratch.mkdir(exist_ok=True)
    (home / LAST_VOTE).parent.mkdir(exist_ok=True)
    for path in [*scratch.iterdir(), *home.glob("data/*"), *home.glob(f"{Path(RECORD).stem}.*")]:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        elif path != home / LAST_VOTE:
            path.unlink()
    (scratch / SETTINGS).parent.mkdir()
    (scratch / SETTINGS).write_text(tomli_w.dumps(settings))
    for path in [*home.iterdir(), *(home / SETTINGS).parent.iterdir()]:
        link = scratch / path.relative_to(home)
        if path != scratch and not link.exists():
            link.symlink_to(path.absolute())
    return scratch


def _watch(application: Application, stop: threading.Event) -> Callable[[], bool]:
    """CometBFT waits for ever for a snapshot, and stays up when its light client has failed."""
    chunks, deadline = 0, time.monotonic() + _STALL_S

    def over() -> bool:
        nonlocal chunks, deadline
        if application.chunks_applied != chunks:
            chunks, deadline = application.chunks_applied, time.monotonic() + _STALL_S
        if time.monotonic() > deadline:
            raise Unavailable(
                f"The sync has made no progress for {_STALL_S} seconds. Check that this validator reaches the"
                " others at the addresses on their cards and runs their release, and run it again. CometBFT's"
                f" messages are in its {_LOG}."
            )
        return application.synced or stop.is_set()

    return over
