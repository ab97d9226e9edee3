"""What a member should know of a proposal before it confirms: that it may have it already, or refused it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from setoff.ledger.terms import EdgeTerms
from setoff.network.client.book.recorded import Book
from setoff.network.client.invoice_numbers import (
    Closeness,
    Documents,
    are_years_apart,
    closeness,
    is_credit,
    parts_of,
    without_year,
)
from setoff.network.client.invoices import Invoices
from setoff.network.corrections import REFUND
from setoff.network.messages import Proposal
from setoff.network.terms import amount_words, edge_terms


class Duplicates:
    """`ended` are the member's proposals that came to nothing."""

    def __init__(self, book: Book, waiting: Sequence[Proposal], ended: Sequence[Proposal]) -> None:
        self._genesis, self._name = book.genesis, book.name
        own = (
            terms for one in book.intents.in_state("pending") for terms in book.intents.legs(one.id).values()
        )
        parties = {name for one in waiting for leg in one.legs for name in (leg.debtor, leg.creditor)}
        invoices = Invoices(book.edges_with(parties - {self._name or ""})).all
        known = [
            *((one.terms, "is recorded") for one in invoices if one.cancelled_minor is None),
            *((terms, "you have sent") for terms in own),
            *((terms, "is in your inbox too") for one in waiting for terms in self._legs(one)),
        ]
        self._known = Documents(known)
        self._dated: dict[object, list[tuple[EdgeTerms, str]]] = defaultdict(list)
        for terms, state in known:
            if terms.issue_date:
                self._dated[_sum_and_day(terms)].append((terms, state))
        refused = (one for one in ended if one.state == "disputed" and one.ended_by == self._name)
        self._refused = Documents((terms, one) for one in refused for terms in self._legs(one))

    def warning(self, proposal: Proposal) -> str | None:
        return next((text for terms in self._legs(proposal) for text in self._warnings(terms)), None)

    def _warnings(self, terms: EdgeTerms) -> Iterator[str]:
        if not terms.invoice or terms.type == REFUND:
            return
        for other, ended in self._refused.same(terms):
            if (other.amount_minor, other.due_date) == (terms.amount_minor, terms.due_date):
                reason = f": {ended.reason}" if ended.reason else "."
                yield f"You have disputed this invoice before{reason}"
        # Another ledger may number it in a way of its own.
        dated = (
            pair for pair in self._dated.get(_sum_and_day(terms), ()) if shape_of(pair[0]) != shape_of(terms)
        )
        for other, state in (
            *(pair for pair in self._known.alike(terms) if _is_like(terms, pair[0])),
            *dated,
        ):
            amount = amount_words(other.amount_minor, other, self._genesis)
            yield f'It may be a duplicate of "{other.id}" of {amount}, which {state}.'

    def _legs(self, proposal: Proposal) -> Iterator[EdgeTerms]:
        return (edge_terms(leg, self._genesis) for leg in proposal.legs)


def _is_like(terms: EdgeTerms, other: EdgeTerms) -> bool:
    if (
        other.invoice == terms.invoice
        or is_credit(terms) != is_credit(other)
        or are_years_apart(terms, other)
    ):
        return False
    is_same_sum = (terms.amount_minor, terms.currency) == (other.amount_minor, other.currency)
    if closeness(terms.id, other.id) is Closeness.OTHER_PREFIX or terms.type != other.type:
        return is_same_sum
    return True


def _sum_and_day(terms: EdgeTerms) -> tuple[object, ...]:
    return *terms.parties, terms.amount_minor, terms.currency, terms.issue_date


def shape_of(terms: EdgeTerms) -> list[str]:
    return [part if part.isalpha() else "" for part in parts_of(without_year(terms.id))]
