"""Where a row of a ledger disagrees with the document that the network has under its number."""

from collections.abc import Sequence

from setoff.ledger.genesis import Genesis
from setoff.ledger.terms import EdgeTerms
from setoff.network.messages import Proposal
from setoff.network.terms import amount_words, edge_terms

_RECONCILE = "Reconcile your open items, which tells a payment from a credit note or a correction."


def from_proposal(own: Sequence[EdgeTerms], proposal: Proposal, genesis: Genesis) -> str:
    """A date that the ledger lacks is no difference. Anything else that changes what is owed, or how, is."""
    theirs = [edge_terms(leg, genesis) for leg in proposal.legs]
    if len(own) != len(theirs) or (proposal.linked and not own[0].link):
        return "The proposal links it with other obligations than the ledger does."
    found = []
    for mine, other in zip(sorted(own, key=_order), sorted(theirs, key=_order), strict=True):
        compared = _core(mine, other, genesis) | {
            "due date": (mine.due_date or other.due_date, other.due_date),
            "venue": (mine.venue, other.venue),
            "settlement": ("whole" if mine.whole else "in parts", "whole" if other.whole else "in parts"),
            "memo": (mine.memo, other.memo),
        }
        found += _sentences(compared, "in the proposal")
    return " ".join(found)


def from_signed(mine: EdgeTerms, signed: EdgeTerms, outstanding_minor: int, genesis: Genesis) -> str:
    """A ledger may have booked any of the set-offs and payments so far, but no more than those."""
    compared = _core(mine, signed, genesis)
    if mine.currency == signed.currency and mine.amount_minor <= signed.amount_minor:
        del compared["amount"]
    if found := _sentences(compared, "as you signed it"):
        remedy = "To change it, cancel or retract what you signed."
        if len(found) == 1 and mine.currency == signed.currency and mine.amount_minor > signed.amount_minor:
            remedy = (
                "If it was corrected, amend it. If it is a new invoice under an old number, give its date."
            )
        return " ".join([*found, remedy])
    if mine.amount_minor < outstanding_minor:
        ours, theirs = (
            amount_words(minor, mine, genesis) for minor in (mine.amount_minor, outstanding_minor)
        )
        return f"The ledger has {ours} open, and rounds can still set off {theirs}. {_RECONCILE}"
    return ""


def _core(mine: EdgeTerms, other: EdgeTerms, genesis: Genesis) -> dict[str, tuple[object, object]]:
    return {
        "invoice": (mine.id, other.id),
        "debtor": (mine.debtor, other.debtor),
        "creditor": (mine.creditor, other.creditor),
        "amount": (
            amount_words(mine.amount_minor, mine, genesis),
            amount_words(other.amount_minor, other, genesis),
        ),
        "due date": (mine.due_date or other.due_date, other.due_date or mine.due_date),
        "issue date": (mine.issue_date or other.issue_date, other.issue_date or mine.issue_date),
    }


def _sentences(compared: dict[str, tuple[object, object]], where: str) -> list[str]:
    return [
        f"The {name} is {ours or 'none'} in the ledger and {theirs or 'none'} {where}."
        for name, (ours, theirs) in compared.items()
        if ours != theirs
    ]


def _order(terms: EdgeTerms) -> tuple[object, ...]:
    return terms.id, *terms.parties, terms.currency, terms.amount_minor
