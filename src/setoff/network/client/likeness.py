"""Whether a row of a ledger is a document that the network has, and where the two disagree."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from setoff.formats.reading.kinds import CREDIT_NOTE
from setoff.ledger.genesis import Genesis
from setoff.ledger.terms import EdgeTerms
from setoff.model.identity import INVOICE
from setoff.model.money import to_words
from setoff.network.messages import Proposal
from setoff.network.terms import edge_terms

T = TypeVar("T")

_WORDS_AND_NUMBERS = re.compile(r"[^\W\d_]+|[1-9][0-9]*")


class Documents(Generic[T]):
    """Obligations, each with something that goes with it."""

    def __init__(self, given: Iterable[tuple[EdgeTerms, T]]) -> None:
        self._same: dict[object, list[tuple[EdgeTerms, T]]] = defaultdict(list)
        self._alike: dict[object, list[EdgeTerms]] = defaultdict(list)
        for terms, value in given:
            if terms.invoice:
                for name in _names(terms):
                    self._same[name].append((terms, value))
                self._alike[_look(terms)].append(terms)

    def same(self, terms: EdgeTerms) -> list[tuple[EdgeTerms, T]]:
        return [found for name in _names(terms) for found in self._same.get(name, ())]

    def alike(self, terms: EdgeTerms) -> list[EdgeTerms]:
        """Those with its parties and amount, and a number as close as "inv 42" is to "INV-0042"."""
        return [other for other in self._alike.get(_look(terms), ()) if other.id != terms.id]


def from_proposal(own: Sequence[EdgeTerms], proposal: Proposal, genesis: Genesis) -> str:
    """A date that the ledger lacks is no difference. Anything else that changes what is owed, or how, is."""
    theirs = [edge_terms(leg, genesis) for leg in proposal.legs]
    if len(own) != len(theirs) or (proposal.linked and not own[0].link):
        return "The proposal links it with other obligations than the ledger does."
    found = []
    for mine, other in zip(sorted(own, key=_order), sorted(theirs, key=_order), strict=True):
        compared = _core(mine, other, genesis) | {
            "due date": (mine.due_date or other.due_date, other.due_date),
            "venue": (mine.venue, other.venue),
            "settlement": ("whole" if mine.whole else "in parts", "whole" if other.whole else "in parts"),
            "memo": (mine.memo, other.memo),
        }
        found += _sentences(compared, "in the proposal")
    return " ".join(found)


def from_signed(mine: EdgeTerms, signed: EdgeTerms, outstanding_minor: int, genesis: Genesis) -> str:
    """A ledger may have booked any of the set-offs and payments so far, but no more than those."""
    compared = _core(mine, signed, genesis)
    if mine.currency == signed.currency and mine.amount_minor <= signed.amount_minor:
        del compared["amount"]
    if found := _sentences(compared, "as you signed it"):
        return " ".join([*found, "To change it, cancel or retract what you signed."])
    if mine.amount_minor < outstanding_minor:
        ours, theirs = (_money(mine, minor, genesis) for minor in (mine.amount_minor, outstanding_minor))
        return (
            f"The ledger has {ours} open, and rounds can still set off {theirs}."
            " Its creditor must record any payment."
        )
    return ""


def _core(mine: EdgeTerms, other: EdgeTerms, genesis: Genesis) -> dict[str, tuple[object, object]]:
    return {
        "invoice": (mine.id, other.id),
        "debtor": (mine.debtor, other.debtor),
        "creditor": (mine.creditor, other.creditor),
        "amount": (_money(mine, mine.amount_minor, genesis), _money(other, other.amount_minor, genesis)),
        "due date": (mine.due_date or other.due_date, other.due_date or mine.due_date),
        "issue date": (mine.issue_date or other.issue_date, other.issue_date or mine.issue_date),
    }


def _sentences(compared: dict[str, tuple[object, object]], where: str) -> list[str]:
    return [
        f"The {name} is {ours or 'none'} in the ledger and {theirs or 'none'} {where}."
        for name, (ours, theirs) in compared.items()
        if ours != theirs
    ]


def _money(terms: EdgeTerms, amount_minor: int, genesis: Genesis) -> str:
    return to_words(amount_minor, genesis.currencies[terms.currency], terms.currency)


def _names(terms: EdgeTerms) -> list[object]:
    """A credit note is one document, whether it comes as a negative invoice or under its own type."""
    is_credit = terms.type == CREDIT_NOTE or (terms.reversed and terms.type == INVOICE)
    return [(terms.id, *terms.parties), terms.invoice] if is_credit else [terms.invoice]


def _look(terms: EdgeTerms) -> tuple[object, ...]:
    number = _WORDS_AND_NUMBERS.findall(terms.id.lower()) or [terms.id]
    return *number, *terms.parties, terms.currency, terms.amount_minor


def _order(terms: EdgeTerms) -> tuple[object, ...]:
    return terms.id, *terms.parties, terms.currency, terms.amount_minor
