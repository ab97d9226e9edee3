"""The rows of a member's files as terms, under the names and numbers by which the network knows them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from setoff.ledger.terms import EdgeTerms, check_terms
from setoff.model.errors import InputError
from setoff.model.money import to_decimal
from setoff.model.obligations import DUPLICATE, Obligations
from setoff.network.client.invoice_numbers import identify, parts_of, without_prefix, without_year
from setoff.network.client.situation import Situation
from setoff.network.client.uploads import UploadRow
from setoff.network.terms import minor_units


class LedgerRow(NamedTuple):
    """`twins` are documents of the network that it may be, and `link` is its label in the file."""

    shown: UploadRow
    link: str | None
    twins: Sequence[EdgeTerms] = ()

    @property
    def terms(self) -> EdgeTerms | None:
        return self.shown.terms


class Unread(NamedTuple):
    """A row that did not become terms, and the reader's `reason` if it was the reader that left it out."""

    shown: UploadRow
    reason: str | None = None


@dataclass(frozen=True)
class Ledger:
    obligations: Obligations
    situation: Situation

    @cached_property
    def rows(self) -> list[LedgerRow]:
        obligations, rows = self.obligations, []
        for given in obligations.rows.sort("file", "row").iter_rows(named=True):
            row = self._row(given, obligations.scales[given["currency"]])
            rows.append(LedgerRow(replace(row, **self._terms_or_fault(given, row)), given["link"]))
        sound = {place: row.terms for place, row in enumerate(rows) if row.terms}
        seen: dict[object, UploadRow] = {}
        identities = identify(list(sound.values()), self.situation.known)
        for (place, terms), (number, twins) in zip(sound.items(), identities, strict=True):
            terms = replace(terms, id=number)
            shown = replace(rows[place].shown, terms=terms)
            if (first := seen.setdefault(terms.invoice, shown)) is not shown:
                detail = f"is the invoice of row {first.row} again, under another name. Keep one."
                shown = replace(shown, terms=None, verdict="refused", detail=detail)
            rows[place] = LedgerRow(shown, rows[place].link, twins)
        return rows

    @cached_property
    def excluded(self) -> list[Unread]:
        found = []
        for given in self.obligations.excluded.iter_rows(named=True):
            parties = (
                given[side] and self.situation.names.meant(given[side]) for side in ("debtor", "creditor")
            )
            debtor, creditor = parties
            detail = f"{given['reason'].capitalize()}. {given['detail'] or ''}".strip()
            place = given["file"], given["row"], given["id"]
            shown = UploadRow(*place, debtor, creditor, None, given["currency"], "left out", detail)
            found.append(Unread(shown, given["reason"]))
        return found

    def unread_like(self, terms: EdgeTerms) -> list[Unread]:
        """The rows without terms that may be this document: they have its number and no other member."""
        members = self.situation.directory.members
        return [
            one
            for one in self._unread.get(_digits(terms.id), ())
            if all(
                name in terms.parties or name not in members
                for name in (one.shown.debtor, one.shown.creditor)
            )
        ]

    @cached_property
    def suggestions(self) -> dict[str, str]:
        """By the look of the name, or else by a document of a member's with the row's number and amount."""
        situation, found = self.situation, {}
        evidence: dict[str, set[str]] = defaultdict(set)
        for terms, amounts in self._open_documents() if self._unread else ():
            for row, _ in self.unread_like(terms):
                scale = situation.genesis.currencies[terms.currency]
                if any(row.amount == to_decimal(one, scale) for one in amounts):
                    for given, party in zip((row.debtor, row.creditor), terms.parties, strict=True):
                        evidence[given or ""].add(party)
        for name in dict.fromkeys(
            name for row in self.rows for name in (row.shown.debtor, row.shown.creditor)
        ):
            if name and name not in situation.directory.members:
                by_evidence = min(evidence[name]) if len(evidence[name]) == 1 else None
                if member := by_evidence or situation.names.resembled(name):
                    found[name] = member
        return found

    @cached_property
    def _unread(self) -> dict[tuple[str, ...], list[Unread]]:
        found = defaultdict(list)
        for one in (*(Unread(row.shown) for row in self.rows if not row.terms), *self.excluded):
            if one.shown.id and one.reason != DUPLICATE:
                found[_digits(one.shown.id)].append(one)
        return found

    def _open_documents(self) -> Iterator[tuple[EdgeTerms, Iterable[int]]]:
        situation = self.situation
        for invoice in situation.invoices.all:
            if invoice.outstanding_minor:
                yield invoice.terms, (invoice.total_minor, invoice.outstanding_minor)
        for terms, _ in situation.legs([*situation.inbox, *situation.sent]):
            yield terms, (terms.amount_minor,)

    def _row(self, given: Mapping[str, Any], scale: int) -> UploadRow:
        meant = self.situation.names.meant
        names = (given["id"] if given["id_given"] else None, meant(given["debtor"]), meant(given["creditor"]))
        amount, currency = to_decimal(given["amount_minor"], scale), given["currency"] or self.situation.unit
        return UploadRow(given["file"], given["row"], *names, amount, currency, "new")

    def _terms_or_fault(self, given: Mapping[str, Any], row: UploadRow) -> dict[str, Any]:
        """A ledger names many firms that are not members, and that is no fault of the file."""
        directory, genesis = self.situation.directory, self.situation.genesis
        debtor, creditor, currency = row.debtor or "", row.creditor or "", row.currency or ""
        for party in (debtor, creditor):
            if party not in directory.members:
                return {"verdict": "left out", "detail": f'"{party}" is not a member.'}
        if currency not in genesis.currencies:
            return {"verdict": "left out", "detail": f'The network does not clear "{currency}".'}
        if row.id is None:
            return {
                "verdict": "refused",
                "detail": "has no invoice number, by which both parties would know it.",
            }
        try:
            terms = EdgeTerms(
                debtor,
                creditor,
                minor_units(row.amount or 0, currency, genesis),
                currency,
                **{name: given[name] for name in ("id", "type", "issue_date", "due_date", "reversed")},
                venue=given["venue"] or "",
                link=given["link"] or "",
                whole=given["whole"] or bool(given["link"]),
            )
            check_terms(terms, directory)
        except InputError as error:
            return {"verdict": "refused", "detail": str(error)}
        return {"terms": terms}


def _digits(number: str) -> tuple[str, ...]:
    return without_prefix(parts_of(without_year(number)))
