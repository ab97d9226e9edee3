"""What a member's lists of open items say of each invoice that the network has."""

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from setoff.formats.reading.matching import NOT_OPEN
from setoff.formats.reading.statuses import PAID
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal
from setoff.model.obligations import ZERO
from setoff.network.client.book.intents import Signing
from setoff.network.client.book.remittances import written_ns
from setoff.network.client.duplicates import shape_of
from setoff.network.client.invoice_numbers import Closeness, closeness, days_apart, share_a_date, trade_of
from setoff.network.client.ledger_rows import Ledger, LedgerRow
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.splitting import minor_or_none
from setoff.network.client.uploads import UploadRow

SIDES = {True: "receivables", False: "payables"}

_BY_HAND = "If it was paid, record that with `paid`."
_OLD_DAYS = 14
#: A file's time may come from another machine.
_CLOCKS_NS = 600 * 10**9
_DAY_NS = 24 * 3600 * 10**9


class Listed(NamedTuple):
    """`open_minor` is negative if the ledger shows an excess. Some ledgers give the `total_minor` too."""

    row: UploadRow
    open_minor: int
    total_minor: int | None


class Absent(NamedTuple):
    """If the list does not show that it is settled, `unclear` says why, and whether it may be."""

    unclear: str = ""
    remedy: str = ""
    held: bool = True
    is_older: bool = False


class Lists:
    """`signed` has, for each file, how many proposals the member had signed when it first gave that file."""

    def __init__(
        self,
        ledger: Ledger,
        items: Iterable[Item],
        totals: Mapping[tuple[str, int], Decimal],
        signed: Mapping[str, int],
    ) -> None:
        self.ledger, self._situation, self._totals = ledger, ledger.situation, totals
        self._files = {sells: self._files_of(side) for sells, side in SIDES.items()}
        self._signed = {
            sells: max((signed.get(f, 0) for f in files), default=0) for sells, files in self._files.items()
        }
        self._written = {
            sells: max(map(written_ns, files), default=0) for sells, files in self._files.items()
        }
        by_invoice = {id(item.invoice): item for item in items}
        self.rows: dict[Item, Listed] = {}
        self.others: list[LedgerRow] = []
        self._twins: dict[object, UploadRow] = {}
        self._new: dict[object, list[UploadRow]] = defaultdict(list)
        self._moved: dict[object, list[UploadRow]] = defaultdict(list)
        for row in ledger.rows:
            found = self._situation.recorded_as(row.terms) if row.terms else None
            if row.terms and found:
                self._enter(by_invoice[id(found)], row.shown, row.terms)
            else:
                self.others.append(row)
                self._twins.update((twin.invoice, row.shown) for twin in row.twins)
                if row.terms and not self._situation.known.same(row.terms):
                    self._new[row.terms.parties, row.terms.amount_minor].append(row.shown)
                    sells = trade_of(row.terms)[0] == self._situation.name
                    self._moved[row.terms.id, row.terms.amount_minor, sells].append(row.shown)
        unread = (
            *(one.shown for one in ledger.excluded if one.reason == "invalid"),
            *(r.shown for r in self.others if r.shown.verdict == "refused"),
        )
        self._nameless = [row for row in unread if not row.id]
        #: The rows that are not to be signed, each with the invoice that it may be.
        self.suspect: dict[tuple[str | None, int | None], str] = {}
        self._refuse_swapped()

    @property
    def sides(self) -> set[bool]:
        """Whether the member sells, for each side that has a list."""
        return {sells for sells, files in self._files.items() if files}

    def day(self, sells: bool) -> date:
        """When that side's list was saved, at the latest."""
        return date.fromtimestamp(self._written[sells] / 1e9) if self._written[sells] else date.today()

    def has_side(self, terms: EdgeTerms) -> bool:
        return bool(self._files[trade_of(terms)[0] == self._situation.name])

    def warnings(self) -> list[str]:
        ages = {sells: (time.time_ns() - at) // _DAY_NS for sells, at in self._written.items() if at}
        return [
            f"The {SIDES[sells]} were saved {days} days ago. What has been paid since still counts as open."
            for sells, days in ages.items()
            if days > _OLD_DAYS
        ]

    def absence(self, terms: EdgeTerms, amounts_minor: Sequence[int], signed: Signing) -> Absent:
        """Of a document that no row stands for. It has been open at these amounts."""
        sells = trade_of(terms)[0] == self._situation.name
        if not terms.id or terms.link:
            return Absent(
                "It has no number or is in a link, so no row can be matched to it.", _BY_HAND, False
            )
        unread = [
            one for one in self.ledger.unread_like(terms) if self._may_be(one.shown, terms, amounts_minor)
        ]
        for row, reason in unread:
            is_closed = reason == ZERO or (reason == NOT_OPEN and row.detail.endswith(PAID))
            if is_closed and (len(unread) == 1 or self._may_be_with(row, terms)):
                return Absent()
        for row, reason in unread:
            if reason == NOT_OPEN:
                return Absent(f"{_place(row)}: {row.detail}", "If it is not owed, cancel it.")
            name = next((n for n in (row.debtor, row.creditor) if n and n not in terms.parties), None)
            remedy = (
                f'If "{name}" is {self._other(terms)}, say so with `alias`.' if name else "Correct that row."
            )
            return Absent(f"{_place(row)} may be this invoice. {row.detail}", f"{remedy} {_BY_HAND}")
        if twin := self._twins.get(terms.invoice) or self._renumbered(terms, amounts_minor):
            self.suspect[twin.file, twin.row] = terms.id
            remedy = f'If it is, give it the number "{terms.id}" in your ledger. {_BY_HAND}'
            return Absent(f'{_place(twin)} has "{twin.id}", which may be this invoice.', remedy)
        if moved := next(
            (row for amount in amounts_minor for row in self._moved.get((terms.id, amount, sells), ())), None
        ):
            self.suspect[moved.file, moved.row] = terms.id
            remedy = "If it was billed to the wrong firm, cancel it. Otherwise correct that row."
            return Absent(f"{_place(moved)} has its number and amount, but another firm.", remedy)
        for row in self._nameless:
            if row.file in self._files[sells] and self._may_be_with(row, terms):
                return Absent(
                    f"{_place(row)} could not be read, and may be this invoice.", "Correct that row."
                )
        written_ns, issued = self._written[sells], terms.issue_date
        is_older = signed.place > self._signed[sells] or 0 < written_ns < signed.at_ns - _CLOCKS_NS
        if is_older or (issued and self.day(sells) < issued <= date.today()):
            text = f"Your {SIDES[sells]} lack it, but may be older than it."
            return Absent(text, f"Export them anew. {_BY_HAND}", held=False, is_older=True)
        return Absent()

    def _enter(self, item: Item, row: UploadRow, terms: EdgeTerms) -> None:
        open_minor = terms.amount_minor if terms.debtor == item.terms.debtor else -terms.amount_minor
        total = self._totals.get((row.file or "", row.row or 0))
        total_minor = minor_or_none(total, terms.currency, item.genesis)
        self.rows.setdefault(item, Listed(row, open_minor, total_minor))

    def _renumbered(self, terms: EdgeTerms, amounts_minor: Sequence[int]) -> UploadRow | None:
        """A ledger may number its suppliers' invoices in a way of its own."""
        for row in (
            row for amount_minor in amounts_minor for row in self._new.get((terms.parties, amount_minor), ())
        ):
            other = row.terms
            assert other is not None
            is_same_day = share_a_date(other, terms) or days_apart(other, terms) is None
            if is_same_day and shape_of(other) != shape_of(terms):
                return row
        return None

    def _may_be(self, row: UploadRow, terms: EdgeTerms, amounts_minor: Sequence[int]) -> bool:
        """A ledger has many other firms' invoices, some with the same digits."""
        scale = self._situation.genesis.currencies[terms.currency]
        amounts = [to_decimal(amount_minor, scale) for amount_minor in amounts_minor]
        if row.amount in amounts or self._may_be_with(row, terms):
            return True
        is_close = closeness(row.id or "", terms.id) > Closeness.OTHER_PREFIX
        return is_close and (row.amount is None or row.amount <= max(amounts, default=0))

    def _may_be_with(self, row: UploadRow, terms: EdgeTerms) -> bool:
        names = {name for name in (row.debtor, row.creditor) if name} - {self._situation.name}
        return not names or self._other(terms) in {*names, *map(self._situation.names.resembled, names)}

    def _other(self, terms: EdgeTerms) -> str:
        return terms.debtor if terms.creditor == self._situation.name else terms.creditor

    def _files_of(self, side: str) -> list[str]:
        sources = [
            s for s in self.ledger.obligations.sources if f"{side} of {self._situation.name}" in s.read_as
        ]
        if invoices := [source.name for source in sources if "e-invoice" in source.read_as]:
            cause = "is an e-invoice, which does not show what is still open. Give a list of open items."
            raise InputError(Problem(cause, invoices[0]))
        return [source.name for source in sources]

    def _refuse_swapped(self) -> None:
        """Taken for the other side's, a list would settle all that is open."""
        backwards = {
            (one.terms.id, *reversed(one.terms.parties), one.total_minor)
            for one in self._situation.invoices.all
            if not one.refunds
        }
        fitting = {listed.row.file for listed in self.rows.values()}
        for row, terms in ((row.shown, row.terms) for row in self.others if row.terms):
            if row.file not in fitting and (terms.id, *terms.parties, terms.amount_minor) in backwards:
                sells = row.file in self._files[True]
                cause = f'"{terms.id}" is among your {SIDES[not sells]}, and not your {SIDES[sells]}.'
                raise InputError(Problem(f"{cause} Give this file as {SIDES[not sells]}.", row.file, row.row))


def _place(row: UploadRow) -> str:
    return f"{row.file}, row {row.row}" if row.row else f"{row.file}"
