"""Which proposals a medium signs without a person looking at each, and why it leaves the others."""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.wire import Kind
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal, to_words
from setoff.network.client import inbox
from setoff.network.client.book.intents import OwnProposal
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.signer import Signer
from setoff.network.messages import Proposal, Receipt
from setoff.network.terms import minor_units

#: Party and currency.
Account = tuple[str, str]
OnLeft = Callable[[Proposal, str], object]

_LINES = ("accept", "tender", "credit")
_SHORT_ID = 12
_MOST_NAMED = 5


class _Commitment(NamedTuple):
    """What one tender takes of its holder's balance."""

    account: Account
    id: str
    counted_minor: int
    spent_minor: int = 0
    is_cancelled: bool = False


def countersign(signer: Signer, balances: Any, on_left: OnLeft | None = None) -> list[Receipt]:
    name = signer.name
    listed = [one for one in inbox.listed(signer, "inbox") if one.legs[0].kind in _LINES]
    lines = inbox.opened(signer, listed, marked=False)
    reasons = {one.proposal: reason for one in lines if (reason := _needs_a_person(one, name))}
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
        new = [one for one in sound if one.proposal not in before and one.proposal not in reasons]
        covered, uncovered = _within(new, left, book)
        if uncovered:
            taken = [*_commitments(book, name, free), *(_commitment(one, book) for one in covered)]
            for one in uncovered:
                reasons[one.proposal] = _shortfall(one, None if balances is None else held, taken, book)
        again = [one for one in sound if one.proposal in before]
        for one in again:
            reasons.pop(one.proposal, None)
        return [*covered, *again]

    receipts = inbox.confirm(signer, [one for one in lines if one.legs[0].kind != "credit"], choose)
    for one in lines:
        if on_left and one.proposal in reasons:
            on_left(one, reasons[one.proposal])
    return receipts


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
    left = Counter(balances_minor)
    for one in _commitments(book, medium, free):
        left[one.account] -= one.counted_minor
    return left


def _commitments(book: Book, medium: str, free: Container[bytes]) -> Iterator[_Commitment]:
    """A tender counts in full until it is cancelled, and what was spent of it until it is `free`. So a
    balance that is out of date cannot be spent twice.
    """
    for own, terms in _signed_tenders(book, medium):
        yield _Commitment((terms.creditor, terms.currency), own.id.hex(), terms.amount_minor)
    for edge, cleared_minor, *_ in book.edges():
        if _is_tender_at(terms := edge.terms, medium) and edge.id not in free:
            is_cancelled = edge.public.status is Status.CANCELLED
            counted_minor = cleared_minor if is_cancelled else terms.amount_minor
            account = terms.creditor, terms.currency
            yield _Commitment(account, edge.id.hex(), counted_minor, cleared_minor, is_cancelled)


def _commitment(proposal: Proposal, book: Book) -> _Commitment:
    """An acceptance costs a medium nothing."""
    terms = proposal.legs[0]
    amount_minor = minor_units(terms.amount, terms.currency, book.genesis) if terms.kind == "tender" else 0
    return _Commitment((terms.party, terms.currency), proposal.proposal, amount_minor)


def _within(
    waiting: Sequence[Proposal], uncommitted_minor: Mapping[Account, int], book: Book
) -> tuple[list[Proposal], list[Proposal]]:
    """Those that the balances cover, in turn, and the rest."""
    left = Counter(uncommitted_minor)
    covered, uncovered = [], []
    for proposal in waiting:
        wanted = _commitment(proposal, book)
        if proposal.legs[0].kind == "tender" and wanted.counted_minor > left[wanted.account]:
            uncovered.append(proposal)
        else:
            left[wanted.account] -= wanted.counted_minor
            covered.append(proposal)
    return covered, uncovered


def _needs_a_person(proposal: Proposal, medium: str) -> str | None:
    terms, id_ = proposal.legs[0], proposal.proposal[:_SHORT_ID]
    by_hand = f"Decide with `setoff member confirm {id_}` or `dispute {id_}`."
    if proposal.fault:
        return f"{proposal.fault} Refuse it with `setoff member dispute {id_}`."
    if terms.medium != medium:
        return f"Its medium is {terms.medium}. {by_hand}"
    if terms.kind == "credit":
        return f"Credit is never confirmed automatically. {by_hand}"
    return f"It has a memo, which may state a price. {by_hand}" if terms.memo else None


def _shortfall(
    tender: Proposal, held: Mapping[Account, int] | None, taken: Sequence[_Commitment], book: Book
) -> str:
    wanted, id_ = _commitment(tender, book), tender.proposal[:_SHORT_ID]
    party, currency = wanted.account

    def money(amount_minor: int) -> str:
        return to_words(amount_minor, book.genesis.currencies[currency], currency)

    if held is None:
        return f"A tender needs a balance. Give --balances FILE, or run `setoff member confirm {id_}`."
    if wanted.account not in held:
        way_on = f"Add one, or run `setoff member dispute {id_}`."
        return f"Your balances have no row for {party} in {currency}. {way_on}"
    others = [one for one in taken if one.account == wanted.account and one.counted_minor]
    counted_minor = sum(one.counted_minor for one in others)
    left_minor = max(held[wanted.account] - counted_minor, 0)
    words = [f"{party}'s balance is {money(held[wanted.account])}."]
    if others:
        words.append(f"Its other tenders count for {money(counted_minor)}, which leaves {money(left_minor)}.")
    spent = [one for one in others if one.spent_minor and not one.is_cancelled]
    if wanted.counted_minor > held[wanted.account] or not any(one.spent_minor for one in others):
        less = f", or {party} can tender up to {money(left_minor)} instead" * bool(left_minor)
        words.append(f"It waits for a higher balance{less}. To refuse it, run `setoff member dispute {id_}`.")
    words += (
        f"Rounds have spent {money(one.spent_minor)} of an earlier one of {money(one.counted_minor)}: once"
        f" your balances show that, release it with `setoff member cancel {one.id[:_SHORT_ID]}`."
        for one in spent[:_MOST_NAMED]
    )
    if cancelled_minor := sum(one.counted_minor for one in others if one.is_cancelled):
        words.append(
            f"Rounds have spent {money(cancelled_minor)} of those that {party} cancelled, which counts until"
            f" you next cancel one of its tenders. If your balances show that, and cover this one, run"
            f" `setoff member confirm {id_}`."
        )
    return " ".join(words)
