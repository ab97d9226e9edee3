"""Why an obligation was discharged as far as it was: the cycles through it, and what stopped the rest.

A circulation splits into cycles in many ways. We take the shortest first, so that each is easy to follow.
"""

from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from setoff.model.errors import InputError
from setoff.model.identity import full_key
from setoff.model.money import to_decimal, to_words
from setoff.model.obligations import number_parties
from setoff.model.settlement import Settlement, Unit
from setoff.model.terms import ACCEPT, CAP, CREDIT

OBLIGATION = "obligation"
_Ints = NDArray[np.int64]
Row = dict[str, Any]
_NAMED_BOTTLENECKS = 5

# The paper's table, by whether the debtor takes on a new liability and the creditor gains a new asset.
_WAYS = {
    (False, False): "set-off",
    (False, True): "assignment",
    (True, True): "issuance",
    (True, False): "novation",
}


@dataclass(frozen=True)
class Step:
    """One edge of a cycle. `kind` is obligation, tender, credit or accept. An obligation has its `key`
    and the `way` it was settled: set-off, assignment, issuance or novation.
    """

    source: str
    target: str
    kind: str
    key: str | None
    way: str | None


@dataclass(frozen=True)
class Cycle:
    """`amount` is in the unit of account, and the first step is the obligation that was asked about."""

    amount: Decimal
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Explanation:
    """`amount` and `set_off` are in `currency`, the cycles in `unit`. `in_further_cycles` is the set-off of
    the cycles not listed. `reason` says why the rest stays owed, and is None if nothing does.
    """

    key: str
    debtor: str
    creditor: str
    currency: str | None
    amount: Decimal
    set_off: Decimal
    unit: str | None
    cycles: tuple[Cycle, ...]
    in_further_cycles: Decimal
    reason: str | None


def explain(settlement: Settlement, name: str, most_cycles: int) -> Explanation:
    if not isinstance(most_cycles, Real):
        raise InputError(f"The number of cycles must be a number, not {most_cycles!r}.")
    row = _find(settlement, name)
    unit = next(unit for unit in settlement.units if unit.currency == row["unit"])
    edges = _Edges(settlement, unit)
    own = edges.table["key"].index_of(row["key"])
    assert own is not None
    flow = edges.flow.copy()
    cycles: list[Cycle] = []
    while flow[own] and len(cycles) < most_cycles:
        path = [own, *edges.path(row["creditor_no"], row["debtor_no"], flow > 0)]
        amount = int(flow[path].min())
        flow[path] -= amount
        cycles.append(Cycle(to_decimal(amount * unit.step_minor, unit.scale), edges.steps(path)))
    scale = settlement.scales[row["currency"]]
    return Explanation(
        key=row["key"],
        debtor=row["debtor"],
        creditor=row["creditor"],
        currency=row["currency"] or None,
        amount=to_decimal(row["amount_minor"], scale),
        set_off=to_decimal(row["set_off_minor"], scale),
        unit=unit.currency or None,
        cycles=tuple(cycles),
        in_further_cycles=to_decimal(int(flow[own]) * unit.step_minor, unit.scale),
        reason=None if row["set_off_minor"] == row["amount_minor"] else _reason(settlement, row, unit, edges),
    )


def _find(settlement: Settlement, name: str) -> Row:
    rows = settlement.rows.filter((pl.col("key") == name) | (pl.col("id") == name))
    if rows.is_empty() and "@" in name:
        rows = settlement.rows.filter(full_key() == name)
    if rows.height == 1:
        return rows.row(0, named=True)
    if rows.height:
        keys = ", ".join(rows["key"].head(10))
        raise InputError(f'"{name}" is the id of {rows.height:,} obligations. Give the key of one: {keys}')
    left_out = settlement.obligations.excluded.filter((pl.col("key") == name) | (pl.col("id") == name))
    for reason, detail in left_out["reason", "detail"].rows():
        raise InputError(f'"{name}" took no part in the run: {reason}. {detail or ""}'.rstrip())
    raise InputError(f'No obligation has the id or key "{name}". Both are columns of setoffs.csv.')


class _Edges:
    """The obligations and lines of one unit, between balance sheets, with flows in steps."""

    def __init__(self, settlement: Settlement, unit: Unit) -> None:
        self.parties = parties = settlement.obligations.parties
        lines = settlement.lines.filter(pl.col("kind") != CAP, unit=unit.currency)
        lines = lines.with_columns(
            party=number_parties(lines["party"], parties), medium=number_parties(lines["medium"], parties)
        )
        shared = ("value_minor", "flow_minor")
        rows = settlement.rows.filter(unit=unit.currency)
        self.table = pl.concat(
            [
                rows.select(*shared, "key", kind=pl.lit(OBLIGATION), tail="debtor_no", head="creditor_no"),
                lines.select(
                    *(*shared, "kind"),
                    tail=pl.when(kind=ACCEPT).then("party").otherwise("medium"),
                    head=pl.when(kind=ACCEPT).then("medium").otherwise("party"),
                ),
            ],
            how="diagonal",
        )
        self.tails, self.heads = (self.table[end].to_numpy().astype(np.int64) for end in ("tail", "head"))
        self.flow = (self.table["flow_minor"] // unit.step_minor).cast(pl.Int64).to_numpy()
        room = self.table["value_minor"] - self.table["flow_minor"]
        self.has_room = (room >= unit.step_minor).fill_null(True).to_numpy()

    def reach(self, start: int, usable: NDArray[np.bool_], goal: int = -1, backwards: bool = False) -> _Ints:
        """Breadth first: the edge by which each party is reached; -1 for none, and -2 at the start."""
        tails, heads = (self.heads, self.tails) if backwards else (self.tails, self.heads)
        edges = np.flatnonzero(usable)
        edges = edges[np.lexsort((-self.flow[edges], tails[edges]))]
        first = np.searchsorted(tails[edges], np.arange(len(self.parties) + 1)).tolist()
        ends = heads[edges].tolist()
        via, queue = [-1] * len(self.parties), [start]
        via[start] = -2
        for party in queue:
            if party == goal:
                break
            for place in range(first[party], first[party + 1]):
                if via[ends[place]] == -1:
                    via[ends[place]] = edges[place]
                    queue.append(ends[place])
        return np.array(via)

    def path(self, start: int, goal: int, usable: NDArray[np.bool_]) -> list[int]:
        via, path = self.reach(start, usable, goal), []
        while goal != start:
            path.append(int(via[goal]))
            goal = self.tails[path[-1]]
        return path[::-1]

    def steps(self, cycle: list[int]) -> tuple[Step, ...]:
        edges = self.table[cycle]["tail", "head", "kind", "key"].rows()
        creates = [kind in (CREDIT, ACCEPT) for _, _, kind, _ in edges]
        return tuple(
            Step(
                self.parties[tail],
                self.parties[head],
                kind,
                key,
                key and _WAYS[creates[at - 1], creates[(at + 1) % len(edges)]],
            )
            for at, (tail, head, kind, key) in enumerate(edges)
        )


def _reason(settlement: Settlement, row: Row, unit: Unit, edges: _Edges) -> str:
    debtor, creditor = row["debtor"], row["creditor"]
    any_edge = np.ones(len(edges.flow), bool)
    leads_back = edges.reach(row["debtor_no"], any_edge, backwards=True) != -1
    what = "obligations" if settlement.lines.is_empty() else "obligations and liquidity"
    if not leads_back[row["creditor_no"]]:
        return f"No chain of {what} leads from {creditor} back to {debtor}, so it lies on no cycle."
    if row["value_minor"] - row["flow_minor"] < unit.step_minor:
        step = to_words(unit.step_minor, unit.scale, unit.currency)
        return f"What is left is less than {step}, the step of this run."
    together = ""
    if row["link"] is not None:
        together = f'It settles only in full, together with all of link "{row["link"]}". '
    elif row["whole"]:
        together = "It settles only in full. "
    reached = edges.reach(row["creditor_no"], edges.has_room) != -1
    if reached[row["debtor_no"]]:
        return (
            together
            + f"A chain from {creditor} back to {debtor} still has room, but {_obstacles(settlement)}."
        )
    full = edges.table.filter(reached[edges.tails] & ~reached[edges.heads] & leads_back[edges.heads])
    named = [
        f"{key or f'the {kind} line'} ({edges.parties[tail]} to {edges.parties[head]})"
        for key, kind, tail, head in full.sort("flow_minor", descending=True, maintain_order=True)
        .head(_NAMED_BOTTLENECKS)["key", "kind", "tail", "head"]
        .rows()
    ]
    more = f" and {full.height - len(named):,} more" * (full.height > len(named))
    return (
        f"{together}Every chain of {what} from {creditor} back to {debtor} passes through one that is "
        f"used up: {', '.join(named)}{more}."
    )


def _obstacles(settlement: Settlement) -> str:
    rows, terms = settlement.rows, settlement.terms
    kinds = set(settlement.certificate["node"].unique())
    present = {
        "whole or linked rows that do not fit": rows["whole"].any() or rows["link"].is_not_null().any(),
        "a limit of the rules": kinds & {"limit", "pair"},
        "a lender's cap or the size of the fund": "cap" in kinds,
        "a medium that would have to change one currency into another": "asset" in kinds,
        "the cash that it would add at a venue": terms.objective == "cash",
    }
    return "it is blocked by " + ", or by ".join(name for name, applies in present.items() if applies)
