"""Hands out a member's book once it is up to date, and holds the operator to what it said before."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial

from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.party import WEEK_BLOCKS
from setoff.model.errors import Problem, VerificationError
from setoff.network.client.book.file import BookFile, undone_on_error
from setoff.network.client.book.intents import Instruction, withdrawal
from setoff.network.client.book.losses import History, Losses, losses
from setoff.network.client.book.proving import Proving, Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.scanning import scan
from setoff.network.client.book.taking import RolledBack
from setoff.network.client.connection import Connection
from setoff.network.messages import Edge, Page
from setoff.network.refusals import RefusedError
from setoff.privacy.keys import Keys

REBUILT = (
    "Your book is new, and was built from the record. It cannot know what you signed that is not recorded"
    " yet, which invoices earlier payment files paid, or whether the record was once another. For those it"
    " takes the operator's word, so check `setoff member sent` and `edges` against your own books."
)
_ROLLED_BACK = (
    "The record has been rolled back: it lacks transaction {position:,} as you saw it. Nothing is signed or"
    " paid until you accept the new history with `setoff member resync`. Ask the operator why first."
)
_LOSSES_SHOWN = 20
#: How long a network may have stood idle before a new book first meets it.
_IDLE_BLOCKS = 520 * WEEK_BLOCKS

_log = logging.getLogger(__name__)


class Keeper:
    """Threads can share one. `tell` gets what the user should hear although nothing has failed."""

    def __init__(self, connection: Connection, keys: Keys) -> None:
        self._connection, self._keys = connection, keys
        self.tell: Callable[[str], object] = _log.warning

    @cached_property
    def file(self) -> BookFile:
        return BookFile(self._connection.genesis.id, self._keys)

    @contextmanager
    def book(self) -> Iterator[Book]:
        """As it is, and under its lock. All that is written inside reaches the disk, or none does."""
        with self.file.transaction() as database:
            book = Book(database, self._connection.genesis, self._keys.public)
            yield book
            book.save()

    @contextmanager
    def current(self, wanted: Wanted | None = None, *, from_record: bool = False) -> Iterator[Book]:
        self.catch_up(wanted, from_record=from_record)
        with self.book() as book:
            yield book

    def catch_up(self, wanted: Wanted | None = None, *, from_record: bool = False) -> None:
        """Raises `VerificationError`, and changes nothing, unless the record is the one that it knows."""
        with self.book() as book:
            try:
                self._catch_up(book, wanted or Wanted(), from_record)
            except RolledBack:
                problems = [_ROLLED_BACK.format(position=book.facts.position)]
                lost = self._start_over(book).sentences
                problems += lost[:_LOSSES_SHOWN] or ["Nothing of yours that was on the record is lost."]
                if len(lost) > _LOSSES_SHOWN:
                    problems.append(f"... and {len(lost) - _LOSSES_SHOWN:,} more.")
                raise RolledBack(map(Problem, problems)) from None

    @contextmanager
    def accepting(self) -> Iterator[tuple[Book, Losses]]:
        """The book on the record's history as it is now, and what that lacks.

        A log that the operator served may have been false with no sign of it, so that is read again.
        """
        with self.book() as book:
            lost = None
            if self._connection.chain or not book.facts.scanned:
                with suppress(RolledBack):
                    self._catch_up(book, Wanted(everything=True), False)
                    lost = Losses((), {}, ())
            yield book, self._start_over(book) if lost is None else lost

    def unit(self) -> str:
        """The currency of amounts that name none, which is never changed behind the member's back."""
        told = self._connection.info(fresh=False).unit
        with self.book() as book:
            pinned = book.facts.unit = book.facts.unit or told
        if pinned != told:
            raise VerificationError(
                f"The operator now names {told} as the unit of account, where it was {pinned}. Give each"
                " amount's currency, or accept the change with `setoff member resync`."
            )
        return pinned

    def height(self) -> int:
        """The validators', or else the operator's, if the clock bears that out. Deadlines count from it."""
        if chain := self._connection.chain:
            return chain.height()
        info, now_s = self._connection.info(fresh=False), int(time.time())
        with self.book() as book:
            facts = book.facts
            facts.unit = facts.unit or info.unit
            if facts.origin_s is None and 0 <= info.height <= facts.height + _IDLE_BLOCKS:
                facts.origin_s = now_s - info.height
            facts.origin_s = facts.origin_s and min(facts.origin_s, now_s - facts.height)
            most = facts.height if facts.origin_s is None else now_s - facts.origin_s
        if info.height > most + WEEK_BLOCKS:
            raise VerificationError(
                f"The operator gives the height {info.height:,}, and the record and your clock give about"
                f" {most:,}. Nothing was signed, since it would stay valid for too long."
            )
        return max(info.height, facts.height)

    def _catch_up(self, book: Book, wanted: Wanted, from_record: bool) -> None:
        new = not book.facts.begun
        if book.facts.format < 2 or from_record:
            self._scan(book, book.facts.scanned)
        # What a quorum of validators has served needs no proof.
        if book.facts.format >= 2 and not (from_record and self._connection.chain):
            self._prove_or_scan(book, wanted)
        book.facts.begun = True
        if new and book.name:
            if not book.facts.scanned:
                self._catch_up(book, wanted, from_record=True)
            book.facts.rebuilt_s, book.facts.lacks_holds = int(time.time()), True
            if self.file.path:
                self.tell(REBUILT)
        if book.facts.lacks_holds and book.name:
            with suppress(ConnectionError, RefusedError):
                self._adopt_holds(book)

    def _adopt_holds(self, book: Book) -> None:
        """Earlier files may have paid what is out of all rounds, and the operator may yet lose that."""
        listed = self._connection.transport.every(
            Page[Edge], "/edges", self._keys, patient=False, status="open"
        )
        live = {own.edge.id.hex() for own in book.live_edges()}
        for edge in [edge for edge in listed if edge.withdrawn == "all" and edge.edge in live]:
            if not book.intents.is_held(bytes.fromhex(edge.edge)):
                book.intents.instruct(edge.edge, Instruction(withdrawal(edge.edge, "all"), book.latest_round))
        book.facts.lacks_holds = False

    def _prove_or_scan(self, book: Book, wanted: Wanted) -> None:
        try:
            _attempt(book, partial(self._prove, book, wanted))
        except RolledBack:
            raise
        except (VerificationError, ConnectionError, RefusedError) as error:
            refused = isinstance(error, RefusedError) and error.reason in (Refusal.NEEDS_UPGRADE, "not_found")
            if self._connection.chain:
                self._scan_chain(book)
                if not all(name in book.directory.members for name in wanted.names):
                    raise
            elif refused or isinstance(error, VerificationError):
                # Here the operator serves the log too, so that counts only if the proofs then agree with it.
                start, book.facts.proven = book.facts.scanned, 0
                self._scan(book, start)
                read = [own.edge.id for own in book.edges_since(start)]
                self._prove(book, wanted._replace(edges=[*wanted.edges, *read], everything=True))
            else:
                raise
            if isinstance(error, VerificationError):
                self.tell(f"{error} So the record was read in full.")

    def _scan_chain(self, book: Book) -> None:
        """From where the book is, if that will do: validators may have pruned what came before."""
        try:
            _attempt(book, partial(self._scan, book, book.facts.position))
        except RolledBack:
            raise
        except VerificationError:
            self._scan(book, book.facts.scanned)

    def _prove(self, book: Book, wanted: Wanted) -> None:
        Proving(book, self._connection, self._keys).run(wanted)

    def _scan(self, book: Book, start: int) -> None:
        if (chain := self._connection.chain) and chain.position() < book.facts.position:
            chain.hash_at(book.facts.position)  # waits a while for validators that lag
        void = scan(book, self._connection.log, self._keys, start)
        # In a log that the operator serves, a void is only its word, and is left to be proven.
        if chain:
            book.intents.end(void, "void")

    def _start_over(self, book: Book) -> Losses:
        """What the old history had settled about the member's proposals is open again."""
        old, intents = History.of(book), book.intents
        book.forget_record()
        intents.mark([own.id for own in intents.in_state("void")], state="ended")
        intents.mark([own.id for own in intents.in_state("recorded")], state="pending")
        self._catch_up(book, Wanted(edges=old.terms, rounds=old.rounds, everything=True), False)
        return losses(old, History.of(book), book.genesis)


def _attempt(book: Book, work: Callable[[], None]) -> None:
    """If it fails, the book is as it was."""
    book.save()
    try:
        with undone_on_error(book.database):
            work()
    except Exception:
        book.reload()
        raise
