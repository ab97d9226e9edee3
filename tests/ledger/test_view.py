"""Views against a plain model in the clear, and under bad seals."""

import random
from collections import Counter
from dataclasses import dataclass, replace

import networkx as nx
import pytest

from setoff.ledger import flows
from setoff.ledger.machine.statements import balance_id
from setoff.ledger.machine.wire import Kind
from setoff.ledger.party import Party
from setoff.ledger.rounds import snapshot, solve
from setoff.ledger.supervision import check_round
from setoff.ledger.view import View
from setoff.model.errors import InputError
from setoff.privacy.keys import Keys
from tests.ledger.world import World, line, owes

FIRMS = ("A", "B", "C", "D")
DEBTS = (Kind.OBLIGATION, Kind.BALANCE)


@dataclass
class Plain:
    kind: Kind
    tail: str
    head: str
    currency: str
    left: int
    open: bool = True


class Model:
    """Each step acts on the network and on `edges`, which takes no amount from it but a round's flows."""

    def __init__(self, seed):
        self.rng, self.world = random.Random(seed), World((*FIRMS, "Bank"))
        self.edges, self.suspended = {}, set()

    def pick(self, kinds, least=0):
        fit = [i for i, edge in self.edges.items() if edge.open and edge.kind in kinds and edge.left >= least]
        return self.rng.choice(fit) if fit else None

    def add(self):
        rng, batch = self.rng, []
        for kind in rng.choices(list(Kind)[:4], weights=(6, 1, 1, 2), k=4):
            one, other = rng.sample(sorted(set(FIRMS) - self.suspended), 2)
            money = (rng.randint(1, 100), rng.choice(["EUR", "EUR", "EUR", "USD"]))
            batch.append(
                owes(one, other, *money, id=self.world.intent())
                if kind is Kind.OBLIGATION
                else line(kind, one, "Bank", *money)
            )
        self.record(batch)

    def record(self, batch):
        for edge_id, t in zip(self.world.add(*batch), batch, strict=True):
            self.edges[edge_id] = Plain(t.kind, t.debtor, t.creditor, t.currency, t.amount_minor)

    def pay(self):
        if edge_id := self.pick(DEBTS, least=1):
            edge = self.edges[edge_id]
            amount_minor = self.rng.choice([edge.left, self.rng.randint(1, edge.left)])
            self.world.submit(self.world.payment(edge_id, amount_minor))
            edge.left -= amount_minor

    def cancel(self):
        if edge_id := self.pick(list(Kind)):
            edge = self.edges[edge_id]
            names = self.rng.sample([edge.tail, edge.head], 2 if edge.kind in DEBTS else 1)
            self.world.submit(self.world.cancellation(edge_id, *names))
            edge.left, edge.open = 0, False

    def close(self):
        if edge_id := self.pick([Kind.BALANCE]):
            self.world.submit(self.world.parties["Bank"].close(self.world.book.edges[edge_id], "booked"))
            self.edges[edge_id].left, self.edges[edge_id].open = 0, False

    def suspend(self):
        self.suspended ^= {"D"}
        self.world.submit(self.world.operator.set_suspended("D", "D" in self.suspended))

    def abandon_round(self):
        world, round_ = self.world, self.world.open()
        world.submit(*world.prove(dict(list(solve(snapshot(world.book)).flows.items())[:2]))[:-1])
        if self.rng.random() < 0.5:
            world.submit(world.operator.abort_round(round_))
        else:
            world.height = round_.expires + 1

    def run_round(self):
        best, before = self.most_discharged(), self.net_positions()
        flows = self.world.run_round()
        assert sum(f for edge_id, f in flows.items() if self.edges[edge_id].kind is Kind.OBLIGATION) == best
        for edge_id, amount_minor in flows.items():
            edge = self.edges[edge_id]
            assert 0 < amount_minor <= edge.left and not {edge.tail, edge.head} & self.suspended
            edge.left -= amount_minor
            if edge.kind in (Kind.CREDIT, Kind.ACCEPT):
                created = balance_id(self.world.record.round.id, edge_id)
                self.edges[created] = Plain(Kind.BALANCE, edge.head, edge.tail, edge.currency, amount_minor)
        assert self.net_positions() == before

    def most_discharged(self):
        graph = nx.MultiDiGraph()
        graph.add_node("never empty")
        for edge in self.edges.values():
            if edge.kind is not Kind.BALANCE and not {edge.tail, edge.head} & self.suspended:
                ends = ((edge.tail, edge.currency), (edge.head, edge.currency))
                graph.add_edge(*ends, capacity=edge.left, weight=-(edge.kind is Kind.OBLIGATION))
        return -nx.network_simplex(graph)[0]

    def net_positions(self, kinds=(*DEBTS, Kind.TENDER)):
        net = Counter()
        for edge in self.edges.values():
            if edge.kind in kinds:
                net[edge.head, edge.currency] += edge.left
                net[edge.tail, edge.currency] -= edge.left
        return net


@pytest.mark.parametrize("seed", range(3))
def test_views_agree_with_a_plain_model(seed):
    model = Model(seed)
    world = model.world
    names = (*FIRMS, "Bank", "supervisor")
    views = {name: View(world.genesis, world.keys[name], verify=name == "supervisor") for name in names}
    model.record([line(kind, firm, "Bank", 40) for firm in FIRMS for kind in (Kind.CREDIT, Kind.ACCEPT)])
    rare = [model.pay, model.pay, model.cancel, model.close, model.suspend, model.abandon_round]
    steps = [model.add] * 3 + [model.run_round] * 2 + rare
    for step in [model.add] * 2 + [model.run_round] + model.rng.sample(steps * 2, 2 * len(steps)):
        step()
        world.height += model.rng.randrange(3)
        net = model.net_positions(DEBTS)
        for name, view in views.items():
            view.follow(world)
            assert {
                i: Plain(
                    e.terms.kind, *e.terms.parties, e.terms.currency, e.outstanding_minor, not e.public.status
                )
                for i, e in view.edges.items()
            } == {i: e for i, e in model.edges.items() if name in (e.tail, e.head, "supervisor")}
            own = {key: amount for key, amount in net.items() if name in (key[0], "supervisor")}
            assert {key: total.net_minor for key, total in view.totals().items()} == own
            assert (view.faults, view.record.hash) == ([], world.record.hash)
        if step == model.run_round:
            check_round(views["supervisor"], world.record.round.number)
    assert {"recorded", "paid", "cleared", "created", "cancelled"} <= {
        event.what for event in world.book.history
    }


def test_a_strangers_and_the_operators_signing_keys_read_nothing(world, triangle):
    world.run_round()
    for keys in (Keys.generate(), world.keys["operator"], world.keys["Bank"]):
        view = View(world.genesis, keys)
        assert (view.follow(world), view.edges, view.totals(), view.faults) == ([], {}, {}, [])


def test_a_seal_that_lies_about_a_flow_is_noticed_and_the_edge_can_still_be_cancelled(world, triangle):
    edge = world.book.edges[triangle[0]]
    wrong_key = replace(edge, openings=edge.openings._replace(key=bytes(32)))
    world.submit(world.parties["B"].pay(wrong_key, 40, "paid"))
    view = world.view("A")
    assert view.faults == [(world.record.position, edge.id, "bad_seal")]
    assert (view.edges[edge.id].readable, view.history[-1].amount_minor) == (False, None)
    with pytest.raises(InputError, match="can only be cancelled"):
        world.payment(edge.id, 1)
    assert world.run_round() == {}
    world.submit(world.cancellation(edge.id, "A", "B"))
    assert world.view("A").totals()["A", "EUR"].owes_minor == 0


def test_a_sealed_amount_is_checked_against_the_commitment(world, triangle, monkeypatch):
    def sealing_less(key, content, context, encrypt=flows.encrypt):
        return encrypt(key, (1).to_bytes(8) + content[8:], context)

    monkeypatch.setattr(flows, "encrypt", sealing_less)
    world.run_round()
    assert {fault.edge for fault in world.view("A").faults} == {triangle[0], triangle[2]}


def test_an_intent_is_believed_only_with_its_signature(world, triangle):
    (honest,) = world.submit(world.parties["B"].pay(world.book.edges[triangle[0]], 1, "paid-1"))
    assert [intent.id for intent in honest.intents] == ["paid-1"]
    keys = Keys(world.keys["B"].secret)
    keys.signing = Keys.generate().signing
    (unsigned,) = world.submit(Party(world.record.directory, keys).pay(honest.edge, 2, "paid-2"))
    assert (unsigned.amount_minor, unsigned.intents) == (2, ())
