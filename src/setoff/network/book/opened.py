"""Edges with their openings, which the solver needs. Only a look into the past reads what has ended."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, select

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.rounds import Snapshot
from setoff.network.book.database import IDS, chunks
from setoff.network.book.schema import currencies, edges, moves, row_terms, standings

_BY_ID = select(edges).where(edges.c.edge.in_(IDS))
_LIVE = select(edges).where(edges.c.live >= 0).order_by(edges.c.live)


def read_edge(row: Row[Any], packed: bytes | None = None) -> ReadEdge:
    return ReadEdge.unpacked(bytes.fromhex(row.edge), row_terms(row), packed or row.opened)


def edges_by_id(connection: Connection, ids: Sequence[bytes]) -> dict[bytes, ReadEdge]:
    rows = (
        row for some in chunks(ids) for row in connection.execute(_BY_ID, {"ids": [*map(bytes.hex, some)]})
    )
    return {edge.id: edge for edge in map(read_edge, rows)}


def live_edges(connection: Connection) -> list[ReadEdge]:
    """Those with anything outstanding, in the record's order."""
    return list(map(read_edge, connection.execute(_LIVE)))


def used_currencies(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(currencies.c.currency)).all()


def frozen_now(connection: Connection, genesis: Genesis, position: int) -> Snapshot:
    """What a round that opens at this position takes, as long as it is open."""
    frozen = {edge.id: edge for edge in live_edges(connection) if edge.public.position <= position}
    return Snapshot(genesis, frozen, _suspended(connection, position))


def frozen_then(connection: Connection, genesis: Genesis, position: int) -> Snapshot:
    """What a round took that opened at this position and has ended."""
    earlier = edges.c.position <= position
    found = {row.number: read_edge(row) for row in connection.execute(_LIVE.where(earlier))}
    later = select(edges, moves.c.before).join(moves, edges.c.edge == moves.c.edge)
    # Latest first, so that what stays of each edge is how it was before its first change.
    later = later.where(earlier, moves.c.position > position).order_by(moves.c.position.desc())
    found |= {row.number: read_edge(row, row.before) for row in connection.execute(later)}
    frozen = (found[number] for number in sorted(found))
    return Snapshot(genesis, {edge.id: edge for edge in frozen}, _suspended(connection, position))


def _suspended(connection: Connection, position: int) -> frozenset[str]:
    changes = select(standings).where(standings.c.position <= position).order_by(standings.c.position)
    latest = {row.party: row.suspended for row in connection.execute(changes)}
    return frozenset(party for party, suspended in latest.items() if suspended)
