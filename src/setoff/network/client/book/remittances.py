"""What reconciling remembers: the bank's lines that it has counted, what they paid, and what is in doubt."""

import os
import sqlite3
from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from setoff.model.obligations import Source

TABLES = """
CREATE TABLE statement_lines (key TEXT PRIMARY KEY, counted INTEGER NOT NULL) STRICT;
CREATE TABLE remitted (invoice BLOB PRIMARY KEY, total_minor INTEGER NOT NULL) STRICT;
CREATE TABLE doubts (
    edge BLOB PRIMARY KEY, paid_minor INTEGER NOT NULL, amount_minor INTEGER NOT NULL, text TEXT NOT NULL
) STRICT;
CREATE TABLE listed_payments (
    invoice BLOB PRIMARY KEY, amount_minor INTEGER NOT NULL, day TEXT NOT NULL
) STRICT;
CREATE TABLE signing_times (proposal BLOB PRIMARY KEY, at_ns INTEGER NOT NULL) STRICT;
CREATE TABLE lists (file TEXT PRIMARY KEY, signed INTEGER NOT NULL) STRICT
"""


class Doubt(NamedTuple):
    """That so much more of an edge may be paid, as found when the record had `paid_minor` of it."""

    paid_minor: int
    amount_minor: int
    text: str


class Remittances:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def lines(self) -> dict[str, bool]:
        """By their keys, whether they were counted. The others named no known invoice, or were in doubt."""
        return {
            key: bool(counted) for key, counted in self._database.execute("SELECT * FROM statement_lines")
        }

    def remitted(self) -> dict[bytes, int]:
        """All that those lines have paid of each invoice, by its first edge."""
        return dict(self._database.execute("SELECT * FROM remitted"))

    def add(self, lines: Mapping[str, bool], totals_minor: Mapping[bytes, int]) -> None:
        self._database.executemany("INSERT OR REPLACE INTO statement_lines VALUES (?, ?)", lines.items())
        self._database.executemany("INSERT OR REPLACE INTO remitted VALUES (?, ?)", totals_minor.items())

    def listed(self) -> dict[bytes, tuple[int, date]]:
        """What only lists have shown as paid of each invoice, and the day of the last of them."""
        rows = self._database.execute("SELECT * FROM listed_payments")
        return {invoice: (amount_minor, date.fromisoformat(day)) for invoice, amount_minor, day in rows}

    def note_listed(self, invoice: bytes, amount_minor: int, day: date) -> None:
        row = [invoice, amount_minor, day.isoformat()]
        self._database.execute("INSERT OR REPLACE INTO listed_payments VALUES (?, ?, ?)", row)

    def doubts(self) -> dict[bytes, Doubt]:
        """Each lasts until a payment of its edge is recorded."""
        return {edge: Doubt(*rest) for edge, *rest in self._database.execute(_STANDING)}

    def doubt(self, edge_id: bytes) -> Doubt | None:
        row = self._database.execute(f"{_STANDING} AND edge = ?", [edge_id]).fetchone()
        return row and Doubt(*row[1:])

    def note_doubt(self, edge_id: bytes, doubt: Doubt | None) -> None:
        self._database.execute("DELETE FROM doubts WHERE edge = ?", [edge_id])
        if doubt:
            self._database.execute("INSERT INTO doubts VALUES (?, ?, ?, ?)", [edge_id, *doubt])


_STANDING = "SELECT doubts.* FROM doubts JOIN edges USING (edge, paid_minor) WHERE live"


def note_lists(database: sqlite3.Connection, sources: Iterable["Source"]) -> dict[str, int]:
    """For each file, how many proposals the member had signed when the book first saw it unchanged."""
    found = {}
    for source in (one for one in sources if one.sha256 and "e-invoice" not in one.read_as):
        file = f"{source.sha256} {written_ns(source.name)}"
        latest = "SELECT ?, coalesce(max(rowid), 0) FROM proposals"
        database.execute(f"INSERT OR IGNORE INTO lists {latest}", [file])
        found[source.name] = database.execute("SELECT signed FROM lists WHERE file = ?", [file]).fetchone()[0]
    return found


def written_ns(name: str) -> int:
    """Zero if it is not known. A sheet's name is its workbook's, followed by its own in brackets."""
    for path in (name, name.rpartition("[")[0].rstrip()):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            return os.stat(path).st_mtime_ns  # noqa: PTH116
    return 0
