"""A network's service, put together from its folder, and the work that it does by the clock."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime

from sqlalchemy import select

from setoff.ledger.machine.refusals import Refusal
from setoff.model.errors import InputError
from setoff.network.book import schema
from setoff.network.book.database import Book
from setoff.network.book.opened import live_edges, used_currencies
from setoff.network.folder import BOOK, POLICY, SETTINGS, Folder, json_bytes
from setoff.network.messages import Attestation, Info, Overview
from setoff.network.policy import checked, named_parties
from setoff.network.refusals import refuse
from setoff.network.requests import Policy
from setoff.network.service.hosts import kept_record, open_host
from setoff.network.service.indicators import indicators
from setoff.network.service.office import Office
from setoff.network.service.recorder import Recorder
from setoff.network.service.rounds import Rounds
from setoff.network.service.timetable import Timetable
from setoff.network.upgrading import serving
from setoff.privacy.keys import Keys

_TICK_S = 0.2
_CHAIN_TICK_S = 0.5
_SWEEP_S = 60.0
#: A chain that has made no block for this long has lost too many validators.
_STALL_S = 60.0

_log = logging.getLogger(__name__)


class Service:
    """`healthy` says that the last tick reached the record and the book."""

    def __init__(self, office: Office) -> None:
        self.office = office
        self.contract = office.folder.contract()
        self._stopping = threading.Event()
        self.recorder = Recorder(office)
        self.rounds = Rounds(office, self.recorder, self._stopping)
        self.timetable = Timetable(office, self.rounds, datetime.now(UTC))
        self.healthy = True
        self._overview: Overview | None = None
        self._sweep_at_s = 0.0
        self._last_block = office.height, time.monotonic()
        self._failing: dict[str, type[Exception]] = {}
        self._clock = threading.Thread(target=self._keep_time, name="clock")

    def start(self) -> None:
        """What a killed server left undone is finished or undone before the first request."""
        self._attempt(self._catch_up)
        self._clock.start()

    def stop(self) -> None:
        self._stopping.set()
        self._clock.join()
        self.rounds.wait()
        self._attempt(self.rounds.abort_if_abandoned)

    def info(self) -> Info:
        office = self.office
        with office.book.reading() as connection:
            head = connection.execute(select(schema.head)).one()
            preview = connection.execute(select(schema.previews)).first()
        return Info(
            genesis=bytes(office.genesis).decode(),
            unit=office.folder.settings.unit,
            height=office.height,
            position=head.position,
            state=head.state,
            members=len(office.record.directory.members),
            next_round=office.record.next_round_number,
            next_round_at=self.timetable.round_at,
            next_preview_at=self.timetable.preview_at,
            continuous=office.policy.continuous,
            has_preview=preview is not None,
            format=office.record.format,
        )

    def attestation(self) -> Attestation:
        """Read each time, since collateral is renewed while the server runs."""
        folder = self.office.folder
        if folder.settings.quote is None or folder.settings.collateral is None:
            raise refuse("not_found", "This network serves no attestation of its solver.")
        quote, collateral = (
            folder.path / name for name in (folder.settings.quote, folder.settings.collateral)
        )
        try:
            return Attestation(quote=quote.read_bytes(), collateral=collateral.read_bytes())
        except OSError as error:
            lost = "quote" if error.filename == str(quote) else "collateral"
            raise refuse("not_found", f"The operator cannot read the {lost} that {SETTINGS} names.") from None

    def overview(self) -> Overview:
        office = self.office
        with office.book.reading() as connection:
            position = connection.execute(select(schema.head.c.position)).scalar_one()
            if self._overview and self._overview.position == position:
                return self._overview
            figures = indicators(
                live_edges(connection), used_currencies(connection), office.genesis, named=True
            )
        self._overview = Overview(position=position, currencies=figures)
        return self._overview

    def set_policy(self, given: Policy) -> Policy:
        office = self.office
        try:
            policy = checked(given, office.genesis, office.folder.settings.unit)
        except InputError as error:
            raise refuse("invalid_request", str(error)) from None
        new_names = named_parties(policy) - named_parties(office.policy)
        for name in sorted(name for name in new_names if name not in office.record.directory.members):
            raise refuse(Refusal.UNKNOWN_MEMBER, f'The rules name "{name}", which is not a member.')
        with office.recording:
            office.folder.write(POLICY, json_bytes(policy.model_dump(mode="json")))
            office.policy = policy
            self.timetable.plan(datetime.now(UTC))
        return policy

    def _keep_time(self) -> None:
        while not self._stopping.wait(_CHAIN_TICK_S if self.office.folder.settings.validators else _TICK_S):
            self.healthy = self._attempt(self._catch_up)
            if self.healthy:
                self._attempt(self._start_what_is_due)

    def _catch_up(self) -> None:
        self.office.follow()
        self.office.book.ping()
        if self.office.height != self._last_block[0]:
            self._last_block = self.office.height, time.monotonic()
        elif self.office.folder.settings.validators and time.monotonic() > self._last_block[1] + _STALL_S:
            raise TimeoutError("the chain makes no blocks")
        self.rounds.abort_if_abandoned()
        if time.monotonic() >= self._sweep_at_s:
            self.recorder.sweep()
            self._sweep_at_s = time.monotonic() + _SWEEP_S
        if self.recorder.backlog:
            self.recorder.flush()

    def _start_what_is_due(self) -> None:
        self.timetable.tick(datetime.now(UTC))

    def _attempt(self, work: Callable[[], None]) -> bool:
        """A failure is logged once, and the work is tried again at the next tick."""
        try:
            work()
        except Exception as error:
            if self._failing.get(work.__name__) is not type(error):
                _log.error("background_work_failed", exc_info=error)
            self._failing[work.__name__] = type(error)
            return False
        self._failing.pop(work.__name__, None)
        return True


@contextmanager
def open_office(folder: Folder, keys: Keys, solver: Keys, *, rebuild: bool = False) -> Iterator[Office]:
    """It reads only what the book lacks of the record, which to `rebuild` is all."""
    settings = folder.settings
    with ExitStack() as stack:
        stack.enter_context(serving(folder))
        book = stack.enter_context(closing(Book(settings.database or folder.path / BOOK)))
        host = stack.enter_context(open_host(folder))
        kept = stack.enter_context(kept_record(folder, host))
        yield Office(folder, host, kept, book, keys, solver, rebuild=rebuild)


@contextmanager
def open_service(folder: Folder, keys: Keys, solver: Keys) -> Iterator[Service]:
    with open_office(folder, keys, solver) as office:
        service = Service(office)
        service.start()
        try:
            yield service
        finally:
            service.stop()
