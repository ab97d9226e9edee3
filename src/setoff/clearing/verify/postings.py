"""The journal: it records the settlement, every party's postings balance, and no net worth changes by more
than the bounded rounding difference.
"""

import numpy as np
import polars as pl

from setoff.clearing.verify.exact import Faults, faults, integers, money, ratios
from setoff.model.settlement import Settlement
from setoff.model.terms import ACCEPT, CREDIT, TENDER

_COMPARED = ("party", "account", "counterparty", "key", "currency", "unit", "amount_minor")
_PART = 500_000

# For each kind of line: the account of the party, that of the medium, and the sign of the party's posting.
_LINE_ACCOUNTS = {
    TENDER: ("balances held", "balances owed", -1),
    CREDIT: ("borrowings", "loans", -1),
    ACCEPT: ("balances held", "balances owed", 1),
}


def check_journal(settlement: Settlement) -> Faults:
    journal = settlement.journal
    yield from _check_balance(settlement, journal)
    yield from _check_entries(settlement, journal.select(_COMPARED))
    yield from _check_net_worth(settlement, journal)


def _check_balance(settlement: Settlement, journal: pl.DataFrame) -> Faults:
    totals = journal.group_by("party", "unit").agg(pl.sum("value_minor"))
    yield from faults(
        totals,
        integers(totals["value_minor"]) != 0,
        lambda r: (
            f'The postings of "{r["party"]}" are out of balance by '
            f"{money(settlement, r['value_minor'], r['unit'])}."
        ),
    )


def _side(edges: pl.DataFrame, party: str, other: str, account: pl.Expr, amount: pl.Expr) -> pl.DataFrame:
    named = edges.with_columns(party=party, counterparty=other, account=account, amount_minor=amount)
    return named.select(_COMPARED)


def _check_entries(settlement: Settlement, journal: pl.DataFrame) -> Faults:
    rows, set_off = settlement.rows, pl.col("set_off_minor")
    rows = rows.select("debtor", "creditor", "creditor_no", "key", "currency", "unit", "reversed", set_off)
    keyed, debit = pl.col("key").is_not_null(), pl.col("amount_minor") > 0
    settled = (rows["set_off_minor"] > 0).arg_true()
    by_creditor = settled[np.argsort(rows["creditor_no"][settled].to_numpy(), kind="stable")]
    for order, chosen, ends, accounts, amount in (
        (settled, debit, ("debtor", "creditor"), ("payables", "receivables"), set_off),
        (by_creditor, ~debit, ("creditor", "debtor"), ("receivables", "payables"), 0 - set_off),
    ):
        account = pl.when("reversed").then(pl.lit(accounts[1])).otherwise(pl.lit(accounts[0]))
        found = journal.select(keyed & chosen).to_series().arg_true()
        # Our own journals are in this order, so a part at a time will do, which needs little memory.
        parts = (slice(start, start + _PART) for start in range(0, max(len(order), len(found)), _PART))
        if not all(journal[found[p]].equals(_side(rows[order[p]], *ends, account, amount)) for p in parts):
            yield from _differences(journal[found], _side(rows[order], *ends, account, amount))
    expected = [journal.clear()]
    for kind, (own, theirs, sign) in _LINE_ACCOUNTS.items():
        lines = settlement.lines.filter(pl.col("used_minor") > 0, kind=kind)
        if lines.is_empty():
            continue
        lines = lines.with_columns(key=pl.lit(None, pl.String))
        expected.append(_side(lines, "party", "medium", pl.lit(own), pl.col("used_minor") * sign))
        expected.append(_side(lines, "medium", "party", pl.lit(theirs), pl.col("used_minor") * -sign))
    yield from _differences(journal.filter(~keyed, pl.col("account") != "rounding"), pl.concat(expected))


def _differences(found: pl.DataFrame, expected: pl.DataFrame) -> Faults:
    if found.is_empty() and expected.is_empty():
        return
    counted = pl.concat([found.with_columns(count=1), expected.with_columns(count=-1)])
    yield from faults(
        counted.group_by(_COMPARED).sum(),
        pl.col("count") != 0,
        lambda r: (
            f'The journal of "{r["party"]}" {"has a wrong" if r["count"] > 0 else "lacks a"} posting to '
            f'{r["account"]} for "{r["key"] or r["counterparty"]}".'
        ),
    )


def _check_net_worth(settlement: Settlement, journal: pl.DataFrame) -> Faults:
    """All accounts but `rounding` are assets or liabilities, so `rounding` is the change in net worth. It
    may be one minor unit of the currency and one of the unit for each converted edge with a flow.
    """
    converted = pl.col("currency") != pl.col("unit")

    def misvalued(row: dict[str, str]) -> str:
        return f'The journal of "{row["party"]}" values a posting to {row["account"]} wrongly.'

    yield from faults(journal, ~converted & (pl.col("amount_minor") != pl.col("value_minor")), misvalued)
    foreign = journal.filter(
        converted & pl.col("currency").is_in(pl.Series(list(settlement.rates), dtype=pl.String).implode())
    )
    if foreign.height:
        up, down = ratios(settlement, foreign)
        amount = integers(foreign["amount_minor"]).astype(object)
        yield from faults(
            foreign,
            integers(foreign["value_minor"]) != np.sign(amount) * (abs(amount) * up // down),
            misvalued,
        )
    rounding = journal.filter(account="rounding").group_by("party", "unit").agg(pl.sum("value_minor"))
    if rounding.is_empty():
        return
    allowed = []
    for frame, ends in ((settlement.rows, ("debtor", "creditor")), (settlement.lines, ("party", "medium"))):
        frame = frame.filter(converted, pl.col("flow_minor") > 0)
        up, down = ratios(settlement, frame)
        slack = pl.Series((-(-up // down) + 1).tolist(), dtype=pl.Int128)
        allowed += [frame.with_columns(slack=slack).select("unit", "slack", party=end) for end in ends]
    rounding = rounding.join(
        pl.concat(allowed).group_by("party", "unit").sum(), on=["party", "unit"], how="left"
    )
    yield from faults(
        rounding,
        pl.col("value_minor").abs() > pl.col("slack").fill_null(0),
        lambda r: f'The net worth of "{r["party"]}" changes by more than rounding allows.',
    )
