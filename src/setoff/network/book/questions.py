"""What is in question about a recorded edge, and so keeps it out of rounds.

A request to cancel, a correction and a debtor's word that it has paid are each signed by a party, which could
as well have withdrawn the edge. Both parties are told why.
"""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, exists, false, func, or_, select, union_all

from setoff.ledger.freshness import Window
from setoff.network.book.paging import Wanted, page_of
from setoff.network.book.schema import cancellations, edges, legs, proposals, reconciled, said_paid
from setoff.network.corrections import REFUND
from setoff.network.messages import Asked, Page, Signed

#: SQLite uses an index for a comparison, and would read all proposals for IS NOT NULL.
GROUNDS = union_all(
    select(cancellations.c.edge, cancellations.c.signed).where(cancellations.c.signed.is_not(None)),
    select(proposals.c.replaces, proposals.c.signed).where(proposals.c.replaces > ""),
    select(said_paid.c.edge, said_paid.c.signed),
)


def is_stale(window: Window | None) -> ColumnElement[bool]:
    if window is None:
        return false()
    vouched = exists().where(reconciled.c.edge == edges.c.edge, reconciled.c.height >= window.height)
    return (
        (edges.c.kind == "obligation")
        & (edges.c.status == "open")
        & (edges.c.position < window.position)
        & ~vouched
    )


def with_questions(window: Window | None) -> Select[Any]:
    """Edges, with what `kept_out` reads."""
    return (
        select(edges, cancellations.c.party, cancellations.c.signed.is_not(None).label("to_cancel"))
        .add_columns(said_paid.c.signed.label("said_paid"), said_paid.c.denial)
        .add_columns(exists().where(proposals.c.replaces == edges.c.edge).label("to_correct"))
        .add_columns(is_stale(window).label("stale"))
        .select_from(edges)
        .outerjoin(cancellations, cancellations.c.edge == edges.c.edge)
        .outerjoin(said_paid, said_paid.c.edge == edges.c.edge)
    )


def kept_out(row: Row[Any], window: Window | None) -> str | None:
    reasons = (
        row.to_cancel and f"{row.party} asks to cancel it.",
        row.to_correct and "A correction of it waits.",
        row.said_paid and f"{row.debtor} says that it has paid.",
        row.denial and f"{row.creditor} has not received that.",
        row.stale and window and f"{row.creditor} has not reconciled it within {window.days} days.",
    )
    return (" ".join(filter(None, reasons)) or None) if row.status == "open" else None


def list_asked(connection: Connection, member: str, window: Window | None, wanted: Wanted) -> Page[Asked]:
    """Also the member's own words that it has paid, which a new book lacks."""
    query = _asked(member, window, said_paid.c.edge.is_not(None))
    rows, total, after = page_of(connection, query, edges.c.number, wanted)
    items = [
        Asked(
            edge=row.edge,
            cancel_asked_by=row.party,
            said_paid=row.said_paid and Signed.model_validate_json(row.said_paid),
            denial=row.denial,
            stale=window.days if window and row.stale else None,
        )
        for row in rows
    ]
    return Page(items=items, total=total, next=after)


def count_asked(connection: Connection, member: str, window: Window | None) -> int:
    query = _asked(member, window, said_paid.c.denial.is_not(None))
    return connection.scalar(select(func.count()).select_from(query.subquery())) or 0


def _is_refunded() -> ColumnElement[bool]:
    """The creditor has proposed to refund all that it could not record. If that ends, it is asked again."""
    return exists().where(
        legs.c.invoice.is_not(None),
        (legs.c.debtor == edges.c.creditor) & (legs.c.creditor == edges.c.debtor),
        (legs.c.type == REFUND) & (legs.c.id == edges.c.id) & (legs.c.memo == "") & legs.c.debtor_signed,
        legs.c.amount_minor == said_paid.c.until_minor - edges.c.paid_minor,
    )


def _asked(member: str, window: Window | None, for_debtor: ColumnElement[bool]) -> Select[Any]:
    is_debtor, is_creditor = edges.c.debtor == member, edges.c.creditor == member
    unanswered = said_paid.c.edge.is_not(None) & said_paid.c.denial.is_(None) & ~_is_refunded()
    return with_questions(window).where(
        is_debtor | is_creditor,
        or_(
            cancellations.c.party != member,
            is_debtor & for_debtor,
            is_creditor & (unanswered | (is_stale(window) & said_paid.c.edge.is_(None))),
        ),
    )
