"""The payment files that a member has made: fetching them again, and voiding one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal, to_words
from setoff.network.client import holds
from setoff.network.client.book.filings import Filing, Filings
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.signer import Signer


@dataclass(frozen=True)
class PaymentFile:
    """`files` has the pain.001 message for each currency, and `totals` what it transfers. Of its `invoices`,
    so many are `waiting` for their creditors to record any of the payment.
    """

    number: int
    made_at: datetime
    void: bool
    files: Mapping[str, bytes] = field(repr=False)
    totals: Mapping[str, Decimal]
    invoices: int
    waiting: int

    @property
    def state(self) -> str:
        """In words."""
        if self.void or not self.waiting:
            return "Void" if self.void else "Nothing waits"
        return f"{self.waiting:,} of {self.invoices:,} not yet recorded as paid"

    @property
    def warning(self) -> str | None:
        """Why it must not go to the bank any more."""
        if self.void:
            return f"Payment file {self.number} is void. Do not give it to your bank."
        if self.waiting < self.invoices:
            return (
                f"Payment file {self.number} has invoices that have since been paid, cancelled, put back or"
                " put in a later file. If you give it to your bank now, you may pay twice."
            )
        return None


def payment_files(signer: Signer) -> list[PaymentFile]:
    with signer.keeper.current() as book:
        filings, scales, found = Filings(book.database), book.genesis.currencies, []
        waiting = Counter(
            part.file
            for edge_id in filings.live_edges()
            for part, recorded_minor, _ in filings.waiting(edge_id)
            if part.invoice == part.pays and not recorded_minor
        )
        for number in range(1, filings.next_number):
            totals = {code: to_decimal(n, scales[code]) for code, n in filings.totals_minor(number).items()}
            counts = filings.invoices_in(number), waiting[number]
            found.append(PaymentFile(*_filing(filings, number), totals, *counts))
    return found


def numbered(files: Sequence[PaymentFile], number: int) -> PaymentFile:
    if not 0 < number <= len(files):
        raise _no_such(number, len(files))
    return files[number - 1]


def void_payments(signer: Signer, number: int) -> None:
    """Safe to repeat. If the operator is not reached, the next command tells it."""
    with signer.keeper.current(Wanted(everything=True)) as book:
        filings = Filings(book.database)
        _filing(filings, number)
        if recorded := _recorded(book, number):
            refusal = (
                f"Payment file {number} cannot be voided, since the record shows payments that it made."
                " Take back any that was recorded by mistake. If the bank paid only some invoices, put back"
                " the others."
            )
            raise InputError(map(Problem, [refusal, *recorded]))
        filings.void(number)
    holds.follow_files(signer)


def _recorded(book: Book, number: int) -> list[str]:
    found = []
    for part, recorded_minor, _ in Filings(book.database).progress_of(number):
        if recorded_minor and (own := book.edge(part.edge)):
            terms = own.edge.terms
            amount = to_words(recorded_minor, book.genesis.currencies[terms.currency], terms.currency)
            found.append(f'{terms.creditor} has recorded {amount} as paid on "{terms.id}".')
        elif recorded_minor:
            found.append(f"The invoice of edge {part.edge.hex()[:8]} was signed anew, and has a payment.")
    return found


def _filing(filings: Filings, number: int) -> Filing:
    if (found := filings.filing(number)) is None:
        raise _no_such(number, filings.next_number - 1)
    return found


def _no_such(number: int, latest: int) -> InputError:
    known = f"The latest is {latest}." if latest else "It has none."
    return InputError(f"Your book has no payment file {number}. {known}")
