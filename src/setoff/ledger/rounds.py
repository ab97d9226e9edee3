"""From the edges that the solver or the supervisor can read to `clear`, and back to a flow over each edge.

The same edges, instructions and preview give the same flows. Balances never take part, nor does an edge that
is withdrawn, stale, closed or unreadable, nor a link with any such leg.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from setoff.clearing.clear import clear
from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.instructions import Instructions
from setoff.ledger.machine.wire import Kind
from setoff.ledger.view import View
from setoff.model.earlier import EARLIER_LINES, EARLIER_ROWS, Earlier
from setoff.model.errors import InputError
from setoff.model.obligations import GIVEN, Obligations, collect
from setoff.model.settlement import Settlement
from setoff.model.terms import ACCEPT, CAP, LINES, Liquidity, Terms

#: Party, medium, kind and currency. `clear` takes one line for each, however many edges stand behind it.
Line = tuple[str, str, str, str]
#: Edges with their flows in a preview.
Foreseen = Sequence[tuple[ReadEdge, int]]


@dataclass(frozen=True)
class Snapshot:
    """Edges and standings at one moment, which stay as they are while the view moves on."""

    genesis: Genesis
    edges: Mapping[bytes, ReadEdge]
    suspended: frozenset[str]

    @property
    def needs_search(self) -> bool:
        usable = _taking_part(self.edges, frozenset())
        return any(edge.terms.whole or edge.public.legs for edge in usable)


@dataclass(frozen=True)
class Solved:
    """`flows` has every positive flow by edge id, for `Operator.prove_round`. The settlement has passed the
    verifier; the `row` of each of its obligations indexes `obligations`, and `lines` has the edges behind
    each of its lines, oldest first.
    """

    flows: Mapping[bytes, int]
    settlement: Settlement
    obligations: Sequence[ReadEdge]
    lines: Mapping[Line, Sequence[ReadEdge]]


def snapshot(view: View, round_number: int | None = None) -> Snapshot:
    """What that round froze when it opened or, for a preview, what a round would freeze now."""
    if not view.reads_everything:
        raise InputError("This needs the solver's or the supervisor's keys.")
    if round_number is None:
        members = view.record.directory.members.values()
        return Snapshot(
            view.record.genesis, dict(view.edges), frozenset(m.name for m in members if m.suspended)
        )
    if round_number not in view.rounds:
        raise InputError(f"There is no round {round_number}. The record has {len(view.rounds)}.")
    past = view.rounds[round_number]
    return Snapshot(view.record.genesis, view.edges_at(past.round.position), past.suspended)


def solve(frozen: Snapshot, instructions: Instructions | None = None, preview: Foreseen = ()) -> Solved:
    """Among the best flows, those nearest to the preview's, whose edges may have ended since."""
    instructions = instructions or Instructions()
    scales = frozen.genesis.currencies
    obligations: list[ReadEdge] = []
    lines: dict[Line, list[ReadEdge]] = {}
    for edge in _taking_part(frozen.edges, instructions.withdrawn | instructions.stale):
        terms = edge.terms
        if terms.kind is Kind.OBLIGATION:
            obligations.append(edge)
        else:
            lines.setdefault((*terms.party_and_medium, terms.kind.word, terms.currency), []).append(edge)
    liquidity = Liquidity(_line_rows(lines, instructions.caps_minor, obligations), scales)
    rules = replace(instructions.rules, suspended=instructions.rules.suspended | frozen.suspended)
    owed = _obligation_rows(obligations, scales)
    near = _earlier(preview, owed, obligations) if preview else None
    settlement = clear(owed, Terms(liquidity, rules=rules, objective=instructions.objective), near=near)
    discharged = settlement.rows.filter(pl.col("set_off_minor") > 0).select("row", "set_off_minor")
    flows = {obligations[row].id: amount_minor for row, amount_minor in discharged.iter_rows()}
    used = settlement.lines.filter(pl.col("kind") != CAP, pl.col("used_minor") > 0)
    for *line, left_minor in used.select("party", "medium", "kind", "currency", "used_minor").iter_rows():
        for edge in lines[tuple(line)]:
            if share_minor := min(left_minor, edge.remaining_minor):
                flows[edge.id] = share_minor
                left_minor -= share_minor
    return Solved(flows, settlement, obligations, lines)


def _taking_part(edges: Mapping[bytes, ReadEdge], withdrawn: frozenset[bytes]) -> list[ReadEdge]:
    usable = {
        edge.id: edge
        for edge in edges.values()
        if edge.readable and edge.outstanding_minor and edge.terms.kind is not Kind.BALANCE
        if edge.id not in withdrawn
    }
    return [
        edge
        for edge in usable.values()
        if all(leg in usable and usable[leg].public.version == 0 for leg in edge.public.legs)
    ]


def _obligation_rows(edges: Sequence[ReadEdge], scales: Mapping[str, int]) -> Obligations:
    rows, seen = [], set()
    for place, edge in enumerate(edges):
        terms, legs = edge.terms, edge.public.legs
        # The record cannot see an invoice that two members confirm twice, and it must not stop the round.
        id_ = terms.id
        while not id_ or (id_, *terms.parties, terms.type) in seen:
            id_ += f"#{edge.id.hex()}"
        seen.add((id_, *terms.parties, terms.type))
        money = (edge.remaining_minor, terms.currency)
        flags = (terms.venue or None, terms.whole, legs[0].hex() if legs else None, terms.type)
        rows.append((id_, *terms.parties, *money, terms.issue_date, terms.due_date, *flags, None, place))
    return collect(pl.DataFrame(rows, schema=GIVEN, orient="row"), scales)


def _earlier(preview: Foreseen, owed: Obligations, edges: Sequence[ReadEdge]) -> Earlier:
    """An edge that still takes part goes by the id of its row in `owed`."""
    ids = {edges[row].id: id_ for row, id_ in owed.rows.select("row", "id").iter_rows()}
    rows = []
    used: Counter[Line] = Counter()
    for edge, flow_minor in preview:
        terms, legs = edge.terms, edge.public.legs
        if terms.kind is Kind.OBLIGATION:
            names = (ids.get(edge.id, f"#{edge.id.hex()}"), *terms.parties, terms.type, terms.venue or None)
            flags = (legs[0].hex() if legs else None, False, terms.whole)
            rows.append((*names, *flags, terms.currency, terms.currency, flow_minor, flow_minor))
        else:
            used[*terms.party_and_medium, terms.kind.word, terms.currency] += flow_minor
    lines = [(*line, line[-1], flow_minor, flow_minor) for line, flow_minor in used.items()]
    return Earlier(
        pl.DataFrame(rows, schema=EARLIER_ROWS, orient="row"),
        pl.DataFrame(lines, schema=EARLIER_LINES, orient="row"),
        owed.scales,
    )


def _line_rows(
    lines: Mapping[Line, Sequence[ReadEdge]],
    caps_minor: Mapping[tuple[str, str], int],
    owed: Sequence[ReadEdge],
) -> pl.DataFrame:
    """No line can carry more than all obligations together, so huge limits need not add up past 63 bits."""
    totals: Counter[str] = Counter()
    for edge in owed:
        totals[edge.terms.currency] += edge.remaining_minor
    limits: dict[tuple[str | None, str, str, str], int] = {
        (None, medium, CAP, currency): cap for (medium, currency), cap in caps_minor.items()
    }
    for line, edges in lines.items():
        limits[line] = sum(edge.remaining_minor for edge in edges)
    rows = [
        (
            party,
            medium,
            kind,
            None if kind == ACCEPT and limit >= most else min(limit, most),
            currency,
            None,
            None,
        )
        for (party, medium, kind, currency), limit in limits.items()
        if (most := totals[currency])
    ]
    return pl.DataFrame(rows, schema=LINES, orient="row")
