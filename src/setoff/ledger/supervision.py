"""The supervisor's check, in the clear, of what the record cannot show: that a round kept to the rules of
eligibility, the limits and the caps, and that no settlement would have been better.

The round is solved again, and the recorded flows go through the verifier with the certificate of that
solution. One certificate holds for every best settlement, so the operator may break ties as it likes.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import polars as pl

from setoff.clearing.journal import post
from setoff.clearing.summary import summarise
from setoff.clearing.verify import verify
from setoff.clearing.whole import SEARCH
from setoff.ledger.freshness import Window, height_of
from setoff.ledger.instructions import Instructions
from setoff.ledger.rounds import Line, Snapshot, Solved, snapshot, solve
from setoff.ledger.view import View
from setoff.model.errors import InputError, Problem, VerificationError
from setoff.model.settlement import Settlement
from setoff.model.terms import CAP, CREDIT

_NAMED_EDGES = 20
_OTHER_SEARCH = "If another release of setoff solved the round, give its instructions, which say so."
#: The summary's field for each objective, in their order, with the sign of an improvement and its words.
_OBJECTIVES = (
    ("cash_after_setoff", -1, "leaves a need for cash of"),
    ("discharged", 1, "discharges"),
    ("credit_drawn", -1, "draws credit of"),
    ("tendered", -1, "spends funds of"),
    ("accepted", -1, "has acceptances take"),
)


@dataclass(frozen=True)
class CheckedRound:
    """`summary` is that of `setoff clear`, for the recorded flows. A unit that is not `optimal` has
    whole or linked edges, and the round is only shown to be as good as the search finds. If another release
    searched and found less, the summary says so under `shortfall`.

    `unread` counts the earlier edges that a bad seal hides. The round touched none of them.
    """

    summary: Mapping[str, Any]
    unread: int
    settlement: Settlement


def check_round(view: View, number: int, instructions: Instructions | None = None) -> CheckedRound:
    """Raise `VerificationError` unless this committed round is a best one under these instructions."""
    frozen = snapshot(view, number)
    past = view.rounds[number]
    if past.round.status != "committed":
        raise InputError(f"Round {number} was not committed, so it changed nothing.")
    _refuse_edges(past.unread, f"Round {number} touched edge {{}}, whose seal these keys cannot open.")
    if instructions and instructions.fresh_days:
        window = window_of(view, number, instructions.fresh_days)
        young = {
            id_ for id_ in instructions.stale if id_ in frozen.edges and not window.is_old(frozen.edges[id_])
        }
        _refuse_edges(young, f"Round {number} left out edge {{}} as stale, which by the record it was not.")
    cleared = (event for event in view.history if event.what == "cleared" and event.round == number)
    flows = {event.edge.id: event.amount_minor for event in cleared if event.amount_minor}
    hidden = {fault.edge for fault in view.faults if fault.position < past.round.position}
    return replace(check_flows(frozen, number, flows, instructions), unread=len(hidden))


def window_of(view: View, number: int, days: int) -> Window:
    return Window.ending(view.record, height_of(view.record, view.rounds[number].round.position), days)


def check_flows(
    frozen: Snapshot, number: int, flows: Mapping[bytes, int], instructions: Instructions | None
) -> CheckedRound:
    """The same, given what the round froze and its positive flows."""
    best = solve(frozen, instructions)
    recorded, eligible = _with_flows(best, flows)
    _refuse_edges(flows.keys() - eligible, f"Round {number} cleared edge {{}}, which was not eligible.")
    summary = summarise(recorded)
    found = summarise(best.settlement)["units"]
    if shortfall := _shortfall(number, summary["units"], found):
        proven = all(unit["optimal"] for unit in found)
        if proven or (instructions and instructions.search == SEARCH):
            raise VerificationError(map(Problem, shortfall))
        if instructions is None:
            raise VerificationError(map(Problem, [*shortfall, _OTHER_SEARCH]))
        summary["shortfall"] = shortfall
    try:
        verify(recorded)
    except VerificationError as error:
        raise VerificationError(Problem(f"Round {number}: {problem}") for problem in error.problems) from None
    return CheckedRound(summary, 0, recorded)


def _refuse_edges(edge_ids: frozenset[bytes] | set[bytes], sentence: str) -> None:
    if edge_ids:
        problems = [Problem(sentence.format(edge_id.hex())) for edge_id in sorted(edge_ids)[:_NAMED_EDGES]]
        if len(edge_ids) > _NAMED_EDGES:
            problems.append(Problem(f"... and {len(edge_ids) - _NAMED_EDGES:,} more of that kind."))
        raise VerificationError(problems)


def _with_flows(best: Solved, flows: Mapping[bytes, int]) -> tuple[Settlement, set[bytes]]:
    """The best settlement with these flows in place of its own, and the edges that took part in it."""
    settlement = best.settlement
    owed = [best.obligations[row].id for row in settlement.rows["row"]]
    eligible = set(owed)
    lines: list[Line] = settlement.lines.select("party", "medium", "kind", "currency").rows()
    used: Counter[Line] = Counter()
    lent: Counter[tuple[str, str]] = Counter()
    for line in lines:
        _, medium, kind, currency = line
        for edge in best.lines.get(line, ()):
            eligible.add(edge.id)
            used[line] += flows.get(edge.id, 0)
        lent[medium, currency] += used[line] if kind == CREDIT else 0

    set_off = pl.Series([flows.get(edge_id, 0) for edge_id in owed], dtype=pl.Int128)
    drawn = pl.Series([lent[n[1], n[3]] if n[2] == CAP else used[n] for n in lines], dtype=pl.Int128)
    rows = settlement.rows.with_columns(set_off_minor=set_off, flow_minor=set_off)
    obligations = replace(settlement.obligations, rows=rows)
    liquidity = settlement.lines.with_columns(used_minor=drawn, flow_minor=drawn)
    journal = post(obligations, liquidity, None)
    return replace(settlement, obligations=obligations, lines=liquidity, journal=journal), eligible


def _shortfall(number: int, recorded: list[dict[str, Any]], best: list[dict[str, Any]]) -> list[str]:
    """Links trade one currency against another, so currencies are added up, as the search adds them."""
    for name, sign, words in _OBJECTIVES:
        gains = [
            sign * (Fraction(ours.get(name, 0)) - Fraction(theirs.get(name, 0)))
            for ours, theirs in zip(recorded, best, strict=True)
        ]
        if sum(gains) > 0:
            break
        if sum(gains) < 0:
            return [
                f"Round {number} {words} {Decimal(ours[name]):,f} {ours['currency']},"
                f" where {Decimal(theirs[name]):,f} was possible."
                for ours, theirs, gain in zip(recorded, best, gains, strict=True)
                if gain < 0
            ]
    return []
