"""Work that may outlast a request, and what is kept between two pages. All is in memory, and bounded."""

import logging
import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from setoff.model.errors import SetoffError

T = TypeVar("T")

_log = logging.getLogger(__name__)


class Task(Generic[T]):
    """Starts at once, in a thread that does not hold up the portal's exit."""

    def __init__(self, label: str, work: Callable[[], T]) -> None:
        self.label = label
        self.error: Exception | None = None
        self.started_s = self.ended_s = time.monotonic()
        self._ended = threading.Event()
        threading.Thread(target=self._run, args=(work,), name="task", daemon=True).start()

    @property
    def done(self) -> bool:
        return self._ended.is_set()

    @property
    def running_s(self) -> int:
        return int(time.monotonic() - self.started_s)

    def wait(self, timeout_s: float) -> bool:
        return self._ended.wait(timeout_s)

    def result(self) -> T:
        """Of a task that is done."""
        if self.error:
            raise self.error
        return self._result

    def _run(self, work: Callable[[], T]) -> None:
        try:
            self._result = work()
        except Exception as error:
            self.error = error
            if not isinstance(error, SetoffError | OSError):
                _log.exception("The portal failed at: %s", self.label)
        finally:
            self.ended_s = time.monotonic()
            self._ended.set()


class Shelf(Generic[T]):
    """Keeps the `size` things that were used last."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._things: OrderedDict[Hashable, T] = OrderedDict()
        self._lock = threading.RLock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if key in self._things:
                self._things.move_to_end(key)
            return self._things.get(key)

    def keep(self, thing: T) -> str:
        """Returns its key."""
        key = secrets.token_hex(8)
        self.obtain(key, lambda: thing)
        return key

    def obtain(self, key: Hashable, make: Callable[[], T], stale: Callable[[T], bool] = lambda _: False) -> T:
        """What is kept under the key, or else what `make` gives, which must be quick."""
        with self._lock:
            thing = self.get(key)
            if thing is None or stale(thing):
                thing = self._things[key] = make()
            while len(self._things) > self._size:
                self._things.popitem(last=False)
            return thing

    def items(self) -> list[tuple[Hashable, T]]:
        with self._lock:
            return list(self._things.items())
