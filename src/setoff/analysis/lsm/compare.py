"""The same payments and opening balances under each RTGS mechanism and under clearing.

For clearing, each balance is a tender at one settlement account that every party accepts.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Literal

import numpy as np
import polars as pl

from setoff.analysis.lsm import queues
from setoff.analysis.network import Findings, Network
from setoff.analysis.shares import ratio
from setoff.clearing.clear import Progress, clear
from setoff.clearing.graph import Ints
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY
from setoff.model.obligations import collect, shaped
from setoff.model.terms import ACCEPT, LINES, TENDER, Liquidity, Terms

Order = Literal["rows", "id"]

MAX_PAYMENTS = 1_000_000
USUAL_BALANCE_SHARE = Fraction(1, 10)
#: The medium that holds the opening balances.
ACCOUNT = "(settlement account)"

_QUEUES = {
    "fifo": queues.fifo,
    "bypass": queues.bypass,
    "bilateral": queues.bilateral,
    "gridlock": queues.gridlock,
}


def _opening(network: Network, balances: pl.DataFrame | Fraction) -> list[int]:
    if isinstance(balances, Fraction):
        return [int(paid * balances) for paid in network.per_party(network.debtors, network.amounts).tolist()]
    held = dict(balances.filter(unit=network.currency).group_by("party").agg(pl.sum("value_minor")).rows())
    return [held.get(party, 0) // network.step_minor for party in network.parties]


def compare(
    network: Network, balances: pl.DataFrame | Fraction, arrival: Ints, progress: Progress = lambda _: None
) -> Findings:
    """`balances` are the tenders among a run's lines, or the share of all it pays that each party holds.
    `arrival` lists the network's rows in the order in which they are submitted.
    """
    if len(arrival) > MAX_PAYMENTS:
        raise InputError(f"There are {len(arrival):,} payments. The queues take at most {MAX_PAYMENTS:,}.")
    opening = _opening(network, balances)
    columns = (column[arrival].tolist() for column in (network.debtors, network.creditors, network.amounts))
    day = queues.Day(next(columns), next(columns), next(columns), opening)
    progress("Running the queues")
    runs = {name: run(day) for name, run in _QUEUES.items()}
    paid = {name: np.zeros_like(network.amounts) for name in runs}
    for name, accounts in runs.items():
        paid[name][arrival] = network.amounts[arrival] * np.array(accounts.settled, bool)
    used = {name: sum(opening) - sum(accounts.lowest) for name, accounts in runs.items()}
    best_queue = max(paid.values(), key=np.sum)

    progress("Clearing divisible payments")
    paid["clearing_divisible"], _ = _clear(network, network.amounts, opening, whole=False)
    progress("Clearing whole payments")
    whole, proven = _clear(network, network.amounts, opening, whole=True)
    if whole.sum() < best_queue.sum():
        # The search is not exhaustive, so it also gets the best queue's result as a start.
        closing = [sum(pair) for pair in zip(opening, network.positions(best_queue).tolist(), strict=True)]
        whole = best_queue + _clear(network, network.amounts - best_queue, closing, whole=True)[0]
    paid["clearing_whole"] = whole

    def outcome(name: str) -> Findings:
        net = int(-network.positions(paid[name]).clip(max=0).sum())
        settled = int(paid[name].sum())
        return {
            "mechanism": name,
            "settled": network.money(settled),
            "settled_share": ratio(settled, network.amounts.sum()),
            "payments_settled": int((paid[name] == network.amounts).sum()),
            "liquidity_used": network.money(used.get(name, net)),
            "net_liquidity": network.money(net),
        }

    return network.heading() | {
        "opening_balances": network.money(sum(opening)),
        "balance_share": float(balances) if isinstance(balances, Fraction) else None,
        "net_debt": network.money(network.positions(network.amounts).clip(0).sum()),
        "optimal": proven or bool(whole.sum() == paid["clearing_divisible"].sum()),
        "mechanisms": [outcome(name) for name in (*_QUEUES, "clearing_whole", "clearing_divisible")],
    }


def arrival_order(network: Network, order: Order, files: Mapping[str, int]) -> Ints:
    """By issue date, and within a date as the rows stand in the `files`, or by id."""
    if order not in ("rows", "id"):
        raise InputError(f'The order must be "rows" or "id", not "{order}".')
    keys = [pl.col("issue_date")]
    if order == "rows":
        keys += [
            pl.col("file").replace_strict(files, default=None, return_dtype=pl.Int64),
            pl.col("file"),
            pl.col("row"),
        ]
    # Padding the digits puts P9 before P10.
    digits = pl.col("id").str.extract(r"([0-9]*)$")
    keys += [pl.col("id").str.strip_suffix(digits), digits.str.zfill(40), pl.col("key")]
    ranked = network.rows.select(pl.arg_sort_by(keys, nulls_last=True))
    return ranked.to_series().to_numpy().astype(np.int64)


def _clear(network: Network, amounts: Ints, balances: list[int], whole: bool) -> tuple[Ints, bool]:
    """How much of each amount clearing settles, and whether that is proven best. Parties go by number."""
    rows = pl.DataFrame({"debtor": network.debtors, "creditor": network.creditors, "amount_minor": amounts})
    given = collect(rows.with_row_index("id").with_columns(whole=whole), {NO_CURRENCY: 0})
    owed = network.per_party(network.debtors, amounts).tolist()
    held = pl.DataFrame({"limit_minor": list(map(min, balances, owed))}, {"limit_minor": pl.Int64})
    held = held.with_row_index("party").with_columns(medium=pl.lit(ACCOUNT), currency=pl.lit(NO_CURRENCY))
    lines = [held.with_columns(kind=pl.lit(TENDER)), held.with_columns(kind=pl.lit(ACCEPT), limit_minor=None)]
    liquidity = Liquidity(pl.concat(shaped(part, LINES) for part in lines), {NO_CURRENCY: 0})
    settlement = clear(given, Terms(liquidity))
    paid = np.zeros_like(amounts)
    paid[settlement.rows["id"].cast(pl.Int64).to_numpy()] = settlement.rows["flow_minor"].cast(pl.Int64)
    return paid, settlement.units[0].optimal
