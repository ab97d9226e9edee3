"""The record's rules for rounds. Parts are checked as they arrive and change no edge; the commit changes all.

Between the opening and the commit the round's edges are frozen, so what a part was checked against still
holds when it takes effect.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from setoff._native import proofs
from setoff.ledger.machine.entries import Edge, Round
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.rules import claim_range, current, reduced, require_points
from setoff.ledger.machine.state import Change, Known, State
from setoff.ledger.machine.statements import balance_context, balance_id, parts_digest
from setoff.ledger.machine.transactions import Abort, Commit, Open, Part
from setoff.ledger.machine.wire import ACCEPTANCES, Flow, Kind, Role
from setoff.privacy.group import IDENTITY


def open_round(state: State, transaction: Open, change: Change) -> None:
    number, expires = transaction
    require(number == state.next_round_number, Refusal.WRONG_ROUND_NUMBER)
    require(not state.open_round(change.height), Refusal.ROUND_IN_PROGRESS)
    require(change.height <= expires, Refusal.ROUND_EXPIRED)
    require(expires <= change.height + state.genesis.round_blocks, Refusal.ROUND_TOO_LONG)
    change.round = Round(number, change.id, change.position, expires, {})


def stage(state: State, transaction: Part, change: Change) -> None:
    round_ = _named_round(state, transaction.round, change.height)
    flows = check_flows(state, round_, transaction.flows, change)
    for earlier in round_.parts.values():
        if again := flows.keys() & earlier.keys():
            raise Refused(Refusal.EDGE_USED_TWICE, min(again).hex())
    change.round = round_._replace(parts={**round_.parts, change.id: flows})


def commit(state: State, transaction: Commit, change: Change) -> None:
    round_ = _named_round(state, transaction.round, change.height)
    require(transaction.parts == parts_digest(round_.parts), Refusal.WRONG_PARTS)
    flows = {edge_id: flow for part in round_.parts.values() for edge_id, flow in part.items()}
    settle(state, round_, flows, change)
    by_currency = defaultdict(list)
    for edge_id, flow in flows.items():
        by_currency[change.edges[edge_id].currency].append(flow)
    require(
        [currency for currency, _ in transaction.balances] == sorted(by_currency), Refusal.WRONG_CURRENCIES
    )
    for currency, proof in transaction.balances:
        context = balance_context(state.genesis.id, round_.id, transaction.parts, currency)
        change.claims.knows(
            state.genesis.codes[currency], "G", context, proofs.total(by_currency[currency]), proof
        )
    change.round = round_._replace(parts={}, status="committed", ended=change.position)


def abort(state: State, transaction: Abort, change: Change) -> None:
    round_ = _named_round(state, transaction.round, change.height)
    change.round = round_._replace(parts={}, status="aborted", ended=change.position)


def check_flows(state: Known, round_: Round, given: Sequence[Flow], change: Change) -> dict[bytes, bytes]:
    """Each flow's commitment, by its edge."""
    flows: dict[bytes, bytes] = {}
    for flow in given:
        edge = current(state, flow.edge, flow.version)
        require(edge.kind is not Kind.BALANCE, Refusal.WRONG_KIND, flow.edge)
        require(edge.position < round_.position, Refusal.EDGE_NOT_IN_ROUND, flow.edge)
        require(flow.edge not in flows, Refusal.EDGE_USED_TWICE, flow.edge)
        # Any change to a leg, be it a payment or a cancellation, ends the link.
        ended = any(leg.version for leg in map(state.edges.get, edge.legs) if leg)
        require(not ended, Refusal.LINK_DISABLED, flow.edge)
        require(not edge.whole or flow.commitment == edge.commitment, Refusal.PART_OF_WHOLE, flow.edge)
        # A whole edge needs its range proof too: nothing else shows that its commitment is on its own base.
        claim_range(state.genesis, round_.id, edge, flow, change.claims)
        flows[flow.edge] = flow.commitment
    require_points(list(flows.items()))
    return flows


def settle(state: Known, round_: Round, flows: Mapping[bytes, bytes], change: Change) -> None:
    edges = {edge_id: state.edges[edge_id] for edge_id in flows}
    rests = proofs.subtract([(edge.commitment, flows[edge_id]) for edge_id, edge in edges.items()])
    for (edge_id, edge), rest in zip(edges.items(), rests, strict=True):
        left_out = any(leg not in flows and leg in state.edges for leg in edge.legs)
        require(not left_out, Refusal.LINK_INCOMPLETE, edge_id)
        change.edges[edge_id] = reduced(edge, rest, change.position)
    accepted = [edge_id for edge_id, edge in edges.items() if edge.kind in ACCEPTANCES]
    negated = proofs.subtract([(IDENTITY, flows[edge_id]) for edge_id in accepted])
    for edge_id, commitment in zip(accepted, negated, strict=True):
        line = edges[edge_id]
        medium = Role.CREDITOR if line.kind is Kind.CREDIT else Role.DEBTOR
        change.edges[balance_id(round_.id, edge_id)] = Edge(
            Kind.BALANCE, line.currency, False, line.tags[::-1], commitment, change.position, medium=medium
        )


def _named_round(state: State, round_id: bytes, height: int) -> Round:
    round_ = state.round
    if round_ is None or round_.id != round_id or round_.status != "open":
        raise Refused(Refusal.ROUND_NOT_OPEN)
    require(round_.is_open(height), Refusal.ROUND_EXPIRED)
    return round_
