"""Entering an excerpt of the record in a member's book, whoever sent it.

It must pass the record's own rules, with every consent and range proof of the member's edges, and the
member's flows in a round must cancel. What the book has already is passed over.
"""

from collections import Counter

from setoff.ledger.events import Opener
from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine import excerpts
from setoff.ledger.machine.excerpts import Excerpt
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.transactions import Admit
from setoff.ledger.sealing import Remembered, open_bodies
from setoff.ledger.terms import Opened
from setoff.model.errors import VerificationError
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.said import carry_word
from setoff.privacy.keys import Keys


class RolledBack(VerificationError):
    """The record no longer passes through the state that the book saw last."""


def take(book: Book, keys: Keys, excerpt: Excerpt) -> list[bytes]:
    """Returns the edges that it added or changed."""
    position, transaction, _ = excerpt
    opener = Opener(book.directory, keys, remembered=Remembered())
    before = {id_: own.edge for id_ in excerpt.changed if (own := book.edge(id_)) and own.changed < position}
    new = _new_edges(book, opener, transaction) if isinstance(transaction, Admit) else set()
    if (own_share := excerpts.cut(transaction, before.keys() | new)) is None:
        return []
    excerpt = excerpt._replace(transaction=own_share)
    try:
        change = excerpts.plan(book.genesis, {id_: edge.public for id_, edge in before.items()}, excerpt)
        for failure in change.claims.failures():
            raise failure
    except Refused as refused:
        raise VerificationError(f"Transaction {position:,} is forged or out of place. {refused}") from None
    events = opener.events(excerpt, change.edges, before)
    book.enter(events)
    if isinstance(own_share, Admit):
        _note_recorded(book, own_share, position)
    elif excerpt.round:
        _check_flows_cancel(book, position, excerpt.round.number, {e.edge.id: e.edge for e in events})
    return [event.edge.id for event in events]


def _new_edges(book: Book, opener: Opener, admit: Admit) -> set[bytes]:
    bodies = [leg.body for proposal in admit.proposals for leg in proposal.legs]
    found = zip(bodies, open_bodies(book.directory, opener.keys, bodies, opener.remembered), strict=True)
    return {body.id for body, opened in found if isinstance(opened, Opened) and not book.edge(body.id)}


def _note_recorded(book: Book, admit: Admit, position: int) -> None:
    signed = [own for proposal in admit.proposals if (own := book.intents.proposal(proposal.id))]
    if any(own.state == "void" for own in signed):
        raise VerificationError(f"Transaction {position:,} records a proposal that the record had ended.")
    book.intents.mark([own.id for own in signed], state="recorded")
    for proposal in admit.proposals:
        old, new = proposal.replaces and book.edge(proposal.replaces.edge), book.edge(proposal.id)
        if old and new and old.edge.terms.parties == new.edge.terms.parties:
            book.intents.carry_hold(proposal.id, [old.edge.id])
            carry_word(book.intents, proposal.id, [old.edge.id])
    for edge_id in (edge_id for own in signed for edge_id in book.intents.legs(own.id)):
        # What a file paid, or a rollback left in doubt, is the invoice, whichever edge stands for it.
        twins = book.intents.twins(edge_id)
        carry_word(book.intents, edge_id, twins)
        book.intents.carry_hold(edge_id, (t for t in twins if book.intents.is_filed(t) or not book.edge(t)))


def _check_flows_cancel(book: Book, position: int, number: int, known: dict[bytes, ReadEdge]) -> None:
    """Else an edge is missing. A bad seal hides a flow, which the notice's check reports."""
    name, nets = book.name, Counter[str]()
    for event in book.events(position=position, what="cleared"):
        if event.amount_minor is None:
            return
        own = None if event.edge in known else book.edge(event.edge)
        terms = (own.edge if own else known[event.edge]).terms
        nets[terms.currency] += event.amount_minor if terms.debtor == name else -event.amount_minor
    if any(nets.values()):
        raise VerificationError(
            f"Your flows in round {number} do not cancel, so some are being kept from you."
        )
