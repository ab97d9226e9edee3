"""What a member has signed. Each is written here before it is sent, so none is forgotten or signed twice."""

import json
import sqlite3
import time
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from setoff.ledger.machine.wire import Proposal
from setoff.ledger.terms import EdgeTerms
from setoff.network.client.book.filings import Filings
from setoff.network.messages import Withdrawal
from setoff.network.signing import account_counter
from setoff.network.terms import invoice_key

TERMS = TypeAdapter(EdgeTerms)
#: What is `void` provably can never be recorded. What has `ended` will not be, if the operator says true.
#: Nor will what is `blocked` by an earlier version that a rollback brought back, until it is sent again.
State = Literal["pending", "recorded", "ended", "blocked", "void"]


class OwnProposal(NamedTuple):
    """A proposal with the member's own consents alone, under its `intent` id. `content` hashes the terms that
    the member can read, and the operator has `answered` once it was sent.
    """

    id: bytes
    intent: str
    content: str
    encoded: bytes
    state: State = "pending"
    answered: bool = False
    retracted: bool = False

    @property
    def proposal(self) -> Proposal:
        return Proposal.from_bytes(self.encoded)

    @property
    def deadline(self) -> int:
        return min(leg.body.deadline for leg in self.proposal.legs)


class Instruction(NamedTuple):
    """A withdrawal, cap or dispute that stands, with the latest `round` when it was signed. A payment file
    has paid what was left of an edge after `filed_after_minor` had been set off. An edge that is only
    `claimed` was withdrawn for a file that has not come about. A withdrawal for a file covers the member's
    `own`, except in a book of format 1.
    """

    fields: dict[str, str]
    round: int
    filed_after_minor: int | None = None
    claimed: bool = False
    own: Withdrawal | None = None

    def own_after(self, latest_round: int) -> Withdrawal:
        return "none" if self.own == "next" and latest_round > self.round else self.own or "none"


def withdrawal(edge_id: str, rounds: Withdrawal) -> dict[str, str]:
    return {"action": "withdraw", "edge": edge_id, "rounds": rounds}


class Signing(NamedTuple):
    """A proposal's `place` among the member's own. Both are zero if the book does not know."""

    place: int = 0
    at_ns: int = 0


class LostChange(NamedTuple):
    intent: str
    edge: bytes
    what: str
    amount_minor: int | None


class Intents:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, own: OwnProposal, legs: Mapping[bytes, EdgeTerms]) -> None:
        self._database.execute("INSERT INTO proposals VALUES (?, ?, ?, ?, ?, ?, ?)", own)
        self._database.execute("INSERT OR IGNORE INTO signing_times VALUES (?, ?)", [own.id, time.time_ns()])
        rows = (
            (id_, own.id, TERMS.dump_json(terms).decode(), invoice_key(terms)) for id_, terms in legs.items()
        )
        self._database.executemany("INSERT INTO legs VALUES (?, ?, ?, ?)", rows)

    def proposal(self, proposal_id: bytes) -> OwnProposal | None:
        return next(iter(self._proposals("proposal = ?", proposal_id)), None)

    def in_state(self, state: State) -> list[OwnProposal]:
        return self._proposals("state = ?", state)

    def under(self, intent: str) -> list[OwnProposal]:
        return self._proposals("intent = ?", intent)

    def with_edge(self, edge_id: bytes) -> list[OwnProposal]:
        return self._proposals("proposal IN (SELECT proposal FROM legs WHERE edge = ?)", edge_id)

    def naming(self, terms: EdgeTerms) -> list[OwnProposal]:
        """Those that name this invoice."""
        return self._proposals(
            "proposal IN (SELECT proposal FROM legs WHERE invoice = ?)", invoice_key(terms)
        )

    def legs(self, proposal_id: bytes) -> dict[bytes, EdgeTerms]:
        """The member's own."""
        rows = self._database.execute("SELECT edge, terms FROM legs WHERE proposal = ?", [proposal_id])
        return {edge_id: TERMS.validate_json(terms) for edge_id, terms in rows}

    def signings(self) -> dict[bytes, Signing]:
        """By the ids of the member's proposals and of their edges."""
        query = (
            "SELECT proposal, edge, proposals.rowid, coalesce(at_ns, 0)"
            " FROM proposals JOIN legs USING (proposal) LEFT JOIN signing_times USING (proposal)"
        )
        rows = self._database.execute(query)
        return {id_: Signing(place, at_ns) for *ids, place, at_ns in rows for id_ in ids}

    def mark(self, proposal_ids: Iterable[bytes], **values: State | bool) -> None:
        query = f"UPDATE proposals SET {', '.join(f'{name} = ?' for name in values)} WHERE proposal = ?"
        self._database.executemany(query, ([*values.values(), id_] for id_ in proposal_ids))

    def end(self, proposal_ids: Iterable[bytes], state: Literal["ended", "blocked", "void"]) -> None:
        query = "UPDATE proposals SET state = ? WHERE proposal = ? AND state NOT IN ('recorded', 'void')"
        self._database.executemany(query, ((state, id_) for id_ in proposal_ids))

    def intent_for(self, content: str, fresh: str) -> str:
        """The id under which the same was sent and never answered, so that trying again acts once."""
        self._database.execute("INSERT OR IGNORE INTO unanswered VALUES (?, ?)", [content, fresh])
        return str(
            self._database.execute("SELECT intent FROM unanswered WHERE content = ?", [content]).fetchone()[0]
        )

    def answered(self, intent: str) -> None:
        self._database.execute("DELETE FROM unanswered WHERE intent = ?", [intent])

    def instructions(self) -> dict[str, Instruction]:
        """By subject: an edge's id in hex, a currency, or `dispute` and a proposal's id."""
        rows = self._database.execute("SELECT * FROM instructions")
        return {subject: Instruction(json.loads(fields), *rest) for subject, fields, *rest in rows}

    def instruction(self, subject: str) -> Instruction | None:
        row = self._database.execute("SELECT * FROM instructions WHERE subject = ?", [subject]).fetchone()
        return Instruction(json.loads(row[1]), *row[2:]) if row else None

    def is_held(self, edge_id: bytes) -> bool:
        """Out of all rounds."""
        found = self.instruction(edge_id.hex())
        return found is not None and found.fields["rounds"] == "all"

    def is_claimed(self, edge_id: bytes) -> bool:
        found = self.instruction(edge_id.hex())
        return found is not None and bool(found.claimed)

    def is_on_hold(self, edge_id: bytes) -> bool:
        """Out of all rounds at the member's own wish, whether or not a file pays it."""
        if (found := self.instruction(edge_id.hex())) is None or found.fields["rounds"] != "all":
            return False
        return found.own == "all" if found.own else found.filed_after_minor is None and not found.claimed

    def is_filed(self, edge_id: bytes) -> bool:
        """A file pays some of it that is not recorded yet. A book of format 1 knew only that much."""
        found = self.instruction(edge_id.hex())
        unnumbered = found is not None and found.filed_after_minor is not None and not found.own
        return unnumbered or Filings(self._database).file_of(edge_id) is not None

    def withdrawn(self, edge_id: bytes, latest_round: int) -> Withdrawal | None:
        """Where the book knows better than the operator, which may not have heard that a file is over."""
        found = self.instruction(edge_id.hex())
        if self.is_filed(edge_id):
            return "all"
        if found and found.own and not found.claimed:
            return found.own_after(latest_round)
        return "all" if found and found.fields["rounds"] == "all" else None

    def instruct(self, subject: str, instruction: Instruction | None) -> None:
        self._database.execute("DELETE FROM instructions WHERE subject = ?", [subject])
        if instruction:
            row = [subject, json.dumps(instruction.fields), *instruction[1:]]
            self._database.execute("INSERT INTO instructions VALUES (?, ?, ?, ?, ?, ?)", row)

    def carry_hold(self, edge_id: bytes, others: Iterable[bytes]) -> None:
        """Hold an edge as another of its invoice is held, which a file pays if any does."""
        holds = [held for id_ in others if self.is_held(id_) and (held := self.instruction(id_.hex()))]
        found = self.instruction(edge_id.hex())
        if not holds or (found and found.filed_after_minor is not None):
            return
        held = min(holds, key=lambda one: one.filed_after_minor is None)
        if held.filed_after_minor:
            query = "SELECT coalesce(max(cleared_minor), 0) FROM edges WHERE edge = ?"
            (stays_minor,) = self._database.execute(query, [bytes.fromhex(held.fields["edge"])]).fetchone()
            held = held._replace(filed_after_minor=max(held.filed_after_minor - stays_minor, 0))
        self.instruct(edge_id.hex(), held._replace(fields=held.fields | {"edge": edge_id.hex()}))

    def twins(self, edge_id: bytes) -> list[bytes]:
        """The edges of other proposals that the member has signed for the same invoice."""
        query = (
            "SELECT other.edge FROM legs own JOIN legs other USING (invoice)"
            " WHERE own.edge = ? AND other.proposal != own.proposal ORDER BY other.rowid"
        )
        return [id_ for (id_,) in self._database.execute(query, [edge_id])]

    def note_account(self, party: str, statement: Mapping[str, str]) -> None:
        row = [party, json.dumps(statement, sort_keys=True), account_counter(statement)]
        self._database.execute("INSERT OR IGNORE INTO accounts VALUES (?, ?, ?)", row)

    def drop_account(self, party: str, statement: Mapping[str, str]) -> None:
        query = "DELETE FROM accounts WHERE party = ? AND statement = ?"
        self._database.execute(query, [party, json.dumps(statement, sort_keys=True)])

    def account(self, party: str) -> dict[str, str] | None:
        """The one with the highest counter or, among those without one, the last that the book met."""
        query = "SELECT statement FROM accounts WHERE party = ? ORDER BY counter DESC, rowid DESC"
        row = self._database.execute(query, [party]).fetchone()
        return dict(json.loads(row[0])) if row else None

    def accepted_iban(self, party: str) -> str | None:
        """The one that the member last accepted, or else the first that the book met."""
        query = (
            "SELECT coalesce((SELECT iban FROM accepted_accounts WHERE party = ?1),"
            " (SELECT json_extract(statement, '$.iban') FROM accounts WHERE party = ?1 ORDER BY rowid))"
        )
        iban: str | None = self._database.execute(query, [party]).fetchone()[0]
        return iban

    def accept_iban(self, party: str, iban: str) -> None:
        self._database.execute("INSERT OR REPLACE INTO accepted_accounts VALUES (?, ?)", [party, iban])

    def lost_changes(self) -> list[LostChange]:
        """The member's own that a rollback took, and that have yet to be sent again."""
        return [
            LostChange(*row) for row in self._database.execute("SELECT * FROM lost_changes ORDER BY rowid")
        ]

    def lose(self, change: LostChange) -> None:
        self._database.execute("INSERT OR IGNORE INTO lost_changes VALUES (?, ?, ?, ?)", change)

    def regain(self, intent: str) -> None:
        self._database.execute("DELETE FROM lost_changes WHERE intent = ?", [intent])

    def _proposals(self, where: str, *values: object) -> list[OwnProposal]:
        rows = self._database.execute(f"SELECT * FROM proposals WHERE {where} ORDER BY rowid", values)
        return [OwnProposal(*row) for row in rows]
