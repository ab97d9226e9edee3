"""The record's rules for a reader that holds only some edges.

An excerpt is what one transaction did to those edges. It passes the same rules as the whole did, except
those that need others' edges or the height, and gives the very entries that the record wrote.
"""

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine import rules, staging
from setoff.ledger.machine.entries import Edge, Round
from setoff.ledger.machine.state import Change
from setoff.ledger.machine.transactions import Admit, Cancel, Close, Part, Pay, Transaction
from setoff.ledger.machine.wire import Flow

#: A `Part` stands for a round's commit, and has the flows that the commit applied.
Excerpted = Admit | Pay | Cancel | Part


class Excerpt(NamedTuple):
    """`round` is set with a `Part`."""

    position: int
    transaction: Excerpted
    round: Round | None = None

    @classmethod
    def of_commit(cls, round_: Round, flows: Iterable[Flow]) -> "Excerpt":
        return cls(round_.ended, Part(round_.id, tuple(flows)), round_)

    @property
    def changed(self) -> list[bytes]:
        """The earlier edges that it changes."""
        transaction = self.transaction
        if isinstance(transaction, Part):
            return [flow.edge for flow in transaction.flows]
        if isinstance(transaction, Admit):
            return [one.replaces.edge for one in transaction.proposals if one.replaces]
        return [transaction.flow.edge if isinstance(transaction, Pay) else transaction.edge]


def cut(transaction: Transaction, edges: Container[bytes]) -> Excerpted | None:
    """What of a transaction concerns these edges, if anything does. A link stays whole."""
    if isinstance(transaction, Admit):
        kept = tuple(one for one in transaction.proposals if any(leg.body.id in edges for leg in one.legs))
        return type(transaction)(kept) if kept else None
    if isinstance(transaction, Part):
        flows = tuple(flow for flow in transaction.flows if flow.edge in edges)
        return Part(transaction.round, flows) if flows else None
    if isinstance(transaction, Pay):
        return transaction if transaction.flow.edge in edges else None
    return transaction if isinstance(transaction, Cancel) and transaction.edge in edges else None


def plan(genesis: Genesis, edges: Mapping[bytes, Edge], excerpt: Excerpt) -> Change:
    """What the excerpt writes if its claims hold, or `Refused`."""
    known, (position, transaction, round_) = _Some(genesis, edges), excerpt
    change = Change(transaction, b"", position, 0)
    if isinstance(transaction, Admit):
        rules.admit(known, transaction, change)
    elif isinstance(transaction, Pay):
        rules.pay(known, transaction, change)
    elif isinstance(transaction, Close):
        rules.close(known, transaction, change)
    elif isinstance(transaction, Cancel):
        rules.cancel(known, transaction, change)
    else:
        assert round_ is not None
        staging.settle(known, round_, staging.check_flows(known, round_, transaction.flows, change), change)
    return change


class _Some(NamedTuple):
    genesis: Genesis
    edges: Mapping[bytes, Edge]

    def open_round(self, height: int) -> None:
        return None

    def is_void(self, proposal_id: bytes) -> bool:
        return False
