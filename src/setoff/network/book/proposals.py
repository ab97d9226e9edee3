"""Reading and ending proposals. A member sees its own legs, and of others' only that there are some."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, Select, and_, delete, exists, func, or_, select, update

from setoff.ledger.genesis import Genesis
from setoff.network.book.database import chunks
from setoff.network.book.paging import Wanted, contains, page_of
from setoff.network.book.schema import edges, legs, proposals, row_terms, said_paid, withdrawals
from setoff.network.messages import Page, Proposal, ProposalState, Terms
from setoff.network.terms import described

#: What waits for the member, what it has signed and waits for others, and what came to nothing.
Box = Literal["inbox", "sent", "ended"]
LIVE = ("waiting", "signed")


def list_proposals(
    connection: Connection,
    genesis: Genesis,
    member: str,
    box: Box,
    wanted: Wanted,
    search: str | None = None,
    ids: Sequence[str] = (),
) -> Page[Proposal]:
    query = _in_box(member, box)
    if search:
        found = contains(search, legs.c.id, legs.c.debtor, legs.c.creditor)
        query = query.where(proposals.c.proposal.in_(select(legs.c.proposal).where(_own(member), found)))
    if ids:
        query = query.where(proposals.c.proposal.in_(ids))
    rows, total, after = page_of(connection, query, proposals.c.number, wanted, newest_first=box == "ended")
    own: dict[str, list[Row[Any]]] = defaultdict(list)
    if rows:
        theirs = select(legs).where(legs.c.proposal.in_([row.proposal for row in rows]))
        for leg in connection.execute(theirs.order_by(legs.c.place)):
            if member in (leg.debtor, leg.creditor):
                own[leg.proposal].append(leg)
    items = [_proposal(row, own[row.proposal], box, genesis) for row in rows]
    return Page(items=items, total=total, next=after)


def count_inbox(connection: Connection, member: str) -> int:
    return connection.scalar(select(func.count()).select_from(_in_box(member, "inbox").subquery())) or 0


def end(
    connection: Connection,
    ids: Sequence[str],
    state: ProposalState,
    reason: str | None = None,
    party: str | None = None,
) -> None:
    """Drop the signatures, so that these can never be recorded, and free their invoices."""
    for some in chunks(ids):
        ended = {"state": state, "reason": reason, "ended_by": party, "encoded": None, "replaces": None}
        connection.execute(update(proposals).where(proposals.c.proposal.in_(some)).values(ended))
        connection.execute(update(legs).where(legs.c.proposal.in_(some)).values(invoice=None))
        for table in (withdrawals, said_paid):
            is_recorded = exists().where(edges.c.edge == table.c.edge)
            connection.execute(delete(table).where(table.c.edge.in_(some), ~is_recorded))


def _in_box(member: str, box: Box) -> Select[Any]:
    unsigned = or_(
        and_(legs.c.debtor == member, ~legs.c.debtor_signed),
        and_(legs.c.creditor == member, ~legs.c.creditor_signed),
    )
    own = _own(member)
    which = {"inbox": unsigned, "sent": and_(own, ~unsigned), "ended": own}[box]
    state = proposals.c.state.not_in(LIVE) if box == "ended" else proposals.c.state.in_(LIVE)
    return select(proposals).where(proposals.c.proposal.in_(select(legs.c.proposal).where(which)), state)


def _own(member: str) -> ColumnElement[bool]:
    return or_(legs.c.debtor == member, legs.c.creditor == member)


def _proposal(row: Row[Any], own: Sequence[Row[Any]], box: Box, genesis: Genesis) -> Proposal:
    known = {party for leg in own for party in (leg.debtor, leg.creditor)}
    return Proposal(
        proposal=row.proposal,
        state=row.state,
        legs=[Terms(**described(row_terms(leg), genesis)) for leg in own],
        linked=own[0].linked,
        proposed_by=row.author if row.author in known else None,
        proposed_at=datetime.fromtimestamp(row.number // 10**6, UTC),
        waits_for_me=box == "inbox",
        ended_by=row.ended_by if row.ended_by in known else None,
        reason=row.reason if row.ended_by in known or (row.ended_by is None and not own[0].linked) else None,
        replaces=row.replaces,
        sealed=row.encoded if box == "inbox" else None,
    )
