"""What each entry of the record means for the book, read with the solver's key."""

from sqlalchemy import Connection

from setoff.ledger.events import Opener
from setoff.ledger.host import entries
from setoff.ledger.kept import KeptRecord
from setoff.ledger.machine import excerpts, transactions
from setoff.ledger.machine.entries import Round
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.transactions import (
    PREFIXES,
    Abort,
    Admit,
    Cancel,
    Commit,
    Open,
    Part,
    Pay,
    Replace,
)
from setoff.ledger.machine.wire import Flow
from setoff.network.book.opened import edges_by_id
from setoff.network.book.projection import Step


def step_of(connection: Connection, kept: KeptRecord, opener: Opener, entry: Entry, time_s: int) -> Step:
    """The book must have all earlier entries. The record may have gone further."""
    transaction = transactions.decode(entry.transaction, kept.genesis)
    step = Step(entry.position, entry.hash, time_s, transaction)
    if isinstance(transaction, Open):
        id_ = transactions.transaction_id(entry.transaction)
        return step._replace(round=Round(transaction.number, id_, entry.position, transaction.expires, {}))
    if isinstance(transaction, Abort):
        return step._replace(round=_round(kept, transaction.round))
    if isinstance(transaction, Commit):
        round_ = _round(kept, transaction.round)
        staged = _staged(kept, round_)
        step = step._replace(round=round_, sources={flow.edge: position for position, flow in staged})
        excerpt = Excerpt.of_commit(round_, (flow for _, flow in staged))
    elif isinstance(transaction, Admit | Pay | Cancel):
        excerpt = Excerpt(entry.position, transaction)
    else:
        return step
    before = edges_by_id(connection, excerpt.changed)
    # The book lacks an edge whose seal the solver cannot open.
    if isinstance(transaction, Replace):
        kept_proposals = (
            one for one in transaction.proposals if one.replaces and one.replaces.edge in before
        )
        excerpt = excerpt._replace(transaction=Replace(tuple(kept_proposals)))
    elif not isinstance(transaction, Admit):
        if (known := excerpts.cut(excerpt.transaction, before)) is None:
            return step
        excerpt = excerpt._replace(transaction=known)
    written = excerpts.plan(kept.genesis, {id_: edge.public for id_, edge in before.items()}, excerpt).edges
    return step._replace(events=opener.events(excerpt, written, before, entry.height), before=before)


def _round(kept: KeptRecord, round_id: bytes) -> Round:
    (opening,) = kept.store.read(kept.record.position_of(round_id) - 1, 1)
    opened = transactions.decode(opening.transaction, kept.genesis)
    assert isinstance(opened, Open)
    round_ = kept.record.past_round(opened.number)
    assert round_ is not None
    return round_


def _staged(kept: KeptRecord, round_: Round) -> list[tuple[int, Flow]]:
    staged: list[tuple[int, Flow]] = []
    for entry in entries(kept.store, round_.position):
        if entry.position >= round_.ended:
            break
        if entry.transaction.startswith(PREFIXES[Part]):
            part = transactions.decode(entry.transaction, kept.genesis)
            assert isinstance(part, Part)
            staged += ((entry.position, flow) for flow in part.flows)
    return staged
