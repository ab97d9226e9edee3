"""What each line of a bank statement pays. An amount alone never decides which invoice that is."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from setoff.formats.camt.line import Line
from setoff.network.client.book.filings import FiledTransfer
from setoff.network.client.reconciling.banked import banked
from setoff.network.client.reconciling.differences import Cause, Counted, Difference
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.mentions import Numbers
from setoff.network.client.reconciling.splitting import Document, Payment, Unrecorded, is_open, minor_or_none
from setoff.network.client.situation import Situation
from setoff.network.corrections import REFUND


class Suspicion(NamedTuple):
    """A line that may pay these. They are `held` if more than its amount says so."""

    line: Line
    items: Sequence[Item]
    text: str
    held: bool
    party: str | None = None
    currency: str = ""
    amount_minor: int | None = None


class _Taken(NamedTuple):
    line: Line
    party: str | None
    shares: dict[Document, int]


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
        self._taken: list[_Taken] = []
        self.counted: list[Counted] = []
        self.nameless: list[str] = []
        #: What lines pay that were given before, and did not count.
        self.again = set[Document]()
        self.suspicions: list[Suspicion] = []
        self.differences: list[Difference] = []
        self.counts = Counter[str]()
        #: The members that have paid or been paid something that names no invoice.
        self.unexplained: set[str] = set()
        #: Each line's member, direction and amount.
        self.moved: set[tuple[str | None, bool, int | None]] = set()

    def take(self, lines: Sequence[Line], seen: Container[str]) -> None:
        """Those that are `seen` were given before, and did not count."""
        for line in lines:
            self.counts[self._take(line, line.key in seen)] += 1
        for line, _, shares in self._taken:
            self._remember(line, shares)
            self.again.update(one for one in shares if line.key in seen)

    def _take(self, line: Line, is_seen: bool) -> str:
        transfers, party = self._transfers.get(line.key), self._party(line)
        payment = Payment(line, self._situation.name, party, self._situation.genesis)
        currency, amount_minor = payment.money
        self.moved.add((party, line.incoming, amount_minor))
        if line.reversal or (transfers and line.incoming):
            return self._reversal(line, party, transfers)
        if transfers:
            return self._filed(line, transfers)
        mentions = self._numbers.in_line(line)
        named = [one for mention in mentions.found if (one := payment.narrowed(mention))]
        if not any(payment.runs_along(one.documents[0]) for one in named):
            if amount_minor and party and (outcome := self._sent_back(line, party, amount_minor)):
                return outcome
            self.nameless += [line.key] * (not mentions.found or party is not None)
            return self._unnamed(line, party, amount_minor, currency)
        named = list({tuple(map(id, one.documents)): one for one in named}.values())
        for tried in (named, [one for one in named if one.telling or one.labelled]):
            if shares := payment.split(tried, mentions.others):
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

    def _count(self, line: Line, shares: Mapping[Document, int]) -> str:
        self._taken.append(_Taken(line, self._party(line), dict(shares)))
        for document, share_minor in shares.items():
            document.shares_minor.append(share_minor)
        return "matched"

    def _remember(self, line: Line, shares: Mapping[Document, int]) -> None:
        """Unless a later reading of the line could count."""
        recorded = {one: share for one, share in shares.items() if isinstance(one, Item)}
        for item, share_minor in recorded.items():
            if item.paid_by and item.paid_by < line.day <= date.today():
                item.later_minor += max(share_minor, 0)
        is_net = all(
            isinstance(one, Unrecorded) and one.in_list and share != one.terms.amount_minor
            for one, share in shares.items()
        )
        if recorded or is_net:
            self.counted.append(
                Counted(line.key, {i.invoice.edge.id: share for i, share in recorded.items()})
            )

    def _filed(self, line: Line, transfers: Sequence[FiledTransfer]) -> str:
        shares = Counter[Document]()
        for edge_id, share_minor in (part for one in transfers for part in one.parts):
            if item := self._by_edge.get(edge_id):
                shares[item] += share_minor
        currency, total_minor = transfers[0].currency, sum(one.amount_minor for one in transfers)
        stated = (line.amount, line.currency), (line.instructed_amount, line.instructed_currency)
        if any(
            code == currency and minor_or_none(amount, code, self._situation.genesis) == total_minor
            for amount, code in stated
        ):
            return self._count(line, shares)
        text = f"has the id of its transfer in payment file {transfers[0].number}, but another amount."
        self.suspicions.append(Suspicion(line, [one for one in shares if isinstance(one, Item)], text, True))
        return "listed"

    def _reversal(self, line: Line, party: str | None, transfers: Sequence[FiledTransfer] | None) -> str:
        filed = (self._by_edge.get(edge_id) for one in transfers or () for edge_id, _ in one.parts)
        items = [item for item in filed if item] or self._named_against(line, party)
        is_undone = self._undo(line, party, items)
        numbers = ", ".join(dict.fromkeys(item.terms.id for item in items))
        if not transfers and (is_undone or not (numbers or party)):
            return "unrelated"
        remedy = (
            "" if is_undone else "If that is recorded or said to be paid, take it back with `paid --undo`. "
        )
        if transfers:
            remedy += (
                f"To pay it again, take it out of payment file {transfers[0].number} with `withdraw --undo`."
            )
        self._list(line, "payment", numbers or None, party, "takes back an earlier payment.", remedy.strip())
        return "listed"

    def _undo(self, line: Line, party: str | None, items: Sequence[Item]) -> bool:
        """Take back a payment of this run's. Then neither line pays anything."""
        for earlier, its_party, shares in reversed(self._taken):
            is_named = any(item in shares for item in items)
            is_alike = not items and (its_party or earlier.party or "") == (party or line.party)
            has_id = line.end_to_end_id is not None and line.end_to_end_id == earlier.end_to_end_id
            is_opposite = (earlier.incoming, earlier.amount) == (not line.incoming, line.amount)
            if shares and is_opposite and (is_named or is_alike or has_id):
                for document, share_minor in shares.items():
                    document.shares_minor.remove(share_minor)
                shares.clear()
                self._taken.append(_Taken(line, party, {}))
                self.counts.update({"matched": -1, "unrelated": 1})
                return True
        return False

    def _sent_back(self, line: Line, party: str, amount_minor: int) -> str | None:
        """Money that runs against the invoice that it names returns an excess, or the payment itself."""
        items = self._named_against(line, party)
        for item in items[:1] if len(items) == 1 else ():
            cash_minor = banked(item, None).cash_minor
            if amount_minor == -item.rest_minor(cash_minor):
                item.returned_minor += amount_minor
                self._taken.append(_Taken(line, party, {item: -amount_minor}))
                return "matched"
            if amount_minor in (*item.shares_minor, *item.payments_minor, item.known_minor):
                return self._reversal(line, party, None)
        return None

    def _named_against(self, line: Line, party: str | None) -> list[Item]:
        named = (one for one in self._numbers.in_line(line).found if one.telling or party)
        found = (one for mention in named for one in mention.documents if isinstance(one, Item))
        return [one for one in found if party in (None, one.party) and one.receives != line.incoming]

    def _unnamed(self, line: Line, party: str | None, amount_minor: int | None, currency: str) -> str:
        alike = self._by_amount.get((line.incoming, currency, amount_minor or 0), ())
        alike = [item for item in alike if party in (None, item.party)]
        if party:
            self.unexplained.add(party)
        still_open = [item for item in alike if is_open(item)]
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


def line_words(line: Line) -> str:
    way = f" {'from' if line.incoming else 'to'} {line.party}" if line.party else ""
    return f"{line.amount:,f} {line.currency}{way} on {line.day} ({line.file}, {line.place})"
