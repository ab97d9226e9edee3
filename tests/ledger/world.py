"""A small network in memory, whose every key the test holds."""

import hashlib
from itertools import count

import pytest

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.record import Record
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.statements import account_statement, charter_statement
from setoff.ledger.machine.transactions import Charter, encode
from setoff.ledger.operator import Operator, countersigned
from setoff.ledger.party import Party, apply_to_join, cancellation
from setoff.ledger.rounds import snapshot, solve
from setoff.ledger.terms import EdgeTerms
from setoff.ledger.view import View
from setoff.privacy.keys import Keys

CONTRACT = hashlib.sha256(b"the cover contract").digest()
DEADLINE = 10_000


def owes(debtor, creditor, amount_minor, currency="EUR", **more):
    return EdgeTerms(debtor, creditor, amount_minor, currency, **more)


def line(kind, party, medium, limit_minor, currency="EUR"):
    return EdgeTerms.line(kind, party, medium, limit_minor, currency)


def state_of(record):
    """All that a record holds, to compare."""
    directory = record.directory
    tables = (record.written, directory.members, directory.holders)
    return (record.hash, record.position, record.height, record.round, *map(dict, tables))


class World:
    """It is a `Log`. With `like`, it is another network with the very same keys."""

    def __init__(self, names=("A", "B", "C", "Bank"), like=None, format=2):
        roles = ("operator", "solver", "supervisor")
        self.keys = like.keys if like else {name: Keys.generate() for name in (*roles, *names)}
        officers = [self.keys[role].public for role in roles]
        self.genesis = Genesis(
            "Example", *officers, {"EUR": 2, "USD": 2}, CONTRACT, round_blocks=100, format=format
        )
        self.record, self.log, self.height = Record(self.genesis), [], 1
        self.book = View(self.genesis, self.keys["solver"], verify=False)
        self.operator = Operator(self.book.record, self.keys["operator"], self.keys["solver"])
        self._intents = count()
        self.submit(
            *self.operator.admit_members([apply_to_join(self.genesis, n, self.keys[n]) for n in names])
        )
        self.parties = {name: Party(self.record.directory, self.keys[name]) for name in names}

    def read(self, after):
        return self.log[after:]

    def intent(self):
        return f"intent-{next(self._intents)}"

    def sign(self, transaction):
        return countersigned(transaction, self.genesis, self.keys["operator"])

    def submit(self, *transactions):
        for transaction in transactions:
            self.log.append(self.record.apply(transaction, self.height))
        return self.book.follow(self)

    def refuses(self, reason, transaction):
        """Both `check` and `apply` refuse by this name, and nothing changes."""
        before = state_of(self.record)
        for attempt in (self.record.check, self.record.apply):
            with pytest.raises(Refused) as refused:
                attempt(transaction, self.height)
            assert refused.value.reason == reason
        assert state_of(self.record) == before
        return refused.value

    def view(self, name):
        view = View(self.genesis, self.keys[name], verify=False)
        view.follow(self)
        return view

    def propose(self, terms):
        """By the first leg's debtor. A list is a link."""
        first = terms[0] if isinstance(terms, list) else terms
        (proposal,) = self.parties[first.debtor].propose({self.intent(): terms}, DEADLINE).values()
        return proposal

    def ascertain(self, terms):
        proposal, legs = self.propose(terms), terms if isinstance(terms, list) else [terms]
        for name in sorted({name for leg in legs for name in leg.parties} - {legs[0].debtor}):
            (seen,) = self.parties[name].review([proposal], self.height)
            (proposal,) = self.parties[name].confirm({self.intent(): seen}).values()
        return proposal

    def add(self, *all_terms):
        """Record these edges and links, and return the id of each edge."""
        reviewed = self.operator.review([self.ascertain(terms) for terms in all_terms], self.height)
        return [event.edge.id for event in self.submit(*self.operator.countersign(reviewed))]

    def payment(self, edge_id, amount_minor):
        edge = self.book.edges[edge_id]
        return self.parties[edge.terms.creditor].pay(edge, amount_minor, self.intent(), self.record.format)

    def cancellation(self, edge_id, *names):
        edge = self.book.edges[edge_id]
        return cancellation(edge, [self.parties[n].consent_to_cancel(edge, self.intent()) for n in names])

    def upgrade(self, signers=("operator", "supervisor"), changes=0, format=2):
        """The first signs as the operator, and the second as the supervisor."""
        statement = charter_statement(self.genesis.id, changes, format)
        signatures = [self.keys[name].sign(statement) for name in signers]
        return encode(
            Charter(changes, format, tuple(zip(("operator", "supervisor"), signatures, strict=False)))
        )

    def new_account(self, name, counter, signer=None):
        signature = self.keys[signer or name].sign(account_statement(self.genesis.id, counter))
        return self.operator.note_account(name, counter, signature)

    def open(self):
        self.submit(self.operator.open_round(self.height))
        return self.record.round

    def prove(self, flows, **options):
        """The parts and the commit of the open round, by the real prover, whatever the flows."""
        return list(self.operator.prove_round(self.record.round, self.book.edges, flows, **options))

    def run_round(self, instructions=None, flows=None):
        number = self.open().number
        if flows is None:
            flows = solve(snapshot(self.book, number), instructions).flows
        self.submit(*self.prove(flows))
        return flows

    def remaining(self, *edge_ids):
        return [self.book.edges[edge_id].outstanding_minor for edge_id in edge_ids]
