"""Members act, retry and repeat themselves, and rounds run, while the server is killed at seeded moments.

Then what was acknowledged is compared with the record, read with the supervisor's key, and with the book.
The seed fixes each member's choices and each kill's delay; the system decides how they interleave.
"""

import argparse
import random
import sqlite3
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from decimal import Decimal
from pathlib import Path

from sqlalchemy import select

import setoff
from setoff.ledger.export import read_record
from setoff.ledger.machine.wire import Kind
from setoff.ledger.view import View
from setoff.network.book import schema
from setoff.network.book.database import Book
from setoff.network.client.edges import message
from setoff.privacy.keyfile import load_keys
from setoff.privacy.keys import Keys
from tests.network.process import ServerProcess
from tests.network.world import create, until

FIRMS = ["A", "B", "C", "D", "E"]
PATIENCE_S = 600


class Firm:
    """Keeps what the server has acknowledged to it."""

    def __init__(self, network, name, seed):
        self.name, self.random = name, random.Random(f"{seed} {name}")
        self.member = network.member(Keys.generate())
        self.member.join(name)
        self.proposed, self.paid = {}, {}
        self.confirmed, self.disputed, self.cancelled = set(), set(), set()
        self.repeats, self.sent_again = 0, set()

    def work(self, done):
        actions = (
            [self.bill] * 4 + [self.answer] * 4 + [self.tender, self.accept, self.pay, self.pay, self.cancel]
        )
        for step in range(10**9):
            if done.wait(self.random.uniform(0, 0.4)):
                return
            self.random.choice([self.answer] if self.name == "Bank" else actions)(f"{self.name}-{step}")

    def send(self, intent):
        """Now and then twice at once, and then once more."""
        if self.random.random() > 0.3:
            return intent()
        self.repeats += 2
        with ThreadPoolExecutor(2) as pool:
            for attempt in [pool.submit(intent) for _ in range(2)]:
                attempt.result()
        return intent()

    def bill(self, label):
        debtor, amount = self.random.choice([f for f in FIRMS if f != self.name]), self.random.randint(1, 500)
        rows = [{"id": label, "debtor": debtor, "creditor": self.name, "amount": amount}]
        repeats = self.repeats
        (row,) = self.send(lambda: self.member.propose(rows)).rows
        if self.repeats > repeats:
            self.sent_again.add(label)
        assert row.verdict in ("proposed", "known"), row
        self.proposed[label] = amount

    def tender(self, label):
        amount = self.random.randint(1, 50)
        self.send(lambda: self.member.tender("Bank", amount, memo=label, intent=label))
        self.proposed[label] = amount

    def accept(self, label):
        amount = self.random.randint(1, 50)
        self.send(lambda: self.member.accept("Bank", amount, memo=label, intent=label))
        self.proposed[label] = amount

    def answer(self, _):
        waiting = self.member.inbox()
        refused = [one for one in waiting if self.random.random() < 0.1]
        taken = [one for one in waiting if one not in refused]
        for chosen, receipts, acknowledged in (
            (taken, self.send(lambda: self.member.confirm(taken)), self.confirmed),
            (refused, self.member.dispute(refused), self.disputed),
        ):
            assert not any(receipt.refusal for receipt in receipts), receipts
            acknowledged.update(label_of(one.legs[0]) for one in chosen)

    def pay(self, label):
        claims = [edge for edge in self.member.edges(kind="obligation") if edge.creditor == self.name]
        if claims:
            edge = self.random.choice(claims)
            try:
                self.send(lambda: self.member.record_payment(edge, "0.25", intent=label))
            except setoff.InputError as error:
                assert "that is outstanding" in str(error), error  # a round was quicker
            else:
                self.paid[label] = edge.edge

    def cancel(self, label):
        if lines := list(self.member.edges(kind="accept")):
            edge = self.random.choice(lines)
            self.send(lambda: self.member.cancel(edge, intent=label))
            self.cancelled.add(edge.edge)


def label_of(terms):
    return terms.id or terms.memo


def run_rounds(operator, done, opened, committed):
    while not done.wait(0.7):
        with suppress(setoff.RefusedError):
            committed.append(operator.run_round(lambda _: opened.set()).round)


def book_is_behind(home):
    with closing(sqlite3.connect(home.path / "record.db")) as record:
        (position,) = record.execute("SELECT max(position) FROM log").fetchone()
    with closing(Book(home.settings.database or home.path / "book.db")) as book, book.reading() as connection:
        return connection.scalar(select(schema.head.c.position)) < position


def soak(place, kills, seed=0, database=None):
    """Returns counts of what happened, having checked all of it."""
    home, chance = create(place / "network", database, admit_all=True), random.Random(seed)
    done, opened, committed, behind = threading.Event(), threading.Event(), [], 0
    with ServerProcess(home.path) as server, setoff.connect(server.url, patience_s=PATIENCE_S) as network:
        firms = [Firm(network, name, seed) for name in [*FIRMS, "Bank"]]
        operator = network.operator(home.keys_path("operator"))
        with ThreadPoolExecutor(len(firms) + 1) as pool:
            workers = [pool.submit(firm.work, done) for firm in firms]
            workers.append(pool.submit(run_rounds, operator, done, opened, committed))
            try:
                time.sleep(2)
                for kill in range(kills):
                    time.sleep(chance.uniform(0.2, 2.5))
                    if kill % 2 == 0:
                        opened.clear()
                        assert opened.wait(PATIENCE_S)
                        time.sleep(chance.uniform(0, 0.05))
                    server.kill()
                    behind += book_is_behind(home)
                    server.start()
                    assert not [worker.result() for worker in workers if worker.done()]
                until(
                    lambda: any(o.discharged for one in operator.rounds() for o in one.outcomes), PATIENCE_S
                )
            finally:
                done.set()
            for worker in workers:
                worker.result()
        committed.append(operator.run_round().round)
        counts = check(network, home, firms, committed, place / "export")
        assert server.stop() == 0
        assert '"server_error"' not in server.log.read_text()
        assert '"status": 500' not in server.log.read_text()
    return {"kills": kills, "kills with the book behind the record": behind} | counts


def check(network, home, firms, committed, export):
    network.export(export)
    with read_record(export) as (genesis, log):
        view = View(genesis, load_keys(home.keys_path("supervisor")))
        for entry in log:
            view.apply(entry)
    supervisor = network.supervisor(home.keys_path("supervisor"))
    assert not view.faults
    assert list(supervisor.edges(status=None)) == edges_of(view), "the book differs from the record"
    anew = check_intents(view, firms)
    statuses = check_rounds(view, supervisor, committed)
    check_positions(view, firms)
    kinds = ("proposed", "confirmed", "disputed", "paid", "cancelled")
    counts = {kind: sum(len(getattr(firm, kind)) for firm in firms) for kind in kinds}
    counts["proposed anew after a dispute"] = anew
    return (
        counts
        | {"sent again on purpose": sum(f.repeats for f in firms)}
        | {f"rounds {s}": n for s, n in statuses.items()}
    )


def edges_of(view):
    moved = Counter()
    for event in view.history:
        moved[event.edge.id, event.what] += event.amount_minor or 0
    genesis = view.record.genesis
    return [message(e, genesis, moved[e.id, "cleared"], moved[e.id, "paid"]) for e in view.edges.values()]


def check_intents(view, firms):
    """Each acknowledged intent is there exactly once, and nothing else is."""
    recorded = [
        (label_of(e.terms), Decimal(e.terms.amount_minor) / 100)
        for e in view.edges.values()
        if label_of(e.terms)
    ]
    waiting = [leg for firm in firms for one in firm.member.inbox() for leg in one.legs]
    ended = [one.legs[0] for f in firms for one in f.member.proposals("ended") if one.proposed_by == f.name]
    live = Counter(recorded + [(label_of(leg), leg.amount) for leg in waiting])
    found = live + Counter((label_of(leg), leg.amount) for leg in ended)
    expected = Counter(item for firm in firms for item in firm.proposed.items())
    assert not expected - found, expected - found
    # A file that is sent again after a dispute is a new intent, and may stand beside what was disputed.
    anew = found - expected
    assert {label for label, _ in anew} <= {label for firm in firms for label in firm.sent_again}, anew
    assert max(live.values()) == 1, live.most_common(3)
    assert {label for label, _ in recorded} == {label for firm in firms for label in firm.confirmed}
    assert set(map(label_of, ended)) == {label for firm in firms for label in firm.disputed}
    payments = [(e.intents[0].id, e.edge.id.hex(), e.amount_minor) for e in view.history if e.what == "paid"]
    assert sorted(payments) == sorted(
        (label, edge, 25) for firm in firms for label, edge in firm.paid.items()
    )
    cancellations = [event.edge.id.hex() for event in view.history if event.what == "cancelled"]
    assert sorted(cancellations) == sorted(edge for firm in firms for edge in firm.cancelled)
    return anew.total()


def check_rounds(view, supervisor, acknowledged):
    """Each round is whole, which here means maximal and balanced, or has left no trace."""
    statuses = {one.round: one.status for one in supervisor.rounds()}
    assert statuses == {number: past.round.status for number, past in view.rounds.items()}
    assert {statuses[number] for number in acknowledged} == {"committed"}
    nets = Counter()
    for event in view.history:
        if event.what == "cleared":
            assert statuses[event.round] == "committed"
            nets[event.round, event.edge.terms.debtor] += event.amount_minor
            nets[event.round, event.edge.terms.creditor] -= event.amount_minor
    assert nets
    assert not any(nets.values())
    for number, status in statuses.items():
        if status == "committed":
            assert all(unit["optimal"] for unit in supervisor.check(number)["units"])
    return Counter(statuses.values())


def check_positions(view, firms):
    """The book's net positions are those of the invoices and payments alone, with spent funds counted."""
    expected = Counter()
    for edge in view.edges.values():
        if edge.terms.kind is Kind.OBLIGATION:
            payments = sum(paid == edge.id.hex() for firm in firms for paid in firm.paid.values())
            left = Decimal(edge.terms.amount_minor - 25 * payments) / 100
            expected[edge.terms.creditor] += left
            expected[edge.terms.debtor] -= left
    for firm in firms:
        tenders = firm.member.edges(kind="tender", status=None)
        spent = sum(edge.cleared if edge.party == firm.name else -edge.cleared for edge in tenders)
        net = sum(p.owed + p.balances_owed - p.owes - p.balances_owes for p in firm.member.status().positions)
        assert net - spent == expected[firm.name], firm.name


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--database", help="the URL of an empty PostgreSQL database")
    with tempfile.TemporaryDirectory() as place:
        for name, count in soak(Path(place), **vars(parser.parse_args())).items():
            print(f"{count:>8,}  {name}")
    print(
        "Every acknowledged intent is there once, every round is whole or absent, and no net position moved."
    )


if __name__ == "__main__":
    main()
