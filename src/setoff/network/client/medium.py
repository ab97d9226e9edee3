"""Which proposals a medium signs without a person looking at each."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from typing import Any

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal
from setoff.network.client import inbox
from setoff.network.client.book.intents import OwnProposal
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.signer import Signer
from setoff.network.messages import Proposal, Receipt
from setoff.network.terms import minor_units

#: Party and currency.
Account = tuple[str, str]


def countersign(signer: Signer, balances: Any) -> list[Receipt]:
    name, waiting = signer.name, inbox.waiting(signer)
    free, held = set[bytes](), dict[Account, int]()
    if balances is not None:
        # Before the balances, which then show all that was released.
        with signer.keeper.current(Wanted(everything=True)) as book:
            free, unrecorded = _released(book, name), [own for own, _ in _signed_tenders(book, name)]
        signer.courier.release([own for own in unrecorded if own.answered])
        held = _read_balances(balances, signer)

    def choose(book: Book, sound: Sequence[Proposal]) -> list[Proposal]:
        """What it has signed before counts already."""
        before = {own.id.hex() for own, _ in _signed_tenders(book, name)}
        left = _uncommitted(book, name, held, free) if held else {}
        new = _to_countersign(name, [one for one in sound if one.proposal not in before], left, book.genesis)
        return [*new, *(one for one in sound if one.proposal in before)]

    return inbox.confirm(signer, [one for one in waiting if one.legs[0].kind in ("accept", "tender")], choose)


def _read_balances(source: Any, signer: Signer) -> dict[Account, int]:
    from setoff.formats.reading import terms

    liquidity, genesis = terms.read_balances(source, signer.name), signer.genesis
    unit = "" if all(liquidity.lines["currency"]) else signer.keeper.unit()
    balances: Counter[Account] = Counter()
    for party, limit, code, file, row in liquidity.lines.select(
        "party", "limit_minor", "currency", "file", "row"
    ).rows():
        try:
            balances[party, code or unit] += minor_units(
                to_decimal(limit, liquidity.scales[code]), code or unit, genesis
            )
        except InputError as error:
            raise InputError(Problem(str(error), file, row)) from None
    return balances


def _signed_tenders(book: Book, medium: str) -> list[tuple[OwnProposal, EdgeTerms]]:
    """Those that are not on the record, and could still come."""
    signed = book.binding([*book.intents.in_state("pending"), *book.intents.in_state("ended")])
    legs = ((own, terms) for own in signed for terms in book.intents.legs(own.id).values())
    return [(own, terms) for own, terms in legs if _is_tender_at(terms, medium)]


def _is_tender_at(terms: EdgeTerms, medium: str) -> bool:
    return terms.kind is Kind.TENDER and terms.debtor == medium


def _released(book: Book, medium: str) -> set[bytes]:
    """The cancelled tenders that the medium has let go of.

    It cancels a tender once its balances show what was spent. That also goes for those that the holder had
    cancelled before, which by itself says nothing about the medium's books.
    """
    cancelled: dict[Account, list[bytes]] = {}
    free = set()
    for event in book.events(what="cancelled"):
        if (own := book.edge(event.edge)) and _is_tender_at(terms := own.edge.terms, medium):
            account = terms.creditor, terms.currency
            cancelled.setdefault(account, []).append(event.edge)
            if event.intent:
                free.update(cancelled.pop(account))
    return free


def _uncommitted(
    book: Book, medium: str, balances_minor: Mapping[Account, int], free: Container[bytes]
) -> Counter[Account]:
    """A tender counts in full until it is cancelled, and what was spent of it until it is `free`. So a
    balance that is out of date cannot be spent twice.
    """
    left = Counter(balances_minor)
    for _, terms in _signed_tenders(book, medium):
        left[terms.creditor, terms.currency] -= terms.amount_minor
    for edge, cleared_minor, *_ in book.edges():
        if _is_tender_at(terms := edge.terms, medium) and edge.id not in free:
            is_cancelled = edge.public.status is Status.CANCELLED
            left[terms.creditor, terms.currency] -= cleared_minor if is_cancelled else terms.amount_minor
    return left


def _to_countersign(
    medium: str, waiting: Sequence[Proposal], uncommitted_minor: Mapping[Account, int], genesis: Genesis
) -> list[Proposal]:
    """Acceptances, which cost a medium nothing, and tenders within a balance. Credit is never automatic, nor
    is a line with a memo, which may state a price.
    """
    left = Counter(uncommitted_minor)
    chosen = []
    for proposal in waiting:
        terms = proposal.legs[0]
        if terms.memo or terms.medium != medium:
            continue
        if terms.kind == "tender":
            amount_minor = minor_units(terms.amount, terms.currency, genesis)
            if amount_minor > left[terms.party, terms.currency]:
                continue
            left[terms.party, terms.currency] -= amount_minor
        chosen.append(proposal)
    return chosen
