"""One seed's run. Each step draws from a generator of its own, and only steps move the calendar."""

import logging
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path
from random import Random
from types import SimpleNamespace
from unittest import mock

from setoff.ledger import local
from setoff.model.errors import SetoffError
from setoff.network.client import connection
from setoff.network.client.book import keeper
from setoff.network.client.book.file import BookFile
from setoff.network.client.transport import Transport
from setoff.network.service import service
from tests.network.simulator.adversary import Adversary
from tests.network.simulator.bookkeepers import DUNE, PARTNERS, Bookkeeper, Dealings
from tests.network.simulator.clear import Reader
from tests.network.simulator.convergence import converge
from tests.network.simulator.firms import NAMES, Trade
from tests.network.simulator.lies import LIES, Liar
from tests.network.simulator.model import BANK, DAY, Model
from tests.network.simulator.wire import Killed, Wire

#: By how often they are drawn.
CALLS = {"upload": 16, "approve": 6, "retract": 4, "tender": 5, "countersign": 5, "change_account": 3}
CALLS |= {"record_payment": 8, "cancel": 3, "look": 2, "fetch_notice": 4, "pay": 6, "resync": 1}
#: On the invoices of `tally`.
BOOKKEEPING = {"enter": 5, "amend": 9, "transfer": 6, "answer": 9}
CALLS |= BOOKKEEPING
DEALINGS = {"deal": 1, "reprice": 3}
TRADE = {"bill": 9, "correct": 4, "drop": 1}
DUTIES = {"run_round": 4, "pass_days": 3, "back_up": 3}
MISDEEDS = {"restore": 2, "restore_book": 1, "deliver_late": 2, "record_kept": 4, "void_any": 1}
MISDEEDS |= {"falsify_book": 3, "forge": 1}
#: Lies that hardly touch other calls are drawn more often for these.
_FITTING = {
    "upload": ["withholds", "refuses", "falsifies_unit", "falsifies_height"],
    "approve": ["falsifies_amounts", "falsifies_authors", "withholds"],
    "tender": ["refuses", "loses_answers", "falsifies_unit", "falsifies_height"],
    "countersign": ["withholds", "omits_items", "refuses"],
    "record_payment": ["refuses", "loses_answers", "withholds"],
    "amend": ["falsifies_amounts", "omits_items", "refuses", "withholds"],
    "transfer": ["refuses", "loses_answers", "withholds"],
    "answer": ["omits_items", "refuses", "loses_answers", "replays"],
    "fetch_notice": ["falsifies_notices"],
    "pay": ["serves_old_accounts", "swaps_accounts", "omits_excerpts", "withholds"],
}


class Failure(Exception):
    """`trace` ends with the step that failed, and `__cause__` says how."""

    def __init__(self, seed, steps, only, trace, cause):
        replay = f"python -m tests.network.simulator --seed {seed} --steps {steps}"
        replay += f" --only {' '.join(only)}" if only else ""
        super().__init__(f"Seed {seed}, step {trace[-1]}\n{cause!r}\nReplay it with: {replay}")
        self.trace = trace


def simulate(seed, steps, only=()):
    """Returns the finished run, or raises `Failure`. `only` names the steps and lies to draw from.

    A seed that three divides starts in format 1.
    """
    with ExitStack() as stack:
        run = Run(seed, stack)
        try:
            run.play(steps, only)
        except Exception as error:
            raise Failure(seed, steps, only, run.trace, error) from error
    return run


class Run:
    def __init__(self, seed, stack):
        self.trace, self.counts = [], Counter()
        self._seed, self._step, self._days, self._is_honest = seed, "start", 0, True
        self._to_resync, self._lies = [], []
        place = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._keep_calendar(stack)
        self.adversary = stack.enter_context(closing(Adversary(place, 1 if seed % 3 == 0 else 2)))
        self._reader = Reader(self.adversary.folder.genesis, self.adversary.keys["solver"])
        self.model = Model(self._reader.history, lambda: self.adversary.office.host.height())
        self.adversary.show_record = self._show_record
        self._wire = Wire(self.adversary, self.model, self._reader)
        self._tap(stack)
        self.firms = {
            name: stack.enter_context(closing(Bookkeeper(name, place, self.adversary.url, self.model)))
            for name in (*NAMES, BANK, DUNE)
        }
        self.trade, self.dealings = Trade(self.firms), Dealings(self.model.tally)

    def play(self, steps, only):
        random = Random(self._seed)
        for name in self.firms:
            self.call(name, "join", random)
        self._reader.meet(self.adversary.office.record.directory)
        for name in NAMES:
            self.call(name, "change_account", random)
            self.call(name, "accept", random)
            self.trade.bill(random)
        self.call(BANK, "countersign", random)
        if not only or BOOKKEEPING.keys() & only:
            self.dealings.begin()
            for name in (DUNE, *PARTNERS, DUNE):
                self.call(name, "enter", random)
        self.operate("back_up")
        # Each seed has a temper of its own: some misdeeds never, and others often.
        weights = (
            CALLS
            | TRADE
            | DEALINGS
            | DUTIES
            | {one: n * random.choice([0, 1, 2]) for one, n in MISDEEDS.items()}
        )
        lying, upgrade_at = random.choice([0.2, 0.4, 0.6]), random.choice([15, 50, 100, 10**9])
        if only:
            weights, lying = {one: 1 for one in weights if one in only}, 0.4
        self._lies, self._is_honest = [one for one in LIES if one in only or not only], False
        for step in range(steps):
            self._step = step
            self._take_step(Random(f"{self._seed} {step}"), weights, lying, step >= upgrade_at)
        self._step, self._is_honest = "end", True
        converge(self, random)

    def call(self, name, action, argument, lie=None, life=None, traced=True):
        firm, wire = self.firms[name], self._wire
        self._note(name, action, *([lie] if lie else []), *([] if life is None else [f"life={life}"]))
        self.model.begin(name, resyncs=action == "resync")
        wire.lie, wire.life = lie and getattr(Liar(wire, argument), lie), life
        try:
            if firm.member is None:
                firm.open()
            outcome = getattr(firm, action)(argument)
        except (SetoffError, ConnectionError, Killed) as error:
            if self._is_honest:
                raise
            outcome = getattr(error, "reason", type(error).__name__)
            self.counts[f"ended by {type(error).__name__}"] += 1
            if isinstance(error, Killed):
                firm.close()
            if "setoff member resync" in str(error) and name not in self._to_resync:
                self._to_resync.append(name)
        else:
            self.model.succeed()
            if action == "resync" and name in self._to_resync:
                self._to_resync.remove(name)
        self.trace[-1] += f" -> {outcome}" if traced else ""
        self.counts.update(["calls", *(["lies"] if lie else [])])
        return outcome

    def operate(self, action, *arguments):
        self._note("operator", action)
        getattr(self.adversary, action)(*arguments)
        self._show_record()
        history = self.model.history
        left_minor = sum(edge.left_minor for edge in history.edges.values() if edge.terms.number)
        self.trace[-1] += f" -> {len(history.hashes)} transactions, {left_minor} owed"
        self.counts[action] += 1

    def _take_step(self, random, weights, lying, may_upgrade):
        history = self.model.history
        (action,) = random.choices([*weights], [*weights.values()])
        if not history.sound and (action in ("back_up", "restore_book", "forge") or random.random() < 0.15):
            self.operate("restore")
        elif history.format < 2 and may_upgrade and random.random() < 0.3:
            self.operate("upgrade")
        elif self._to_resync and random.random() < 0.5:
            self._call_at_risk(random.choice(self._to_resync), "resync", random, lying / 2)
        elif action in CALLS:
            everyone = [*self.firms] if action in ("resync", "fetch_notice") else NAMES
            everyone = [DUNE, DUNE, DUNE, PARTNERS[0], *PARTNERS] if action in BOOKKEEPING else everyone
            name = BANK if action == "countersign" else random.choice(everyone)
            self._call_at_risk(name, action, random, lying)
        elif action in TRADE | DEALINGS:
            self._note(action, getattr(self.trade if action in TRADE else self.dealings, action)(random))
        elif action == "pass_days":
            self._days += random.choice([3, 10, 30])
            self._note("day", self._days)
            self.adversary.service.recorder.sweep()
        elif action == "forge":
            self.operate(action, random, history, NAMES)
        else:
            self.operate(action, *([] if action in (*DUTIES, "restore_book") else [random]))

    def _call_at_risk(self, name, action, random, lying):
        lie = None
        if random.random() < lying and self._lies:
            fitting = [one for one in _FITTING.get(action, ()) if one in self._lies] or self._lies
            lie = random.choice(fitting if random.random() < 0.5 else self._lies)
        if random.random() < 0.15 or lie in ("falsifies_unit", "falsifies_height"):
            self.firms[name].close()
        self.call(name, action, random, lie, random.randrange(30) if random.random() < 0.15 else None)

    def _note(self, *words):
        self.trace.append(f"{self._step}: {' '.join(map(str, words))}")

    def _show_record(self):
        self.model.recorded(self._reader.follow(self.adversary.office.host))

    def _keep_calendar(self, stack):
        """Heights then differ between runs by a few seconds, and deadlines are whole days."""
        start_s = time.time() + 600

        def now_s():
            return start_s + self._days * DAY

        clock = SimpleNamespace(time=now_s, monotonic=now_s)
        stack.enter_context(mock.patch.object(local, "_steady_clock", lambda: now_s))
        stack.enter_context(mock.patch.object(keeper, "time", clock))
        stack.enter_context(mock.patch.object(connection, "time", clock))
        stack.enter_context(mock.patch.object(service, "_SWEEP_S", float("inf")))
        stack.enter_context(mock.patch.object(logging.getLogger(keeper.__name__), "disabled", True))

    def _tap(self, stack):
        wire, transaction = self._wire, BookFile.transaction

        class Tapped(Transport):
            def _send(self, *request):
                return wire.send(*request)

        def mortal(file):
            wire.tick()
            return transaction(file)

        stack.enter_context(mock.patch.object(connection, "Transport", Tapped))
        stack.enter_context(mock.patch.object(BookFile, "transaction", mortal))
