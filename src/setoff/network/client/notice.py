"""A member's notice: its checks, and the documents made from it."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.refusals import Refusal
from setoff.model.errors import InputError, VerificationError
from setoff.model.money import to_decimal
from setoff.network.client.book.keeper import Keeper
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.messages import NoticeEntry, SignedNotice, Terms
from setoff.network.notices import Holding, notice_entries
from setoff.network.signing import notice_statement
from setoff.network.terms import minor_units

if TYPE_CHECKING:
    from setoff.formats.documents.statement import Entry, Statement


@dataclass(frozen=True)
class Notice:
    """What one round did to a member's edges, under the operator's signature.

    `checked` says that the member's own keys read the same from the public record, with the proofs of its
    edges. `warnings` name what was set off although a payment file pays it.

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
    warnings: Sequence[str] = ()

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
    signed: SignedNotice, genesis: Genesis, party: str, number: int | None, keeper: Keeper | None
) -> Notice:
    """`number` is None for a preview. With a `keeper`, the notice is checked against the record too."""
    try:
        holds = genesis.operator.signed(notice_statement(signed), bytes.fromhex(signed.signature))
    except ValueError:
        holds = False
    if not holds:
        raise VerificationError(f"{Refusal.BAD_OPERATOR_SIGNATURE}: The operator did not sign this notice.")
    asked = (genesis.id.hex(), party, number or signed.round, number is None)
    if (signed.network, signed.party, signed.round, signed.preliminary) != asked:
        raise VerificationError("The operator sent another notice than was asked for.")
    warnings = []
    if keeper:
        with keeper.current(Wanted(rounds=[signed.round], everything=True)) as book:
            _compare(signed, _holdings(signed, book), genesis)
            warnings = [*_paid_too(signed, book)]
    fixed = (signed.round, signed.day, signed.preliminary, bool(keeper), signed.entries)
    return Notice(*fixed, signed, genesis, warnings)


def _holdings(signed: SignedNotice, book: Book) -> list[Holding]:
    """The member's edges when the round opened, with their flows."""
    number = signed.round
    round_, state = book.round(number) or (None, None)
    if round_ is None or round_.status != "committed":
        raise VerificationError(f"The public record does not have round {number} as committed.")
    if (round_.position, state and state.hex()) != (signed.position, signed.state):
        raise VerificationError(f"The notice is of another record than the public one, at round {number}.")
    held = []
    for edge, *_ in book.edges_since(round_.position):
        events = book.events(edge=edge.id)
        flows = [event.amount_minor for event in events if (event.what, event.round) == ("cleared", number)]
        if None in flows:
            raise VerificationError(f"Round {number} touched edge {edge.id.hex()}, under a bad seal.")
        if before := [event.outstanding_minor for event in events if event.position <= round_.position]:
            held.append(Holding(edge.id.hex(), edge.terms, before[-1], sum(filter(None, flows))))
    return held


def _paid_too(signed: SignedNotice, book: Book) -> Iterator[str]:
    """Only the operator can keep an edge out of a round, and it may have lost or ignored the withdrawal."""
    for entry in signed.entries:
        held = book.intents.instruction(entry.edge) if entry.set_off else None
        if held and held.filed_after_minor is not None:
            cleared = book.events(edge=bytes.fromhex(entry.edge), what="cleared")
            so_far = sum(event.amount_minor or 0 for event in cleared if (event.round or 0) <= signed.round)
            if so_far > held.filed_after_minor and entry.reversed:
                yield (
                    f'Round {signed.round} set off "{entry.id}", though a payment file of yours deducts it.'
                    f" If that went to the bank, you may owe {entry.debtor} the difference."
                )
            elif so_far > held.filed_after_minor:
                yield (
                    f'Round {signed.round} set off "{entry.id}", though a payment file of yours pays it.'
                    f" If that went to the bank, ask {entry.creditor} for the difference."
                )


def _compare(signed: SignedNotice, held: Sequence[Holding], genesis: Genesis) -> None:
    known = set(NoticeEntry.model_fields)
    true, told = (
        [entry.model_dump(include=known) for entry in entries]
        for entries in (notice_entries(held, genesis), signed.entries)
    )
    if true != told:
        wrong = next((a for a, b in zip(told, true, strict=False) if a != b), None)
        which = f'"{wrong["id"] or wrong["kind"]}"' if wrong else "which edges you had"
        raise VerificationError(
            f"The notice of round {signed.round} differs from the public record about {which}."
        )
