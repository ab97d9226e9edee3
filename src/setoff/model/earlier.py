"""What an earlier run or a preview set off, for a later run to stay near."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from setoff.model.money import Scales
from setoff.model.obligations import Columns
from setoff.model.settlement import Settlement
from setoff.model.terms import CAP, Rates

#: `moved_minor` is the set-off or the use in the row's own currency, and `flow_minor` the same in its unit.
_MOVED: Columns = {
    "currency": pl.String,
    "unit": pl.String,
    "moved_minor": pl.Int128,
    "flow_minor": pl.Int128,
}
EARLIER_ROWS: Columns = {
    **dict.fromkeys(("id", "debtor", "creditor", "type", "venue", "link"), pl.String),
    **dict.fromkeys(("reversed", "whole"), pl.Boolean),
    **_MOVED,
}
EARLIER_LINES: Columns = {**dict.fromkeys(("party", "medium", "kind"), pl.String), **_MOVED}


@dataclass(frozen=True, eq=False)
class Earlier:
    """The obligations (EARLIER_ROWS) and the lines other than caps (EARLIER_LINES) that had a flow."""

    rows: pl.DataFrame
    lines: pl.DataFrame
    scales: Scales
    rates: Rates | None = None

    @classmethod
    def of(cls, settlement: Settlement) -> Self:
        moved = pl.col("flow_minor") > 0
        rows = settlement.rows.rename({"set_off_minor": "moved_minor"}).select(*EARLIER_ROWS)
        lines = settlement.lines.rename({"used_minor": "moved_minor"}).select(*EARLIER_LINES)
        lines = lines.filter(moved, pl.col("kind") != CAP)
        return cls(rows.filter(moved), lines, settlement.scales, settlement.terms.rates)
