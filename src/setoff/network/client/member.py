"""A member of a network, acting with its own keys."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from setoff.formats.reading.options import AS_IS, Reading
from setoff.ledger.machine.wire import Kind
from setoff.ledger.party import apply_to_join
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.client import (
    accounts,
    aliases,
    amending,
    changes,
    inbox,
    medium,
    questions,
    receiving,
    sending,
)
from setoff.network.client import edges as own_edges
from setoff.network.client.book.aliases import stored as stored_aliases
from setoff.network.client.drafts import Payments
from setoff.network.client.notice import Notice, received
from setoff.network.client.payment_files import PaymentFile, payment_files, void_payments
from setoff.network.client.payments import payments
from setoff.network.client.planning import Order
from setoff.network.client.questions import Question
from setoff.network.client.reconciling.differences import Reconciliation
from setoff.network.client.resync import Resync, resync
from setoff.network.client.signer import Signer, accepted
from setoff.network.client.uploads import Upload
from setoff.network.messages import (
    Edge,
    EdgeStatus,
    KindWord,
    Me,
    OwnRound,
    Page,
    Proposal,
    Receipt,
    SignedNotice,
    Withdrawal,
)
from setoff.network.signing import to_base64
from setoff.network.terms import minor_units

if TYPE_CHECKING:
    from setoff.formats.reading.obligations import ObligationSource
    from setoff.network.client.reconciling.planning import Paths

Amount = Decimal | int | str


class Member:
    """A member of a network. Its keys sign here and are never sent. Get one from `Network.member`.

    A method for one thing raises `RefusedError`, and one for many answers for each. A `currency` that is left
    out is the network's unit of account. To repeat a call whose answer was lost, give the same `intent`.

    It keeps a book beside its key file. If the record loses anything that the book has seen, it raises
    `VerificationError` and signs and pays nothing until `resync` is called.
    """

    def __init__(self, signer: Signer) -> None:
        self._signer = signer
        self._genesis = signer.genesis

    @property
    def name(self) -> str:
        """The name under which it joined."""
        return self._signer.name

    @property
    def fingerprint(self) -> str:
        """For the operator and counterparties to compare."""
        return self._signer.keys.public.fingerprint

    def join(self, name: str) -> Me:
        """Sign the cover contract under this name, and ask to be admitted."""
        self._signer.connection.check_solver()
        application = apply_to_join(self._genesis, name, self._signer.keys)
        # The book begins before the member does, and so knows that nothing came earlier.
        self._signer.keeper.catch_up()
        self._signer.keeper.height()
        me: Me = self._signer.call(
            Me, "POST", "/applications", {"application": to_base64(bytes(application))}
        )
        return me

    def status(self) -> Me:
        """Standing, the size of the inbox, and totals by currency."""
        me: Me = self._signer.call(Me, "GET", "/me")
        return me

    def read(self, obligations: "ObligationSource", reading: Reading = AS_IS) -> Upload:
        """Read anything that `setoff.clear` does, and say what `send` would do with each row."""
        return sending.read(self._signer, obligations, reading)

    def send(self, upload: Upload, *, propose: bool = True, dispute: bool = False) -> Upload:
        """Confirm the rows that match, propose the new ones, and with `dispute`, dispute those that differ.

        Sending a file again signs nothing twice.
        """
        return sending.send(self._signer, upload, propose, dispute)

    def propose(self, obligations: "ObligationSource", reading: Reading = AS_IS) -> Upload:
        """`read` and `send` in one step. One obligation is a list of one record."""
        return self.send(self.read(obligations, reading))

    def reconcile(
        self,
        *,
        receivables: "Paths" = (),
        payables: "Paths" = (),
        statements: "Paths" = (),
        reading: Reading = AS_IS,
    ) -> Reconciliation:
        """Set files beside the network, and change nothing there. `receivables` and `payables` must each be
        all of that side's open items. `statements` are camt.053 or camt.054.
        """
        from setoff.network.client.reconciling.planning import reconcile

        return reconcile(self._signer, receivables, payables, statements, reading)

    def apply(self, reconciliation: Reconciliation) -> Reconciliation:
        """Carry out the differences that are certain, keep those that are `held` out of the next round, and
        tell the network which of one's claims are still open.
        """
        from setoff.network.client.reconciling.applying import apply

        return apply(self._signer, reconciliation)

    def alias(self, name: str, member: str | None) -> None:
        """Remember that one's own files and bank mean this member by `name`. None forgets it."""
        aliases.remember(self._signer, name, member)

    def aliases(self) -> dict[str, str]:
        """The member for each such name."""
        with self._signer.keeper.book() as book:
            return stored_aliases(book.database)

    def inbox(self) -> list[Proposal]:
        """What waits for this member, each opened with its own keys."""
        return inbox.waiting(self._signer)

    def proposals(self, box: Literal["sent", "ended"] = "sent") -> Iterator[Proposal]:
        """What it has signed that waits for others, or what came to nothing, with the reason."""
        return self._every(Page[Proposal], "/proposals", box=box)

    def questions(self) -> list[Question]:
        """All else that waits for it, such as a request to cancel, or a debtor's word that it has paid."""
        return questions.waiting(self._signer)

    def confirm(self, proposals: Iterable[Proposal | Question]) -> list[Receipt]:
        """Sign proposals from the inbox, or say yes to questions. What all have signed is recorded."""
        return _by_sort(
            proposals, partial(inbox.confirm, self._signer), partial(questions.confirm, self._signer)
        )

    def dispute(self, proposals: Iterable[Proposal | Question], reason: str = "") -> list[Receipt]:
        """Refuse others' proposals, retract one's own, or say no to questions."""
        return _by_sort(
            proposals,
            lambda some: inbox.dispute(self._signer, [(one, reason) for one in some]),
            lambda some: questions.dispute(self._signer, some, reason),
        )

    def tender(
        self,
        medium: str,
        amount: Amount,
        currency: str | None = None,
        *,
        memo: str = "",
        intent: str | None = None,
    ) -> Receipt:
        """Put up this much of one's balance at a medium, which must confirm that it holds it."""
        return self._line(Kind.TENDER, self.name, medium, amount, currency, memo, intent)

    def accept(
        self,
        medium: str,
        limit: Amount | None = None,
        currency: str | None = None,
        *,
        memo: str = "",
        intent: str | None = None,
    ) -> Receipt:
        """Agree to be paid by a balance at a medium, up to a limit in all, or without one."""
        return self._line(Kind.ACCEPT, self.name, medium, limit, currency, memo, intent)

    def extend_credit(
        self,
        borrower: str,
        limit: Amount,
        currency: str | None = None,
        *,
        memo: str = "",
        intent: str | None = None,
    ) -> Receipt:
        """Offer to pay a member's debts, up to a limit in all, and be owed as much."""
        return self._line(Kind.CREDIT, borrower, self.name, limit, currency, memo, intent)

    def request_credit(
        self,
        lender: str,
        limit: Amount,
        currency: str | None = None,
        *,
        memo: str = "",
        intent: str | None = None,
    ) -> Receipt:
        """The same line, proposed by the borrower."""
        return self._line(Kind.CREDIT, self.name, lender, limit, currency, memo, intent)

    def countersign(
        self, balances: Any = None, *, on_left: Callable[[Proposal, str], object] | None = None
    ) -> list[Receipt]:
        """As a medium, confirm acceptances, and the tenders that `balances` covers, unless they have a memo.

        `balances` is a table of party, balance and currency. A tender counts until the medium cancels it.
        `on_left` is called with each line that is left waiting, and the reason with a way on.
        """
        return medium.countersign(self._signer, balances, on_left)

    def cap_lending(self, limit: Amount | None, currency: str | None = None) -> Receipt:
        """Bound all that one lends in any one round. None lifts the cap."""
        currency = self._currency(currency)
        limit_minor = "" if limit is None else str(minor_units(limit, currency, self._genesis))
        return accepted(
            self._signer.instruct([{"action": "cap", "currency": currency, "limit_minor": limit_minor}])[0]
        )

    def set_account(self, iban: str, bic: str = "", name: str = "") -> Receipt:
        """Sign the bank account for one's own payment files and those of one's debtors."""
        return accounts.set_account(self._signer, {"iban": iban, "bic": bic, "name": name})

    def edges(
        self, *, kind: KindWord | None = None, status: EdgeStatus | None = "open", search: str | None = None
    ) -> Iterator[Edge]:
        """Obligations, lines and balances, oldest first. `search` is part of an id or a name."""
        return iter(own_edges.listed(self._signer, kind, status, search))

    def recorded(self) -> list[Edge]:
        """All its edges, after reading all of the record that it has not read yet, which alone shows that
        none is hidden. They show no withdrawal and no request to cancel.
        """
        return own_edges.recorded(self._signer, from_record=True)

    def resync(self) -> Resync:
        """Accept the record and the unit of account as they are now, and send again what the network lost."""
        return resync(self._signer)

    def withdraw(self, edges: Iterable[Edge | str], rounds: Withdrawal = "next") -> list[Receipt]:
        """Keep edges out of the `next` round or of `all`. Only `none` puts them back."""
        return own_edges.withdraw(self._signer, [e if isinstance(e, str) else e.edge for e in edges], rounds)

    def record_payment(
        self,
        edge: Edge | str,
        amount: Amount | None = None,
        *,
        intent: str | None = None,
        refund: bool = False,
    ) -> Receipt:
        """Record money that moved outside the network: by default, all that is left.

        From the debtor, it keeps the invoice out of rounds and payment files, and asks the creditor to
        confirm. With `refund`, the creditor proposes what exceeds the outstanding amount as a debt back.
        """
        return receiving.paid(self._signer, edge, amount, intent, refund)

    def undo_payment(self, edge: Edge | str, amount: Amount | None = None) -> Receipt:
        """Take back one's unconfirmed word that an invoice is paid. Or else propose, or confirm, that this
        much of its recorded payments was a mistake: by default, all.
        """
        return amending.take_back(self._signer, edge, amount)

    def amend(self, edge: Edge | str, total: Amount) -> Receipt:
        """Propose a new total for an invoice, or confirm the other party's same proposal.

        What was set off or paid carries over, and an excess becomes a debt back.
        """
        return amending.amend(self._signer, edge, total)

    def cancel(self, edge: Edge | str, *, intent: str | None = None) -> Receipt:
        """End a tender, credit line or acceptance. An obligation ends once both parties have called this."""
        return changes.cancel(self._signer, edge, intent)

    def book_balance(self, edge: Edge | str, *, intent: str | None = None) -> Receipt:
        """As the medium, record that a balance is now in one's own books, as a deposit or a loan."""
        return changes.close(self._signer, edge, intent)

    def rounds(self) -> Iterator[OwnRound]:
        """The rounds that touched this member's edges, newest first."""
        return self._every(Page[OwnRound], "/notices")

    def notice(self, round: int, *, check: bool = True) -> Notice:
        """A round's notice. The `check` raises `VerificationError` unless the record proves the same of the
        member's edges.
        """
        signed = self._signer.call(SignedNotice, "GET", f"/notices/{round:d}")
        return received(signed, self._genesis, self.name, round, self._signer.keeper if check else None)

    def preview(self) -> Notice:
        """The preliminary notice of the next round, if the operator has run a preview."""
        return received(
            self._signer.call(SignedNotice, "GET", "/preview"), self._genesis, self.name, None, None
        )

    def payments(
        self,
        day: date | None = None,
        *,
        on_due_date: bool = False,
        version: Literal["03", "09"] = "09",
        withdraw: bool = False,
        again: bool = False,
        only: Iterable[Edge | str] | None = None,
        due_by: date | None = None,
        checked: Payments | None = None,
    ) -> Payments:
        """Payment files for all that is outstanding now, `only` for these edges, or what is `due_by` a day.

        For files that go to the bank, `withdraw` numbers and keeps them, and keeps what they pay out of all
        rounds. What is on hold or in an earlier file is left out unless `again` is set. With a draft that was
        `checked`, it raises `InputError` unless the invoices, amounts and accounts are still the same.
        """
        if version not in ("03", "09"):
            raise InputError(f'The version of pain.001 is "03" or "09", not "{version}".')
        chosen = None if only is None else frozenset(e if isinstance(e, str) else e.edge for e in only)
        order = Order(day or date.today(), on_due_date, version, again, chosen, due_by)
        return payments(self._signer, order, withdraw, checked)

    def payment_files(self) -> list[PaymentFile]:
        """All that were made with `withdraw`, oldest first, each exactly as it was made."""
        return payment_files(self._signer)

    def void_payments(self, number: int) -> None:
        """Put back the invoices of a file that the bank never carried out, as they were before it."""
        void_payments(self._signer, number)

    def accept_account(self, party: str, iban: str) -> None:
        """Pay a creditor at the IBAN that it has changed to. Check that with the creditor first."""
        accounts.accept_account(self._signer, party, iban)

    def _line(
        self,
        kind: Kind,
        party: str,
        at: str,
        limit: Amount | None,
        currency: str | None,
        memo: str,
        intent: str | None,
    ) -> Receipt:
        currency = self._currency(currency)
        most = self._genesis.largest_minor if limit is None else minor_units(limit, currency, self._genesis)
        terms = EdgeTerms.line(kind, party, at, most, currency, memo)
        return self._signer.propose_line(terms, intent)

    def _currency(self, given: str | None) -> str:
        return given or self._signer.keeper.unit()

    def _every(self, page: Any, path: str, **query: Any) -> Iterator[Any]:
        return self._signer.connection.transport.every(page, path, self._signer.keys, **query)


def _by_sort(
    given: Iterable[Proposal | Question],
    for_proposals: Callable[[list[Proposal]], list[Receipt]],
    for_questions: Callable[[list[Question]], list[Receipt]],
) -> list[Receipt]:
    """The receipts, in the order given."""
    items = list(given)
    answers = iter(for_questions([one for one in items if isinstance(one, Question)]))
    signatures = iter(for_proposals([one for one in items if not isinstance(one, Question)]))
    return [next(answers if isinstance(one, Question) else signatures) for one in items]
