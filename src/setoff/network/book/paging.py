"""Pages of rows by a rising number, which neither skip nor repeat a row while the book changes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, Select, func, or_, select


class Wanted(NamedTuple):
    after: int | None = None
    limit: int = 100


class Found(NamedTuple):
    rows: Sequence[Row[Any]]
    total: int
    next: int | None


def page_of(
    connection: Connection,
    query: Select[Any],
    number: ColumnElement[Any],
    wanted: Wanted,
    newest_first: bool = False,
) -> Found:
    """`number` must be among the query's columns."""
    paged = query.order_by(number.desc() if newest_first else number).limit(wanted.limit + 1)
    if wanted.after is not None:
        paged = paged.where(number < wanted.after if newest_first else number > wanted.after)
    rows = connection.execute(paged).all()
    more = len(rows) > wanted.limit
    rows = rows[: wanted.limit]
    total = len(rows)
    if more or wanted.after is not None:
        total = connection.scalar(select(func.count()).select_from(query.subquery())) or 0
    return Found(rows, total, rows[-1]._mapping[number] if more else None)


def contains(text: str, *columns: ColumnElement[Any]) -> ColumnElement[bool]:
    return or_(*(column.icontains(text, autoescape=True) for column in columns))
