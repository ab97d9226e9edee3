"""One flow network for obligations, liquidity, limits and venues.

Arcs come in a fixed order: the obligations, then the lines, then the arcs that limits, media and venues
add. Every unit has nodes of its own. Capacities are in steps of the unit.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from setoff.model.money import by_currency, to_minor
from setoff.model.obligations import Obligations, number_parties
from setoff.model.settlement import NODES
from setoff.model.terms import ACCEPT, CAP, CREDIT, TENDER, Amounts, Terms

Ints = NDArray[np.int64]
_LARGEST = 2**63 - 1


@dataclass(frozen=True, eq=False)
class Graph:
    """`gains` holds each objective's gain on every arc, in the objectives' order. `names` has a row of NODES
    for each node, `owner` the node of the party it belongs to, and `unit` the number of its unit.
    """

    tails: Ints
    heads: Ints
    capacities: Ints
    gains: Mapping[str, NDArray[np.int8]]
    names: pl.DataFrame
    owner: Ints
    unit: Ints

    @property
    def nodes(self) -> int:
        return self.names.height


def build_graph(
    obligations: Obligations, lines: pl.DataFrame, terms: Terms, steps: Mapping[str, int]
) -> Graph:
    by_venue = terms.objective == "cash"
    builder = _Builder(obligations, lines, steps, by_venue)
    if by_venue:
        builder.add_venues()
    rules = terms.rules
    party_limits = {(party,): amounts for party, amounts in rules.party_limits.items()}
    builder.add_limits("limit", ["debtor"], rules.party_limit, party_limits)
    builder.add_limits("pair", ["debtor", "creditor"], rules.pair_limit, rules.pair_limits)
    if terms.rates and any((frame["currency"] != frame["unit"]).any() for frame in (obligations.rows, lines)):
        builder.add_assets(terms.rates.unit)
    return builder.finish()


class _Builder:
    """`rows` and `lines` hold the current ends of their arcs, which each addition moves to its new nodes."""

    def __init__(
        self, obligations: Obligations, lines: pl.DataFrame, steps: Mapping[str, int], by_venue: bool
    ):
        self.scales, self.by_venue = obligations.scales, by_venue
        self.steps = dict.fromkeys(lines["unit"].unique().sort(), 1) | dict(steps)
        units = pl.Series([*steps, *(code for code in self.steps if code not in steps)], dtype=pl.String)
        parties = obligations.parties
        capacity = pl.col("value_minor") // by_currency(self.steps, "unit")
        rows = obligations.rows.select(
            *("unit", "currency", "debtor", "creditor", "value_minor"),
            venue=pl.col("venue").fill_null("") if by_venue else pl.lit(""),
            capacity=capacity.cast(pl.Int64),
        )
        # No arc needs to carry more than all the debt of its unit, so one step more is as good as no limit.
        totals = dict(rows.group_by("unit").agg(pl.col("capacity").sum()).rows())
        self.unlimited = by_currency({u: min(totals.get(u, 0) + 1, _LARGEST) for u in self.steps}, "unit")
        ends = [
            (rows, obligations.rows["debtor_no"]),
            (rows, obligations.rows["creditor_no"]),
            (lines, number_parties(lines["medium"], parties)),
            (lines, number_parties(lines["party"].fill_null(lines["medium"]), parties)),
        ]
        numbers = [party.to_numpy().astype(np.int64) for _, party in ends]
        used = np.arange(len(parties))
        if len(units) > 1:
            offsets = [frame["unit"].cast(pl.Enum(units)).to_physical().cast(pl.Int64) for frame, _ in ends]
            codes = [
                unit.to_numpy() * len(parties) + party for unit, party in zip(offsets, numbers, strict=True)
            ]
            used = np.unique(np.concatenate(codes))
            numbers = [np.searchsorted(used, code) for code in codes]
        unit, party = np.divmod(used, max(1, len(parties)))
        self.unit: Ints = unit
        self.owner: Ints = np.arange(len(used))
        self.names = [_named(pl.DataFrame({"unit": units[unit], "party": parties[party]}), "party")]
        self.rows = rows.with_columns(tail=numbers[0], head=numbers[1])
        self.lines = lines.with_columns(medium_node=numbers[2], party_node=numbers[3], capacity=capacity)
        self.extra: list[pl.DataFrame] = []

    def _add_nodes(self, frame: pl.DataFrame, kind: str, beside: str, **names: str) -> pl.DataFrame:
        """A node for each row of `frame`, owned by the same party as the node in column `beside`."""
        first, neighbours = len(self.owner), frame[beside].to_numpy()
        self.owner = np.concatenate([self.owner, self.owner[neighbours]])
        self.unit = np.concatenate([self.unit, self.unit[neighbours]])
        self.names.append(_named(frame.select("unit", **names), kind))
        return frame.with_columns(node=np.arange(first, first + frame.height))

    def _add_arcs(self, frame: pl.DataFrame, tail: str, head: str, capacity: pl.Expr, cash: int = 0) -> None:
        bounded = pl.min_horizontal(capacity, self.unlimited).cast(pl.Int64)
        self.extra.append(frame.select(tail=tail, head=head, capacity=bounded, cash=pl.lit(cash, pl.Int8)))

    def _move(self, end: str, nodes: pl.DataFrame, on: list[str]) -> None:
        found = self.rows.select(on).join(nodes.select(*on, "node"), on=on, how="left", maintain_order="left")
        self.rows = self.rows.with_columns(found["node"].fill_null(self.rows[end]).alias(end))

    def add_venues(self) -> None:
        """A node for each member of a venue. Set-off that lowers a net debt there gains; one that raises it
        loses.
        """
        rows = self.rows.filter(pl.col("venue") != "")
        claims = rows.select("unit", "venue", party="creditor", hub="head", net="value_minor")
        debts = rows.select("unit", "venue", party="debtor", hub="tail", net=0 - pl.col("value_minor"))
        members = (
            pl.concat([claims, debts]).group_by("hub", "venue", "unit", "party").sum().sort("hub", "venue")
        )
        members = self._add_nodes(members, "venue", "hub", party="party", venue="venue")
        position = pl.col("net").abs() // by_currency(self.steps, "unit")
        self._add_arcs(members.filter(pl.col("net") < 0), "hub", "node", position, 1)
        self._add_arcs(members, "hub", "node", self.unlimited)
        self._add_arcs(members.filter(pl.col("net") > 0), "node", "hub", position)
        self._add_arcs(members, "node", "hub", self.unlimited, -1)
        for end in ("tail", "head"):
            self._move(end, members.rename({"hub": end}), [end, "venue"])

    def add_limits(
        self,
        kind: str,
        who: list[str],
        general: Amounts,
        named: Mapping[tuple[str], Amounts] | Mapping[tuple[str, str], Amounts],
    ) -> None:
        """A node that the debts of a party or pair start from, for each limit below those debts. Under the
        cash objective, a limit is shared among venues in proportion to the debts there.
        """
        if not general and not named:
            return
        own = pl.DataFrame(
            [
                (*key, u, to_minor(a, self.scales[u]))
                for key, amounts in named.items()
                for u, a in amounts.items()
            ],
            schema={**dict.fromkeys([*who, "unit"], pl.String), "limit": pl.Int128},
            orient="row",
        )
        usual = {
            unit: to_minor(general[unit], self.scales[unit]) if unit in general else -1 for unit in self.steps
        }
        keys = ["unit", *who]
        groups = (
            self.rows.group_by(*keys, "venue")
            .agg(pl.col("value_minor").sum(), pl.col("tail").first())
            .join(own, on=keys, how="left")
            .with_columns(
                pl.col("limit").fill_null(by_currency(usual, "unit")), debts=pl.sum("value_minor").over(keys)
            )
            .filter(pl.col("limit").is_between(0, pl.col("debts"), closed="left"))
            .sort(*keys, "venue")
        )
        if self.by_venue:
            shares = [
                limit * here // debts for limit, here, debts in groups["limit", "value_minor", "debts"].rows()
            ]
            groups = groups.with_columns(limit=pl.Series(shares, dtype=pl.Int128))
        groups = self._add_nodes(
            groups, kind, "tail", venue="venue", **dict(zip(("party", "other"), who, strict=False))
        )
        self._add_arcs(groups, "tail", "node", pl.col("limit") // by_currency(self.steps, "unit"))
        self._move("tail", groups, [*keys, "venue"])

    def add_assets(self, unit: str) -> None:
        """A node for each currency of each medium. Value can enter it from the medium but never leave for
        another currency, so no medium is made to change money.
        """
        keys = ["medium_node", "currency"]
        assets = self.lines.filter(unit=unit).select(*keys, "unit", "medium").unique().sort(keys)
        assets = self._add_nodes(assets, "asset", "medium_node", party="medium", other="currency")
        self._add_arcs(assets, "medium_node", "node", self.unlimited)
        self._move("tail", assets.rename({"medium_node": "tail"}), ["tail", "currency"])
        moved = self.lines.join(assets.select(*keys, "node"), on=keys, how="left", maintain_order="left")
        self.lines = moved.with_columns(medium_node=pl.coalesce("node", "medium_node")).drop("node")

    def finish(self) -> Graph:
        """Credit starts from the node of its medium's cap, if it has one."""
        caps = self._add_nodes(
            self.lines.filter(kind=CAP), "cap", "medium_node", party="medium", other="currency"
        )
        lines = self.lines.join(
            caps["medium_node", "node"], on="medium_node", how="left", maintain_order="left"
        )
        lender = pl.when(kind=CREDIT).then(pl.coalesce("node", "medium_node")).otherwise("medium_node")
        lines = lines.select(
            "kind",
            tail=pl.when(kind=ACCEPT).then("party_node").otherwise(lender),
            head=pl.when(kind=ACCEPT).then("medium_node").when(kind=CAP).then("node").otherwise("party_node"),
            capacity=pl.min_horizontal("capacity", self.unlimited).cast(pl.Int64),
        )
        parts = [self.rows, lines, *self.extra]
        tails, heads, capacities = (
            np.concatenate([part[column].to_numpy() for part in parts])
            for column in ("tail", "head", "capacity")
        )
        first_line, first_extra = self.rows.height, self.rows.height + lines.height
        gains = {}
        if self.by_venue:
            gross = (self.rows["venue"] == "").to_numpy()
            extra = [part["cash"].to_numpy() for part in self.extra]
            gains["cash"] = np.concatenate([gross, np.zeros(lines.height, np.int8), *extra], dtype=np.int8)
        gains["discharge"] = (np.arange(len(tails)) < first_line).astype(np.int8)
        for kind in (CREDIT, TENDER, ACCEPT):
            if (chosen := (lines["kind"] == kind).to_numpy()).any():
                gains[kind] = np.zeros(len(tails), np.int8)
                gains[kind][first_line:first_extra][chosen] = -1
        return Graph(tails, heads, capacities, gains, pl.concat(self.names), self.owner, self.unit)


def _named(frame: pl.DataFrame, kind: str) -> pl.DataFrame:
    blank = {column: pl.lit("") for column in NODES if column not in frame.columns}
    return frame.with_columns(**blank | {"node": pl.lit(kind)}).select(*NODES)
