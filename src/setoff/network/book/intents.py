"""Taking each intent at most once."""

from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, insert, select

from setoff.network.book.database import IDS
from setoff.network.book.schema import intents
from setoff.network.messages import Receipt
from setoff.network.refusals import refuse

_TAKEN = select(intents).where(intents.c.author == bindparam("author"), intents.c.intent.in_(IDS))
_TAKE = insert(intents)


class Intents:
    """One author's intents with these ids. Use it while writing, and call `save` before the write ends."""

    def __init__(self, connection: Connection, author: str, ids: Sequence[str]) -> None:
        self._connection = connection
        self._author = author
        rows = connection.execute(_TAKEN, {"author": author, "ids": ids})
        self._taken = {row.intent: (row.content, row.subject) for row in rows}
        self._new: list[dict[str, str]] = []

    def earlier(
        self, intent: str, *, content: str | None = None, subject: str | None = None
    ) -> Receipt | None:
        """The first answer, if the id was used for the same content or subject. Another use is refused."""
        if intent not in self._taken:
            return None
        first_content, first_subject = self._taken[intent]
        if content not in (None, first_content) or subject not in (None, first_subject):
            message = f'You have used the intent id "{intent}" for something else. Choose another.'
            raise refuse("exists_with_different_content", message)
        return Receipt(intent=intent, subject=first_subject, repeated=True)

    def take(self, intent: str, content: str, subject: str) -> Receipt:
        self._taken[intent] = (content, subject)
        self._new.append({"author": self._author, "intent": intent, "content": content, "subject": subject})
        return Receipt(intent=intent, subject=subject)

    def save(self) -> None:
        if self._new:
            self._connection.execute(_TAKE, self._new)
