"""What a member's book holds of the record. Only `taking`, `proving` and `scanning` write it."""

import json
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from setoff.ledger.events import Event, Happening
from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Directory, Genesis, Member
from setoff.ledger.machine.entries import Round, member_bytes, read_member
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import VerificationError
from setoff.network.client.book.intents import TERMS, Intents, OwnProposal
from setoff.network.terms import invoice_key
from setoff.privacy.public import PublicKeys

_EDGES = "SELECT edge, terms, opened, cleared_minor, paid_minor, changed FROM edges"


@dataclass
class Facts:
    """The book has seen the record reach `position`, with this `hash` and `height`. It has read the whole log
    up to `scanned`, and had proofs for all that is live at `proven`.

    `unit` and `origin_s`, the time of height 0, are pinned when the operator first names them. A book that
    was made for a member with a past was `rebuilt_s`, and `lacks_holds` until the operator has listed them.
    `history` counts the times that it has started over.
    """

    format: int
    hash: bytes
    position: int = 0
    height: int = 0
    scanned: int = 0
    proven: int = 0
    begun: bool = False
    rebuilt_s: int | None = None
    unit: str | None = None
    origin_s: int | None = None
    history: int = 0
    lacks_holds: bool = False


class OwnEdge(NamedTuple):
    """`changed` is the position of its last change."""

    edge: ReadEdge
    cleared_minor: int
    paid_minor: int
    changed: int


class OwnEvent(NamedTuple):
    """`intent` is the member's own id for it, if it signed it."""

    edge: bytes
    position: int
    what: Happening
    amount_minor: int | None
    outstanding_minor: int
    round: int | None
    intent: str | None


class Book:
    """For the length of one transaction. Call `save` before that ends."""

    def __init__(self, database: sqlite3.Connection, genesis: Genesis, keys: PublicKeys) -> None:
        self.database, self.genesis, self.keys = database, genesis, keys
        self.intents = Intents(database)
        self.reload()

    def reload(self) -> None:
        self._stored = dict(self.database.execute("SELECT * FROM facts WHERE name != 'owner'"))
        self.facts = replace(Facts(self.genesis.format, self.genesis.id), **self._stored)
        self.__dict__.pop("directory", None)

    def save(self) -> None:
        changed = asdict(self.facts).items() - self._stored.items()
        self.database.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", changed)
        self._stored.update(changed)

    def forget_record(self) -> None:
        for table in ("parties", "rounds", "edges", "events"):
            self.database.execute(f"DELETE FROM {table}")
        facts = self.facts
        self.facts = Facts(self.genesis.format, self.genesis.id, begun=True, history=facts.history + 1)
        self.facts.unit, self.facts.rebuilt_s = facts.unit, facts.rebuilt_s
        self.facts.origin_s = facts.origin_s
        self.facts.lacks_holds = facts.lacks_holds
        self.__dict__.pop("directory", None)

    @cached_property
    def directory(self) -> Directory:
        """The members that the book has met."""
        return Directory(
            self.genesis, (read_member(*row) for row in self.database.execute("SELECT * FROM parties"))
        )

    @property
    def name(self) -> str | None:
        """Once the member has joined."""
        member = self.directory.with_tag(self.keys.tag)
        return member.name if member and member.keys == self.keys else None

    def meet(self, member: Member) -> None:
        known = self.directory.members.get(member.name)
        if known and known.keys != member.keys:
            raise VerificationError(f"The record gives {member.name} other keys than it did before.")
        if known != member:
            self.directory.add(member)
            self.database.execute(
                "INSERT OR REPLACE INTO parties VALUES (?, ?)", [member.name, member_bytes(member)]
            )

    def binding(self, proposals: Iterable[OwnProposal]) -> list[OwnProposal]:
        """Those that could still be recorded. Format 1 cannot show that one has ended, so it is believed."""
        states = ("pending", "ended", "blocked") if self.facts.format >= 2 else ("pending",)
        return [own for own in proposals if own.state in states]

    def round(self, number: int) -> tuple[Round, bytes | None] | None:
        """With the state hash after its end, if the book has that."""
        row = self.database.execute("SELECT entry, state FROM rounds WHERE number = ?", [number]).fetchone()
        return (Round.from_bytes(row[0]), row[1]) if row else None

    def rounds(self) -> dict[int, tuple[Round, bytes | None]]:
        """Those that the book has met, oldest first."""
        rows = self.database.execute("SELECT number, entry, state FROM rounds ORDER BY number")
        return {number: (Round.from_bytes(entry), state) for number, entry, state in rows}

    @property
    def latest_round(self) -> int:
        return int(self.database.execute("SELECT coalesce(max(number), 0) FROM rounds").fetchone()[0])

    def note_round(self, round_: Round) -> None:
        if (known := self.round(round_.number)) is None or known[0] != round_:
            row = [round_.number, bytes(round_), round_.ended]
            self.database.execute("INSERT OR REPLACE INTO rounds VALUES (?, ?, ?, NULL)", row)

    def note_state(self, position: int, state: bytes) -> None:
        query = "UPDATE rounds SET state = ? WHERE ended = ? AND ended > 0 AND state IS NULL"
        self.database.execute(query, [state, position])

    def edge(self, edge_id: bytes) -> OwnEdge | None:
        return next(iter(self._edges("edge = ?", edge_id)), None)

    def edges(self) -> list[OwnEdge]:
        return self._edges("1")

    def edges_numbered(self, number: str) -> list[OwnEdge]:
        """Those whose number begins so, as its refunds' do."""
        return self._edges("instr(json_extract(terms, '$.id'), ?) = 1", number)

    def edges_with(self, names: Iterable[str]) -> list[OwnEdge]:
        """Those that have one of these as a party."""
        among = "json_extract(terms, '$.{}') IN (SELECT value FROM json_each(?1))"
        return self._edges(" OR ".join(map(among.format, ("debtor", "creditor"))), json.dumps([*names]))

    def live_edges(self) -> list[OwnEdge]:
        return self._edges("live = 1")

    def live_balances(self) -> list[OwnEdge]:
        return self._edges("live = 1 AND json_extract(terms, '$.kind') = ?", Kind.BALANCE.value)

    def edges_since(self, position: int) -> list[OwnEdge]:
        """Those that are live, or have changed after this position."""
        return self._edges("live = 1 OR changed > ?", position)

    def edges_of(self, terms: EdgeTerms) -> list[ReadEdge]:
        """Those that stand for this invoice, and are neither cancelled nor replaced."""
        return [own.edge for own in self._edges("invoice = ?", invoice_key(terms))]

    def events(self, **equal: object) -> list[OwnEvent]:
        """Those whose fields have these values, oldest first."""
        where = " AND ".join(["1", *(f"{name} = ?" for name in equal)])
        query = f"SELECT * FROM events WHERE {where} ORDER BY position, rowid"
        return [OwnEvent(*row) for row in self.database.execute(query, [*equal.values()])]

    def enter(self, events: Iterable[Event]) -> None:
        name = self.name
        for event in events:
            edge, amount_minor = event.edge, event.amount_minor
            standing = [edge.packed(), event.position, bool(edge.outstanding_minor)]
            standing.append(None if event.what in ("cancelled", "replaced") else invoice_key(edge.terms))
            if event.what in ("recorded", "created"):
                self.database.execute(
                    "INSERT INTO edges (opened, changed, live, invoice, edge, terms, position, cleared_minor,"
                    " paid_minor) VALUES (?, ?, ?, ?, ?, ?, ?, 0, 0)",
                    [*standing, edge.id, TERMS.dump_json(edge.terms).decode(), event.position],
                )
            else:
                moved = [(amount_minor or 0) * (event.what == what) for what in ("cleared", "paid")]
                self.database.execute(
                    "UPDATE edges SET opened = ?, changed = ?, live = ?, invoice = ?,"
                    " cleared_minor = cleared_minor + ?, paid_minor = paid_minor + ? WHERE edge = ?",
                    [*standing, *moved, edge.id],
                )
            intent = next((one.id for one in event.intents if edge.terms.parties[one.role] == name), None)
            own = OwnEvent(
                edge.id, event.position, event.what, amount_minor, edge.outstanding_minor, event.round, intent
            )
            self.database.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", own)

    def _edges(self, where: str, *values: object) -> list[OwnEdge]:
        """In the record's order."""
        rows: Sequence[Any] = self.database.execute(
            f"{_EDGES} WHERE {where} ORDER BY position, rowid", values
        ).fetchall()
        return [
            OwnEdge(ReadEdge.unpacked(id_, TERMS.validate_json(terms), packed), *rest)
            for id_, terms, packed, *rest in rows
        ]
