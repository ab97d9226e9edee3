"""Writing what the record says into the book.

The book's position moves in the same transaction as its rows, so each entry is applied exactly once,
whenever the server is killed.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from setoff.ledger.events import Event
from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.entries import Round
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.transactions import Join, Replace, Standing, Transaction, Void
from setoff.network.book import schema, words
from setoff.network.book.database import IDS, chunks, insert_if_absent
from setoff.network.book.proposals import LIVE, end
from setoff.network.book.schema import edges, rounds, terms_row
from setoff.network.terms import content_of, content_of_terms, invoice_key, proposal_of, status_of

_EDGES_PER_POSITION = 2**24
_MOVE_HEAD = update(schema.head).where(schema.head.c.filled == bindparam("before"))
_ADD_EDGES, _ADD_MOVES = insert(edges), insert(schema.moves)
_MOVE_EDGES = (
    update(edges)
    .where(edges.c.edge == bindparam("which"))
    .values(
        cleared_minor=edges.c.cleared_minor + bindparam("cleared"),
        paid_minor=edges.c.paid_minor + bindparam("paid"),
    )
)
_END_EDGES = update(edges).where(edges.c.edge.in_(IDS)).values(live=None)
_FREE_INVOICES = update(edges).where(edges.c.edge.in_(IDS)).values(invoice=None)
_DROP_CANCELLATIONS, _DROP_WITHDRAWALS, _DROP_RECONCILED = (
    delete(table).where(table.c.edge.in_(IDS))
    for table in (schema.cancellations, schema.withdrawals, schema.reconciled)
)
_CORRECTIONS = select(schema.proposals.c.proposal).where(schema.proposals.c.replaces.in_(IDS))
_LAPSED = "The invoice changed before this correction was recorded. Amend it again."
_DROP_PROPOSALS = [
    delete(table).where(table.c.proposal.in_(IDS)) for table in (schema.proposals, schema.legs)
]


class Step(NamedTuple):
    """One entry of the record. `before` has the edges that it changes as they were, and `sources` where a
    round staged each flow. `round` is set where one opened or ended.
    """

    position: int
    state: bytes
    time_s: int
    transaction: Transaction
    events: Sequence[Event] = ()
    before: Mapping[bytes, ReadEdge] = {}
    sources: Mapping[bytes, int] = {}
    round: Round | None = None


def project(connection: Connection, step: Step, *, again: bool) -> None:
    """A step that is read `again` leaves alone what is waiting, which has come after it."""
    added = [event for event in step.events if event.what in ("recorded", "created")]
    moved = [event for event in step.events if event.what not in ("recorded", "created")]
    _add_edges(connection, added)
    _move_edges(connection, moved, step)
    _add_intents(connection, step.events)
    if isinstance(step.transaction, Standing):
        name, _, suspended = step.transaction
        connection.execute(
            insert(schema.standings), {"position": step.position, "party": name, "suspended": suspended}
        )
    if step.round:
        _note_round(connection, step, step.round)
    if not again:
        _end_waiting(connection, step, added, moved)


def move_head(connection: Connection, before: int, entry: Entry, *, again: bool) -> None:
    head = {"before": before, "filled": entry.position}
    further = {} if again else {"position": entry.position, "state": entry.hash.hex()}
    if connection.execute(_MOVE_HEAD, head | further).rowcount != 1:
        raise RuntimeError("the book has moved under this server")


def forget_record(connection: Connection) -> None:
    """Empty all that follows from the record, so that it is read again. What still waits is kept."""
    derived = (edges, schema.moves, schema.standings, schema.currencies, rounds)
    for table in (*derived, schema.previews, schema.preview_flows):
        connection.execute(delete(table))
    connection.execute(update(schema.head).values(filled=0))


def _add_edges(connection: Connection, events: Sequence[Event]) -> None:
    if not events:
        return
    rows = [
        terms_row(event.edge.terms)
        | _standing(event)
        | {"edge": event.edge.id.hex(), "position": event.position, "cleared_minor": 0, "paid_minor": 0}
        | {"number": number, "live": number if event.edge.outstanding_minor else None}
        | {"invoice": invoice_key(event.edge.terms)}
        for number, event in enumerate(events, events[0].position * _EDGES_PER_POSITION)
    ]
    connection.execute(_ADD_EDGES, rows)
    used = [{"currency": code} for code in {event.edge.terms.currency for event in events}]
    connection.execute(insert_if_absent(connection.dialect.name, schema.currencies), used)


def _move_edges(connection: Connection, events: Sequence[Event], step: Step) -> None:
    if not events:
        return
    changes = [
        _standing(event)
        | {
            "which": event.edge.id.hex(),
            "cleared": (event.amount_minor or 0) if event.what == "cleared" else 0,
            "paid": (event.amount_minor or 0) if event.what == "paid" else 0,
        }
        for event in events
    ]
    connection.execute(_MOVE_EDGES, changes)
    for ended in _ids(event for event in events if not event.edge.outstanding_minor):
        connection.execute(_END_EDGES, {"ids": ended})
    for cancelled in _ids(event for event in events if event.what in ("cancelled", "replaced")):
        connection.execute(_FREE_INVOICES, {"ids": cancelled})
    moves = [
        {
            "edge": event.edge.id.hex(),
            "position": event.position,
            "round": event.round,
            "amount_minor": event.amount_minor or 0,
            "outstanding_minor": event.edge.outstanding_minor,
            "source": step.sources.get(event.edge.id, event.position),
            "before": step.before[event.edge.id].packed(),
        }
        for event in events
    ]
    connection.execute(_ADD_MOVES, moves)


def _standing(event: Event) -> dict[str, Any]:
    edge = event.edge
    return {
        "status": status_of(edge),
        "outstanding_minor": edge.outstanding_minor,
        "changed": event.position,
        "opened": edge.packed(),
    }


def _ids(events: Iterable[Event]) -> Iterator[Sequence[str]]:
    return chunks([event.edge.id.hex() for event in events])


def _end_waiting(connection: Connection, step: Step, added: Sequence[Event], moved: Sequence[Event]) -> None:
    if isinstance(step.transaction, Join):
        keys = [one.keys.signing.hex() for one in step.transaction.applications]
        connection.execute(delete(schema.applications).where(schema.applications.c.signing_key.in_(keys)))
    if isinstance(step.transaction, Void):
        for void in chunks([id_.hex() for id_ in step.transaction.proposals]):
            live = schema.proposals.c.proposal.in_(void), schema.proposals.c.state.in_(LIVE)
            end(
                connection,
                connection.scalars(select(schema.proposals.c.proposal).where(*live)).all(),
                "expired",
            )
    for recorded in chunks([proposal_of(event.edge) for event in added if event.what == "recorded"]):
        for statement in _DROP_PROPOSALS:
            connection.execute(statement, {"ids": recorded})
    for changed in _ids(moved):
        connection.execute(_DROP_CANCELLATIONS, {"ids": changed})
        end(connection, connection.scalars(_CORRECTIONS, {"ids": changed}).all(), "expired", _LAPSED)
    if isinstance(step.transaction, Replace):
        _carry_withdrawals(connection, step.transaction, step.before)
    words.follow(connection, step.events)
    for ended in _ids(event for event in moved if not event.edge.outstanding_minor):
        for statement in (_DROP_WITHDRAWALS, _DROP_RECONCILED):
            connection.execute(statement, {"ids": ended})
    if step.round and step.round.status == "committed":
        spent = schema.withdrawals.c.rounds == "next", schema.withdrawals.c.taken_by == step.round.number
        connection.execute(delete(schema.withdrawals).where(*spent))
        for table in (schema.previews, schema.preview_flows):
            connection.execute(delete(table))


def _carry_withdrawals(
    connection: Connection, transaction: Replace, before: Mapping[bytes, ReadEdge]
) -> None:
    """To the rest of an invoice, and not to its refund."""
    table = schema.withdrawals
    for proposal in transaction.proposals:
        old = proposal.replaces and before.get(proposal.replaces.edge)
        if old and old.public.tags == proposal.legs[0].body.tags:
            rows = connection.execute(select(table).where(table.c.edge == old.id.hex()))
            if carried := [row._asdict() | {"edge": proposal.id.hex()} for row in rows]:
                connection.execute(insert_if_absent(connection.dialect.name, table), carried)


def _add_intents(connection: Connection, events: Sequence[Event]) -> None:
    terms = {event.edge.id: event.edge.terms for event in events}
    rows: list[dict[str, str]] = []
    for event in events:
        edge = event.edge
        if not event.intents:
            continue
        if event.what == "recorded":
            legs = [terms[leg] for leg in edge.public.legs or [edge.id] if leg in terms]
            subject, content = proposal_of(edge), content_of_terms(legs)
        else:
            subject = edge.id.hex()
            content = content_of([event.what, subject, event.amount_minor if event.what == "paid" else None])
        rows += (
            {"author": edge.terms.parties[role], "intent": intent, "content": content, "subject": subject}
            for role, intent, _ in event.intents
            # A change sent straight to a validator can have any id, and PostgreSQL holds no such text.
            if "\0" not in intent
        )
    if rows:
        connection.execute(insert_if_absent(connection.dialect.name, schema.intents), rows)


def _note_round(connection: Connection, step: Step, round_: Round) -> None:
    """A round that the book has already keeps its times."""
    still_open = update(rounds).where(rounds.c.status == "open").values(ended_s=step.time_s)
    if round_.status == "open":
        # The record lets a round open only when the one before has ended or expired.
        connection.execute(still_open.where(rounds.c.round < round_.number).values(status="aborted"))
        row = {"round": round_.number, "position": step.position, "status": "open", "opened_s": step.time_s}
        connection.execute(insert_if_absent(connection.dialect.name, rounds), row)
    else:
        this = still_open.where(rounds.c.round == round_.number)
        connection.execute(this.values(status=round_.status, state=step.state.hex()))
