"""The whole record, followed with the supervisor's keys and every proof."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from setoff.ledger.host import Log
from setoff.ledger.view import View
from setoff.privacy.keys import Keys


class Reader:
    """The first use reads the whole record, and later ones what is new."""

    def __init__(self, log: Log, keys: Keys) -> None:
        self._log, self._view = log, View(log.genesis, keys)
        self._lock = threading.RLock()

    @contextmanager
    def current(self) -> Iterator[View]:
        with self._lock:
            self._view.follow(self._log)
            yield self._view
