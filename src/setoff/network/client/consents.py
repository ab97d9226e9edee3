"""Whether a member may sign a proposal, given all that its book says it has signed, and signing it.

An invoice is signed again only once the earlier signature can no longer count. To repeat an intent is to send
the same bytes, which the record takes once.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import MAX_NAME_BYTES
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Leg, Proposal
from setoff.ledger.party import Party, is_plain_name
from setoff.ledger.review import Reviewed
from setoff.ledger.terms import EdgeTerms, role_of
from setoff.network.client.book.intents import OwnProposal
from setoff.network.client.book.recorded import Book
from setoff.network.client.corrections import Corrections
from setoff.network.messages import Receipt
from setoff.network.refusals import RefusedError, refuse
from setoff.network.terms import content_of_terms, proposal_of
from setoff.privacy.keys import Keys

#: Edges in one request. It keeps a batch of links within the limit on size.
_EDGES = 512

#: What to send, or the answer that needs no sending.
Outgoing = OwnProposal | Receipt


def could_be_name(name: str) -> bool:
    return is_plain_name(name) and len(name.encode()) <= MAX_NAME_BYTES


def batches(sizes: Mapping[str, int]) -> Iterator[list[str]]:
    batch: list[str] = []
    room = _EDGES
    for key, size in sizes.items():
        if batch and size > room:
            yield batch
            batch, room = [], _EDGES
        batch.append(key)
        room -= size
    if batch:
        yield batch


def in_the_way(book: Book, groups: Iterable[Sequence[EdgeTerms]]) -> list[OwnProposal]:
    """Earlier signatures on these invoices, which may have come to nothing. One on the same terms that has
    had no answer is left alone: it may be on its way.
    """
    found = {
        own.id: own
        for legs in groups
        for own in (*_naming(book, legs), *Corrections(book).rivals(legs[0]))
        if own.answered or own.content != _content(legs)
    }
    return list(found.values())


def propose(
    book: Book, keys: Keys, groups: Mapping[str, Sequence[EdgeTerms]], deadline: int
) -> list[Outgoing]:
    outgoing = {intent: _earlier(book, intent, legs) for intent, legs in groups.items()}
    new = {intent: groups[intent] for intent, earlier in outgoing.items() if earlier is None}
    party = Party(book.directory, keys)
    drafted = party.propose({i: legs if len(legs) > 1 else legs[0] for i, legs in new.items()}, deadline)
    for intent, proposal in drafted.items():
        outgoing[intent] = _keep(book, intent, proposal, new[intent])
    return [one for one in outgoing.values() if one is not None]


def correct(book: Book, keys: Keys, intent: str, old: ReadEdge, terms: EdgeTerms, deadline: int) -> Outgoing:
    """An edge in the place of `old`. Of all that replace one version, only one can be recorded."""
    for own in _naming(book, [terms]):
        replaces = own.proposal.replaces
        same = own.content == _content([terms]) and replaces and replaces.commitment == old.public.commitment
        if same and own.state == "pending":
            return own
    if error := _obstacle(book, [terms], replaced=old.id):
        return _refused(intent, error)
    proposal = Party(book.directory, keys).propose_in_place_of(old, terms, intent, deadline)
    return _keep(book, intent, proposal, [terms])


def confirm(book: Book, keys: Keys, reviewed: Sequence[Reviewed]) -> list[Outgoing]:
    outgoing: dict[str, Outgoing | None] = {}
    new: dict[str, Reviewed] = {}
    seen: set[object] = set()
    corrections = Corrections(book)
    for one in reviewed:
        intent, own = confirming_intent(one.proposal.id.hex()), book.intents.proposal(one.proposal.id)
        invoices, replaces = {leg.invoice for leg in one.terms if leg.invoice}, one.proposal.replaces
        if any(book.edge(leg.body.id) for leg in one.proposal.legs):
            outgoing[intent] = Receipt(intent=intent, subject=one.proposal.id.hex(), repeated=True)
        elif own and own.state == "void":
            outgoing[intent] = _refused(intent, refuse("proposal_ended", Refusal.PROPOSAL_VOID.sentence))
        elif invoices & seen:
            outgoing[intent] = _refused(intent, refuse(Refusal.INVOICE_CONFIRMED))
        elif fault := corrections.fault(one) or corrections.obstacle(one):
            outgoing[intent] = _refused(intent, refuse("cannot_correct", fault))
        elif error := _obstacle(book, one.terms, one.proposal.id, replaces.edge if replaces else b""):
            outgoing[intent] = _refused(intent, error)
        else:
            seen |= invoices
            outgoing[intent] = own
            if own is None:
                new[intent] = one
            else:
                book.intents.mark([own.id], state="pending", retracted=False)
    for intent, proposal in Party(book.directory, keys).confirm(new).items():
        outgoing[intent] = _keep(
            book, intent, proposal, [leg.terms if leg else None for leg in new[intent].opened]
        )
    return [one for one in outgoing.values() if one is not None]


def confirming_intent(proposal_id: str) -> str:
    return f"confirm {proposal_id[:48]}"


def _earlier(book: Book, intent: str, legs: Sequence[EdgeTerms]) -> Outgoing | None:
    """What stands in the place of a new signature, if anything does."""
    content, own_legs = _content(legs), _own(book, legs)
    if done := book.events(intent=intent):
        edges = [one.edge for event in done if event.what == "recorded" and (one := book.edge(event.edge))]
        if _content([edge.terms for edge in edges], len(legs) > 1) != _content(own_legs, len(legs) > 1):
            return _refused(intent, used_otherwise(intent))
        return Receipt(intent=intent, subject=proposal_of(edges[0]), repeated=True)
    for own in (*book.binding(book.intents.under(intent)), *_naming(book, legs)):
        if own.content == content and (own.state == "pending" or own.intent == intent):
            book.intents.mark([own.id], state="pending", retracted=False)
            return own
    error = _obstacle(book, legs)
    return _refused(intent, error) if error else None


def used_otherwise(intent: str) -> RefusedError:
    message = f'You have used the intent id "{intent}" for something else. Choose another.'
    return refuse("exists_with_different_content", message)


def _obstacle(
    book: Book, legs: Sequence[EdgeTerms], but: bytes = b"", replaced: bytes = b""
) -> RefusedError | None:
    recorded = (edge for terms in _own(book, legs) if terms.invoice for edge in book.edges_of(terms))
    if any(edge.id != replaced for edge in recorded):
        return refuse(Refusal.INVOICE_CONFIRMED)
    for terms in legs:
        if any(own.id != but for own in _naming(book, [terms])):
            return refuse(
                "invoice_waiting",
                f'You have signed "{terms.id}" in another proposal, which can still be recorded. Retract or'
                " dispute that one first.",
            )
        if Corrections(book).rivals(terms):
            message = f'You have signed another correction of "{terms.id}", which can still be recorded.'
            return refuse("invoice_waiting", f"{message} Retract that one first.")
    return None


def _naming(book: Book, legs: Sequence[EdgeTerms]) -> list[OwnProposal]:
    return book.binding(
        own for terms in _own(book, legs) if terms.invoice for own in book.intents.naming(terms)
    )


def _own(book: Book, legs: Iterable[EdgeTerms]) -> list[EdgeTerms]:
    name = book.name
    return [terms for terms in legs if name in terms.parties]


def _content(legs: Sequence[EdgeTerms], linked: bool = False) -> str:
    """The legs of a link are whole, whatever they say."""
    return content_of_terms([replace(t, whole=True) for t in legs] if linked or len(legs) > 1 else legs)


def _keep(book: Book, intent: str, signed: Proposal, terms: Sequence[EdgeTerms | None]) -> OwnProposal:
    """With the member's own consents alone, it can be sent as a proposal and as a confirmation."""
    legs, own_legs = [], {}
    for leg, leg_terms in zip(signed.legs, terms, strict=True):
        role = leg_terms and role_of(book.name or "", leg_terms)
        legs.append(Leg(leg.body, tuple(consent for consent in leg.consents if consent.role is role)))
        if leg_terms and role is not None:
            own_legs[leg.body.id] = leg_terms
    own = OwnProposal(
        signed.id, intent, _content([one for one in terms if one]), bytes(replace(signed, legs=tuple(legs)))
    )
    earlier = (one for terms in own_legs.values() if terms.invoice for one in book.intents.naming(terms))
    book.intents.end([one.id for one in earlier if one.state == "blocked"], "ended")
    book.intents.add(own, own_legs)
    return own


def _refused(intent: str, error: RefusedError) -> Receipt:
    return Receipt(intent=intent, refusal=error.reason, message=error.message)
