"""The public record, followed with one's own keys, so that nothing about it rests on the operator's word."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from setoff.ledger.flows import ReadEdge
from setoff.ledger.host import Log, entries
from setoff.ledger.view import View
from setoff.network.messages import Edge
from setoff.network.terms import described, status_of
from setoff.privacy.keys import Keys


class Reader:
    """The first use reads the whole record, and later ones what is new.

    `states` has the record's hash after each round's commit.
    """

    def __init__(self, log: Log, keys: Keys) -> None:
        self._log, self._keys = log, keys
        self._view: View | None = None
        self._proven = False
        self._lock = threading.RLock()
        self.states: dict[int, str] = {}

    @contextmanager
    def current(self, *, proofs: bool = False) -> Iterator[View]:
        """Hashes and one's own amounts are always checked. Everyone's `proofs` take much longer."""
        with self._lock:
            if self._view is None or (proofs and not self._proven):
                self._view, self._proven = View(self._log.genesis, self._keys, verify=proofs), proofs
            view = self._view
            for entry in entries(self._log, view.record.position):
                view.apply(entry)
                if (round_ := view.record.round) and round_.status == "committed":
                    self.states.setdefault(round_.number, entry.hash.hex())
            yield view


def edges_of(view: View) -> list[Edge]:
    genesis = view.record.genesis
    moved: Counter[tuple[bytes, str]] = Counter()
    for event in view.history:
        moved[event.edge.id, event.what] += event.amount_minor or 0

    def message(edge: ReadEdge) -> Edge:
        amounts = {"outstanding": edge.outstanding_minor} | {
            n: moved[edge.id, n] for n in ("cleared", "paid")
        }
        return Edge(
            **described(edge.terms, genesis, **amounts),
            edge=edge.id.hex(),
            status=status_of(edge),
            withdrawn="none",
            cancel_asked_by=None,
            balance_medium=edge.balance_medium,
        )

    return [message(edge) for edge in view.edges.values()]
