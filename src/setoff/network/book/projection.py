"""Writing what the record says into the book.

The book's position moves in the same transaction as its rows, so each entry is applied exactly once,
whenever the server is killed.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, update

from setoff.ledger.events import Event
from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Member
from setoff.ledger.machine.entries import Round
from setoff.network.book import schema
from setoff.network.book.database import IDS, chunks, insert_if_absent
from setoff.network.book.schema import edges, rounds, terms_row
from setoff.network.terms import content_of, content_of_terms, status_of
from setoff.privacy.group import digest

_EDGES_PER_POSITION = 2**24
_MOVE_HEAD = update(schema.head).where(schema.head.c.position == bindparam("before"))
_ADD_EDGES = insert(edges)
_DROP_PROPOSALS = [
    delete(table).where(table.c.proposal.in_(IDS)) for table in (schema.proposals, schema.legs)
]


class Step(NamedTuple):
    """One entry of the record. `round` is set where one opened or ended, and `outcomes` is JSON."""

    position: int
    state: bytes
    time_s: int
    events: Sequence[Event]
    joined: Sequence[Member]
    round: Round | None
    outcomes: str | None


def project(connection: Connection, steps: Sequence[Step]) -> None:
    head = {"before": steps[0].position - 1, "position": steps[-1].position, "state": steps[-1].state.hex()}
    if connection.execute(_MOVE_HEAD, head).rowcount != 1:
        raise RuntimeError("the book has moved under this server")
    for step in steps:
        for keys in chunks([member.keys.signing.hex() for member in step.joined]):
            connection.execute(delete(schema.applications).where(schema.applications.c.signing_key.in_(keys)))
        _add_edges(connection, [event for event in step.events if event.what in ("recorded", "created")])
        _move_edges(connection, [event for event in step.events if event.what not in ("recorded", "created")])
        _add_intents(connection, step.events)
        if step.round:
            _note_round(connection, step, step.round)


def forget_record(connection: Connection, network: bytes) -> None:
    """Empty all that follows from the record, so that it is read again. What still waits is kept."""
    for table in (edges, schema.moves, rounds, schema.previews, schema.preview_flows):
        connection.execute(delete(table))
    connection.execute(update(schema.head).values(position=0, state=network.hex()))


def proposal_of(edge: ReadEdge) -> str:
    return (digest("link", *edge.public.legs) if edge.public.legs else edge.id).hex()


def _add_edges(connection: Connection, events: Sequence[Event]) -> None:
    if not events:
        return
    rows = [
        terms_row(event.edge.terms)
        | _standing(event.edge)
        | {
            "edge": event.edge.id.hex(),
            "number": event.position * _EDGES_PER_POSITION + place,
            "position": event.position,
            "cleared_minor": 0,
            "paid_minor": 0,
        }
        for place, event in enumerate(events)
    ]
    connection.execute(_ADD_EDGES, rows)
    for recorded in chunks([proposal_of(event.edge) for event in events if event.what == "recorded"]):
        for statement in _DROP_PROPOSALS:
            connection.execute(statement, {"ids": recorded})


def _move_edges(connection: Connection, events: Sequence[Event]) -> None:
    if not events:
        return
    changes = [
        _standing(event.edge)
        | {
            "which": event.edge.id.hex(),
            "cleared": (event.amount_minor or 0) if event.what == "cleared" else 0,
            "paid": (event.amount_minor or 0) if event.what == "paid" else 0,
        }
        for event in events
    ]
    totals = {
        "cleared_minor": edges.c.cleared_minor + bindparam("cleared"),
        "paid_minor": edges.c.paid_minor + bindparam("paid"),
    }
    connection.execute(update(edges).where(edges.c.edge == bindparam("which")).values(totals), changes)
    moves = [
        {
            "edge": event.edge.id.hex(),
            "position": event.position,
            "round": event.round,
            "amount_minor": event.amount_minor or 0,
            "outstanding_minor": event.edge.outstanding_minor,
        }
        for event in events
    ]
    connection.execute(insert(schema.moves), moves)
    for changed in chunks([event.edge.id.hex() for event in events]):
        connection.execute(delete(schema.cancellations).where(schema.cancellations.c.edge.in_(changed)))
    for ended in chunks([event.edge.id.hex() for event in events if not event.edge.outstanding_minor]):
        connection.execute(delete(schema.withdrawals).where(schema.withdrawals.c.edge.in_(ended)))


def _standing(edge: ReadEdge) -> dict[str, Any]:
    return {"status": status_of(edge), "outstanding_minor": edge.outstanding_minor}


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
    if round_.status == "open":
        # The record lets a round open only when the one before has ended or expired.
        expired = update(rounds).where(rounds.c.status == "open")
        connection.execute(expired.values(status="aborted", ended_s=step.time_s))
        row = {"round": round_.number, "position": step.position, "status": "open", "opened_s": step.time_s}
        connection.execute(insert(rounds), row)
        return
    ended = {"status": round_.status, "ended_s": step.time_s, "state": step.state.hex()}
    connection.execute(
        update(rounds).where(rounds.c.round == round_.number).values(outcomes=step.outcomes, **ended)
    )
    if round_.status == "committed":
        spent = schema.withdrawals.c.rounds == "next", schema.withdrawals.c.taken_by == round_.number
        connection.execute(delete(schema.withdrawals).where(*spent))
        for table in (schema.previews, schema.preview_flows):
            connection.execute(delete(table))
