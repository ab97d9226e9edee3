"""What liquidity providers contribute to plain set-off, by the paper's measures, in one round or over many.

By the paper's proxy, a provider obligation has a round amount, and a provider is a firm that both owes one
and is owed one. With a list of providers, a provider obligation is any that one of them is party to.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import polars as pl

from setoff.analysis.network import Findings, Network
from setoff.analysis.shares import ratio
from setoff.clearing.graph import Ints
from setoff.clearing.levels import Arcs, Flags, solve_levels
from setoff.model.errors import InputError, Problem
from setoff.model.money import Scales, by_currency, check_amount, to_decimal, to_minor
from setoff.model.obligations import Obligations

PAPER_MULTIPLE = Decimal(10_000)
#: Below this many firms, ln N / ln ln N rises as N falls and means nothing.
_FEWEST_FOR_PATH_LENGTH = 16
_LARGEST_MINOR = 10**37
_NAMED = 100
_ABSENT_SHOWN = 5
MEASURES = (
    *("cleared_share", "provider_volume_share", "provider_cleared_share", "path_length"),
    *("adjusted_contribution", "exit_debt_share", "exit_loss_share"),
)


@dataclass(frozen=True)
class Providers:
    """Who counts as a provider: those `named`, or with no list, those found by round amounts.
    `warnings` came from reading the list.
    """

    multiple: Decimal = PAPER_MULTIPLE
    named: Collection[str] | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_amount(self.multiple, "--multiple")
        if not self.multiple:
            raise InputError("--multiple must be above zero.")

    def check(self, parties: Iterable[str]) -> list[str]:
        """All warnings about the list, given the parties that there are. It must name one of them."""
        absent = sorted(set(self.named or ()).difference(parties))
        if self.named is not None and len(absent) == len(self.named):
            raise InputError(
                "None of the listed providers is a party to any obligation. Check their spelling."
            )
        names = ", ".join(f'"{name}"' for name in absent[:_ABSENT_SHOWN]) + ", ..." * (
            len(absent) > _ABSENT_SHOWN
        )
        return [*self.warnings, *[f"Listed providers in no round: {names}."] * bool(absent)]


class Roles(NamedTuple):
    """Which rows are provider obligations, which parties are providers, and which are bridges: other firms
    with both a provider obligation and an ordinary one.
    """

    deals: Flags
    providers: Flags
    bridges: Flags


def roles(network: Network, scales: Scales, rule: Providers) -> Roles:
    def at(ends: np.ndarray, rows: Flags) -> Flags:
        found = np.zeros(len(network.parties), bool)
        found[ends[rows]] = True
        return found

    if rule.named is None:
        # In lowest terms p/q, a whole number of minor units is a multiple of p/q just if it is one of p.
        minor = {code: (Fraction(rule.multiple) * 10**scale).numerator for code, scale in scales.items()}
        divisor = by_currency({code: min(size, _LARGEST_MINOR) for code, size in minor.items()})
        deals = network.rows.select(pl.col("amount_minor") % divisor == 0).to_series().to_numpy()
        providers = at(network.debtors, deals) & at(network.creditors, deals)
    else:
        providers = network.parties.is_in(pl.Series(list(rule.named), dtype=pl.String).implode()).to_numpy()
        deals = providers[network.debtors] | providers[network.creditors]
    dealing, trading = (at(network.debtors, rows) | at(network.creditors, rows) for rows in (deals, ~deals))
    return Roles(deals, providers, dealing & trading & ~providers)


def path_length(firms: int) -> float | None:
    """The paper's rule of thumb for the average path in a scale-free network."""
    return math.log(firms) / math.log(math.log(firms)) if firms >= _FEWEST_FOR_PATH_LENGTH else None


def measure_round(name: str, network: Network, found: Roles) -> Findings:
    flow, amounts, money = network.set_off(), network.amounts, network.money
    leaves = found.providers[network.debtors] | found.providers[network.creditors]
    total, cleared = int(amounts.sum()), int(flow.sum())
    after_exit = int(network.set_off(~leaves).sum()) if flow[leaves].any() else cleared
    volume_share, length = ratio(amounts[found.deals].sum(), total), path_length(len(network.parties))
    least, most = (_deals_cleared(network, found.deals, sign) for sign in (-1, 1))
    discharged = network.per_party(network.debtors, flow)
    leaders = np.flatnonzero(found.providers)
    leaders = leaders[np.argsort(-discharged[leaders], kind="stable")[:_NAMED]]
    return {
        "round": name,
        **network.heading(),
        "obligation_size": money(round(Fraction(total, max(1, len(amounts))))),
        "cleared": money(cleared),
        "cleared_share": ratio(cleared, total),
        "provider_obligations": int(found.deals.sum()),
        "providers": int(found.providers.sum()),
        "bridges": int(found.bridges.sum()),
        "provider_volume_share": volume_share,
        "provider_cleared_share": ratio(flow[found.deals].sum(), cleared),
        "provider_cleared_share_least": ratio(least, cleared),
        "provider_cleared_share_most": ratio(most, cleared),
        "path_length": length and round(length, 6),
        "adjusted_contribution": None
        if length is None or volume_share is None
        else round(length * volume_share, 6),
        "exit_debt_share": ratio(amounts[leaves].sum(), total),
        "cleared_after_exit": money(after_exit),
        "exit_loss_share": ratio(cleared - after_exit, cleared),
        "largest_providers": [
            {"party": network.parties[int(party)], "debts_discharged": money(discharged[party])}
            for party in leaders
        ],
    }


def _deals_cleared(network: Network, deals: Flags, sign: int) -> int:
    """The least or the most that any largest set-off discharges of the provider obligations."""
    if not deals.any():
        return 0
    ends: list[Ints] = [side.astype(np.int64) for side in (network.debtors, network.creditors)]
    gains = [np.ones(len(deals), np.int8), deals.astype(np.int8) * np.int8(sign)]
    best = solve_levels(Arcs(len(network.parties), ends[0], ends[1], network.amounts, gains))
    assert best is not None, "the empty flow is a circulation"
    return int(best[0][deals].sum())


def providers(rounds: Iterable[tuple[str, Network, Roles]], rule: Providers) -> list[Findings]:
    """The paper's summary table for each currency. Rounds are measured one at a time, and then let go."""
    measured: dict[str, list[Findings]] = {}
    firms: dict[str, pl.Series] = {}
    scales: dict[str, int] = {}
    for name, network, found in rounds:
        code = network.currency
        measured.setdefault(code, []).append(measure_round(name, network, found))
        firms[code] = pl.concat([firms.get(code, network.parties), network.parties]).unique()
        scales[code] = max(scales.get(code, 0), network.scale)
    return [_summary(code, measured[code], len(firms[code]), scales[code], rule) for code in sorted(measured)]


def _summary(currency: str, rounds: list[Findings], firms: int, scale: int, rule: Providers) -> Findings:
    obligations = sum(entry["obligations"] for entry in rounds)
    total_minor = sum(to_minor(entry["total"], scale) for entry in rounds)
    return {
        "currency": currency or None,
        "obligations": obligations,
        "parties": firms,
        "total": to_decimal(total_minor, scale),
        "multiple": rule.multiple if rule.named is None else None,
        "obligations_per_round": round(obligations / len(rounds), 6),
        "volume_per_round": to_decimal(round(Fraction(total_minor, len(rounds))), scale),
        "obligation_size": to_decimal(round(Fraction(total_minor, max(1, obligations))), scale),
        "measures": [_spread(measure, [entry[measure] for entry in rounds]) for measure in MEASURES],
        "rounds": [{name: value for name, value in entry.items() if name != "currency"} for entry in rounds],
    }


def _spread(measure: str, given: list[float | None]) -> Findings:
    """Over the rounds in which the measure is defined. The deviation is that of a sample."""
    import statistics

    values = [value for value in given if value is not None]
    return {
        "measure": measure,
        "rounds": len(values),
        "mean": round(statistics.fmean(values), 6) if values else None,
        "deviation": round(statistics.stdev(values), 6) if len(values) > 1 else None,
        "min": min(values, default=None),
        "median": round(statistics.median(values), 6) if values else None,
        "max": max(values, default=None),
    }


def by_month(obligations: Obligations) -> Iterable[tuple[str, Obligations]]:
    """A round for each calendar month of the issue date or, where a row has none, of the due date."""
    rows = obligations.rows.with_columns(month=pl.coalesce("issue_date", "due_date").dt.strftime("%Y-%m"))
    if undated := rows.filter(pl.col("month").is_null()).select("file", "row").sort("file", "row").rows():
        cause = f"it has no date, so it belongs to no month. Rows with no date: {len(undated):,}."
        raise InputError(Problem(cause, *undated[0]))
    for (month,), part in sorted(rows.partition_by("month", as_dict=True, include_key=False).items()):
        yield str(month), replace(obligations, rows=part)
