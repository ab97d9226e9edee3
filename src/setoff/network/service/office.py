"""What all parts of the service share: the record's host, the record's state, and the book.

The record is written first and the book only from the record. So the book may be behind and is never ahead,
and catching up after a crash is the same code as following at any other time.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import TypeAdapter
from sqlalchemy import Connection, insert, select, update

from setoff.ledger.events import Opener
from setoff.ledger.freshness import Window
from setoff.ledger.host import Host
from setoff.ledger.kept import KeptRecord
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.transactions import Admit
from setoff.ledger.operator import Operator
from setoff.ledger.sealing import Remembered
from setoff.model.errors import InputError
from setoff.network.book import schema
from setoff.network.book.database import Book
from setoff.network.book.opened import live_edges, used_currencies
from setoff.network.book.projection import Step, forget_record, move_head, project
from setoff.network.folder import Folder
from setoff.network.messages import Outcome
from setoff.network.refusals import refuse
from setoff.network.service.indicators import outcomes
from setoff.network.service.steps import step_of
from setoff.privacy.keys import Keys

OUTCOMES = TypeAdapter(list[Outcome])
_HEAD = select(schema.head)
_WAIT_S = 10


class Office:
    """`kept` is the local host's own record, or a copy of the chain's, and the book has it up to `position`.
    Locks are taken in the order `recording`, `following`, the book's.
    """

    def __init__(
        self,
        folder: Folder,
        host: Host,
        kept: KeptRecord,
        book: Book,
        keys: Keys,
        solver: Keys,
        *,
        rebuild: bool = False,
    ) -> None:
        self.folder, self.host, self.kept, self.book, self.keys = folder, host, kept, book, keys
        self.genesis, self.record, self.solver = folder.genesis, kept.record, solver
        if host.genesis != self.genesis:
            raise InputError(f"The record is that of another network than the one in {folder.path}.")
        self.remembered = Remembered()
        self.signer = Operator(self.record, keys, solver, self.remembered)
        self.policy = folder.policy()
        #: Held from deciding on a transaction until the book has it. A round's parts do without.
        self.recording = threading.RLock()
        self.following = threading.RLock()
        self.height = host.height()
        #: Set by whatever may have made a new cycle.
        self.stirred = threading.Event()
        self._read_host()
        self.position = self._open_book(rebuild)
        self.follow()

    def follow(self) -> None:
        """Bring the book up to the end of the record."""
        self.height = self.host.height()
        with self.following:
            self._read_host()
            self._write_book()

    def window(self, height: int | None = None) -> Window | None:
        """The days within which a round at this height, or now, needs a creditor's word."""
        days = self.policy.fresh_days
        return Window.ending(self.record, self.height if height is None else height, days) if days else None

    @contextmanager
    def in_turn(self) -> Iterator[None]:
        """Hold `recording` for a member's request, which does not wait for long."""
        if not self.recording.acquire(timeout=_WAIT_S):
            raise refuse("unavailable", "The record's host is not answering. Try again.")
        try:
            yield
        finally:
            self.recording.release()

    def submit(self, transaction: bytes) -> None:
        """Return once the record and the book have it. After an `OSError` the outcome is unknown."""
        try:
            entry = self.host.submit(transaction)
        except Refused as refused:
            self.follow()
            if refused.reason is not Refusal.ALREADY_RECORDED:
                raise
            return
        with self.following:
            if entry.position == self.record.position + 1:
                self.kept.take([entry], verify=True)
            elif entry.position > self.record.position:
                self._read_host()
            self._write_book()
            if entry.position > self.position:
                raise ConnectionError("the record's host has yet to serve a transaction that it took")

    def _read_host(self) -> None:
        self.kept.catch_up()
        while self.folder.settings.validators and (page := self.host.read(self.record.position)):
            # One's own host has checked every proof. A validator is someone else.
            self.kept.take(page, verify=True)

    def _write_book(self) -> None:
        while self.position < (end := self.record.position):
            with self.book.writing() as connection:
                # A commit whose answer was lost has taken effect all the same.
                head = connection.execute(_HEAD).one()
                page = self.kept.store.read(head.filled, end - head.filled)
                admits = [self._write(connection, entry, entry.position <= head.position) for entry in page]
                if page:
                    move_head(connection, head.filled, page[-1], again=page[-1].position <= head.position)
            self.position = head.filled + len(page)
            if any(admits):
                self.stirred.set()

    def _write(self, connection: Connection, entry: Entry, again: bool) -> bool:
        """Returns whether there are new edges."""
        self.height = max(self.height, entry.height)
        own_host = not self.folder.settings.validators
        opener = Opener(self.record.directory, self.solver, own_host, self.remembered)
        time_s = int(time.time()) - (self.height - entry.height)
        step = step_of(connection, self.kept, opener, entry, time_s)
        project(connection, step, again=again)
        if step.round and step.round.status == "committed":
            self._note_outcomes(connection, step, step.round.number)
        return isinstance(step.transaction, Admit)

    def _note_outcomes(self, connection: Connection, step: Step, number: int) -> None:
        this = schema.rounds.c.round == number
        if connection.scalar(select(schema.rounds.c.outcomes).where(this)) is None:
            figures = outcomes(step.events, live_edges(connection), used_currencies(connection), self.genesis)
            connection.execute(
                update(schema.rounds).where(this).values(outcomes=OUTCOMES.dump_json(figures).decode())
            )

    def _open_book(self, rebuild: bool) -> int:
        network = self.genesis.id.hex()
        start = {"position": 0, "state": network}
        with self.book.writing() as connection:
            head = connection.execute(_HEAD).first()
            if head is None:
                connection.execute(insert(schema.head), {"network": network} | start)
                return 0
            if head.network != network:
                raise InputError("The book is that of another network. Give this one an empty database.")
            receipt = self.record.receipt(head.position)
            follows = receipt is not None and receipt.hash.hex() == head.state
            if rebuild:
                forget_record(connection)
                if not follows:
                    connection.execute(update(schema.head).values(start))
                return 0
        if not follows:
            raise InputError(
                f"The book has followed a record to transaction {head.position:,}, and this record does not"
                " have that one. Restore the newer record, or wait for its validator to catch up. If this"
                " record is the true one, start with an empty book."
            )
        return int(head.filled)
