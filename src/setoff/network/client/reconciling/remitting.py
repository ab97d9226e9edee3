"""What each line of a bank statement pays. An amount alone never decides which invoice that is."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from itertools import islice, product
from typing import NamedTuple

from setoff.formats.camt.line import Line
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.client.book.filings import FiledTransfer
from setoff.network.client.invoice_numbers import is_credit, without_year
from setoff.network.client.reconciling.differences import Cause, Counted, Difference
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.mentions import Mention, Numbers
from setoff.network.client.reconciling.reversals import undone_keys
from setoff.network.client.situation import Situation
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


class Suspicion(NamedTuple):
    """A line that may pay these. They are `held` if more than its amount says so."""

    line: Line
    items: Sequence[Item]
    text: str
    held: bool
    party: str | None = None
    currency: str = ""
    amount_minor: int | None = None


class Remitting:
    """`transfers` has, by a line's key, those of the member's own payment files that the line stands for.
    `accounts` has members by IBAN, and `listed` says of each side with a list whether money comes in there.
    """

    def __init__(
        self,
        situation: Situation,
        documents: Sequence[Document],
        transfers: Mapping[str, Sequence[FiledTransfer]],
        accounts: Mapping[str, str],
        listed: Container[bool],
    ) -> None:
        self._listed = listed
        self._situation, self._transfers, self._accounts = situation, transfers, accounts
        self._numbers = Numbers((one.terms.id, one) for one in documents if one.terms.id)
        items = [one for one in documents if isinstance(one, Item)]
        self._by_edge = {edge_id: item for item in items for edge_id in item.invoice.edges}
        self._by_amount: dict[tuple[bool, str, int], list[Item]] = defaultdict(list)
        for item in items:
            for amount_minor in item.open_amounts_minor() if not item.is_credit else ():
                self._by_amount[item.receives, item.terms.currency, amount_minor].append(item)
        self.counted: list[Counted] = []
        self.nameless: list[str] = []
        self.suspicions: list[Suspicion] = []
        self.differences: list[Difference] = []
        self.counts = Counter[str]()
        #: The members that have paid or been paid something that names no invoice.
        self.unexplained: set[str] = set()

    def take(self, lines: Sequence[Line], seen: Container[str]) -> None:
        """Those that are `seen` were given before, when they named no invoice."""
        undone = undone_keys(lines)
        for line in lines:
            if line.key in undone:
                self.counted.append(Counted(line.key, {}))
                self.counts["unrelated"] += 1
            else:
                self.counts[self._take(line, line.key in seen)] += 1

    def _take(self, line: Line, is_seen: bool) -> str:
        transfers, party = self._transfers.get(line.key), self._party(line)
        currency, amount_minor = self._money(line)
        if line.reversal or (transfers and line.incoming):
            return self._reversal(line, party, transfers)
        if transfers:
            return self._filed(line, transfers)
        mentions = self._numbers.in_line(line)
        named = [one for mention in mentions.found if (one := self._narrowed(mention, line, party))]
        if not any(self._runs_along(one.documents[0], line) for one in named):
            self.nameless += [line.key] * (not mentions.found or party is not None)
            return self._unnamed(line, party, amount_minor, currency)
        named = list({tuple(map(id, one.documents)): one for one in named}.values())
        for tried in (named, [one for one in named if one.telling or one.labelled]):
            if amount_minor and (shares := self._split(line, tried, currency, amount_minor, party)):
                return self._count(line, shares)
        if is_seen and line.incoming in self._listed:
            return "unrelated"
        sure = [one for one in named if one.telling or (one.labelled and party)]
        # A refund has another invoice's number, and an invoice may be signed at what a line seen before left.
        partly = [d for d in sure[0].documents if d.terms.type != REFUND] if len(sure) == 1 else []
        is_ours = (party or line.incoming or not line.party) and not (mentions.others or is_seen)
        if amount_minor and is_ours and [one.terms.currency for one in partly] == [currency]:
            return self._count(line, {partly[0]: amount_minor})
        items = [d for one in (named if party else sure) for d in one.documents if isinstance(d, Item)]
        if not items:
            return self._unnamed(line, party, amount_minor, currency)
        text = "may name it, but the amount or the party does not show how much of it this pays."
        self.suspicions.append(Suspicion(line, list(dict.fromkeys(items)), text, held=True))
        return "listed"

    def _split(
        self,
        line: Line,
        named: Sequence[Mention[Document]],
        currency: str,
        amount_minor: int,
        party: str | None,
    ) -> dict[Document, int] | None:
        """The likeliest amounts that were ever open of them and add up to the line. Credit notes deduct."""
        if not named or not (party or any(one.telling for one in named) or all(o.labelled for o in named)):
            return None
        choices = [
            [
                (rank, document, share_minor)
                for document in mention.documents
                if document.terms.currency == currency
                for rank, share_minor in enumerate(self._shares_minor(mention, document))
            ]
            for mention in named
        ]
        # A payer that has booked no set-off, or all, does so throughout.
        alike = [[some[at] for some in choices] for at in (0, -1)] if all(choices) else []
        fitting = []
        for split in (*alike, *islice(product(*choices), _MOST_SPLITS)):
            shares = {document: share_minor for _, document, share_minor in split}
            signed = (share if self._runs_along(one, line) else -share for one, share in shares.items())
            if sum(signed) == amount_minor and len({self._other(one) for one in shares}) == 1:
                fitting.append((sum(rank for rank, *_ in split), shares))
        best = [shares for rank, shares in fitting if rank == min(rank for rank, _ in fitting)]
        return best[0] if best and all(shares == best[0] for shares in best) else None

    def _shares_minor(self, mention: Mention[Document], document: Document) -> list[int]:
        stated = self._minor(mention.amount, document.terms.currency)
        return [stated] if stated else document.open_amounts_minor()

    def _narrowed(
        self, mention: Mention[Document], line: Line, party: str | None
    ) -> Mention[Document] | None:
        """Of one party's documents with a number, the latest. An invoice goes before a credit note."""
        latest: dict[object, Document] = {}
        fitting = [
            one
            for one in mention.documents
            if party in (None, self._other(one))
            if self._runs_along(one, line) or is_credit(one.terms)
            if not (one.terms.issue_date and line.day < one.terms.issue_date - _PREPAID)
        ]
        fitting = [one for one in fitting if mention.refund and one.terms.type == REFUND] or fitting
        for one in [one for one in fitting if self._runs_along(one, line)] or fitting:
            key = self._other(one), one.terms.type == REFUND, without_year(one.terms.id)
            if key not in latest or not _is_open(latest[key]):
                latest[key] = one
        return mention._replace(documents=list(latest.values())) if latest else None

    def _count(self, line: Line, shares: Mapping[Document, int]) -> str:
        """A line is remembered if no later reading of it could count."""
        for document, share_minor in shares.items():
            document.shares_minor.append(share_minor)
        recorded = {one.invoice.edge.id: share for one, share in shares.items() if isinstance(one, Item)}
        is_net = all(
            isinstance(one, Unrecorded) and one.in_list and share != one.terms.amount_minor
            for one, share in shares.items()
        )
        if recorded or is_net:
            self.counted.append(Counted(line.key, recorded))
        return "matched"

    def _filed(self, line: Line, transfers: Sequence[FiledTransfer]) -> str:
        shares = Counter[Document]()
        for edge_id, share_minor in (part for one in transfers for part in one.parts):
            if item := self._by_edge.get(edge_id):
                shares[item] += share_minor
        currency, total_minor = transfers[0].currency, sum(one.amount_minor for one in transfers)
        stated = (line.amount, line.currency), (line.instructed_amount, line.instructed_currency)
        if any(code == currency and self._minor(amount, code) == total_minor for amount, code in stated):
            return self._count(line, shares)
        text = f"has the id of its transfer in payment file {transfers[0].number}, but another amount."
        self.suspicions.append(Suspicion(line, [one for one in shares if isinstance(one, Item)], text, True))
        return "listed"

    def _reversal(self, line: Line, party: str | None, transfers: Sequence[FiledTransfer] | None) -> str:
        if transfers:
            items = [self._by_edge.get(edge_id) for one in transfers for edge_id, _ in one.parts]
        else:
            named = (one for one in self._numbers.in_line(line).found if one.telling or party)
            items = [
                one
                for mention in named
                for one in mention.documents
                if isinstance(one, Item) and party in (None, one.party) and one.receives != line.incoming
            ]
        numbers = ", ".join(dict.fromkeys(item.terms.id for item in items if item))
        if not (numbers or party):
            return "unrelated"
        remedy = "If that is recorded or said to be paid, take it back with `paid --undo`."
        if transfers:
            remedy += f" Otherwise take it out of payment file {transfers[0].number} with `withdraw --undo`."
        self._list(line, "payment", numbers or None, party, "takes back an earlier payment.", remedy)
        return "listed"

    def _unnamed(self, line: Line, party: str | None, amount_minor: int | None, currency: str) -> str:
        alike = self._by_amount.get((line.incoming, currency, amount_minor or 0), ())
        alike = [item for item in alike if party in (None, item.party)]
        if party:
            self.unexplained.add(party)
        still_open = [item for item in alike if _is_open(item)]
        is_known = any(item.known_minor > item.remitted_minor for item in alike)
        if still_open or (party and line.incoming in self._listed and not is_known):
            text = "has its amount, but names no invoice that the network has."
            self.suspicions.append(
                Suspicion(line, still_open, text, bool(party), party, currency, amount_minor)
            )
        elif party and not is_known:
            remedy = "If it pays one, record that with `paid`, and with `--refund` if that was set off."
            self._list(line, "unclear", None, party, "names no invoice that the network has.", remedy)
        else:
            return "unrelated"
        return "listed"

    def _list(
        self, line: Line, cause: Cause, id_: str | None, party: str | None, text: str, remedy: str
    ) -> None:
        self.differences.append(
            Difference(
                cause=cause,
                status="uncertain",
                id=id_,
                party=party or line.party,
                amount=line.amount,
                currency=line.currency,
                text=f"{line_words(line)} {text}",
                remedy=remedy,
            )
        )

    def _party(self, line: Line) -> str | None:
        names, members = self._situation.names, self._situation.directory.members
        given = [name for name in (line.ultimate_party, line.party) if name]
        found = (
            *(names.meant(name) for name in given if names.meant(name) in members),
            self._accounts.get(line.iban or ""),
            *map(names.resembled, given),
        )
        return next((name for name in found if name and name != self._situation.name), None)

    def _other(self, document: Document) -> str:
        terms = document.terms
        return terms.debtor if terms.creditor == self._situation.name else terms.creditor

    def _runs_along(self, document: Document, line: Line) -> bool:
        return (document.terms.creditor == self._situation.name) == line.incoming

    def _money(self, line: Line) -> tuple[str, int | None]:
        """What the payer ordered, if the bank has converted it or taken its charges."""
        code = line.instructed_currency
        if code and (amount_minor := self._minor(line.instructed_amount, code)):
            return code, amount_minor
        return line.currency, self._minor(line.amount, line.currency)

    def _minor(self, amount: Decimal | None, currency: str | None) -> int | None:
        try:
            return None if amount is None else minor_units(amount, currency or "", self._situation.genesis)
        except InputError:
            return None


def line_words(line: Line) -> str:
    way = f" {'from' if line.incoming else 'to'} {line.party}" if line.party else ""
    return f"{line.amount:,f} {line.currency}{way} on {line.day} ({line.file}, {line.place})"


def _is_open(document: Document) -> bool:
    return isinstance(document, Unrecorded) or document.rest_minor(document.known_minor) > 0
