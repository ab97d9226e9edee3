"""Which proposals a medium signs without a person looking at each."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from setoff.ledger.genesis import Genesis
from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal
from setoff.network.messages import Edge, Proposal
from setoff.network.terms import minor_units

#: Party and currency.
Account = tuple[str, str]


def read_balances(source: Any, medium: str, unit: str, genesis: Genesis) -> dict[Account, int]:
    from setoff.formats.reading import terms

    liquidity = terms.read_balances(source, medium)
    balances: Counter[Account] = Counter()
    for party, limit, code, file, row in liquidity.lines.select(
        "party", "limit_minor", "currency", "file", "row"
    ).rows():
        try:
            balances[party, code or unit] += minor_units(
                to_decimal(limit, liquidity.scales[code]), code or unit, genesis
            )
        except InputError as error:
            raise InputError(Problem(str(error), file, row)) from None
    return balances


def to_countersign(
    medium: str,
    inbox: Sequence[Proposal],
    committed: Iterable[Edge | Proposal],
    balances_minor: Mapping[Account, int],
    genesis: Genesis,
) -> list[Proposal]:
    """Acceptances, which cost a medium nothing, and tenders within a balance. Credit is never automatic.

    `committed` has the tenders signed before. One counts in full until it is cancelled, even when spent,
    so a balance that is out of date cannot be spent twice.
    """
    left = Counter(balances_minor)
    for one in committed:
        terms = one.legs[0] if isinstance(one, Proposal) else one
        if terms.kind == "tender" and terms.medium == medium:
            left[terms.party, terms.currency] -= minor_units(terms.amount, terms.currency, genesis)
    chosen = []
    for proposal in inbox:
        terms = proposal.legs[0]
        if proposal.fault or terms.kind not in ("accept", "tender") or terms.medium != medium:
            continue
        if terms.kind == "tender":
            amount_minor = minor_units(terms.amount, terms.currency, genesis)
            if amount_minor > left[terms.party, terms.currency]:
                continue
            left[terms.party, terms.currency] -= amount_minor
        chosen.append(proposal)
    return chosen
