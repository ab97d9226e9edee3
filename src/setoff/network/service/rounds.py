"""Running rounds and previews.

A round opens, is solved and verified, is proven in parts, and commits. Until its commit nothing has changed,
so whatever goes wrong, a kill included, is put right by aborting it.
"""

import logging
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select, update

from setoff.clearing.prepare import MAX_TOTAL
from setoff.clearing.whole import SEARCH
from setoff.ledger.freshness import Window, height_of
from setoff.ledger.instructions import Instructions
from setoff.ledger.machine.entries import Round
from setoff.ledger.machine.refusals import Refusal, require
from setoff.ledger.machine.transactions import MAX_FLOWS
from setoff.ledger.machine.wire import Kind
from setoff.ledger.rounds import Foreseen, Snapshot, Solved, solve
from setoff.model.errors import InputError, SetoffError
from setoff.model.money import to_decimal
from setoff.network.book import schema
from setoff.network.book.opened import edges_by_id, frozen_now
from setoff.network.book.questions import GROUNDS, is_stale
from setoff.network.book.schema import caps, withdrawals
from setoff.network.folder import ROUNDS, json_bytes
from setoff.network.messages import Preview, Signed
from setoff.network.policy import rules_on
from setoff.network.refusals import refuse
from setoff.network.service.office import Office
from setoff.network.service.recorder import Recorder

_RETRY_S = 1.0
_STOPPED = "The server stopped during the round."

_log = logging.getLogger(__name__)


@dataclass
class Running:
    number: int
    step: str = "Solving"
    progress: float = 0.0


class Rounds:
    def __init__(self, office: Office, recorder: Recorder, stopping: threading.Event) -> None:
        self._office, self._recorder, self._stopping = office, recorder, stopping
        self.running: Running | None = None
        self._thread: threading.Thread | None = None
        self._failures: dict[int, str] = {}
        self._given_up = 0

    def start(self, number: int | None = None) -> int:
        """Return once the round has opened. One that has opened before is left as it is."""
        office = self._office
        with office.recording:
            office.follow()
            if number is not None and number < office.record.next_round_number:
                return number
            self._require_idle()
            self.abort_if_abandoned()
            require(number in (None, office.record.next_round_number), Refusal.WRONG_ROUND_NUMBER)
            number = office.record.next_round_number
            self._recorder.flush()
            office.submit(office.signer.open_round(office.host.height()))
            # After the opening, so that whoever withdraws too late for this round can see that it is open.
            with office.book.writing() as connection:
                connection.execute(update(withdrawals).values(taken_by=number))
                instructions, signed = self._instructions(connection, self._opened_at())
            self.running = Running(number)
            work = (self.running, office.record.round, instructions, signed)
            self._thread = threading.Thread(target=self._run, args=work, name="round")
            self._thread.start()
        _log.info("round_opened", extra={"fields": {"round": number}})
        return number

    def would_clear(self) -> bool:
        return bool(self._solve_now()[1].flows)

    def preview(self) -> Preview:
        """Publishes nothing. It stands until the next preview or commit, and both stay near it."""
        office = self._office
        with office.recording:
            self._require_idle()
            number = office.record.next_round_number
        try:
            position, solved = self._solve_now()
        except InputError as error:
            raise refuse("round_failed", str(error)) from None
        with office.following, office.book.writing() as connection:
            require(office.record.next_round_number == number, Refusal.ROUND_IN_PROGRESS)
            for table in (schema.previews, schema.preview_flows):
                connection.execute(delete(table))
            connection.execute(
                insert(schema.previews).values(round=number, position=position, made_s=int(time.time()))
            )
            if rows := [{"edge": edge.hex(), "amount_minor": flow} for edge, flow in solved.flows.items()]:
                connection.execute(insert(schema.preview_flows), rows)
        totals: Counter[str] = Counter()
        for edge in solved.obligations:
            totals[edge.terms.currency] += solved.flows.get(edge.id, 0)
        scales = office.genesis.currencies
        return Preview(round=number, discharged={c: to_decimal(totals[c], scales[c]) for c in sorted(totals)})

    def abort_if_abandoned(self) -> None:
        """Release the edges of a round that nothing is running any more."""
        office = self._office
        round_ = office.record.round
        if self.running or not round_ or round_.status != "open" or round_.number == self._given_up:
            return
        with office.recording:
            office.follow()
            if self.running or office.record.round != round_:
                return
            this = update(schema.rounds).where(schema.rounds.c.round == round_.number)
            failure = self._failures.pop(round_.number, _STOPPED)
            with office.book.writing() as connection:
                connection.execute(this.where(schema.rounds.c.failure.is_(None)).values(failure=failure))
            if round_.is_open(office.height):
                office.submit(office.signer.abort_round(round_))
            else:
                with office.book.writing() as connection:
                    connection.execute(this.where(schema.rounds.c.status == "open").values(status="aborted"))
            self._given_up = round_.number
        _log.warning("round_aborted", extra={"fields": {"round": round_.number}})

    def wait(self) -> None:
        if self._thread:
            self._thread.join()

    def _require_idle(self) -> None:
        """A round's commit shows a moment before its thread ends. Call this with `recording` held."""
        round_ = self._office.record.round
        if round_ and round_.status != "open":
            self.wait()
        require(self.running is None, Refusal.ROUND_IN_PROGRESS)

    def _run(self, running: Running, round_: Round, instructions: Instructions, signed: list[object]) -> None:
        try:
            with self._office.book.reading() as connection:
                frozen = frozen_now(connection, self._office.genesis, round_.position)
                preview = _standing_preview(connection, frozen)
            # Beside the book, so that the round can be checked after the book has been rebuilt.
            folder, name = self._office.folder, f"{ROUNDS}/{round_.number}"
            search = SEARCH if frozen.needs_search else None
            folder.write(f"{name}.json", bytes(replace(instructions, search=search)))
            folder.write(f"{name}.signed.json", json_bytes({"format": 1, "signed": signed}))
            flows = _solved(frozen, instructions, preview).flows
            transactions = -(-len(flows) // MAX_FLOWS) + 1
            running.step = "Proving"
            for done, transaction in enumerate(
                self._office.signer.prove_round(round_, frozen.edges, flows), 1
            ):
                self._submit(transaction, round_)
                running.progress = done / transactions
            _log.info("round_committed", extra={"fields": {"round": round_.number}})
        except Exception as error:
            told = isinstance(error, SetoffError | OSError)
            self._failures[round_.number] = str(error)[:2000] if told else "See the server's log."
            _log.error("round_failed", extra={"fields": {"round": round_.number}}, exc_info=error)
        finally:
            self.running = None

    def _submit(self, transaction: bytes, round_: Round) -> None:
        """The same bytes again and again, while the host is away and the round has time."""
        while not self._stopping.is_set():
            try:
                return self._office.submit(transaction)
            except OSError:
                if self._office.height > round_.expires:
                    raise
                self._stopping.wait(_RETRY_S)
        raise InterruptedError(_STOPPED)

    def _solve_now(self) -> tuple[int, Solved]:
        office = self._office
        with office.book.reading() as connection:
            position = connection.execute(select(schema.head.c.position)).scalar_one()
            frozen = frozen_now(connection, office.genesis, position)
            instructions, _ = self._instructions(connection, office.height)
            preview = _standing_preview(connection, frozen)
        return position, _solved(frozen, instructions, preview)

    def _opened_at(self) -> int:
        record = self._office.record
        assert record.round is not None
        return height_of(record, record.round.position)

    def _instructions(self, connection: Connection, height: int) -> tuple[Instructions, list[object]]:
        policy, window = self._office.policy, self._office.window(height)
        withdrawn, capped = (connection.execute(select(table)).all() for table in (withdrawals, caps))
        withdrawn = [*withdrawn, *connection.execute(GROUNDS)]
        stale, vouched = _freshness(connection, window) if window else ((), ())
        instructions = Instructions(
            rules_on(policy, datetime.now(UTC).date()),
            policy.objective,
            frozenset(bytes.fromhex(row.edge) for row in withdrawn),
            {(row.party, row.currency): row.limit_minor for row in capped},
            fresh_days=window.days if window else None,
            stale=frozenset(map(bytes.fromhex, stale)),
        )
        return instructions, [
            Signed.model_validate_json(row.signed).model_dump() for row in (*withdrawn, *capped, *vouched)
        ]


def _freshness(connection: Connection, window: Window) -> tuple[Sequence[str], Sequence[Row[Any]]]:
    """The stale edges, and what keeps others fresh."""
    stale = select(schema.edges.c.edge).where(schema.edges.c.live >= 0, is_stale(window))
    table = schema.reconciled
    vouched = select(table).join(schema.edges, schema.edges.c.edge == table.c.edge)
    vouched = vouched.where(table.c.height >= window.height, schema.edges.c.position < window.position)
    return connection.scalars(stale).all(), connection.execute(vouched).all()


def _standing_preview(connection: Connection, frozen: Snapshot) -> Foreseen:
    rows = connection.execute(select(schema.preview_flows).order_by(schema.preview_flows.c.edge))
    flows = {bytes.fromhex(row.edge): row.amount_minor for row in rows}
    known = {**frozen.edges, **edges_by_id(connection, [edge for edge in flows if edge not in frozen.edges])}
    return [(known[edge], flow_minor) for edge, flow_minor in flows.items()]


def _solved(frozen: Snapshot, instructions: Instructions, preview: Foreseen) -> Solved:
    """Two members can sign more than a round can add up. The operator must learn which."""
    try:
        return solve(frozen, instructions, preview)
    except InputError:
        suspended = frozen.suspended | instructions.rules.suspended
        owes: dict[str, Counter[str]] = defaultdict(Counter)
        for edge in frozen.edges.values():
            if edge.terms.kind is Kind.OBLIGATION and suspended.isdisjoint(edge.terms.parties):
                owes[edge.terms.currency][edge.terms.debtor] += edge.outstanding_minor
        for currency, debts in owes.items():
            if debts.total() > MAX_TOTAL:
                raise InputError(
                    f"The obligations in {currency} add up to more than 63 bits of minor units."
                    f" {debts.most_common(1)[0][0]} owes the most. Suspend it, and the rest can clear."
                ) from None
        raise
