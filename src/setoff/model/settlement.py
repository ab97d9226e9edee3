"""The outcome of a run: how much flows over each obligation and line, and the proof that none does better."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from setoff.model.money import Scales
from setoff.model.obligations import Columns, Obligations
from setoff.model.terms import Terms

#: The objectives, in their order. Each has a column of potentials in the certificate.
LEVELS = ("cash", "discharge", "credit", "tender", "accept")

#: A node of one unit's graph. `node` is its kind: party, venue, limit, pair (`other` is the creditor), cap
#: or asset (`other` is the currency). A name that does not apply is "".
NODES: Columns = dict.fromkeys(("unit", "node", "party", "other", "venue"), pl.String)

#: A posting. Debits are positive and credits negative; `value_minor` is the amount in the unit.
POSTINGS: Columns = {
    **dict.fromkeys(("party", "account", "counterparty", "key", "currency", "unit"), pl.String),
    "amount_minor": pl.Int128,
    "value_minor": pl.Int128,
}


@dataclass(frozen=True)
class Change:
    """How far a unit is from an earlier settlement: the sum of the absolute differences between pairs'
    totals, and the number of obligations whose set-off differs.
    """

    amount_minor: int
    obligations: int


@dataclass(frozen=True)
class Unit:
    """One graph. Flows are multiples of `step_minor`, which is 1 unless the run had `decimals`.

    `bound_minor` is the most that could be discharged if every obligation were divisible. `change` is known
    only to the run that stayed near an earlier settlement.
    """

    currency: str
    scale: int
    step_minor: int
    optimal: bool
    bound_minor: int
    change: Change | None = None


@dataclass(frozen=True, eq=False)
class Settlement:
    """`obligations.rows` are those that took part, with four more columns: `set_off_minor` in the row's own
    currency; `unit`, the currency of its graph; and `value_minor` and `flow_minor`, the amount and the
    set-off in that unit. `lines` has the columns of LINES, the default fund's included, and likewise
    `used_minor`, `unit`, `value_minor` and `flow_minor`. `certificate` has NODES and one column for each
    objective that applied. `journal` has POSTINGS.

    `terms` are resolved: every amount in them names its currency, and their liquidity is in `lines`.
    `units` are sorted by currency, and `rows` by unit, debtor and creditor.
    """

    obligations: Obligations
    lines: pl.DataFrame
    units: tuple[Unit, ...]
    certificate: pl.DataFrame
    journal: pl.DataFrame
    terms: Terms

    @property
    def rows(self) -> pl.DataFrame:
        return self.obligations.rows

    @property
    def scales(self) -> Scales:
        return self.obligations.scales

    @property
    def rates(self) -> Mapping[str, Decimal]:
        return self.terms.rates.per_currency if self.terms.rates else {}
