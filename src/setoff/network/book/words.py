"""Keeping each debtor's word that it has paid in step with the record.

A word stands until its creditor has recorded or refunded that much, and follows its invoice to a new edge.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, exists, select, update

from setoff.ledger.events import Event
from setoff.network.book.database import IDS, chunks, insert_if_absent
from setoff.network.book.schema import edges, row_terms, said_paid
from setoff.network.corrections import REFUND, correction_of, is_refund_of

#: The subquery makes SQLite go through the few words, and not through all edges.
_STANDING = (
    select(edges, *said_paid.c["until_minor", "signed", "denial"])
    .join_from(said_paid, edges, said_paid.c.edge == edges.c.edge)
    .where(edges.c.edge.in_(select(said_paid.c.edge).correlate(None)))
)
_ON_ENDED = _STANDING.where(edges.c.status.in_(("cancelled", "replaced")))
_DROP_CONFIRMED = delete(said_paid).where(
    said_paid.c.edge.in_(IDS),
    exists().where(edges.c.edge == said_paid.c.edge, edges.c.paid_minor >= said_paid.c.until_minor),
)


def follow(connection: Connection, events: Sequence[Event]) -> None:
    """Call it once the book's edges have these events."""
    recorded = [event.edge for event in events if event.what == "recorded"]
    new = {edge.terms.invoice: edge.id.hex() for edge in recorded if edge.terms.invoice}
    for row in connection.execute(_ON_ENDED).all() if new else ():
        if (invoice := row_terms(row).invoice) in new:
            _move(connection, row, new[invoice])
    changed = [event.edge.id.hex() for event in events if event.what == "paid"]
    refunds = [edge.terms for edge in recorded if edge.terms.type == REFUND and not correction_of(edge.terms)]
    for row in connection.execute(_STANDING).all() if refunds else ():
        invoice_terms = row_terms(row)
        if back_minor := sum(one.amount_minor for one in refunds if is_refund_of(one, invoice_terms)):
            lower = update(said_paid).values(until_minor=max(row.until_minor - back_minor, 0))
            connection.execute(lower.where(said_paid.c.edge == row.edge))
            changed.append(row.edge)
    for ids in chunks(changed):
        connection.execute(_DROP_CONFIRMED, {"ids": ids})


def _move(connection: Connection, row: Row[Any], edge: str) -> None:
    connection.execute(delete(said_paid).where(said_paid.c.edge == row.edge))
    moved = {"edge": edge, "until_minor": row.until_minor - row.paid_minor}
    moved |= {"signed": row.signed, "denial": row.denial}
    connection.execute(insert_if_absent(connection.dialect.name, said_paid), moved)
