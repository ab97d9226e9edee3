"""Clear obligations, and verify a stored result."""

import os
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from setoff.api.result import Result
from setoff.clearing.clear import clear as clear_obligations
from setoff.formats.reading import terms as read
from setoff.formats.reading.obligations import ObligationSource, read_obligations
from setoff.formats.reading.options import AS_IS, Reading, reading_from_json
from setoff.formats.rules import RulesSource, read_amounts, read_rules
from setoff.model.earlier import Earlier
from setoff.model.errors import InputError, Problem, VerificationError
from setoff.model.terms import Objective, Terms

Amount = Decimal | int | float | str


def clear(
    obligations: ObligationSource,
    *,
    liquidity: Any = None,
    fund: Amount | Mapping[str, Amount] | None = None,
    rates: Any = None,
    unit: str | None = None,
    rules: RulesSource | None = None,
    withdraw: Any = None,
    objective: Objective = "discharge",
    decimals: int | None = None,
    near: str | os.PathLike[str] | Result | None = None,
    reading: Reading = AS_IS,
) -> Result:
    """Find the largest set-off, and verify it.

    Args:
        obligations: A path or several, a Polars or pandas frame, records, or a NetworkX graph.
        liquidity: Tenders, credit lines, acceptances and caps, as a path, a frame or records.
        fund: The size of the default fund, or its size in each currency.
        rates: Units of account for one of each currency, as a path, a frame, records or a mapping.
        unit: The unit of account, which goes with `rates`.
        rules: Eligibility and concentration rules, as a TOML file or the same structure.
        withdraw: Obligations to take out, as a path, a frame, or a list of ids or keys.
        objective: `"cash"` first minimises the cash needed after each venue nets.
        decimals: Clear in units of this many decimals, and leave the rest owed.
        near: An earlier result or its folder. Among the best set-offs, take the one nearest to it.
        reading: Options for files that need them.

    Raises:
        InputError: The input cannot be used. Its `problems` name every bad row.
    """
    terms = read_terms(
        Terms(objective=objective, decimals=decimals), reading, liquidity, rates, unit, rules, withdraw
    )
    if fund is not None:
        terms = replace(terms, fund=read_amounts(fund, "The fund"))
    earlier = None if near is None else read_earlier(near)
    given = read_obligations(obligations, reading, need_due_dates=terms.rules.due_by is not None)
    listed = obligations if isinstance(obligations, list | tuple) else [obligations]
    paths = [os.fspath(path) for path in listed if isinstance(path, str | os.PathLike)]
    earlier = earlier and read.earlier_spelt_like(earlier, given)
    return Result(clear_obligations(given, read.spelt_like(terms, given), near=earlier), paths)


def verify(
    folder: str | os.PathLike[str],
    inputs: ObligationSource | None = None,
    *,
    liquidity: Any = None,
    rates: Any = None,
    rules: RulesSource | None = None,
) -> Result:
    """Open a result folder, checking its bounds, balances, journal and proof of maximality.

    With `inputs`, also check that exactly these obligations were cleared, reading them as the run did.
    `liquidity`, `rates` and `rules` are then checked too, where given.

    Raises:
        VerificationError: The result does not hold. Its `problems` name each place.
        InputError: This is not a result folder, or the inputs cannot be read.
    """
    from setoff.clearing.inputs import check_inputs, stored_terms
    from setoff.formats.folder import read_result, stored_arguments

    settlement = read_result(Path(folder))
    if inputs is not None:
        reading, terms = reading_from_json(settlement.obligations.reading), stored_terms(settlement)
        if rates is not None and terms.rates is None:
            raise VerificationError("The result was cleared with no rates.")
        unit = terms.rates.unit if terms.rates and rates is not None else None
        terms = read_terms(terms, reading, liquidity, rates, unit, rules, None)
        given = read_obligations(inputs, reading, need_due_dates=terms.rules.due_by is not None)
        check_inputs(settlement, given, read.spelt_like(terms, given))
    elif any(source is not None for source in (liquidity, rates, rules)):
        raise InputError(
            "Liquidity, rates and rules are checked with the obligations. Give those inputs too."
        )
    return Result(settlement, stored_arguments(Path(folder)))


def read_earlier(source: str | os.PathLike[str] | Result) -> Earlier:
    """A folder that does not verify is bad input to this run, not a failure of it."""
    from setoff.formats.folder import read_result

    if isinstance(source, Result):
        return Earlier.of(source._settlement)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"`near` must be a result or its folder, not a {type(source).__name__}.")
    try:
        return Earlier.of(read_result(Path(source)))
    except VerificationError as error:
        cause = f"--near names {source}, which does not verify. Name an intact result, or leave --near out."
        raise InputError([Problem(cause), *error.problems]) from None
    except InputError as error:
        raise InputError(f"--near: {error}") from None


def read_terms(
    terms: Terms,
    reading: Reading,
    liquidity: Any,
    rates: Any,
    unit: str | None,
    rules: RulesSource | None,
    withdraw: Any,
) -> Terms:
    """`terms`, with each part that has a source read from it."""
    if not isinstance(reading, Reading):
        raise InputError(f"`reading` must be a setoff.Reading(...), not a {type(reading).__name__}.")
    if (rates is None) != (unit is None):
        raise InputError(
            "--rates and --unit go together: the rates are units of account for one of each currency."
        )
    with read.files_read() as tables:
        if liquidity is not None:
            terms = replace(terms, liquidity=read.read_liquidity(liquidity, reading))
        if unit is not None:
            terms = replace(terms, rates=read.read_rates(rates, unit, reading))
        if rules is not None:
            terms = replace(terms, rules=read_rules(rules, lambda name: read.party_name(name, reading)))
        if withdraw is not None:
            terms = replace(terms, withdrawn=read.read_withdrawn(withdraw, reading))
    return read.with_remarks(terms, tables)
