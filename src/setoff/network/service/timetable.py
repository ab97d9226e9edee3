"""When rounds and previews start by themselves: on a schedule, or continuously as cycles appear."""

from datetime import datetime, timedelta

from setoff.network.policy import next_time
from setoff.network.service.office import Office
from setoff.network.service.rounds import Rounds

#: Continuous rounds look for cycles no more often than this, so that edges are not frozen all the time.
PAUSE = timedelta(seconds=2)


class Timetable:
    """A time that passes while the server is down is skipped. One that passes during a round waits for it."""

    def __init__(self, office: Office, rounds: Rounds, now: datetime) -> None:
        self._office, self._rounds = office, rounds
        self.round_at: datetime | None = None
        self.preview_at: datetime | None = None
        self._looked_at = now - PAUSE
        self.plan(now)

    def plan(self, now: datetime) -> None:
        """Call when the policy has changed."""
        policy = self._office.policy
        self.round_at = next_time(policy.schedule, now) if policy.schedule else None
        lead = timedelta(minutes=policy.preview_minutes)
        self.preview_at = self.round_at - lead if self.round_at and lead else None
        self._office.stirred.set()

    def tick(self, now: datetime) -> None:
        if self._rounds.running:
            return
        if self.round_at and now >= self.round_at:
            self._rounds.start()
            self.plan(now)
        elif self.preview_at and now >= self.preview_at:
            self.preview_at = None
            self._rounds.preview()
        elif self._office.policy.continuous and now >= self._looked_at + PAUSE:
            # A new day can make obligations due.
            if self._office.stirred.is_set() or now.date() != self._looked_at.date():
                self._clear_new_cycles()
            self._looked_at = now

    def _clear_new_cycles(self) -> None:
        self._office.stirred.clear()
        try:
            if self._rounds.would_clear():
                self._rounds.start()
        except OSError:
            self._office.stirred.set()
            raise
