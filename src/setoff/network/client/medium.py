"""Which proposals a medium signs without a person looking at each."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.wire import Kind, Role
from setoff.ledger.view import View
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


def released(view: View, medium: str) -> set[str]:
    """The cancelled tenders that the medium has let go of.

    It cancels a tender once its balances show what was spent. That also goes for those that the holder had
    cancelled before, which by itself says nothing about the medium's books.
    """
    cancelled: dict[Account, list[str]] = {}
    free = set()
    for event in view.history:
        terms = event.edge.terms
        if event.what == "cancelled" and terms.kind is Kind.TENDER and terms.debtor == medium:
            account = terms.creditor, terms.currency
            cancelled.setdefault(account, []).append(event.edge.id.hex())
            if any(signed.role is Role.DEBTOR for signed in event.intents):
                free.update(cancelled.pop(account))
    return free


def uncommitted(
    medium: str,
    balances_minor: Mapping[Account, int],
    signed: Iterable[Edge | Proposal],
    free: Container[str],
    genesis: Genesis,
) -> Counter[Account]:
    """A tender counts in full until it is cancelled, and what was spent of it until it is `free`. So a
    balance that is out of date cannot be spent twice.
    """
    left = Counter(balances_minor)
    for one in signed:
        terms = one.legs[0] if isinstance(one, Proposal) else one
        amount = terms.amount
        if isinstance(one, Edge) and one.status == "cancelled":
            amount = Decimal(0) if one.edge in free else one.cleared
        if terms.kind == "tender" and terms.medium == medium:
            left[terms.party, terms.currency] -= minor_units(amount, terms.currency, genesis)
    return left


def to_countersign(
    medium: str, inbox: Sequence[Proposal], uncommitted_minor: Mapping[Account, int], genesis: Genesis
) -> list[Proposal]:
    """Acceptances, which cost a medium nothing, and tenders within a balance. Credit is never automatic, nor
    is a line with a memo, which may state a price.
    """
    left = Counter(uncommitted_minor)
    chosen = []
    for proposal in inbox:
        terms = proposal.legs[0]
        if proposal.fault or terms.memo or terms.kind not in ("accept", "tender") or terms.medium != medium:
            continue
        if terms.kind == "tender":
            amount_minor = minor_units(terms.amount, terms.currency, genesis)
            if amount_minor > left[terms.party, terms.currency]:
                continue
            left[terms.party, terms.currency] -= amount_minor
        chosen.append(proposal)
    return chosen
