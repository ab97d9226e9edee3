"""What the network has of one member, for setting its files beside."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from setoff.ledger.genesis import Directory, Genesis
from setoff.ledger.terms import EdgeTerms
from setoff.network.client import inbox
from setoff.network.client.aliases import Names
from setoff.network.client.book import aliases
from setoff.network.client.invoice_numbers import Documents, Standing
from setoff.network.client.invoices import Invoice, Invoices
from setoff.network.client.signer import Signer
from setoff.network.corrections import REFUND, correction_of
from setoff.network.messages import Listing, Page, Proposal
from setoff.network.terms import edge_terms


@dataclass(frozen=True)
class Situation:
    """`sent` is what the member has signed that waits for others, and `ended` what came to nothing."""

    name: str
    unit: str
    directory: Directory
    names: Names
    invoices: Invoices
    inbox: Sequence[Proposal]
    sent: Sequence[Proposal]
    ended: Sequence[Proposal]

    @property
    def genesis(self) -> Genesis:
        return self.directory.genesis

    @cached_property
    def recorded(self) -> Documents[Invoice]:
        return Documents((one.terms, one) for one in self.invoices.all if one.cancelled_minor is None)

    @cached_property
    def cancelled(self) -> Documents[Invoice]:
        return Documents((one.terms, one) for one in self.invoices.all if one.cancelled_minor is not None)

    @cached_property
    def waiting(self) -> Documents[Proposal]:
        return Documents(self.legs(self.inbox))

    @cached_property
    def signed(self) -> Documents[int]:
        """With what is or would be outstanding."""
        return Documents(self._signed)

    @cached_property
    def disputed(self) -> Documents[Proposal]:
        return Documents(self.legs(one for one in self.ended if one.state == "disputed"))

    @cached_property
    def known(self) -> Documents[Standing]:
        """Also cancelled invoices, as far as any of them was settled."""
        settled = (one.terms for one in self.invoices.all if one.cancelled_minor and one.discharged_minor)
        return Documents(
            (
                *((terms, Standing(0, True)) for terms in settled),
                *((terms, Standing(rest_minor, True)) for terms, rest_minor in self._signed),
                *((terms, Standing(terms.amount_minor, False)) for terms, _ in self.legs(self.inbox)),
            )
        )

    def recorded_as(self, row: EdgeTerms) -> Invoice | None:
        """A ledger may have a refund as a debt under its invoice's number. But the other party may well use
        that number too, so the amount must fit.
        """
        if found := self.recorded.same(row):
            return found[-1][1]
        refunds = (
            () if self.known.same(row) else self.recorded.same(replace(row, type=REFUND, reversed=False))
        )
        for _, one in refunds:
            rests_minor = one.outstanding_minor, one.total_minor - one.paid_minor, one.total_minor
            if row.amount_minor in rests_minor:
                return one
        return None

    def legs(self, proposals: Iterable[Proposal]) -> Iterator[tuple[EdgeTerms, Proposal]]:
        return ((edge_terms(leg, self.genesis), one) for one in proposals for leg in one.legs)

    @cached_property
    def _signed(self) -> list[tuple[EdgeTerms, int]]:
        found = [
            (one.terms, one.outstanding_minor) for one in self.invoices.all if one.cancelled_minor is None
        ]
        for terms, _ in self.legs(self.sent):
            correction = correction_of(terms)
            whole = replace(terms, amount_minor=correction.total_minor, memo="") if correction else terms
            found.append((whole, terms.amount_minor))
        return found


def situation_of(signer: Signer, parties: Iterable[str], needs_unit: bool, all_names: bool) -> Situation:
    """`parties` are the names in the member's files. With `all_names`, it can tell any member by name."""
    unit = signer.keeper.unit() if needs_unit else ""
    waiting = inbox.opened(signer, inbox.listed(signer, "inbox"), marked=False)
    # Before the record, so that one that is recorded meanwhile is not missed.
    sent, ended = inbox.listed(signer, "sent"), inbox.listed(signer, "ended")
    with signer.keeper.book() as book:
        others = aliases.stored(book.database)
        meant = set(map(Names((), others).meant, parties))
        unknown, asks_each = meant - book.directory.members.keys(), book.facts.format < 2
    # To ask for each name would show the operator a whole ledger's.
    members = _members(signer) if all_names or len(unknown) > 1 else None
    wanted = unknown if members is None or asks_each else unknown & members
    own_legs = [edge_terms(leg, signer.genesis) for one in sent for leg in one.legs]
    with signer.keeper.current(signer.about(wanted)) as book:
        directory, invoices = book.directory, Invoices(book.edges(), own_legs)
    if members is None and unknown - directory.members.keys():
        members = _members(signer)
    names = Names({*directory.members, *(members or ())}, others)
    return Situation(signer.name, unit, directory, names, invoices, waiting, sent, ended)


def _members(signer: Signer) -> set[str]:
    return {one.name for one in signer.connection.transport.every(Page[Listing], "/members")}
