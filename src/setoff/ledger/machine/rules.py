"""The record's rules for edges. Each reads the state and fills in a `Change`, or refuses."""

from collections.abc import Collection, Sequence

from setoff._native import proofs
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.entries import Edge, Status
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.state import Change, Known, State
from setoff.ledger.machine.statements import Act, flow_context
from setoff.ledger.machine.transactions import Admit, Cancel, Close, Pay, Payment, Void
from setoff.ledger.machine.wire import Consent, Flow, Kind, Proposal, Role
from setoff.privacy.group import IDENTITY

#: Each payment stays on the record for ever, and a creditor needs no one else for it.
MAX_PART_PAYMENTS = 256


def admit(state: Known, transaction: Admit, change: Change) -> None:
    for proposal in transaction.proposals:
        check_proposal(state.genesis, proposal, change.height, change.claims)
        require(not state.is_void(proposal.id), Refusal.PROPOSAL_VOID, proposal.id)
        if proposal.replaces:
            _end_replaced(state, proposal, proposal.replaces.edge, change)
        legs = tuple(leg.body.id for leg in proposal.legs) if len(proposal.legs) > 1 else ()
        for leg in proposal.legs:
            body = leg.body
            require(len(leg.consents) == 2, Refusal.MISSING_CONSENT, body.id)
            require(body.id not in state.edges and body.id not in change.edges, Refusal.EDGE_EXISTS, body.id)
            change.edges[body.id] = Edge(
                body.kind, body.currency, body.whole, body.tags, body.commitment, change.position, legs
            )
    require_points([(id_, point) for id_, e in change.edges.items() for point in (*e.tags, e.commitment)])


def replaceable(state: Known, proposal: Proposal) -> Edge:
    """The edge that it replaces. The new one has the same tags, so that whoever consents owns the old."""
    assert proposal.replaces
    (edge_id, version, commitment), body = proposal.replaces, proposal.legs[0].body
    edge = state.edges.get(edge_id)
    if edge is None:
        raise Refused(Refusal.UNKNOWN_EDGE, edge_id.hex())
    require(edge.status in (Status.OPEN, Status.SETTLED), Refusal.EDGE_CLOSED, edge_id)
    require((edge.version, edge.commitment) == (version, commitment), Refusal.STALE_VERSION, edge_id)
    require(edge.kind is body.kind is Kind.OBLIGATION and not edge.legs, Refusal.WRONG_KIND, edge_id)
    alike = (set(edge.tags), edge.currency) == (set(body.tags), body.currency)
    require(alike, Refusal.NOT_A_CORRECTION, edge_id)
    return edge


def _end_replaced(state: Known, proposal: Proposal, edge_id: bytes, change: Change) -> None:
    edge = replaceable(state, proposal)
    require(edge_id not in change.edges, Refusal.EDGE_CLOSED, edge_id)
    _require_unfrozen(state, edge_id, edge, change.height)
    change.edges[edge_id] = edge.changed(change.position, edge.commitment, Status.REPLACED)


def void(state: State, transaction: Void, change: Change) -> None:
    """It needs no consent: the operator could leave these unrecorded anyway, and here binds itself to."""
    change.void = transaction.proposals


def check_proposal(genesis: Genesis, proposal: Proposal, height: int, claims: Claims) -> None:
    """What anyone can check of a proposal without the record, with the consents that it has so far."""
    for leg in proposal.legs:
        body = leg.body
        require(body.currency < len(genesis.codes), Refusal.UNKNOWN_CURRENCY, body.id)
        require(height <= body.deadline, Refusal.DEADLINE_PASSED, body.id)
        require(body.tags[0] != body.tags[1], Refusal.SAME_PARTY, body.id)
        flags_fit = body.kind is Kind.OBLIGATION if body.whole else len(proposal.legs) == 1
        require(flags_fit, Refusal.BAD_FLAGS, body.id)
        _claim_consents(genesis, Act.admit(body.id, proposal), body.tags, leg.consents, claims)


def pay(state: Known, transaction: Pay, change: Change) -> None:
    flow = transaction.flow
    edge = _changeable(state, flow.edge, flow.version, change.height)
    require(edge.kind in (Kind.OBLIGATION, Kind.BALANCE), Refusal.WRONG_KIND, flow.edge)
    _require_exactly([Role.CREDITOR], transaction.consents, flow.edge)
    require_points([(flow.edge, flow.commitment)])
    _claim_consents(state.genesis, Act.pay(flow), edge.tags, transaction.consents, change.claims)
    (rest,) = proofs.subtract([(edge.commitment, flow.commitment)])
    if isinstance(transaction, Payment):
        require(edge.payments < MAX_PART_PAYMENTS or rest == IDENTITY, Refusal.TOO_MANY_PAYMENTS, flow.edge)
        # A proof that the flow less one is an amount shows that the flow is not zero.
        before, paid = less_one(edge, [edge.commitment, flow.commitment])
        claim_range(
            state.genesis,
            None,
            edge._replace(commitment=before),
            flow._replace(commitment=paid),
            change.claims,
        )
        edge = edge._replace(payments=edge.payments + 1)
    else:
        claim_range(state.genesis, None, edge, flow, change.claims)
    change.edges[flow.edge] = reduced(edge, rest, change.position)


def cancel(state: Known, transaction: Cancel, change: Change) -> None:
    edge_id, version, consents = transaction
    edge = _changeable(state, edge_id, version, change.height)
    needed = 2 if edge.kind in (Kind.OBLIGATION, Kind.BALANCE) else 1
    require(len(consents) >= needed, Refusal.MISSING_CONSENT, edge_id)
    _claim_consents(state.genesis, Act("cancel", edge_id, version), edge.tags, consents, change.claims)
    change.edges[edge_id] = edge.changed(change.position, edge.commitment, Status.CANCELLED)


def close(state: Known, transaction: Close, change: Change) -> None:
    edge_id, version, consents = transaction
    edge = _changeable(state, edge_id, version, change.height)
    if edge.medium is None:
        raise Refused(Refusal.WRONG_KIND, edge_id.hex())
    _require_exactly([edge.medium], consents, edge_id)
    _claim_consents(state.genesis, Act("close", edge_id, version), edge.tags, consents, change.claims)
    change.edges[edge_id] = edge.changed(change.position, edge.commitment, Status.BOOKED)


def current(state: Known, edge_id: bytes, version: int) -> Edge:
    """The edge, if it is open and at this version."""
    edge = state.edges.get(edge_id)
    if edge is None:
        raise Refused(Refusal.UNKNOWN_EDGE, edge_id.hex())
    require(edge.status is Status.OPEN, Refusal.EDGE_CLOSED, edge_id)
    require(edge.version == version, Refusal.STALE_VERSION, edge_id)
    return edge


def require_consents(
    genesis: Genesis, act: Act, tags: tuple[bytes, bytes], consents: Collection[Consent]
) -> None:
    """Check ownership proofs at once, for a consent that waits outside the record."""
    claims = Claims()
    _claim_consents(genesis, act, tags, consents, claims)
    for failure in claims.failures():
        raise failure


def reduced(edge: Edge, rest: bytes, position: int) -> Edge:
    return edge.changed(position, rest, Status.SETTLED if rest == IDENTITY else Status.OPEN)


def base_of(edge: Edge) -> bytes:
    """The commitment to one minor unit of this edge, with no blinding."""
    return proofs.subtract([edge.tags[::-1]])[0]


def less_one(edge: Edge, commitments: Sequence[bytes]) -> list[bytes]:
    base = base_of(edge)
    return proofs.subtract([(commitment, base) for commitment in commitments])


def claim_range(genesis: Genesis, round_id: bytes | None, edge: Edge, flow: Flow, claims: Claims) -> None:
    context = flow_context(genesis.id, round_id, flow.edge, flow.version, flow.seal)
    split = (context, *edge.tags, edge.commitment)
    claims.ranges.append((flow.edge.hex(), (split, flow.commitment, flow.proof)))


def require_points(points: Sequence[tuple[bytes, bytes]]) -> None:
    """Each point comes after the id of its edge."""
    for (edge_id, _), valid in zip(points, proofs.are_points([point for _, point in points]), strict=True):
        require(valid, Refusal.NON_CANONICAL_POINT, edge_id)


def _changeable(state: Known, edge_id: bytes, version: int, height: int) -> Edge:
    edge = current(state, edge_id, version)
    _require_unfrozen(state, edge_id, edge, height)
    return edge


def _require_unfrozen(state: Known, edge_id: bytes, edge: Edge, height: int) -> None:
    round_ = state.open_round(height)
    # No round can touch a balance, so none needs to freeze it.
    frozen = round_ and edge.position < round_.position and edge.kind is not Kind.BALANCE
    require(not frozen, Refusal.EDGE_FROZEN, edge_id)


def _require_exactly(roles: list[Role], consents: Collection[Consent], edge_id: bytes) -> None:
    given = [consent.role for consent in consents]
    require(set(roles) <= set(given), Refusal.MISSING_CONSENT, edge_id)
    require(given == roles, Refusal.MALFORMED, edge_id)


def _claim_consents(
    genesis: Genesis, act: Act, tags: tuple[bytes, bytes], consents: Collection[Consent], claims: Claims
) -> None:
    for role, proof, note in consents:
        claims.knows(act.edge.hex(), "JG", act.context(genesis.id, role, note), tags[role], proof)
