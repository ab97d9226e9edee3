"""The member's payment files, and how much of each the record has yet to show as paid.

A file pays an amount of an invoice, whichever edge stands for that later. What is recorded of it is worked
out from the book's edges each time, so it follows corrections and rollbacks.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest
from typing import NamedTuple

from pydantic import TypeAdapter

from setoff.ledger.flows import ReadEdge
from setoff.ledger.terms import EdgeTerms
from setoff.network.corrections import correction_of

TABLES = """
CREATE TABLE filings (number INTEGER PRIMARY KEY, made_at TEXT NOT NULL, void INTEGER NOT NULL) STRICT;
CREATE TABLE filed_messages (
    file INTEGER NOT NULL, currency TEXT NOT NULL, content BLOB NOT NULL, PRIMARY KEY (file, currency)
) STRICT;
CREATE TABLE filed_transfers (
    id TEXT PRIMARY KEY, file INTEGER NOT NULL, creditor TEXT NOT NULL, currency TEXT NOT NULL,
    amount_minor INTEGER NOT NULL
) STRICT;
CREATE TABLE filed_parts (
    file INTEGER NOT NULL, transfer TEXT, edge BLOB NOT NULL, invoice TEXT NOT NULL, pays TEXT NOT NULL,
    amount_minor INTEGER NOT NULL, paid_before_minor INTEGER NOT NULL, settled_before INTEGER NOT NULL,
    repeats INTEGER, put_back INTEGER NOT NULL
) STRICT;
CREATE INDEX filed_parts_file ON filed_parts (file);
CREATE INDEX filed_parts_transfer ON filed_parts (transfer);
CREATE INDEX filed_parts_edge ON filed_parts (edge);
CREATE INDEX filed_parts_invoice ON filed_parts (invoice);
CREATE INDEX filed_parts_pays ON filed_parts (pays);
CREATE TABLE accepted_accounts (party TEXT PRIMARY KEY, iban TEXT NOT NULL) STRICT;
ALTER TABLE instructions ADD COLUMN own TEXT
"""

_TERMS = TypeAdapter(EdgeTerms)
_COUNTING = """
SELECT part.* FROM filed_parts part JOIN filings ON number = file
WHERE {} AND NOT void AND NOT put_back AND NOT EXISTS (
    SELECT 1 FROM filed_parts later JOIN filings its ON its.number = later.file
    WHERE later.invoice = part.pays AND NOT its.void AND later.file > part.file AND later.repeats <= part.file
) ORDER BY part.rowid
"""


class FiledTransfer(NamedTuple):
    """Amounts are in the network's minor units. `parts` has each edge with how much of it the transfer
    discharges: of an invoice the cash and the credit deducted, and of a credit note what was used.
    """

    number: int
    void: bool
    creditor: str
    currency: str
    amount_minor: int
    parts: list[tuple[bytes, int]]


class Discharge(NamedTuple):
    """So much of an edge, for the invoice that it `pays`: itself, unless it is a credit note. An invoice that
    credit notes pay in full may be in no `transfer`.
    """

    transfer: str | None
    edge: bytes
    pays: bytes
    amount_minor: int


class Filing(NamedTuple):
    number: int
    made_at: datetime
    void: bool
    files: dict[str, bytes]


class Part(NamedTuple):
    """A discharge as it is stored, with invoices by their keys. When it was filed, its invoice had so much
    recorded as paid, and so many settled edges. It takes the place of the files from `repeats` on.
    """

    file: int
    transfer: str | None
    edge: bytes
    invoice: str
    pays: str
    amount_minor: int
    paid_before_minor: int
    settled_before: int
    repeats: int | None
    put_back: bool


class Progress(NamedTuple):
    """Nothing is left to record once the invoice is settled, in whatever way."""

    part: Part
    recorded_minor: int
    unrecorded_minor: int


class _Stage(NamedTuple):
    """One edge of an invoice, whose correction may have taken back a payment."""

    edge: ReadEdge
    paid_minor: int
    undone_minor: int


class Filings:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @property
    def next_number(self) -> int:
        return int(self._database.execute("SELECT coalesce(max(number), 0) + 1 FROM filings").fetchone()[0])

    def add(
        self,
        filing: Filing,
        transfers: Mapping[str, tuple[str, str, int]],
        discharges: Iterable[Discharge],
    ) -> None:
        """`transfers` has the creditor, currency and amount for each end-to-end id."""
        number, database = filing.number, self._database
        parts = [self._part(number, one) for one in discharges]
        database.execute("INSERT INTO filings VALUES (?, ?, 0)", [number, filing.made_at.isoformat()])
        database.executemany(
            "INSERT INTO filed_messages VALUES (?, ?, ?)", ((number, *one) for one in filing.files.items())
        )
        database.executemany(
            "INSERT INTO filed_transfers VALUES (?, ?, ?, ?, ?)",
            ((id_, number, *rest) for id_, rest in transfers.items()),
        )
        database.executemany("INSERT INTO filed_parts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", parts)

    def filing(self, number: int) -> Filing | None:
        if not 0 < number < self.next_number:
            return None
        query = "SELECT made_at, void FROM filings WHERE number = ?"
        made_at, void = self._database.execute(query, [number]).fetchone()
        files = self._database.execute(
            "SELECT currency, content FROM filed_messages WHERE file = ?", [number]
        )
        return Filing(number, datetime.fromisoformat(made_at), bool(void), dict(files))

    def transfer(self, end_to_end_id: str) -> FiledTransfer | None:
        query = (
            "SELECT number, void, creditor, currency, amount_minor"
            " FROM filed_transfers JOIN filings ON number = file WHERE id = ?"
        )
        if (row := self._database.execute(query, [end_to_end_id]).fetchone()) is None:
            return None
        number, void, creditor, currency, amount_minor = row
        query = (
            "SELECT edge, sum(amount_minor) FROM filed_parts WHERE transfer = ?"
            " GROUP BY edge ORDER BY min(rowid)"
        )
        parts = self._database.execute(query, [end_to_end_id]).fetchall()
        return FiledTransfer(number, bool(void), creditor, currency, amount_minor, parts)

    def totals_minor(self, number: int) -> Counter[str]:
        totals = Counter[str]()
        query = "SELECT currency, amount_minor FROM filed_transfers WHERE file = ? ORDER BY currency"
        for currency, amount_minor in self._database.execute(query, [number]):
            totals[currency] += amount_minor
        return totals

    def invoices_in(self, number: int) -> int:
        query = "SELECT count(*) FROM filed_parts WHERE file = ? AND invoice = pays"
        return int(self._database.execute(query, [number]).fetchone()[0])

    def void(self, number: int) -> None:
        self._database.execute("UPDATE filings SET void = 1 WHERE number = ?", [number])

    def put_back(self, edge_id: bytes) -> None:
        """What files have yet to get recorded of it no longer counts, nor the credit deducted from that."""
        query = "UPDATE filed_parts SET put_back = 1 WHERE file = ? AND ? IN (invoice, pays)"
        self._database.executemany(
            query, [(one.part.file, one.part.invoice) for one in self.waiting(edge_id)]
        )

    def file_of(self, edge_id: bytes) -> int | None:
        """The latest file that pays some of this edge's invoice that is not recorded yet."""
        return max((one.part.file for one in self.waiting(edge_id)), default=None)

    def unrecorded_minor(self, own: tuple[ReadEdge, int, int, int]) -> int:
        """What files pay of an `OwnEdge` that is not recorded yet. A correction may leave less owed."""
        return sum(one.unrecorded_minor for one in self.waiting(own[0].id))

    def waiting(self, edge_id: bytes) -> list[Progress]:
        return [one for one in self._progress(self._key(edge_id)) if one.unrecorded_minor]

    def progress_of(self, number: int) -> list[Progress]:
        """The parts of a file that still count."""
        return self._among(self._counting("part.file = ?", number))

    def deducted_from(self, edge_id: bytes) -> list[Progress]:
        """The credit notes that an invoice's waiting file deducts from it."""
        where = "part.file = ? AND part.pays = ? AND part.invoice != part.pays"
        waiting = (one.part for one in self.waiting(edge_id))
        return self._among([note for part in waiting for note in self._counting(where, part.file, part.pays)])

    def live_edges(self) -> list[bytes]:
        """Those that a file has named, or for which one withdrew them."""
        query = (
            "SELECT edge FROM edges WHERE live = 1 AND (EXISTS (SELECT 1 FROM filed_parts part"
            " WHERE part.invoice = coalesce(edges.invoice, lower(hex(edges.edge)))) OR EXISTS ("
            "SELECT 1 FROM instructions WHERE subject = lower(hex(edge)) AND own IS NOT NULL))"
        )
        return [edge_id for (edge_id,) in self._database.execute(query)]

    def _part(self, number: int, new: Discharge) -> Part:
        invoice, pays = self._key(new.edge), self._key(new.pays)
        stages = self._stages(invoice, new.edge)
        repeated = [one.part for one in self.waiting(new.edge)] if invoice == pays else []
        repeats = min((part.repeats or part.file for part in repeated), default=None)
        before = sum(stage.paid_minor for stage in stages), _settled(stages)
        return Part(number, new.transfer, new.edge, invoice, pays, new.amount_minor, *before, repeats, False)

    def _key(self, edge_id: bytes) -> str:
        """An invoice without a number is its edge alone."""
        places = (
            f"(SELECT invoice FROM {table} WHERE edge = ?1)" for table in ("edges", "legs", "filed_parts")
        )
        query = f"SELECT coalesce({', '.join(places)}, lower(hex(?1)))"
        return str(self._database.execute(query, [edge_id]).fetchone()[0])

    def _counting(self, where: str, *values: object) -> list[Part]:
        """Those that are not void, put back, or paid again by a later file."""
        return [Part(*row) for row in self._database.execute(_COUNTING.format(where), values)]

    def _among(self, parts: Sequence[Part]) -> list[Progress]:
        wanted, invoices = set(parts), dict.fromkeys(part.invoice for part in parts)
        return [one for invoice in invoices for one in self._progress(invoice) if one.part in wanted]

    def _stages(self, invoice: str, edge_id: bytes) -> list[_Stage]:
        query = (
            "SELECT edge, terms, opened, paid_minor FROM edges WHERE invoice = ?1 OR edge IN (SELECT ?2"
            " UNION SELECT edge FROM legs WHERE invoice = ?1"
            " UNION SELECT edge FROM filed_parts WHERE invoice = ?1) ORDER BY position, rowid"
        )
        stages = []
        for id_, terms, opened, paid_minor in self._database.execute(query, [invoice, edge_id]):
            edge = ReadEdge.unpacked(id_, _TERMS.validate_json(terms), opened)
            correction = correction_of(edge.terms)
            stages.append(_Stage(edge, paid_minor, correction.undone_minor if correction else 0))
        return stages

    def _progress(self, invoice: str) -> list[Progress]:
        """Payments count towards the oldest part that was waiting when they were recorded."""
        if not (parts := self._counting("part.invoice = ?", invoice)):
            return []
        first, level_minor = 0, 0
        for place, part in enumerate(parts):
            if part.paid_before_minor >= level_minor or part.settled_before > parts[first].settled_before:
                first, level_minor = place, part.paid_before_minor
            level_minor += part.amount_minor
        stages, edges = self._stages(invoice, parts[first].edge), {part.edge for part in parts[first:]}
        is_open = any(stage.edge.outstanding_minor for stage in stages if stage.edge.id in edges)
        is_over = not is_open and _settled(stages) > parts[first].settled_before
        came_minor = _paid_beyond(parts[first].paid_before_minor, stages)
        found = [Progress(part, part.amount_minor, 0) for part in parts[:first]]
        for part in parts[first:]:
            recorded_minor = min(came_minor, part.amount_minor)
            came_minor -= recorded_minor
            found.append(Progress(part, recorded_minor, 0 if is_over else part.amount_minor - recorded_minor))
        return found


def _paid_beyond(before_minor: int, stages: Sequence[_Stage]) -> int:
    """A correction takes back the latest payments first."""
    total_minor = since_minor = 0
    for stage in stages:
        since_minor -= min(stage.undone_minor, since_minor)
        since_minor += max(total_minor + stage.paid_minor - max(total_minor, before_minor), 0)
        total_minor += stage.paid_minor
    return since_minor


def _settled(stages: Sequence[_Stage]) -> int:
    """How often the invoice was settled, other than by a payment that was taken back."""
    return sum(
        stage.edge.remaining_minor == 0 and not (following and following.undone_minor)
        for stage, following in zip_longest(stages, stages[1:])
    )
