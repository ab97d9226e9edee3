"""The paper's analyses, for Python users.

Each takes obligations as `setoff.clear` does. `rates`, `unit`, `decimals` and `reading` mean the same as
there, and each raises `InputError` if the input cannot be used.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import polars as pl

from setoff.analysis import curve as curves
from setoff.analysis.lsm import compare as rtgs
from setoff.analysis.network import networks
from setoff.analysis.shares import Share, read_share
from setoff.analysis.stress.scenarios import Plan
from setoff.analysis.stress.study import stress as study
from setoff.analysis.synthetic import presets
from setoff.analysis.venues import clear_for_cash
from setoff.analysis.venues import venues as across_venues
from setoff.api.clearing import Amount, clear, read_terms
from setoff.api.findings import Analysis, Inputs
from setoff.api.report import provider_rule
from setoff.api.result import Result
from setoff.api.rounds import Split, over_rounds, rounds_in
from setoff.clearing.prepare import prepare
from setoff.formats.reading.obligations import ObligationSource, read_obligations
from setoff.formats.reading.options import AS_IS, Reading
from setoff.formats.reading.terms import files_read, party_name, read_balances, spelt_like, with_remarks
from setoff.formats.rules import read_amounts
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY
from setoff.model.terms import TENDER, Terms


def curve(
    obligations: ObligationSource,
    *,
    targets: Share | Iterable[Share] | None = None,
    at: Amount | Iterable[Amount] = (),
    rates: Any = None,
    unit: str | None = None,
    decimals: int | None = None,
    reading: Reading = AS_IS,
) -> Analysis:
    """The debt left after set-off and after a CCP's netting, for every size of default fund.

    Args:
        targets: Shares of the debt, such as `"80%"` or `0.8`, for which to find the least fund.
        at: Funds at which to read the curve.
    """
    shares = [read_share(share, "--target") for share in _several(targets)] or curves.USUAL_TARGETS
    funds = [read_amounts(fund, "--at")[NO_CURRENCY] for fund in _several(at)]
    terms = unit_terms(rates, unit, decimals, reading)
    problem = prepare(read_obligations(obligations, reading), terms)
    rows = problem.obligations.rows
    indivisible = rows["whole"].any() or rows["link"].is_not_null().any()
    return Analysis(
        "curve",
        [curves.curve(network, shares, funds) for network in networks(problem)],
        Inputs(problem.obligations),
        ["The curve takes whole and linked rows as divisible, so they may need more."] * indivisible,
    )


def venues(
    obligations: ObligationSource,
    *,
    rates: Any = None,
    unit: str | None = None,
    decimals: int | None = None,
    reading: Reading = AS_IS,
) -> Analysis:
    """The cash needed gross, after each venue nets alone, and with set-off across venues first."""
    terms = unit_terms(rates, unit, decimals, reading)
    settlement = clear_for_cash(read_obligations(obligations, reading), terms)
    gross = "No row names a venue, so all count as trade credit. Name the column with --column venue=HEADING."
    warnings = [gross] * (settlement.rows["venue"].null_count() == settlement.rows.height > 0)
    return Analysis("venues", across_venues(settlement), Inputs(settlement.obligations), warnings)


def lsm(
    obligations: ObligationSource,
    *,
    balances: Any = None,
    balance_share: Share | None = None,
    order: rtgs.Order = "rows",
    rates: Any = None,
    unit: str | None = None,
    decimals: int | None = None,
    reading: Reading = AS_IS,
) -> Analysis:
    """The value settled and the liquidity used under each RTGS mechanism, and under clearing.

    Args:
        balances: Opening balances, as a table of `party` and `balance` or a mapping. Others open at zero.
        balance_share: Without `balances`, each party opens with this share of all it pays: by default 10%.
        order: Payments arrive by issue date, and then in the order of their `"rows"` or by `"id"`.
    """
    if balances is not None and balance_share is not None:
        raise InputError("--balances and --balance-share are two ways to set the opening balances. Give one.")
    share = (
        rtgs.USUAL_BALANCE_SHARE if balance_share is None else read_share(balance_share, "--balance-share")
    )
    terms = unit_terms(rates, unit, decimals, reading)
    if balances is not None:
        with files_read() as tables:
            terms = replace(terms, liquidity=read_balances(balances, rtgs.ACCOUNT, reading))
        terms = with_remarks(terms, tables)
    given = read_obligations(obligations, reading)
    problem = prepare(given, spelt_like(terms, given))
    tenders = problem.lines.filter(kind=TENDER)
    files = {name: place for place, name in enumerate(dict.fromkeys(source.name for source in given.sources))}
    units = [
        rtgs.compare(
            network, share if balances is None else tenders, rtgs.arrival_order(network, order, files)
        )
        for network in networks(problem)
    ]
    warnings = ["Queues know no links, so each leg is a payment of its own."] * given.rows[
        "link"
    ].is_not_null().any()
    if strangers := tenders.filter(~pl.col("party").is_in(given.parties.implode()))["party"].to_list():
        warnings.append(f'Balances of parties with no payment: {len(strangers):,}, such as "{strangers[0]}".')
    return Analysis("lsm", units, Inputs(problem.obligations), warnings)


def providers(
    obligations: ObligationSource | Mapping[str, ObligationSource],
    *,
    rounds: Split = "files",
    providers: Any = None,
    multiple: Decimal | int | str | None = None,
    rates: Any = None,
    unit: str | None = None,
    decimals: int | None = None,
    reading: Reading = AS_IS,
) -> Analysis:
    """What liquidity providers contribute, and what would be lost if they left.

    Args:
        obligations: One round, a list of paths or frames, or a mapping from each round's name to its source.
        rounds: With `"files"`, each of those is a round. `"one"` joins the files, and `"month"` joins them
            and then splits the rows by their dates.
        providers: The providers, as a list of names or a file.
        multiple: Without `providers`, they are found by amounts that are multiples of this: by default
            10,000.
    """
    terms, rule = unit_terms(rates, unit, decimals, reading), provider_rule(providers, multiple, reading)
    read = ((name, read_obligations(part, reading)) for name, part in rounds_in(obligations, rounds, reading))
    return over_rounds(read, rounds, rule, terms)


def stress(
    cleared: Result | ObligationSource,
    *,
    dispute: Share | Iterable[Share] = (),
    default: str | Iterable[str] = (),
    default_largest: int = 0,
    default_random: int = 0,
    withdraw_medium: str | Iterable[str] = (),
    together: bool = False,
    runs: int = 100,
    seed: int = 0,
    top: int = 10,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Analysis:
    """The clearing lost and the extra cash needed in each scenario, and whom the network leans on.

    With no scenario named, 10% of trade credit is disputed, the two largest debtors default, and each of the
    most used media is withdrawn.

    Args:
        cleared: A result, whose liquidity and rules hold in every scenario, or obligations to clear first.
        dispute: The chance that each row with no venue is disputed.
        default: Parties that default together.
        default_largest: This many of the largest debtors default.
        default_random: This many debtors default, drawn anew in each run.
        withdraw_medium: Media that take their lines away, each in a scenario of its own.
        together: Make one scenario of them all.
        runs: How often each random scenario is drawn.
        seed: The same seed gives the same results.
        top: How many parties to list as hit, and as leaned on.
        jobs: How many threads to use; by default one for each core.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: Called now and then with the number of the current run, in words.
    """
    plan = Plan(
        disputes=[read_share(share, "--dispute") for share in _several(dispute)],
        defaulters=[party_name(name) for name in _several(default)],
        largest=default_largest,
        random_defaults=default_random,
        media=[party_name(name) for name in _several(withdraw_medium)],
        together=together,
        runs=runs,
        seed=seed,
        top=top,
        jobs=jobs,
        scheduler=scheduler,
    )
    settlement = (cleared if isinstance(cleared, Result) else clear(cleared))._settlement
    return Analysis("stress", study(settlement, plan, progress), Inputs(settlement.obligations))


def generate(preset: str, *, obligations: int | None = None, seed: int = 0) -> pl.DataFrame:
    """Make a synthetic network, as a frame that `clear` and the analyses take.

    Args:
        preset: `"may-2016"`, `"ccps"` or `"payments"`.
        obligations: How many, if not the preset's own number.
        seed: The same seed gives the same network.
    """
    return presets.generate(preset, obligations, seed)


def unit_terms(rates: Any, unit: str | None, decimals: int | None, reading: Reading) -> Terms:
    return read_terms(Terms(decimals=decimals), reading, None, rates, unit, None, None)


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
