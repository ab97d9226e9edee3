"""What the two parties say of a recorded obligation: that it is paid, is not, or is still open."""

from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select, update

from setoff.ledger.freshness import AHEAD_BLOCKS
from setoff.ledger.machine.refusals import Refusal, require
from setoff.network.book.proposals import LIVE
from setoff.network.book.schema import cancellations, edges, legs, proposals, reconciled, row_terms, said_paid
from setoff.network.messages import Signed
from setoff.network.refusals import refuse
from setoff.network.requests import Answer, SaidPaid, StillOpen
from setoff.network.terms import invoice_key

_MOST_MINOR = 2**63 - 1


def note_paid(connection: Connection, given: SaidPaid, signed: Signed) -> None:
    paid_minor = 0 if _waits(connection, given.edge, signed.party) else _paid_minor(connection, given, signed)
    require(int(given.until_minor) <= _MOST_MINOR, Refusal.BAD_AMOUNT)
    this, until_minor = said_paid.c.edge == given.edge, int(given.until_minor)
    if connection.scalar(select(said_paid.c.until_minor).where(this)) != until_minor:
        connection.execute(delete(said_paid).where(this))
        if until_minor > paid_minor:
            row = {"edge": given.edge, "until_minor": until_minor, "signed": signed.model_dump_json()}
            connection.execute(insert(said_paid), row)


def _waits(connection: Connection, edge: str, debtor: str) -> bool:
    """After a restore, an edge that was paid must be out of rounds from the moment that it is back."""
    owes = select(legs.c.proposal).where(legs.c.debtor == debtor, legs.c.kind == "obligation", ~legs.c.linked)
    live = select(proposals.c.proposal).where(proposals.c.proposal == edge, proposals.c.state.in_(LIVE))
    return connection.scalar(owes.where(legs.c.proposal.in_(live))) is not None


def _paid_minor(connection: Connection, given: SaidPaid, signed: Signed) -> int:
    edge = _own(connection, given.edge, signed.party)
    if (edge.debtor, edge.kind) != (signed.party, "obligation"):
        raise refuse("wrong_role", "Only the debtor of an obligation can say that it has paid.")
    if edge.invoice is None and (key := invoice_key(row_terms(edge))):
        later = select(edges.c.edge).where(edges.c.invoice == key, edges.c.number > edge.number)
        if connection.scalar(later):
            raise refuse(Refusal.EDGE_CLOSED, f'"{edge.id}" has just been corrected. Try again.')
    return int(edge.paid_minor)


def note_open(connection: Connection, given: StillOpen, signed: Signed, height: int) -> None:
    edge = _own(connection, given.edge, signed.party)
    if (edge.creditor, edge.kind) != (signed.party, "obligation"):
        raise refuse("wrong_role", "Only the creditor of an obligation can reconcile it as open.")
    if int(given.height) > height + AHEAD_BLOCKS:
        raise refuse("invalid_request", "The record has yet to reach that height.")
    this = reconciled.c.edge == given.edge
    latest = connection.scalar(select(reconciled.c.height).where(this))
    if edge.status == "open" and (latest is None or latest < int(given.height)):
        connection.execute(delete(reconciled).where(this))
        row = {"edge": given.edge, "height": int(given.height), "signed": signed.model_dump_json()}
        connection.execute(insert(reconciled), row)


def answer(connection: Connection, given: Answer, party: str) -> None:
    edge, this = _own(connection, given.edge, party), said_paid.c.edge == given.edge
    if given.about == "cancel":
        connection.execute(delete(cancellations).where(cancellations.c.edge == given.edge))
    elif party == edge.debtor or not (given.reason or edge.outstanding_minor):
        connection.execute(delete(said_paid).where(this))
    elif given.reason:
        connection.execute(update(said_paid).where(this).values(denial=given.reason))


def _own(connection: Connection, edge: str, party: str) -> Row[Any]:
    own = (edges.c.debtor == party) | (edges.c.creditor == party)
    if (row := connection.execute(select(edges).where(edges.c.edge == edge, own)).first()) is None:
        raise refuse("not_found", "You have no such edge.")
    return row
