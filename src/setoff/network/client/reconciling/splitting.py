"""Which of the documents that a payment names it can mean, and how much of each it pays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from itertools import islice, product

from setoff.formats.camt.line import Line
from setoff.ledger.genesis import Genesis
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.client.invoice_numbers import is_credit, without_year
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.mentions import Mention
from setoff.network.corrections import REFUND
from setoff.network.terms import minor_units

_PREPAID = timedelta(days=60)
_MOST_SPLITS = 4096


@dataclass(eq=False)
class Unrecorded:
    """A proposal, or a row of a list, that is not on the record. Lines of this run pay `shares_minor`."""

    terms: EdgeTerms
    in_list: bool = False
    shares_minor: list[int] = field(default_factory=list)

    def open_amounts_minor(self) -> list[int]:
        return [self.terms.amount_minor]


Document = Item | Unrecorded


@dataclass(frozen=True)
class Payment:
    """A line of the statement of the member `name`, with its other `party` if that is a member."""

    line: Line
    name: str
    party: str | None
    genesis: Genesis

    @property
    def money(self) -> tuple[str, int | None]:
        """What the payer ordered, if the bank has converted it or taken its charges."""
        line, code = self.line, self.line.instructed_currency
        if code and (amount_minor := minor_or_none(line.instructed_amount, code, self.genesis)):
            return code, amount_minor
        return line.currency, minor_or_none(line.amount, line.currency, self.genesis)

    def runs_along(self, document: Document) -> bool:
        return (document.terms.creditor == self.name) == self.line.incoming

    def narrowed(self, mention: Mention[Document]) -> Mention[Document] | None:
        """Of one party's documents with a number, the latest. An invoice goes before a credit note, and
        before a settled refund unless the payer says so.
        """
        latest: dict[object, Document] = {}
        fitting = [
            one
            for one in mention.documents
            if self.party in (None, self._other(one))
            if self.runs_along(one) or is_credit(one.terms)
            if not (one.terms.issue_date and self.line.day < one.terms.issue_date - _PREPAID)
        ]
        refunds = [one for one in fitting if one.terms.type == REFUND]
        unsaid = [one for one in fitting if one not in refunds or is_open(one)]
        fitting = (refunds if mention.refund else unsaid) or fitting
        for one in [one for one in fitting if self.runs_along(one)] or fitting:
            key = self._other(one), one.terms.type == REFUND, without_year(one.terms.id)
            if key not in latest or not is_open(latest[key]):
                latest[key] = one
        return mention._replace(documents=list(latest.values())) if latest else None

    def split(self, named: Sequence[Mention[Document]], others: bool) -> dict[Document, int] | None:
        """The likeliest amounts that were ever open of them and add up to the line. Credit notes deduct. If
        it names `others` too, they may make up any excess, so only what is open now will do.
        """
        currency, amount_minor = self.money
        if not (self.party or any(one.telling for one in named) or all(one.labelled for one in named)):
            return None
        choices = [
            [
                (rank, document, share_minor)
                for document in mention.documents
                if document.terms.currency == currency
                for rank, share_minor in enumerate(self._shares_minor(mention, document, others))
            ]
            for mention in named
        ]
        # A payer that has booked no set-off, or all, does so throughout.
        alike = [[some[at] for some in choices] for at in (0, -1)] if all(choices) else []
        fitting = []
        for split in (*alike, *islice(product(*choices), _MOST_SPLITS)):
            shares = {document: share_minor for _, document, share_minor in split}
            signed = (share if self.runs_along(one) else -share for one, share in shares.items())
            if sum(signed) == amount_minor and len({self._other(one) for one in shares}) == 1:
                fitting.append((sum(rank for rank, *_ in split), shares))
        least = min((rank for rank, _ in fitting), default=0)
        best = [shares for rank, shares in fitting if rank == least]
        return best[0] if best and all(shares == best[0] for shares in best) else None

    def _shares_minor(self, mention: Mention[Document], document: Document, others: bool) -> list[int]:
        if stated := minor_or_none(mention.amount, document.terms.currency, self.genesis):
            return [stated]
        return document.open_amounts_minor()[: int(is_open(document)) if others else None]

    def _other(self, document: Document) -> str:
        terms = document.terms
        return terms.debtor if terms.creditor == self.name else terms.creditor


def is_open(document: Document) -> bool:
    return isinstance(document, Unrecorded) or document.rest_minor(document.known_minor) > 0


def minor_or_none(amount: Decimal | None, currency: str | None, genesis: Genesis) -> int | None:
    """None if the network cannot hold that amount."""
    try:
        return None if amount is None else minor_units(amount, currency or "", genesis)
    except InputError:
        return None
