"""Opens a network's record where its settings say: in its folder, or on a chain.

A change of that setting must never start a second history, so a folder has one kind of record at a time.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from setoff.ledger.host import Host
from setoff.ledger.kept import KeptRecord
from setoff.ledger.local import LocalHost
from setoff.ledger.store import Store
from setoff.model.errors import InputError, Problem
from setoff.network.folder import COPY, RECORD, SETTINGS, Folder

#: What waits for a chain is tried again, and holds up a stop meanwhile.
_FINALITY_S = 30


@contextmanager
def open_host(folder: Folder) -> Iterator[Host]:
    path = folder.path / RECORD
    if not folder.settings.validators:
        if not path.exists():
            cause = (
                f"there is no record here, and {SETTINGS} names no validators. Name them, or make this file"
                " from an export with `setoff record restore`."
            )
            raise InputError(Problem(cause, str(path)))
        with LocalHost(path) as local:
            yield local
        return

    from setoff.ledger.comet.host import CometHost

    if path.exists():
        with closing(Store(path)) as store:
            if store.read(0):
                cause = (
                    "this record has transactions, which cannot move to a chain. Remove `validators` from"
                    f" {SETTINGS}, or, if the chain's record is the true one, move this file away."
                )
                raise InputError(Problem(cause, str(path)))
    with CometHost(folder.settings.validators, _FINALITY_S) as chain:
        if chain.genesis != folder.genesis:
            raise InputError(Problem("these validators keep another network.", str(folder.path / SETTINGS)))
        # It is empty, and would be taken for the record if `validators` were ever removed.
        path.unlink(missing_ok=True)
        yield chain


@contextmanager
def kept_record(folder: Folder, host: Host) -> Iterator[KeptRecord]:
    """The local host's own, or the folder's copy of the chain's, which outlasts the validators' pruning."""
    if isinstance(host, LocalHost):
        yield host.kept
        return
    path = folder.path / COPY
    if not path.exists():
        Store.create(path, folder.genesis).close()
    with closing(KeptRecord(path)) as kept:
        record = kept.record
        if kept.genesis != folder.genesis or host.hash_at(record.position) != record.hash:
            cause = (
                f"this copy has followed a record to transaction {record.position:,}, and the validators do"
                " not have that one. Wait for them to catch up. If theirs is the true record, move this file"
                " away."
            )
            raise InputError(Problem(cause, str(path)))
        yield kept
