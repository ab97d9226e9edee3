"""Getting doubly signed proposals onto the record.

They wait in the book as `signed`, so a crash or an absent host only delays them. Those that complete while a
transaction is under way share the next one.
"""

import logging
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import select

from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.transactions import MAX_EDGES
from setoff.ledger.machine.wire import Proposal
from setoff.ledger.review import Reviewed
from setoff.network.book.database import chunks
from setoff.network.book.proposals import LIVE, end
from setoff.network.book.schema import proposals
from setoff.network.service.office import Office

#: Time for a transaction to be recorded before a deadline passes.
DEADLINE_MARGIN_BLOCKS = 60
_WAIT_S = 10
_AT_ONCE = 8

_log = logging.getLogger(__name__)


class Recorder:
    def __init__(self, office: Office) -> None:
        self._office = office
        self._ready: dict[bytes, Reviewed] = {}
        self._adding = threading.Lock()

    @property
    def backlog(self) -> int:
        return len(self._ready)

    def record(self, complete: Sequence[Reviewed]) -> None:
        """Try now. What cannot be recorded yet stays for `flush`."""
        with self._adding:
            self._ready |= {one.proposal.id: one for one in complete}
        if self._ready and self._office.recording.acquire(timeout=_WAIT_S):
            try:
                self.flush()
            except OSError:
                _log.warning("recording_delayed")
            finally:
                self._office.recording.release()

    def flush(self) -> None:
        with self._office.recording:
            # A correction waits for the round that has frozen its edge.
            is_frozen = self._office.record.open_round(self._office.height) is not None
            with self._adding:
                ready = [one for one in self._ready.values() if not (is_frozen and one.proposal.replaces)]
            batches = list(chunks(ready, MAX_EDGES))
            if len(batches) > 1 and self._office.folder.settings.validators:
                # Each submission waits for a block, and one block can hold several.
                with ThreadPoolExecutor(_AT_ONCE) as pool:
                    list(pool.map(self._send, batches))
            else:
                for batch in batches:
                    self._send(batch)

    def sweep(self) -> None:
        """Take up what an earlier run left signed, and end what has waited past its deadline."""
        office = self._office
        with office.recording:
            office.follow()
            with office.book.writing() as connection:
                live = proposals.c.encoded.is_not(None)
                late = live, proposals.c.state == "waiting", proposals.c.deadline < office.height
                end(
                    connection, connection.scalars(select(proposals.c.proposal).where(*late)).all(), "expired"
                )
                query = select(proposals.c.encoded).where(live, proposals.c.state == "signed")
                stored = connection.scalars(query.order_by(proposals.c.number)).all()
            left = [one for one in map(Proposal.from_bytes, stored) if one.id not in self._ready]
            for proposal, verdict in zip(left, office.signer.review(left, office.height), strict=True):
                if isinstance(verdict, Refused):
                    self._give_up(proposal, verdict.reason)
                else:
                    with self._adding:
                        self._ready[proposal.id] = verdict

    def _send(self, batch: Sequence[Reviewed]) -> None:
        self._admit(batch)
        with self._adding:
            for one in batch:
                del self._ready[one.proposal.id]

    def _admit(self, batch: Sequence[Reviewed]) -> None:
        members, sound = self._office.record.directory.members, []
        for one in batch:
            if any(members[party].suspended for terms in one.terms for party in terms.parties):
                self._give_up(one.proposal, Refusal.MEMBER_SUSPENDED)
            else:
                sound.append(one)
        try:
            for transaction in self._office.signer.countersign(sound):
                self._office.submit(transaction)
        except Refused as refused:
            if len(sound) == 1:
                self._give_up(sound[0].proposal, refused.reason)
            else:
                self._admit(sound[: len(sound) // 2])
                self._admit(sound[len(sound) // 2 :])

    def _give_up(self, proposal: Proposal, reason: Refusal) -> None:
        """One that an earlier attempt did record has left the book. One that has lapsed keeps its reason."""
        with self._office.book.writing() as connection:
            live = proposals.c.proposal == proposal.id.hex(), proposals.c.state.in_(LIVE)
            ids = connection.scalars(select(proposals.c.proposal).where(*live)).all()
            end(connection, ids, "refused", f"{reason}: {reason.sentence}")
