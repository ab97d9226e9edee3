"""The tables of a result, as users see them in the result folder and in Python."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from setoff.clearing import summary
from setoff.formats.cells import write_csv
from setoff.model.money import Scales, decimal_column, text_column
from setoff.model.settlement import Settlement

_ROWS_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class Table:
    """The `columns` of a frame. `amounts` maps each of minor units to the one that names its currency."""

    frame: pl.DataFrame
    amounts: Mapping[str, str]
    scales: Scales
    columns: Sequence[pl.Expr] = (pl.all(),)

    def in_minor_units(self) -> pl.DataFrame:
        return self.frame.select(self.columns)

    def _with(self, form: Callable[[pl.Expr, Scales, str], pl.Expr]) -> pl.DataFrame:
        shown = (form(pl.col(name), self.scales, code).alias(name) for name, code in self.amounts.items())
        return self.in_minor_units().with_columns(shown)

    def _without_blanks(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(pl.when(pl.col(pl.String) != "").then(pl.col(pl.String)))

    def as_decimals(self) -> pl.DataFrame:
        return self._without_blanks(self._with(decimal_column))

    def as_text(self) -> pl.DataFrame:
        """Every cell as it reads back from the file."""
        return self._without_blanks(self._with(text_column).cast(pl.String))

    def write(self, path: Path) -> None:
        form = decimal_column if len(set(self.scales.values())) == 1 else text_column
        with path.open("wb") as file:
            if self.frame.is_empty():
                write_csv(self.in_minor_units(), file)
            for start in range(0, self.frame.height, _ROWS_AT_ONCE):
                part = replace(self, frame=self.frame.slice(start, _ROWS_AT_ONCE))
                write_csv(part._with(form), file, self.amounts, header=not start)


def _table(
    settlement: Settlement,
    frame: pl.DataFrame,
    columns: str,
    own: Mapping[str, pl.Expr | str],
    in_unit: Mapping[str, pl.Expr | str],
) -> Table:
    """Amounts `own` are in each row's currency. Those `in_unit` are shown only in a run with rates."""
    names, amounts = columns.split(), dict.fromkeys(own, "currency")
    if in_unit and settlement.terms.rates:
        names += ["unit", *in_unit]
        amounts |= dict.fromkeys(in_unit, "unit")
    sources = [own.get(name, in_unit.get(name, name)) for name in names]
    shown = [(pl.col(s) if isinstance(s, str) else s).alias(n) for s, n in zip(sources, names, strict=True)]
    return Table(frame, amounts, settlement.scales, shown)


def setoffs(settlement: Settlement) -> Table:
    remainder = pl.col("amount_minor") - pl.col("set_off_minor")
    return _table(
        settlement,
        settlement.rows,
        "id debtor creditor amount set_off remainder currency key issue_date due_date venue whole link type "
        "reversed id_given",
        {"amount": "amount_minor", "set_off": "set_off_minor", "remainder": remainder},
        {"unit_amount": "value_minor", "unit_set_off": "flow_minor"},
    )


def liquidity(settlement: Settlement) -> Table:
    return _table(
        settlement,
        settlement.lines,
        "party medium kind limit currency used",
        {"limit": "limit_minor", "used": "used_minor"},
        {"unit_limit": "value_minor", "unit_used": "flow_minor"},
    )


def new_obligations(settlement: Settlement) -> Table:
    created = summary.new_obligations(settlement)
    rolled = {"rolled_over": "rolled_over_minor"}
    own, in_unit = ({}, rolled) if settlement.terms.rates else (rolled, {})
    columns = "debtor creditor amount currency type kind " + " ".join(own)
    return _table(settlement, created, columns, {"amount": "amount_minor", **own}, in_unit)


def journal(settlement: Settlement) -> Table:
    debit = pl.col("amount_minor") > 0

    def sides(column: str, prefix: str) -> dict[str, pl.Expr]:
        amount = pl.col(column).abs()
        return {
            f"{prefix}debit": pl.when(debit).then(amount),
            f"{prefix}credit": pl.when(~debit).then(amount),
        }

    columns = "party account debit credit currency counterparty key"
    return _table(
        settlement, settlement.journal, columns, sides("amount_minor", ""), sides("value_minor", "unit_")
    )


def parties(settlement: Settlement, totals: pl.DataFrame | None = None) -> Table:
    """`totals` is `summary.party_totals`, for a caller that has it already."""
    totals = summary.party_totals(settlement) if totals is None else totals
    own: dict[str, pl.Expr | str] = {
        name: f"{name}_minor" for name in ("debts", "claims", "debts_discharged", "claims_discharged")
    }
    own["net_position"] = pl.col("claims_minor") - pl.col("debts_minor")
    return _table(settlement, totals.rename({"unit": "currency"}), "party currency " + " ".join(own), own, {})


def positions(settlement: Settlement) -> Table:
    frame = summary.venue_positions(settlement).rename({"unit": "currency"})
    own = {"before": "before_minor", "after": "after_minor"}
    return _table(settlement, frame, "venue party currency before after", own, {})


def excluded(settlement: Settlement) -> Table:
    frame = settlement.obligations.excluded
    order = [name for name in frame.columns if name not in ("file", "row")]
    return Table(frame.sort(*order, "file", "row"), {}, settlement.scales)


def certificate(settlement: Settlement) -> Table:
    return Table(settlement.certificate, {}, settlement.scales)
