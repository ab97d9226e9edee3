"""The rows of a member's lists, and its own proposals, that are not on the record."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from setoff.ledger.terms import EdgeTerms
from setoff.model.money import to_decimal
from setoff.network.client.book.intents import Signing
from setoff.network.client.reconciling.differences import Cause, Difference, Retract, Send, Status, Step
from setoff.network.client.reconciling.listing import Absent, Lists
from setoff.network.client.reconciling.splitting import Unrecorded
from setoff.network.client.situation import Situation
from setoff.network.client.uploads import UploadRow
from setoff.network.client.verdicts import dispute_of
from setoff.network.corrections import REFUND, correction_of
from setoff.network.messages import Proposal
from setoff.network.terms import amount_words


class Pending:
    """`documents` are what a statement's line may name among them."""

    def __init__(self, situation: Situation, lists: Lists) -> None:
        self._situation, self._lists = situation, lists
        self._rows = {row.terms.invoice: row.terms for row in lists.others if row.terms}
        self._proposed = [
            (terms, proposal)
            for terms, proposal in situation.legs([*situation.sent, *situation.inbox])
            if terms.invoice and terms.type != REFUND and not (correction_of(terms) or proposal.linked)
        ]
        self._documents: dict[object, Unrecorded] = {t.invoice: Unrecorded(t) for t, _ in self._proposed}
        for key, terms in self._rows.items():
            self._documents[self._key(terms)] = self._documents[key] = Unrecorded(terms, in_list=True)

    @property
    def documents(self) -> list[Unrecorded]:
        return list(dict.fromkeys(self._documents.values()))

    def outdated(self, signed: Mapping[bytes, Signing]) -> Iterator[Difference]:
        """Proposals for more than is open. Once confirmed, a round could set them off."""
        for terms, proposal in self._proposed:
            document = self._documents[terms.invoice]
            row = document.terms if document.in_list else None
            paid_minor = sum(document.shares_minor)
            if proposal.waits_for_me:
                if paid_minor and not row:
                    text = (
                        f"It waits in your inbox, and the bank shows {self._words(paid_minor, terms)} for it."
                    )
                    yield self._difference("payment", "uncertain", terms, text, "Dispute it, as paid.")
            elif row and row.amount_minor < terms.amount_minor and row.parties == terms.parties:
                text = f"You proposed it, and your ledger has {self._words(row.amount_minor, row)} open."
                anew = UploadRow(None, None, row.id, *row.parties, None, row.currency, "new", terms=row)
                yield self._retraction("part payment", terms, text, proposal, Send(anew))
            elif paid_minor and (not row or paid_minor >= terms.amount_minor):
                text = f"It is not confirmed yet, and the bank shows {self._words(paid_minor, terms)}."
                yield self._retraction("payment", terms, text, proposal)
            elif not row and self._lists.has_side(terms):
                place = signed.get(bytes.fromhex(proposal.proposal), Signing())
                if self._lists.absence(terms, [terms.amount_minor], place) == Absent():
                    text = "It waits for the other party, and your list no longer has it."
                    yield self._retraction("payment", terms, text, proposal)

    def new(self, rows: Sequence[UploadRow]) -> Iterator[Difference]:
        """`rows` are as an upload would have them. Those of other firms' are no difference."""
        places = {(row.shown.file, row.shown.row) for row in self._lists.others}
        for row in (row for row in rows if (row.file, row.row) in places):
            terms, situation = row.terms, self._situation
            if (row.file, row.row) in self._lists.suspect:
                continue
            if terms is None:
                is_members = all(name in situation.directory.members for name in (row.debtor, row.creditor))
                if is_members and row.currency in situation.genesis.currencies:
                    text = f"{row.file}, row {row.row}: {row.detail}"
                    yield self._of_row("unclear", "uncertain", row, text, "Correct that row.")
                continue
            if row.verdict == "known" or situation.name not in terms.parties:
                continue
            if any(terms.amount_minor < own.amount_minor for own, _ in situation.signed.same(terms)):
                continue
            document = self._documents.get(terms.invoice)
            if row.verdict not in ("new", "matches"):
                remedy = (
                    "Agree with the other party, and then confirm or dispute it."
                    if row.proposal
                    else "Look at that row."
                )
                yield self._of_row("unclear", "uncertain", row, row.detail, remedy)
            elif document and sum(document.shares_minor) == terms.amount_minor:
                text = "Your list has it open, but the bank shows that amount for it."
                yield self._of_row(
                    "payment", "uncertain", row, text, "Book the payment. If it is still open, propose it."
                )
            elif row.verdict == "new" and (dispute_of(terms, situation) or situation.cancelled.same(terms)):
                text = row.detail or "It was cancelled, and your list still has it."
                yield self._of_row("cancelled", "uncertain", row, text, "If it is owed, propose it again.")
            else:
                is_new = row.verdict == "new"
                text = "The network lacks it." if is_new else "It is in your inbox as your list has it."
                step = Send(row)
                yield self._of_row(
                    "new",
                    "certain",
                    row,
                    f"{text} {row.detail}".strip(),
                    "Propose it." if is_new else "Confirm it.",
                    step,
                )

    def _key(self, row: EdgeTerms) -> object:
        """A credit note has two ways to be written."""
        found = self._situation.signed.same(row) or self._situation.waiting.same(row)
        return found[0][0].invoice if found else row.invoice

    def _retraction(
        self, cause: Cause, terms: EdgeTerms, text: str, proposal: Proposal, *then: Step
    ) -> Difference:
        remedy = "Retract your proposal" + (", and propose what is open." if then else ".")
        return self._difference(cause, "certain", terms, text, remedy, Retract(proposal), *then)

    def _difference(
        self, cause: Cause, status: Status, terms: EdgeTerms, text: str, remedy: str, *steps: Step
    ) -> Difference:
        amount = to_decimal(terms.amount_minor, self._situation.genesis.currencies[terms.currency])
        row = UploadRow(None, None, terms.id, *terms.parties, amount, terms.currency, "new")
        return self._of_row(cause, status, row, text, remedy, *steps)

    def _of_row(
        self, cause: Cause, status: Status, row: UploadRow, text: str, remedy: str, *steps: Step
    ) -> Difference:
        party = row.debtor if row.creditor == self._situation.name else row.creditor
        found = Difference(
            cause=cause,
            status=status,
            id=row.id,
            party=party,
            amount=row.amount,
            currency=row.currency,
            text=text,
            remedy=remedy,
        )
        return replace(found, _steps=steps)

    def _words(self, amount_minor: int, terms: EdgeTerms) -> str:
        return amount_words(amount_minor, terms, self._situation.genesis)
