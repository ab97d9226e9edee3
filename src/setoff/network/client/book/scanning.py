"""Catching up by reading the log, which alone shows that no edge is hidden, and is all that format 1 offers.

It checks the operator's signatures, members' applications and all that concerns the member's own edges. It
keeps no one else's edges, so state hashes and others' proofs are left to `setoff audit`.
"""

from itertools import chain

from setoff.ledger.genesis import Member
from setoff.ledger.host import Log, entries
from setoff.ledger.machine import transactions
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.entries import Round
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.membership import check_application
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.statements import parts_digest
from setoff.ledger.machine.transactions import (
    Abort,
    Admit,
    Cancel,
    Charter,
    Commit,
    Join,
    NewAccount,
    Open,
    Part,
    Pay,
    Standing,
    Void,
)
from setoff.ledger.machine.wire import Flow
from setoff.model.errors import InputError, VerificationError
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.taking import RolledBack, take
from setoff.privacy.keys import Keys


def scan(book: Book, log: Log, keys: Keys, start: int) -> list[bytes]:
    """Read all after `start`, which is at most the book's position, and from the opening of a round that was
    open then. Returns the proposals that the log calls void.
    """
    facts = book.facts
    whole, seen = start <= facts.scanned, facts.position
    last = log.read(max(seen - 1, 0))
    if seen and [(entry.position, entry.hash) for entry in last[:1]] != [(seen, facts.hash)]:
        raise RolledBack("")
    earlier = [round_ for round_, _ in book.rounds().values() if round_.position <= start]
    if earlier and not 0 < earlier[-1].ended <= start:
        start = earlier[-1].position - 1
    if start == seen:
        found = chain(last[bool(seen) :], entries(log, last[-1].position) if last else ())
    else:
        found = chain(entries(log, start))
    reading, position = _Reading(book, keys), start
    for position, entry in enumerate(found, start + 1):
        if entry.position != position or not 0 <= entry.height <= 2**62:
            raise VerificationError(
                f"The log has {entry.position:,} in the place of transaction {position:,}."
            )
        reading.read(entry)
        if position > seen:
            facts.position, facts.hash, facts.height = position, entry.hash, max(entry.height, facts.height)
    if position < seen:
        raise VerificationError(f"The log ends at transaction {position:,}, and had {seen:,} a moment ago.")
    if whole:
        facts.scanned = position
    return reading.void


class _Reading:
    def __init__(self, book: Book, keys: Keys) -> None:
        self._book, self._keys = book, keys
        self.void: list[bytes] = []
        self._round: Round | None = None
        self._parts: list[bytes] = []
        self._flows: list[Flow] = []

    def read(self, entry: Entry) -> None:
        try:
            self._read(entry, transactions.decode(entry.transaction, self._book.genesis))
        except Refused as refused:
            if refused.reason is Refusal.NEWER_FORMAT:
                raise InputError(f"Transaction {entry.position:,}: {refused}") from None
            raise VerificationError(
                f"Transaction {entry.position:,} is forged or out of place. {refused}"
            ) from None

    def _read(self, entry: Entry, transaction: transactions.Transaction) -> None:
        book = self._book
        match transaction:
            case Admit() | Pay() | Cancel() if book.name:
                take(book, self._keys, Excerpt(entry.position, transaction))
            case Open() | Part() | Commit() | Abort():
                self._read_round(entry, transaction)
            case Join():
                self._join(transaction)
            case Standing(name, changes, suspended):
                if (member := book.directory.members.get(name)) and changes >= member.changes:
                    book.meet(member._replace(suspended=suspended, changes=changes + 1))
            case NewAccount(name, counter):
                if (member := book.directory.members.get(name)) and counter > member.account:
                    book.meet(member._replace(account=counter))
            case Void(proposal_ids) if book.facts.format >= 2:
                self.void += proposal_ids
            case Charter():
                book.facts.format = 2

    def _join(self, join: Join) -> None:
        book, claims = self._book, Claims()
        for application in join.applications:
            if (known := book.directory.members.get(application.name)) is None:
                check_application(application, [book.directory], claims)
                book.meet(Member(application.name, application.keys))
            else:
                require(known.keys == application.keys, Refusal.NAME_TAKEN, known.name)
        for failure in claims.failures():
            raise failure

    def _read_round(self, entry: Entry, transaction: Open | Part | Commit | Abort) -> None:
        book, id_ = self._book, transactions.transaction_id(entry.transaction)
        if isinstance(transaction, Open):
            self._round = Round(transaction.number, id_, entry.position, transaction.expires, {})
            self._parts, self._flows = [], []
            known = book.round(transaction.number)
            require(known[0].id == id_ if known else transaction.number < 2**62, Refusal.WRONG_ROUND_NUMBER)
            if not known:
                book.note_round(self._round)
            return
        round_ = self._round
        if round_ is None or round_.id != transaction.round:
            raise Refused(Refusal.ROUND_NOT_OPEN)
        if isinstance(transaction, Part):
            self._parts.append(id_)
            self._flows += (flow for flow in transaction.flows if book.edge(flow.edge))
            return
        self._round, round_ = None, round_._replace(status="aborted", ended=entry.position)
        if isinstance(transaction, Commit):
            require(transaction.parts == parts_digest(self._parts), Refusal.WRONG_PARTS)
            round_ = round_._replace(status="committed")
            take(book, self._keys, Excerpt.of_commit(round_, self._flows))
        book.note_round(round_)
        book.note_state(entry.position, entry.hash)
