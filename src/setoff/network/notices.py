"""A notice's entries, which the operator makes from its book and a member again from the record."""

from collections.abc import Iterable
from typing import NamedTuple

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.network.messages import NoticeEntry
from setoff.network.terms import described


class Holding(NamedTuple):
    edge: str
    terms: EdgeTerms
    before_minor: int
    set_off_minor: int


def notice_entries(holdings: Iterable[Holding], genesis: Genesis) -> list[NoticeEntry]:
    """Every edge that was outstanding, even one that took no part: the reason may be another's affair."""
    return [
        NoticeEntry(edge=edge, **described(terms, genesis, before=before_minor, set_off=set_off_minor))
        for edge, terms, before_minor, set_off_minor in sorted(holdings, key=lambda holding: holding.edge)
        if before_minor and terms.kind is not Kind.BALANCE
    ]
