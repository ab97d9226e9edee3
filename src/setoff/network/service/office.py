"""What all parts of the service share: the record's host, the solver's view of it, and the book.

The record is written first and the book only from the record. So the book may be behind and is never ahead,
and catching up after a crash is the same code as following at any other time.
"""

import threading
import time
from collections.abc import Sequence

from pydantic import TypeAdapter
from sqlalchemy import insert, select

from setoff.ledger.events import Event
from setoff.ledger.host import Host
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.operator import Operator
from setoff.ledger.sealing import Remembered
from setoff.ledger.view import View
from setoff.model.errors import InputError
from setoff.network.book import schema
from setoff.network.book.database import Book
from setoff.network.book.projection import Step, project
from setoff.network.folder import Folder
from setoff.network.messages import Outcome
from setoff.network.service.indicators import outcomes
from setoff.privacy.keys import Keys

OUTCOMES = TypeAdapter(list[Outcome])
_POSITION = select(schema.head.c.position)


class Office:
    """Hold `following` to read the view at one moment. Locks are taken in the order `recording`,
    `following`, the book's.
    """

    def __init__(self, folder: Folder, host: Host, book: Book, keys: Keys, solver: Keys) -> None:
        self.folder, self.host, self.book, self.keys = folder, host, book, keys
        self.genesis = folder.genesis
        if host.genesis != self.genesis:
            raise InputError(f"The record is that of another network than the one in {folder.path}.")
        remembered = Remembered()
        # One's own host has checked every proof. A validator is someone else.
        self.view = View(self.genesis, solver, verify=bool(folder.settings.validators))
        self.record = self.view.record
        self.signer = Operator(self.record, keys, solver, remembered)
        self.policy = folder.policy()
        #: Held from deciding on a transaction until the book has it. A round's parts do without.
        self.recording = threading.RLock()
        self.following = threading.RLock()
        self.height = host.height()
        #: Set by whatever may have made a new cycle.
        self.stirred = threading.Event()
        self._unwritten: list[Step] = []
        self._book_position, self._book_state = self._open_book()
        self.follow()
        if self.record.position < self._book_position:
            raise self._diverged()

    def follow(self) -> None:
        """Bring the view and the book up to the end of the record."""
        self.height = self.host.height()
        with self.following:
            self._take([])
            while page := self.host.read(self.record.position):
                self._take(page)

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
            if entry.position > self.record.position + 1:
                self.follow()
            self._take([entry] if entry.position == self.record.position + 1 else [])
            if entry.position > self.record.position:
                raise ConnectionError("the record's host has yet to serve a transaction that it took")

    def _take(self, entries: Sequence[Entry]) -> None:
        """If the book fails, its steps are kept for the next call."""
        for entry in entries:
            self._apply(entry)
        if self._unwritten:
            with self.book.writing() as connection:
                written = connection.execute(_POSITION).scalar_one()
                # A commit whose answer was lost has taken effect all the same.
                if steps := [step for step in self._unwritten if step.position > written]:
                    project(connection, steps)
            self._unwritten = []

    def _apply(self, entry: Entry) -> None:
        members, before = self.record.directory.members, self.record.round
        known = len(members)
        events = self.view.apply(entry)
        self.height = max(self.height, entry.height)
        if entry.position == self._book_position and entry.hash.hex() != self._book_state:
            raise self._diverged()
        if entry.position <= self._book_position:
            return
        now = self.record.round
        turned = (
            now
            if now and (not before or (before.number, before.status) != (now.number, now.status))
            else None
        )
        joined = [*members.values()][known:] if len(members) > known else []
        time_s = int(time.time()) - (self.height - entry.height)
        figures = self._outcomes(events) if turned and turned.status == "committed" else None
        self._unwritten.append(Step(entry.position, entry.hash, time_s, events, joined, turned, figures))
        if any(event.what == "recorded" for event in events):
            self.stirred.set()

    def _outcomes(self, events: Sequence[Event]) -> str:
        return OUTCOMES.dump_json(outcomes(events, self.view.edges.values(), self.genesis)).decode()

    def _open_book(self) -> tuple[int, str]:
        network = self.genesis.id.hex()
        with self.book.writing() as connection:
            head = connection.execute(select(schema.head)).first()
            if head is None:
                connection.execute(insert(schema.head), {"network": network, "position": 0, "state": network})
                return 0, network
        if head.network != network:
            raise InputError("The book is that of another network. Give this one an empty database.")
        return head.position, head.state

    def _diverged(self) -> InputError:
        return InputError(
            f"The book has followed a record to transaction {self._book_position:,}, and this record does not"
            " have that one. Restore the newer record, or wait for its validator to catch up. If this record"
            " is the true one, start with an empty book."
        )
