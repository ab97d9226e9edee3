"""The supervisor's check that the operator made up no withdrawal or cap, and took nothing stale."""

import re
from collections.abc import Iterator, Mapping, Sequence

from setoff.ledger.flows import ReadEdge
from setoff.ledger.instructions import Instructions
from setoff.ledger.rounds import snapshot
from setoff.ledger.supervision import window_of
from setoff.ledger.view import View
from setoff.model.errors import Problem, VerificationError
from setoff.network.messages import Signed

#: A member, and what it signed.
_Statements = Sequence[tuple[str, Mapping[str, str]]]
_SIGNATURE = re.compile("[0-9a-f]{128}")


def check_signed(view: View, number: int, instructions: Instructions, signed: Sequence[Signed]) -> None:
    """It cannot show that the operator left one out, or used one that its member had since replaced."""
    members, network = view.record.directory.members, view.record.genesis.id.hex()
    statements = [
        (one.party, one.statement)
        for one in signed
        if one.party in members and one.statement.get("network") == network
        if _SIGNATURE.fullmatch(one.signature)
        if members[one.party].keys.signed(one.statement, bytes.fromhex(one.signature))
    ]
    caps = {(party, s["currency"], s["limit_minor"]) for party, s in statements if s.get("action") == "cap"}
    problems = [*_unsigned_withdrawals(view, instructions, statements)]
    problems += (
        f"{medium} did not sign its cap in {currency}."
        for (medium, currency), limit_minor in instructions.caps_minor.items()
        if (medium, currency, str(limit_minor)) not in caps
    )
    if instructions.fresh_days:
        problems += _misjudged(view, number, instructions, instructions.fresh_days, statements)
    if problems:
        raise VerificationError(map(Problem, problems))


def _unsigned_withdrawals(view: View, instructions: Instructions, statements: _Statements) -> Iterator[str]:
    """A correction has the tags or the number of the edge before it, and stays withdrawn with that."""
    held = {
        mark
        for party, statement in statements
        if (edge := _held(view, statement)) and party in edge.terms.parties
        for mark in (edge.public.tags, edge.terms.invoice)
        if mark
    }
    for edge_id in sorted(instructions.withdrawn & view.edges.keys()):
        if held.isdisjoint((view.edges[edge_id].public.tags, view.edges[edge_id].terms.invoice)):
            yield f"No party to edge {edge_id.hex()} signed its withdrawal."


def _held(view: View, statement: Mapping[str, str]) -> ReadEdge | None:
    action = statement.get("action")
    if action == "replace":
        return view.edges.get(bytes.fromhex(statement["detail"][:64]))
    holds = action in ("paid", "cancel") or (action == "withdraw" and statement["rounds"] != "none")
    return view.edges.get(bytes.fromhex(statement["edge"])) if holds else None


def _misjudged(
    view: View, number: int, instructions: Instructions, days: int, statements: _Statements
) -> Iterator[str]:
    frozen, window = snapshot(view, number), window_of(view, number, days)
    vouched = {
        (party, statement["edge"])
        for party, statement in statements
        if statement.get("action") == "open" and window.covers(int(statement["height"]))
    }
    for edge in filter(window.is_old, frozen.edges.values()):
        is_vouched = (edge.terms.creditor, edge.id.hex()) in vouched
        if is_vouched and edge.id in instructions.stale:
            yield f"Edge {edge.id.hex()} was left out as stale, though its creditor had reconciled it."
        elif not is_vouched and edge.id not in instructions.stale:
            yield f"Edge {edge.id.hex()} took part, though its creditor had not reconciled it in {days} days."
