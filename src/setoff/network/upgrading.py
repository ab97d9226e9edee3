"""Upgrades a network's record to format 2, by one transaction that goes straight to its host.

The transaction is recorded whole or not at all, so an upgrade that was broken off is simply run again.
"""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from setoff.ledger.charter import FORMAT, upgrade_charter
from setoff.ledger.comet.headers import count_validators
from setoff.ledger.comet.host import CometHost
from setoff.ledger.comet.rpc import Panel
from setoff.ledger.comet.status import descriptions
from setoff.ledger.genesis import Genesis
from setoff.ledger.local import LocalHost
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.model.errors import InputError, Problem
from setoff.network.folder import RECORD, SETTINGS, Folder

#: A server that can follow the upgrade holds a lock on this file. The first release's holds none.
_FOLLOWING = ".serving-format-2"


class Upgrade(NamedTuple):
    """`entry` is None if the record was upgraded already. `left_behind` names validators, with the cause."""

    entry: Entry | None
    left_behind: list[str]


@contextmanager
def serving(folder: Folder) -> Iterator[None]:
    """As `Folder.serving`, for a server that goes on when the record is upgraded under it."""
    with folder.serving(), (folder.path / _FOLLOWING).open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def upgrade(folder: Folder, signatures: Callable[[], tuple[bytes, bytes]]) -> Upgrade:
    """`signatures` gives the operator's and the supervisor's, and is called only if they are needed."""
    with ExitStack() as stack:
        try:
            stack.enter_context(serving(folder))
        except InputError:
            _check_server(folder)
        host: LocalHost | CometHost
        if urls := folder.settings.validators:
            host = stack.enter_context(CometHost(urls))
            _check_network(folder, host.genesis, SETTINGS)
            upgraded, left_behind = _check_validators(urls, host.genesis)
        else:
            host = stack.enter_context(LocalHost(folder.path / RECORD))
            _check_network(folder, host.genesis, RECORD)
            upgraded, left_behind = host.kept.record.format >= FORMAT, []
        if upgraded:
            return Upgrade(None, left_behind)
        charter = upgrade_charter(folder.genesis, *signatures())
        try:
            return Upgrade(host.submit(charter), left_behind)
        except Refused as refused:
            if refused.reason not in (Refusal.ALREADY_RECORDED, Refusal.STALE_CHARTER):
                raise
            return Upgrade(None, left_behind)


def _check_server(folder: Folder) -> None:
    with (folder.path / _FOLLOWING).open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return
    cause = (
        "an older release is serving this network, and could not read the upgraded record. Stop that server,"
        " or start it again with this release."
    )
    raise InputError(Problem(cause, str(folder.path)))


def _check_network(folder: Folder, found: Genesis, name: str) -> None:
    if found != folder.genesis:
        raise InputError(Problem("this leads to another network's record.", str(folder.path / name)))


def _check_validators(urls: list[str], genesis: Genesis) -> tuple[bool, list[str]]:
    """Whether the record is upgraded, and those that would not follow. Raises if too few would vote for it.

    A transaction that too few accept would wait in the others' mempools, and spoil each block they propose.
    """
    described, left_behind = descriptions(urls, genesis.id)
    with closing(Panel(urls)) as panel:
        if sum(one.record_format >= FORMAT for one in described.values()) >= panel.quorum:
            return True, left_behind
        total = count_validators(panel)
    ready, needed = sum(one.newest_format >= FORMAT for one in described.values()), 2 * total // 3 + 1
    if ready < needed:
        count = f"The upgrade needs the votes of {needed} of the chain's {total} validators"
        unnamed = [f"{SETTINGS} names only {len(urls)}. Name them all."] * (len(urls) < total)
        causes = [f"{count}, and {ready} are known to accept it. Nothing was sent.", *left_behind, *unnamed]
        raise InputError(map(Problem, causes))
    return False, left_behind
