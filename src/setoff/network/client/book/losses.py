"""What a member had seen on the record that a new history lacks, in the member's own words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from setoff.ledger.genesis import Genesis
from setoff.ledger.terms import EdgeTerms
from setoff.model.money import to_words
from setoff.network.client.book.recorded import Book, OwnEvent

_KINDS = {"accept": "acceptance", "credit": "credit line"}
_SENTENCES = {
    "recorded": "{name}, of {amount}, is no longer on the record.",
    "created": "{name}, of {amount}, is no longer on the record.",
    "paid": "The payment of {amount} on {name} is gone.",
    "cleared": "The set-off of {amount} on {name} in round {round} is gone.",
    "cancelled": "The cancellation of {name} is gone.",
    "replaced": "The correction of {name} is gone.",
    "booked": "The booking of {name} is gone.",
}


class History(NamedTuple):
    """`rounds` has the state hash after each committed round."""

    events: Sequence[OwnEvent]
    terms: Mapping[bytes, EdgeTerms]
    rounds: Mapping[int, bytes | None]

    @classmethod
    def of(cls, book: Book) -> Self:
        terms = {own.edge.id: own.edge.terms for own in book.edges()}
        rounds = {n: state for n, (round_, state) in book.rounds().items() if round_.status == "committed"}
        return cls(book.events(), terms, rounds)


class Losses(NamedTuple):
    events: Sequence[OwnEvent]
    terms: Mapping[bytes, EdgeTerms]
    sentences: Sequence[str]


def losses(old: History, new: History, genesis: Genesis) -> Losses:
    kept, lost = Counter(map(_essence, new.events)), []
    for event in old.events:
        kept[_essence(event)] -= 1
        if kept[_essence(event)] < 0:
            lost.append(event)
    sentences = [
        f"Round {number} is {'another than the one you saw' if number in new.rounds else 'gone'}."
        for number, state in old.rounds.items()
        if new.rounds.get(number) != state
    ]
    for event in lost:
        terms = old.terms[event.edge]
        amount = to_words(event.amount_minor or 0, genesis.currencies[terms.currency], terms.currency)
        sentence = _SENTENCES[event.what].format(name=name_of(terms), amount=amount, round=event.round)
        sentences.append(sentence[0].upper() + sentence[1:])
    return Losses(lost, old.terms, sentences)


def name_of(terms: EdgeTerms) -> str:
    what = f'"{terms.id}"' if terms.id else f"the {_KINDS.get(terms.kind.word, terms.kind.word)}"
    return f"{what} from {terms.debtor} to {terms.creditor}"


def _essence(event: OwnEvent) -> tuple[object, ...]:
    ended = event.what in ("cancelled", "replaced", "booked")
    return (event.edge, event.what) if ended else (event.edge, event.what, event.amount_minor, event.round)
