"""The verifier's own rebuilding of the flow network, from the rows, lines and terms of a settlement.

A node is a row of the certificate. Flows on the arcs that venues, limits and media add are not stored:
they follow from the flows on the obligations and lines.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from setoff.clearing.verify.exact import Array, Faults, Row, faults, integers, place, positions, steps, sums
from setoff.model.errors import VerificationError
from setoff.model.money import to_minor
from setoff.model.settlement import NODES, Settlement
from setoff.model.terms import ACCEPT, CAP, CREDIT, TENDER, Amounts


class ArcSet(NamedTuple):
    """Arcs of one kind, one for each row of `table`, with amounts in steps. A capacity of -1 is unlimited."""

    table: pl.DataFrame
    name: Callable[[Row], str]
    tails: Array
    heads: Array
    flow: Array
    capacity: Array
    gains: Mapping[str, Array | int]

    def faults(self, wrong: Array, cause: str) -> Faults:
        return faults(self.table, wrong, lambda row: f"{self.name(row)} {cause}")


class Network:
    def __init__(self, settlement: Settlement) -> None:
        self.settlement = settlement
        self.nodes = settlement.certificate.select(*NODES).with_row_index("number")
        parties, codes = settlement.obligations.parties, list(settlement.scales)
        own = self.nodes.filter(node="party")
        party = np.arange(len(parties)) if own["party"].equals(parties) else positions(own["party"], parties)
        unit = positions(own["unit"], codes)
        sheets = np.where((party < 0) | (unit < 0), -1, unit * len(parties) + party)
        order = np.argsort(sheets, kind="stable")
        self._sheets, self._numbers = sheets[order], own["number"].to_numpy()[order]

    def _party(self, frame: pl.DataFrame, column: str) -> Array:
        parties = self.settlement.obligations.parties
        numbered = f"{column}_no" in frame.columns
        party = frame[f"{column}_no"].to_numpy() if numbered else positions(frame[column], parties)
        wanted = positions(frame["unit"], list(self.settlement.scales)) * len(parties) + party
        complete = np.array_equal(self._sheets, np.arange(len(self._sheets)))
        at = wanted if complete else np.searchsorted(self._sheets, wanted)
        missing = np.append(self._sheets, -2)[np.minimum(at, len(self._sheets))] != wanted
        if missing.any():
            raise VerificationError(
                f'The certificate has no potential for "{frame[column][int(missing.argmax())]}".'
            )
        return self._numbers[at]

    def _node(self, kind: str, frame: pl.DataFrame, **names: str) -> Array:
        keys = frame.select("unit", **names)
        known = self.nodes.filter(node=kind).unique(keys.columns, keep="first")
        found = keys.join(known, on=keys.columns, how="left", maintain_order="left")
        if found["number"].has_nulls():
            party = found.filter(pl.col("number").is_null())["party"][0]
            raise VerificationError(f'The certificate has no potential for the {kind} node of "{party}".')
        return found["number"].to_numpy()

    def _in_steps(self, frame: pl.DataFrame, column: str) -> Array:
        return integers(frame[column].fill_null(-1)) // steps(self.settlement, frame)

    def arc_sets(self) -> Iterator[ArcSet]:
        settlement, terms = self.settlement, self.settlement.terms
        rows, lines = settlement.rows, settlement.lines
        by_venue = terms.objective == "cash"
        rows = rows.with_columns(venue=pl.col("venue").fill_null("") if by_venue else pl.lit(""))
        hubs = self._party(rows, "debtor")
        tails, heads = hubs.copy(), self._party(rows, "creditor")
        flow = self._in_steps(rows, "flow_minor")
        gross = (rows["venue"] == "").to_numpy()
        if not gross.all():
            netted = rows.filter(~gross)
            tails[~gross] = self._node("venue", netted, party="debtor", venue="venue")
            heads[~gross] = self._node("venue", netted, party="creditor", venue="venue")
            yield from self._venue_arcs(netted)
        yield from self._limit_arcs(rows, tails, "limit", terms.rules.party_limit, terms.rules.party_limits)
        yield from self._limit_arcs(rows, tails, "pair", terms.rules.pair_limit, terms.rules.pair_limits)

        media = self._party(lines, "medium")
        holders = self._party(lines.with_columns(pl.col("party").fill_null(pl.col("medium"))), "party")
        used = self._in_steps(lines, "flow_minor")
        kind = {name: (lines["kind"] == name).to_numpy() for name in (TENDER, CREDIT, ACCEPT, CAP)}
        if terms.rates and any((frame["currency"] != frame["unit"]).any() for frame in (rows, lines)):
            mixed = (lines["unit"] == terms.rates.unit).to_numpy()
            assets = lines.filter(mixed).select("unit", "medium", "currency").unique(maintain_order=True)
            media[mixed] = self._node("asset", lines.filter(mixed), party="medium", other="currency")
            owed = pl.struct("unit", medium="debtor", currency="currency").is_in(assets.to_struct().implode())
            own = rows.select(owed).to_series().to_numpy() & (tails == hubs)
            tails[own] = self._node("asset", rows.filter(own), party="debtor", other="currency")
            leaving = np.where(kind[ACCEPT], -used, used * ~kind[CAP])
            net = sums(np.concatenate([tails, media]), np.concatenate([flow, leaving]), self.nodes.height)
            inner = self._node("asset", assets, party="medium", other="currency")
            yield ArcSet(
                assets,
                lambda r: f'The {r["currency"]} of "{r["medium"]}"',
                self._party(assets, "medium"),
                inner,
                net[inner],
                np.full(assets.height, -1),
                {},
            )
        gains: dict[str, Array | int] = {"discharge": 1, "cash": gross.astype(np.int8)}
        yield ArcSet(rows, place, tails, heads, flow, self._in_steps(rows, "value_minor"), gains)
        if lines.is_empty():
            return

        capped = (pl.col("kind") == CAP).any().over("medium", "currency") & pl.col("kind").is_in(
            [CAP, CREDIT]
        )
        through = lines.select(capped).to_series().to_numpy()
        caps = media.copy()
        caps[through] = self._node("cap", lines.filter(through), party="medium", other="currency")
        yield ArcSet(
            lines,
            place,
            np.where(kind[ACCEPT], holders, np.where(kind[CREDIT], caps, media)),
            np.where(kind[ACCEPT], media, np.where(kind[CAP], caps, holders)),
            used,
            self._in_steps(lines, "value_minor"),
            {name: -kind[name].astype(np.int8) for name in (CREDIT, TENDER, ACCEPT)},
        )

    def _venue_arcs(self, rows: pl.DataFrame) -> Iterator[ArcSet]:
        """The cash that a member needs at a venue is convex in how far set-off moves its position there."""
        claims = rows.select(
            "unit", "venue", party="creditor", net="value_minor", moved=0 - pl.col("flow_minor")
        )
        debts = rows.select(
            "unit", "venue", party="debtor", net=0 - pl.col("value_minor"), moved="flow_minor"
        )
        members = pl.concat([claims, debts]).group_by("unit", "venue", "party", maintain_order=True).sum()
        hub, node = self._party(members, "party"), self._node("venue", members, party="party", venue="venue")
        net, moved, step = (
            integers(members["net"]),
            self._in_steps(members, "moved"),
            steps(self.settlement, members),
        )

        def name(row: Row) -> str:
            return f'The position of "{row["party"]}" at "{row["venue"]}"'

        for sign, tails, heads, first_gain in ((1, hub, node, 1), (-1, node, hub, 0)):
            flow, room = np.maximum(sign * moved, 0), np.maximum(-sign * net, 0) // step
            within = np.minimum(flow, room)
            yield ArcSet(members, name, tails, heads, within, room, {"cash": first_gain})
            yield ArcSet(
                members, name, tails, heads, flow - within, np.full(len(flow), -1), {"cash": first_gain - 1}
            )

    def _limit_arcs(
        self, rows: pl.DataFrame, tails: Array, kind: str, general: Amounts, named: Mapping[Any, Amounts]
    ) -> Iterator[ArcSet]:
        """An arc for each limit that could bind. Moves `tails` of the debts under it to its node."""
        if not general and not named:
            return
        who = {"party": "debtor", "other": "creditor"} if kind == "pair" else {"party": "debtor"}
        keys = ["unit", *who.values()]
        groups = (
            rows.with_columns(tail=tails, member=pl.int_range(pl.len()))
            .group_by(*keys, "venue", maintain_order=True)
            .agg(pl.sum("value_minor", "flow_minor"), pl.first("tail"), "member")
            .with_columns(debts=pl.sum("value_minor").over(keys))
        )
        shares: list[int | None] = []
        for unit, *names, here, debts in groups.select(*keys, "value_minor", "debts").rows():
            limit = named.get(tuple(names) if kind == "pair" else names[0], {}).get(unit, general.get(unit))
            allowed = debts if limit is None else to_minor(limit, self.settlement.scales[unit])
            shares.append(allowed * here // debts if allowed < debts else None)
        groups = groups.with_columns(share=pl.Series(shares, dtype=pl.Int128)).drop_nulls("share")
        nodes = self._node(kind, groups, venue="venue", **who)
        tails[groups["member"].explode().drop_nulls().to_numpy()] = np.repeat(
            nodes, groups["member"].list.len()
        )
        yield ArcSet(
            groups,
            lambda r: "The limit of " + " to ".join(f'"{r[column]}"' for column in who.values()),
            groups["tail"].to_numpy(),
            nodes,
            self._in_steps(groups, "flow_minor"),
            self._in_steps(groups, "share"),
            {},
        )
