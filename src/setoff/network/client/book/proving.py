"""Catching up on a record of format 2, by excerpts that the operator sends and Merkle proofs that bind them.

The operator signs the root, and any validators that the member names must agree on it. Each root must have
passed through the state seen before it. An edge counts only once its entry under the root is exactly what the
excerpts made of it, and that entry hashes the positions of all its changes.
"""

import struct
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from setoff.ledger.machine import entries, transactions, tree
from setoff.ledger.machine.entries import Counts, Head, Receipt, Round, numbered
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.transactions import Admit, Cancel, Part, Pay
from setoff.model.errors import VerificationError
from setoff.network import messages
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.taking import RolledBack, take
from setoff.network.client.connection import Connection
from setoff.network.requests import MAX_KEYS
from setoff.network.signing import head_statement, to_base64
from setoff.privacy.keys import Keys

_ASKED = MAX_KEYS // 2 - 4
Found = Mapping[bytes, bytes | None]


class Wanted(NamedTuple):
    """What to have proofs of, besides all that is said to have changed. `edges` are the member's own if they
    exist, and `everything` adds all that is live or pending.
    """

    names: Collection[str] = ()
    edges: Collection[bytes] = ()
    proposals: Collection[bytes] = ()
    rounds: Collection[int] = ()
    everything: bool = False


class Proving:
    def __init__(self, book: Book, connection: Connection, keys: Keys) -> None:
        self._book, self._connection, self._keys = book, connection, keys
        self._after = book.facts.position
        self._least = connection.chain.position() if connection.chain else 0
        #: The keys still to be proven. A proposal's `VOID` key needs its edge's under the same root.
        self._owed: dict[bytes, bytes | None] = {}

    def run(self, wanted: Wanted) -> None:
        book = self._book
        self._want(wanted)
        self._settle()
        if wanted.everything and book.facts.proven < (position := book.facts.position):
            pending = [own.id for own in book.intents.in_state("pending")]
            self._want(Wanted(edges=[own.edge.id for own in book.live_edges()], proposals=pending))
            if self._owed:
                self._settle()
            book.facts.proven = position

    def _want(self, wanted: Wanted) -> None:
        book = self._book
        keys = [entries.MEMBER + name.encode() for name in wanted.names]
        keys += (entries.EDGE + edge_id for edge_id in wanted.edges)
        unknown = (number for number in wanted.rounds if not ((known := book.round(number)) and known[1]))
        keys += (numbered(entries.ROUND, number) for number in unknown)
        self._owed |= dict.fromkeys(keys)
        for id_ in wanted.proposals:
            self._owed[entries.VOID + id_] = entries.EDGE + next(iter(book.intents.legs(id_)))

    def _settle(self) -> None:
        while not self._ask() or self._owed:
            pass

    def _ask(self) -> bool:
        """Returns whether the excerpts have reached the head."""
        book, facts = self._book, self._book.facts
        holder = entries.HOLDER + book.keys.tag
        keys = [holder, entries.COUNTS, numbered(entries.RECEIPT, facts.position)]
        # An applicant has no edges, and may ask for little.
        for key, edge_key in [*self._owed.items()][: _ASKED if book.name else 2]:
            keys += [key, edge_key] if edge_key else [key]
        asked = {"after": self._after, "least": self._least, "keys": [*map(to_base64, keys)]}
        transport, patient = self._connection.transport, self._connection.chain is None
        answer = transport.call(messages.Excerpts, "POST", "/excerpts", self._keys, asked, patient=patient)
        head = self._head(answer)
        found = _proven(head, answer.proofs, keys)
        self._check_history(head, found)
        reached = answer.through == head.position
        if not (reached or self._after < answer.through < head.position):
            raise VerificationError("The operator's excerpts lead nowhere.")
        facts.position, facts.hash, facts.height = head.position, head.hash, head.height
        self._note_entries(head, found)
        if (name := found[holder]) and not book.name and entries.MEMBER + name not in found:
            self._owed[entries.MEMBER + name] = None
        self._take(answer)
        if reached:
            self._check_edges(head, found)
        return reached

    def _head(self, answer: messages.Excerpts) -> Head:
        genesis, chain = self._book.genesis, self._connection.chain
        if not genesis.operator.signed(head_statement(genesis.id, answer.head), answer.signature):
            raise VerificationError("The operator did not sign the state that it sent.")
        try:
            head = Head.from_bytes(answer.head)
        except struct.error:
            head = None
        sound = head and max(head.position, head.height) <= 2**62
        if not (head and sound and head.hash == (head.rooted_hash if head.position else genesis.id)):
            raise VerificationError("The state that the operator sent does not hash to its own root.")
        if chain and (head.position < self._least or chain.hash_at(head.position) != head.hash):
            raise VerificationError("The validators do not have the state that the operator sent.")
        return head

    def _check_history(self, head: Head, found: Found) -> None:
        facts = self._book.facts
        receipt = found[numbered(entries.RECEIPT, facts.position)]
        state = head.hash if head.position == facts.position else receipt and Receipt.from_bytes(receipt).hash
        if head.position < facts.position or state != facts.hash:
            raise RolledBack("")

    def _note_entries(self, head: Head, found: Found) -> None:
        """Members and rounds, which excerpts need, and which hold whatever page this is."""
        book = self._book
        counts = found[entries.COUNTS]
        if counts and (latest := Counts.from_bytes(counts).rounds):
            self._owed[numbered(entries.ROUND, latest)] = None
        for key, value in found.items():
            if key.startswith(entries.MEMBER) and value:
                book.meet(entries.read_member(key[1:].decode(), value))
            elif key.startswith(entries.ROUND) and value:
                book.note_round(round_ := Round.from_bytes(value))
                if round_.ended:
                    self._owed[numbered(entries.RECEIPT, round_.ended)] = None
        book.note_state(head.position, head.hash)
        for key, value in found.items():
            if key.startswith(entries.RECEIPT) and value:
                receipt = Receipt.from_bytes(value)
                book.note_state(receipt.position, receipt.hash)
            if not key.startswith((entries.EDGE, entries.VOID)):
                self._owed.pop(key, None)

    def _take(self, answer: messages.Excerpts) -> None:
        for position, together in groupby(answer.excerpts, lambda one: one.position):
            if not self._after < position <= answer.through:
                raise VerificationError("The operator's excerpts are out of order.")
            changed = take(self._book, self._keys, self._excerpt(position, list(together)))
            self._owed |= dict.fromkeys(entries.EDGE + edge_id for edge_id in changed)
            self._after = position
        self._after = answer.through

    def _excerpt(self, position: int, sent: Sequence[messages.Excerpt]) -> Excerpt:
        try:
            decoded = [transactions.decode_unsigned(one.transaction) for one in sent]
        except VerificationError:
            decoded = []
        if len(decoded) == 1 and isinstance(decoded[0], Admit | Pay | Cancel):
            return Excerpt(position, decoded[0])
        parts = [one for one in decoded if isinstance(one, Part)]
        known = self._book.round(min(sent[0].round or 0, 2**62))
        if parts and known and (known[0].status, known[0].ended) == ("committed", position):
            return Excerpt.of_commit(known[0], (flow for part in parts for flow in part.flows))
        raise VerificationError(f"The operator's excerpt of transaction {position:,} is not one.")

    def _check_edges(self, head: Head, found: Found) -> None:
        book = self._book
        for key, edge_key in [*self._owed.items()]:
            if key not in found or (edge_key and edge_key not in found):
                continue
            del self._owed[key]
            edge_id = (edge_key or key)[1:]
            own, entry = book.edge(edge_id), found[edge_key or key]
            if entry != (own and bytes(own.edge.public)):
                raise VerificationError(f"The operator left out or made up a change to edge {edge_id.hex()}.")
            if edge_key and entry is None and (signed := book.intents.proposal(key[1:])):
                book.intents.end([signed.id] if found[key] or head.height > signed.deadline else [], "void")


def _proven(head: Head, proofs: Sequence[messages.Proof], asked: Sequence[bytes]) -> Found:
    if not head.position:
        return dict.fromkeys(asked)
    found = {one.key: one.value for one in proofs}
    proven = [tree.Proven(one.key, one.value, one.proof) for one in proofs]
    if not (found.keys() >= set(asked) and tree.all_hold(head.root, proven)):
        raise VerificationError("The operator's proofs do not hold under the record's root.")
    return found
