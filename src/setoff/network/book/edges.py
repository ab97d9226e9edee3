"""Reading recorded edges. Given a member, every query here touches that member's rows alone."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Executable,
    Text,
    and_,
    bindparam,
    case,
    func,
    null,
    or_,
    select,
    true,
    union_all,
)

from setoff.ledger.freshness import Window
from setoff.ledger.genesis import Genesis
from setoff.model.money import to_decimal
from setoff.network.book import schema
from setoff.network.book.opened import read_edge
from setoff.network.book.paging import Wanted, contains, page_of
from setoff.network.book.questions import kept_out, with_questions
from setoff.network.book.schema import cancellations, edges, moves, rounds, row_terms, withdrawals
from setoff.network.messages import Edge, EdgeStatus, KindWord, OwnRound, Page, Position, Signed
from setoff.network.notices import Holding
from setoff.network.terms import described

_HALF = 2**32


class EdgeFilter(NamedTuple):
    """`side` is the member's own."""

    kinds: tuple[KindWord, ...] = ()
    status: EdgeStatus | None = None
    side: Literal["debtor", "creditor"] | None = None
    search: str | None = None
    edge: str | None = None
    cancel_asked: bool = False


def list_edges(
    connection: Connection,
    genesis: Genesis,
    member: str | None,
    only: EdgeFilter,
    wanted: Wanted,
    window: Window | None = None,
) -> Page[Edge]:
    mine = and_(withdrawals.c.edge == edges.c.edge, withdrawals.c.party == (member or ""))
    query = (
        with_questions(window)
        .add_columns(withdrawals.c.rounds)
        .outerjoin(withdrawals, mine)
        .where(edges.c[only.side] == member if only.side and member else _own(member))
    )
    conditions = (
        (only.kinds, edges.c.kind.in_(only.kinds)),
        (only.status, edges.c.status == only.status),
        (only.edge, edges.c.edge == only.edge),
        (only.cancel_asked, cancellations.c.party.is_not(None)),
        (only.search, contains(only.search or "", edges.c.id, edges.c.debtor, edges.c.creditor)),
    )
    query = query.where(*(condition for given, condition in conditions if given))
    rows, total, after = page_of(connection, query, edges.c.number, wanted)
    items = [
        Edge(
            **described(
                row_terms(row),
                genesis,
                outstanding=row.outstanding_minor,
                cleared=row.cleared_minor,
                paid=row.paid_minor,
            ),
            edge=row.edge,
            status=row.status,
            withdrawn=row.rounds or "none",
            cancel_asked_by=row.party,
            kept_out=kept_out(row, window),
            balance_medium=read_edge(row).balance_medium if row.kind == "balance" else None,
        )
        for row in rows
    ]
    return Page(items=items, total=total, next=after)


def positions(connection: Connection, genesis: Genesis, member: str) -> list[Position]:
    sums: dict[str, Counter[tuple[str, str, str]]] = defaultdict(Counter)
    for side in ("debtor", "creditor"):
        for figure in ("outstanding", "cleared"):
            query = select(edges.c.currency, edges.c.kind, *_halves(edges.c[f"{figure}_minor"]))
            query = query.where(edges.c[side] == member).group_by(edges.c.currency, edges.c.kind)
            for currency, kind, high, low in connection.execute(query):
                sums[currency][side, kind, figure] = int(high) * _HALF + int(low)
    own_caps = select(schema.caps.c.currency, schema.caps.c.limit_minor).where(schema.caps.c.party == member)
    caps = {row.currency: row.limit_minor for row in connection.execute(own_caps)}
    fields = {
        "owes": ("debtor", "obligation", "outstanding"),
        "owed": ("creditor", "obligation", "outstanding"),
        "saved": ("debtor", "obligation", "cleared"),
        "collected": ("creditor", "obligation", "cleared"),
        "balances_owes": ("debtor", "balance", "outstanding"),
        "balances_owed": ("creditor", "balance", "outstanding"),
        "tendered": ("creditor", "tender", "outstanding"),
        "credit": ("creditor", "credit", "outstanding"),
    }
    return [
        Position(
            currency=code,
            cap=to_decimal(caps[code], scale) if code in caps else None,
            **{name: to_decimal(sums[code][key], scale) for name, key in fields.items()},
        )
        for code, scale in sorted(genesis.currencies.items())
        if code in sums or code in caps
    ]


def holdings(connection: Connection, member: str, position: int, round_number: int | None) -> list[Holding]:
    """What was outstanding at a position, with a round's flows or, for None, the preview's."""
    own = (
        _own(member),
        edges.c.position <= position,
        (edges.c.outstanding_minor > 0) | (edges.c.changed > position),
    )
    changes = select(moves).join(edges, edges.c.edge == moves.c.edge).where(*own).order_by(moves.c.position)
    before, flows = {}, {}
    for move in connection.execute(changes):
        if move.position <= position:
            before[move.edge] = move.outstanding_minor
        elif round_number is not None and move.round == round_number:
            flows[move.edge] = move.amount_minor
    if round_number is None:
        foreseen = select(schema.preview_flows).join(edges, edges.c.edge == schema.preview_flows.c.edge)
        flows = {row.edge: row.amount_minor for row in connection.execute(foreseen.where(*own))}
    return [
        Holding(row.edge, row_terms(row), before.get(row.edge, row.amount_minor), flows.get(row.edge, 0))
        for row in connection.execute(select(edges).where(*own))
    ]


class Touch(NamedTuple):
    """The transaction at `position` recorded or changed an edge, as that at `source` says."""

    position: int
    source: int
    edge: str
    other_party: str
    round: int | None


@contextmanager
def touches(connection: Connection, member: str, after: int, last: int) -> Iterator[Iterator[Touch]]:
    """All that happened to the member's edges between two positions, in order, for as far as it is read."""
    with connection.execute(_touches(), {"member": member, "after": after, "last": last}) as rows:
        yield map(Touch._make, rows)


@cache
def _touches() -> Executable:
    member = bindparam("member", type_=Text)
    after, last = (bindparam(name, type_=BigInteger) for name in ("after", "last"))
    recent = or_(*((edges.c[side] == member) & (edges.c.changed > after) for side in ("debtor", "creditor")))
    own = edges.c.edge, case((edges.c.debtor == member, edges.c.creditor), else_=edges.c.debtor)
    new = select(edges.c.position, edges.c.position.label("source"), *own, null()).where(
        recent, edges.c.kind != "balance", edges.c.position > after, edges.c.position <= last
    )
    # A sum cannot use the index of positions, which would go through everyone's moves.
    moved = moves.c.position + 0
    changes = select(moves.c.position, moves.c.source, *own, moves.c.round).join_from(
        edges, moves, moves.c.edge == edges.c.edge
    )
    both = union_all(new, changes.where(recent, moved > after, moved <= last)).subquery()
    return select(both).order_by(both.c.position, both.c.source, both.c.edge)


def own_rounds(connection: Connection, genesis: Genesis, member: str, wanted: Wanted) -> Page[OwnRound]:
    own_moves = moves.join(edges, edges.c.edge == moves.c.edge)
    touched = select(moves.c.round).select_from(own_moves).where(_own(member))
    query = select(rounds.c.round, rounds.c.ended_s).where(rounds.c.round.in_(touched))
    rows, total, after = page_of(connection, query, rounds.c.round, wanted, newest_first=True)
    discharged = (
        select(moves.c.round, edges.c.currency, *_halves(moves.c.amount_minor))
        .select_from(own_moves)
        .where(edges.c.debtor == member, edges.c.kind == "obligation")
        .where(moves.c.round.in_([row.round for row in rows]))
        .group_by(moves.c.round, edges.c.currency)
        .order_by(edges.c.currency)
    )
    saved: dict[int, dict[str, Any]] = defaultdict(dict)
    for number, code, high, low in connection.execute(discharged):
        saved[number][code] = to_decimal(int(high) * _HALF + int(low), genesis.currencies[code])
    items = [
        OwnRound(round=row.round, ended_at=datetime.fromtimestamp(row.ended_s, UTC), saved=saved[row.round])
        for row in rows
    ]
    return Page(items=items, total=total, next=after)


def accounts(connection: Connection, member: str, wanted: Wanted) -> Page[Signed]:
    """The member's own bank details, and those of the parties that it has owed."""
    table = schema.accounts
    creditors = select(edges.c.creditor).where(edges.c.debtor == member, edges.c.kind == "obligation")
    query = select(table).where(or_(table.c.party == member, table.c.party.in_(creditors)))
    rows, total, after = page_of(connection, query, table.c.number, wanted)
    return Page(items=[Signed.model_validate_json(row.signed) for row in rows], total=total, next=after)


def _own(member: str | None) -> ColumnElement[bool]:
    return true() if member is None else or_(edges.c.debtor == member, edges.c.creditor == member)


def _halves(amounts: ColumnElement[int]) -> tuple[ColumnElement[Any], ColumnElement[Any]]:
    """A sum in two parts, since SQLite's stops at 64 bits."""
    return func.sum(amounts // _HALF), func.sum(amounts % _HALF)
