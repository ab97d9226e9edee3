"""A member of a network, acting with its own keys."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

from setoff.formats.reading.options import AS_IS, Reading
from setoff.ledger.machine.wire import Kind
from setoff.ledger.party import apply_to_join
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.client import changes, medium, sending
from setoff.network.client.notice import Notice, received
from setoff.network.client.payments import Payments, outstanding, payments, wait_for_round
from setoff.network.client.reader import edges_of
from setoff.network.client.signer import Signer, accepted, new_intent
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

Amount = Decimal | int | str


class Member:
    """A member of a network. Its keys sign here and are never sent. Get one from `Network.member`.

    A method for one thing raises `RefusedError`, and one for many answers for each. A `currency` that is left
    out is the network's unit of account. To repeat a call whose answer was lost, give the same `intent`.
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

    def inbox(self) -> list[Proposal]:
        """What waits for this member, each opened with its own keys."""
        return sending.inbox(self._signer)

    def proposals(self, box: Literal["sent", "ended"] = "sent") -> Iterator[Proposal]:
        """What it has signed that waits for others, or what came to nothing, with the reason."""
        return self._every(Page[Proposal], "/proposals", box=box)

    def confirm(self, proposals: Iterable[Proposal]) -> list[Receipt]:
        """Sign proposals from the inbox. Once all parties have, they go on the record."""
        return self._signer.confirm(list(proposals))

    def dispute(self, proposals: Iterable[Proposal], reason: str = "") -> list[Receipt]:
        """Refuse others' proposals, or retract one's own."""
        return sending.dispute(self._signer, [(one, reason) for one in proposals])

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

    def countersign(self, balances: Any = None) -> list[Receipt]:
        """As a medium, confirm acceptances, and the tenders that `balances` covers, unless they have a memo.

        `balances` is a table of party, balance and currency. A tender counts until the medium cancels it.
        """
        inbox, left = self.inbox(), dict[medium.Account, int]()
        if balances is not None:
            # Before the balances, which then show all that was released.
            with self._signer.reader.current() as view:
                free = medium.released(view, self.name)
            held = medium.read_balances(balances, self.name, self._currency(None), self._genesis)
            # In this order, one that is recorded meanwhile counts twice rather than not at all.
            signed: list[Edge | Proposal] = [*self.proposals(), *self.edges(kind="tender", status=None)]
            left = medium.uncommitted(self.name, held, signed, free, self._genesis)
        return self.confirm(medium.to_countersign(self.name, inbox, left, self._genesis))

    def cap_lending(self, limit: Amount | None, currency: str | None = None) -> Receipt:
        """Bound all that one lends in any one round. None lifts the cap."""
        currency = self._currency(currency)
        limit_minor = "" if limit is None else str(minor_units(limit, currency, self._genesis))
        return self._instruct({"action": "cap", "currency": currency, "limit_minor": limit_minor})

    def set_account(self, iban: str, bic: str = "", name: str = "") -> Receipt:
        """Sign the bank account for one's own payment files and those of one's debtors."""
        return self._instruct({"action": "account", "iban": iban, "bic": bic, "name": name})

    def edges(
        self, *, kind: KindWord | None = None, status: EdgeStatus | None = "open", search: str | None = None
    ) -> Iterator[Edge]:
        """Obligations, lines and balances, oldest first. `search` is part of an id or a name."""
        return self._every(Page[Edge], "/edges", kind=kind, status=status, search=search)

    def recorded(self) -> list[Edge]:
        """All its edges, read from the record and not asked of the operator. They show no withdrawal and no
        request to cancel.
        """
        with self._signer.reader.current() as view:
            return edges_of(view)

    def withdraw(self, edges: Iterable[Edge | str], rounds: Withdrawal = "next") -> list[Receipt]:
        """Keep edges out of the `next` round or of `all`. `none` puts them back."""
        return self._signer.instruct(
            [{"action": "withdraw", "edge": _id(e), "rounds": rounds} for e in edges]
        )

    def record_payment(
        self, edge: Edge | str, amount: Amount | None = None, *, intent: str | None = None
    ) -> Receipt:
        """As the creditor, record money received outside the network: by default, all that is left."""
        return changes.pay(self._signer, _id(edge), amount, intent)

    def cancel(self, edge: Edge | str, *, intent: str | None = None) -> Receipt:
        """End a tender, credit line or acceptance. An obligation ends once both parties have called this."""
        return changes.cancel(self._signer, _id(edge), intent)

    def book_balance(self, edge: Edge | str, *, intent: str | None = None) -> Receipt:
        """As the medium, record that a balance is now in one's own books, as a deposit or a loan."""
        return changes.close(self._signer, _id(edge), intent)

    def rounds(self) -> Iterator[OwnRound]:
        """The rounds that touched this member's edges, newest first."""
        return self._every(Page[OwnRound], "/notices")

    def notice(self, round: int, *, check: bool = True) -> Notice:
        """A round's notice. The `check` reads the public record with every proof, and raises
        `VerificationError` unless it says the same.
        """
        signed = self._signer.call(SignedNotice, "GET", f"/notices/{round:d}")
        return received(signed, self._genesis, self.name, round, self._signer.reader if check else None)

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
    ) -> Payments:
        """Payment files for what is outstanding now. For files that go to the bank, `withdraw` keeps what
        they pay out of all rounds, so that none discharges it again. What is kept out of all rounds already,
        as earlier files paid it, is left out unless `again` is set.
        """
        if version not in ("03", "09"):
            raise InputError(f'The version of pain.001 is "03" or "09", not "{version}".')
        options = (day or date.today(), on_due_date, version)
        owed = [e for e in outstanding(self._signer) if again or e.withdrawn != "all"]
        made = payments(self._signer, owed, *options)
        if not (withdraw and made.paid):
            return made
        before = made.paid
        try:
            self.withdraw(before, "all")
            # A round that opened before the withdrawal may yet discharge some of them.
            wait_for_round(self._signer.connection)
            seen = {edge.edge for edge in owed}
            made = payments(self._signer, [e for e in outstanding(self._signer) if e.edge in seen], *options)
            if any(edge.withdrawn != "all" for edge in made.paid):
                raise InputError(
                    "Your obligations changed while the payment files were made. Make them again."
                )
        except InputError:
            self._put_back(before)
            raise
        paid = {edge.edge for edge in made.paid}
        self._put_back([edge for edge in before if edge.edge not in paid])
        return made

    def _put_back(self, edges: Iterable[Edge]) -> None:
        """What no file pays must not look as if one did."""
        self._signer.instruct([{"action": "withdraw", "edge": e.edge, "rounds": e.withdrawn} for e in edges])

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
        return accepted(self._signer.propose({intent or new_intent(): [terms]})[0])

    def _instruct(self, fields: dict[str, str]) -> Receipt:
        return accepted(self._signer.instruct([fields])[0])

    def _currency(self, given: str | None) -> str:
        return given or self._signer.connection.info(fresh=False).unit

    def _every(self, page: Any, path: str, **query: Any) -> Iterator[Any]:
        return self._signer.connection.transport.every(page, path, self._signer.keys, **query)


def _id(edge: Edge | str) -> str:
    return edge if isinstance(edge, str) else edge.edge
