"""Checks against the public record, which run in the background while pages show how they stand."""

import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Literal, NamedTuple

from setoff.model.errors import VerificationError
from setoff.portal import words
from setoff.portal.tasks import Task
from setoff.portal.visit import Visit

_RETRY_S = 10


class Mark(NamedTuple):
    """`failed` says that the check came out false, and `unknown` that it could not be made."""

    state: Literal["running", "passed", "failed", "unknown"]
    problems: Sequence[str] = ()
    found: Any = None


def mark(
    visit: Visit[Any], key: Hashable, check: Callable[[], object], wait_s: float = 0, *, lasting: bool = True
) -> Mark:
    """Start the check unless it has been made. One that is not `lasting`, or that could not be made, is made
    again after a while. A seat makes one at a time.
    """
    seat = visit.seat

    def in_turn() -> object:
        with seat.checking:
            return check()

    def stale(task: Task[Any]) -> bool:
        undecided = task.error is not None and not isinstance(task.error, VerificationError)
        passing = task.error is None and not lasting
        return (undecided or passing) and task.done and time.monotonic() - task.ended_s > _RETRY_S

    task = seat.checks.obtain(key, lambda: Task("Checking the public record", in_turn), stale)
    if not task.wait(wait_s):
        visit.pending = True
        return Mark("running")
    if task.error:
        return Mark(
            "failed" if isinstance(task.error, VerificationError) else "unknown", words.causes(task.error)
        )
    return Mark("passed", found=task.result())
