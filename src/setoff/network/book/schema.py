"""The book's tables as they are today. A change here needs a migration, which a test checks.

Ids are in hexadecimal, amounts in minor units, and times in seconds since 1970.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Row,
    Table,
    Text,
    text,
)
from sqlalchemy.types import TypeEngine

from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.network.terms import SHARED

metadata = MetaData()
#: Only a query that says so uses an index of such proposals. A member's must go by its own legs.
_NOT_ENDED = text("encoded IS NOT NULL")


def _column(name: str, kind: type[TypeEngine[Any]] = Text, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=options.pop("nullable", False), autoincrement=False, **options)


def _key(name: str, kind: type[TypeEngine[Any]] = Text) -> Column[Any]:
    return _column(name, kind, primary_key=True)


def _terms(*, indexed: bool) -> list[Column[Any]]:
    return [
        *(_column(name, index=indexed) for name in ("debtor", "creditor")),
        *map(_column, ("kind", "id", "currency", "type", "venue", "link", "memo")),
        _column("amount_minor", BigInteger),
        *(_column(name, Date, nullable=True) for name in ("issue_date", "due_date")),
        *(_column(name, Boolean) for name in ("whole", "reversed")),
    ]


# What follows from the record.

#: One row: how far the book has followed which record. While the tables of edges are read again, as after a
#: migration, they have only been `filled` up to an earlier position.
head = Table(
    "head",
    metadata,
    _key("network"),
    _column("position", BigInteger),
    _column("state"),
    _column("filled", BigInteger, server_default="0"),
)

#: `number` orders edges as the record does, and `live` repeats it while anything is outstanding. `changed` is
#: the position of the last change, `opened` is `ReadEdge.packed`, and a cancelled edge has no `invoice`.
edges = Table(
    "edges",
    metadata,
    _key("edge"),
    _column("number", BigInteger, index=True),
    _column("position", BigInteger),
    *_terms(indexed=False),
    _column("status"),
    *(_column(name, BigInteger) for name in ("outstanding_minor", "cleared_minor", "paid_minor", "changed")),
    _column("live", BigInteger, nullable=True, index=True),
    _column("invoice", nullable=True, index=True),
    _column("opened", LargeBinary),
    *(Index(f"ix_edges_{side}_changed", side, "changed") for side in ("debtor", "creditor")),
)

#: Each change to an edge after it was recorded, with what was outstanding afterwards and the packed edge
#: `before` it. A round's flow was staged by the transaction at `source`.
moves = Table(
    "moves",
    metadata,
    _key("edge"),
    _key("position", BigInteger),
    _column("round", Integer, nullable=True),
    *(_column(name, BigInteger) for name in ("amount_minor", "outstanding_minor", "source")),
    _column("before", LargeBinary),
    Index("ix_moves_position", "position"),
)

#: Each suspension and reinstatement.
standings = Table(
    "standings", metadata, _key("position", BigInteger), _column("party"), _column("suspended", Boolean)
)

#: Those that have ever had an edge.
currencies = Table("currencies", metadata, _key("currency"))

rounds = Table(
    "rounds",
    metadata,
    _key("round", Integer),
    _column("position", BigInteger),
    _column("status"),
    _column("opened_s", BigInteger),
    _column("ended_s", BigInteger, nullable=True),
    *(_column(name, nullable=True) for name in ("state", "outcomes", "failure")),
)

#: Every intent that was taken. Those that reached the record come back from it.
intents = Table("intents", metadata, _key("author"), _key("intent"), _column("content"), _column("subject"))

# What the record does not have.

applications = Table(
    "applications",
    metadata,
    _key("signing_key"),
    _column("number", BigInteger, index=True),
    _column("fingerprint", index=True),
    _column("standing", index=True),
    _column("encoded", LargeBinary),
)

#: A proposal leaves the book once it is recorded. `number` is the time in microseconds, made unique.
#: One that `replaces` an edge keeps that out of rounds while it waits, by what its author `signed`.
proposals = Table(
    "proposals",
    metadata,
    _key("proposal"),
    _column("number", BigInteger),
    _column("author", index=True),
    _column("state"),
    _column("deadline", BigInteger),
    _column("encoded", LargeBinary, nullable=True),
    *(_column(name, nullable=True) for name in ("ended_by", "reason", "signed")),
    _column("replaces", nullable=True, index=True),
    Index("ix_proposals_live", "state", "deadline", sqlite_where=_NOT_ENDED, postgresql_where=_NOT_ENDED),
)

#: `invoice` is set once a party to the leg has signed, and for as long as the proposal can still be recorded.
legs = Table(
    "legs",
    metadata,
    _key("proposal"),
    _key("place", Integer),
    *_terms(indexed=True),
    *(_column(name, Boolean) for name in ("debtor_signed", "creditor_signed", "linked")),
    _column("invoice", nullable=True, index=True),
)

#: The first of two consents to cancel, which lapses when the edge changes. With what the party `signed`, it
#: keeps the edge out of rounds.
cancellations = Table(
    "cancellations",
    metadata,
    _key("edge"),
    _column("party"),
    _column("consent", LargeBinary),
    _column("signed", nullable=True),
)

#: A debtor's word that it has paid, which keeps the edge out of rounds, also after its creditor's `denial`.
said_paid = Table(
    "said_paid",
    metadata,
    _key("edge"),
    _column("until_minor", BigInteger),
    _column("signed"),
    _column("denial", nullable=True),
)

#: The latest height at which the creditor's ledger had an edge as open.
reconciled = Table("reconciled", metadata, _key("edge"), _column("height", BigInteger), _column("signed"))

#: `taken_by` is the last round that opened under the withdrawal. `signed` is a `Signed` in JSON.
withdrawals = Table(
    "withdrawals",
    metadata,
    _key("edge"),
    _key("party"),
    _column("rounds"),
    _column("taken_by", Integer, nullable=True),
    _column("signed"),
)

caps = Table(
    "caps", metadata, _key("party"), _key("currency"), _column("limit_minor", BigInteger), _column("signed")
)

accounts = Table("accounts", metadata, _key("party"), _column("number", BigInteger), _column("signed"))

#: At most one row, with its flows in `preview_flows`.
previews = Table(
    "previews",
    metadata,
    _key("round", Integer),
    _column("position", BigInteger),
    _column("made_s", BigInteger),
)
preview_flows = Table("preview_flows", metadata, _key("edge"), _column("amount_minor", BigInteger))


def terms_row(terms: EdgeTerms) -> dict[str, Any]:
    return {name: getattr(terms, name) for name in (*SHARED, "amount_minor")} | {"kind": terms.kind.word}


def row_terms(row: Row[Any]) -> EdgeTerms:
    values = row._mapping
    return EdgeTerms(
        kind=Kind[row.kind.upper()], **{name: values[name] for name in (*SHARED, "amount_minor")}
    )
