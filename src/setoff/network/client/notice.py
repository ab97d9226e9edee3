"""A member's notice: its checks, and the documents made from it."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.refusals import Refusal
from setoff.model.errors import InputError, VerificationError
from setoff.model.money import to_decimal
from setoff.network.client.reader import Reader
from setoff.network.messages import NoticeEntry, SignedNotice, Terms
from setoff.network.notices import Holding, notice_entries
from setoff.network.signing import notice_statement
from setoff.network.terms import minor_units

if TYPE_CHECKING:
    from setoff.formats.documents.statement import Entry, Statement


@dataclass(frozen=True)
class Notice:
    """What one round did to a member's edges, under the operator's signature.

    `checked` says that the member's own keys read the same from the public record, all of whose proofs hold.
    A `preliminary` notice comes from a preview, and binds no one. Each of `entries` has an edge's terms,
    what was outstanding `before`, and its `set_off`.
    """

    round: int
    day: date
    preliminary: bool
    checked: bool
    entries: Sequence[NoticeEntry] = field(repr=False)
    _signed: SignedNotice = field(repr=False)
    _genesis: Genesis = field(repr=False)

    @property
    def saved(self) -> dict[str, Decimal]:
        """How much of the member's debts was discharged, by currency."""
        totals: Counter[str] = Counter()
        for entry in self.entries:
            if entry.kind == "obligation" and entry.debtor == self._signed.party:
                totals[entry.currency] += minor_units(entry.set_off, entry.currency, self._genesis)
        return {code: to_decimal(totals[code], self._genesis.currencies[code]) for code in sorted(totals)}

    def html(self) -> str:
        """A printable page that needs no other file."""
        from setoff.formats.documents.notice import notice_html

        issuer = f"{self._genesis.name}, round {self.round}"
        return notice_html(self._statement(), self.day, issuer, preliminary=self.preliminary)

    def csv(self) -> bytes:
        from setoff.formats.documents.notice import notice_csv

        return notice_csv(self._statement())

    def journal(self, accounts: Mapping[str, str] | None = None) -> bytes:
        """Balanced postings as CSV. `accounts` gives one's own codes, such as `{"payables": "2100"}`."""
        from setoff.formats.documents.journal import check_accounts, journal_csv

        if self.preliminary:
            raise InputError("A preliminary notice has nothing to book.")
        check_accounts(accounts or {})
        return journal_csv(self._statement(), self.day, accounts)

    def json(self) -> bytes:
        """The notice as the operator signed it, to keep as evidence."""
        return json.dumps(self._signed.model_dump(mode="json"), indent=2, ensure_ascii=False).encode() + b"\n"

    def _statement(self) -> "Statement":
        from setoff.formats.documents.own import own_statement
        from setoff.formats.documents.statement import Line

        genesis = self._genesis
        limits, used = Counter[tuple[str, str, str, str]](), Counter[tuple[str, str, str, str]]()
        unlimited = set()
        for entry in self.entries:
            if entry.kind != "obligation":
                line = entry.party, entry.medium, entry.kind, entry.currency
                limits[line] += minor_units(entry.before, entry.currency, genesis)
                used[line] += minor_units(entry.set_off, entry.currency, genesis)
                if entry.unlimited:
                    unlimited.add(line)
        lines = [Line(*line, None if line in unlimited else limits[line], used[line]) for line in limits]
        owed = [
            invoice_entry(e, e.before, e.set_off, genesis) for e in self.entries if e.kind == "obligation"
        ]
        return own_statement(self._signed.party, genesis.currencies, owed, lines)


def invoice_entry(terms: Terms, amount: Decimal, set_off: Decimal, genesis: Genesis) -> "Entry":
    from setoff.formats.documents.statement import Entry

    return Entry(
        terms.id or None,
        terms.debtor,
        terms.creditor,
        terms.currency,
        minor_units(amount, terms.currency, genesis),
        minor_units(set_off, terms.currency, genesis),
        terms.issue_date,
        terms.due_date,
        terms.type,
        terms.reversed,
        terms.venue or None,
        linked=bool(terms.link),
    )


def received(
    signed: SignedNotice, genesis: Genesis, party: str, number: int | None, reader: Reader | None
) -> Notice:
    """`number` is None for a preview. With a `reader`, the notice is checked against the record too."""
    try:
        holds = genesis.operator.signed(notice_statement(signed), bytes.fromhex(signed.signature))
    except ValueError:
        holds = False
    if not holds:
        raise VerificationError(f"{Refusal.BAD_OPERATOR_SIGNATURE}: The operator did not sign this notice.")
    asked = (genesis.id.hex(), party, number or signed.round, number is None)
    if (signed.network, signed.party, signed.round, signed.preliminary) != asked:
        raise VerificationError("The operator sent another notice than was asked for.")
    if reader:
        _check(signed, genesis, reader)
    return Notice(signed.round, signed.day, signed.preliminary, bool(reader), signed.entries, signed, genesis)


def _check(signed: SignedNotice, genesis: Genesis, reader: Reader) -> None:
    number = signed.round
    with reader.current(proofs=True) as view:
        if number not in reader.states:
            raise VerificationError(f"The public record does not have round {number} as committed.")
        past = view.rounds[number]
        if (past.round.position, reader.states[number]) != (signed.position, signed.state):
            raise VerificationError(
                f"The notice is of another record than the public one, at round {number}."
            )
        if past.unread:
            raise VerificationError(
                f"Round {number} touched edge {min(past.unread).hex()}, under a bad seal."
            )
        flows = {
            e.edge.id: e.amount_minor or 0 for e in view.history if (e.what, e.round) == ("cleared", number)
        }
        edges = view.edges_at(past.round.position).values()
    held = (Holding(e.id.hex(), e.terms, e.outstanding_minor, flows.get(e.id, 0)) for e in edges)
    known = set(NoticeEntry.model_fields)
    true, told = (
        [entry.model_dump(include=known) for entry in entries]
        for entries in (notice_entries(held, genesis), signed.entries)
    )
    if true != told:
        wrong = next((a for a, b in zip(told, true, strict=False) if a != b), None)
        which = f'"{wrong["id"] or wrong["kind"]}"' if wrong else "which edges you had"
        raise VerificationError(f"The notice of round {number} differs from the public record about {which}.")
