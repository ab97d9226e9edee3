"""Payments that a later line of the same statements takes back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from setoff.formats.camt.line import Line

_OWN_ID_CHARS = 24


def undone_keys(lines: Iterable[Line]) -> set[str]:
    """The keys of payments that a later line takes back, and of those lines."""
    standing: dict[object, list[str]] = defaultdict(list)
    found = set()
    for line in lines:
        back = next((keys for look in _looks(line, not line.incoming) if (keys := standing.get(look))), None)
        if back and (line.reversal or line.end_to_end_id) and back[-1] not in found:
            found |= {line.key, back.pop()}
        elif not line.reversal:
            for look in _looks(line, line.incoming):
                standing[look].append(line.key)
    return found


def _looks(line: Line, incoming: bool) -> Iterator[object]:
    """A bank returns a transfer under its id. A payer's id may be no more than an invoice's number."""
    money = incoming, line.amount, line.currency
    if len(line.end_to_end_id or "") >= _OWN_ID_CHARS:
        yield *money, line.end_to_end_id
    if line.reversal or incoming == line.incoming:
        yield *money, line.party, line.text
        if line.end_to_end_id:
            yield *money, line.end_to_end_id
