"""The record's rules for rounds. Parts are checked as they arrive and change no edge; the commit changes all.

Between the opening and the commit the round's edges are frozen, so what a part was checked against still
holds when it takes effect.
"""

from collections import defaultdict

from setoff._native import proofs
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.rules import claim_range, current, reduced, require_points
from setoff.ledger.machine.state import Change, Edge, Round, State
from setoff.ledger.machine.statements import balance_context, balance_id, parts_digest
from setoff.ledger.machine.transactions import Abort, Commit, Open, Part
from setoff.ledger.machine.wire import ACCEPTANCES, Kind, Role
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
    flows: dict[bytes, bytes] = {}
    for flow in transaction.flows:
        edge = current(state, flow.edge, flow.version)
        require(edge.kind is not Kind.BALANCE, Refusal.WRONG_KIND, flow.edge)
        require(edge.position < round_.position, Refusal.EDGE_NOT_IN_ROUND, flow.edge)
        require(flow.edge not in flows, Refusal.EDGE_USED_TWICE, flow.edge)
        require(not state.link_disabled(edge), Refusal.LINK_DISABLED, flow.edge)
        require(not edge.whole or flow.commitment == edge.commitment, Refusal.PART_OF_WHOLE, flow.edge)
        # A whole edge needs its range proof too: nothing else shows that its commitment is on its own base.
        claim_range(state.genesis, round_.id, edge, flow, change.claims)
        flows[flow.edge] = flow.commitment
    for earlier in round_.parts.values():
        if again := flows.keys() & earlier.keys():
            raise Refused(Refusal.EDGE_USED_TWICE, min(again).hex())
    require_points(list(flows.items()))
    change.round = round_._replace(parts={**round_.parts, change.id: flows})


def commit(state: State, transaction: Commit, change: Change) -> None:
    round_ = _named_round(state, transaction.round, change.height)
    require(transaction.parts == parts_digest(round_.parts), Refusal.WRONG_PARTS)
    flows = {edge_id: flow for part in round_.parts.values() for edge_id, flow in part.items()}
    by_currency = defaultdict(list)
    for edge_id, flow in flows.items():
        edge = state.edges[edge_id]
        require(all(leg in flows for leg in edge.legs), Refusal.LINK_INCOMPLETE, edge_id)
        by_currency[edge.currency].append(flow)
    require(
        [currency for currency, _ in transaction.balances] == sorted(by_currency), Refusal.WRONG_CURRENCIES
    )
    for currency, proof in transaction.balances:
        context = balance_context(state.genesis.id, round_.id, transaction.parts, currency)
        change.claims.knows(
            state.genesis.codes[currency], "G", context, proofs.total(by_currency[currency]), proof
        )
    _settle(state, round_, flows, change)
    change.round = round_._replace(parts={}, status="committed")


def abort(state: State, transaction: Abort, change: Change) -> None:
    change.round = _named_round(state, transaction.round, change.height)._replace(parts={}, status="aborted")


def _settle(state: State, round_: Round, flows: dict[bytes, bytes], change: Change) -> None:
    rests = proofs.subtract([(state.edges[edge_id].commitment, flow) for edge_id, flow in flows.items()])
    for edge_id, rest in zip(flows, rests, strict=True):
        change.edges[edge_id] = reduced(state.edges[edge_id], rest)
    accepted = [edge_id for edge_id in flows if state.edges[edge_id].kind in ACCEPTANCES]
    negated = proofs.subtract([(IDENTITY, flows[edge_id]) for edge_id in accepted])
    for edge_id, commitment in zip(accepted, negated, strict=True):
        line = state.edges[edge_id]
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
