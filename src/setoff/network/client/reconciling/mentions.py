"""Which documents a payment names, by its structured references or in its text.

A number counts only as whole words, so that none is found inside a date, an amount or a longer number.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar

from setoff.formats.camt.line import Line
from setoff.network.client.invoice_numbers import (
    INVOICE_WORDS,
    PART,
    compact,
    parts_of,
    without_prefix,
    without_year,
)
from setoff.network.corrections import REFUND

T = TypeVar("T")

_MOST_WORDS = 4
#: A bare number of fewer digits may be anything.
_TELLING_DIGITS = 6
_NO_NUMBER = re.compile(
    r"[0-9]{1,2}[./][0-9]{1,2}[./](?:[0-9]{2}|[0-9]{4})?|[0-9]{4}-[01][0-9]-[0-3][0-9]"
    r"|(?:[0-9]{1,3}(?:[.,'][0-9]{3})+|[0-9]+)[.,][0-9]{2}"
)
_BETWEEN_WORDS = re.compile(r"[\s;+&:#]+|,(?![0-9]{2}(?![0-9]))|(?<![0-9]),")
_NUMBER_WORDS = frozenset(("no", "nr", "n", "number", "nummer"))


class Mention(NamedTuple, Generic[T]):
    """One place in a payment, with the `documents` that it may name. It is `telling` if it is hardly by
    chance, and `labelled` if the payer calls it an invoice. `amount` is what the payer says that it pays of
    it.
    """

    documents: list[T]
    telling: bool
    labelled: bool
    amount: Decimal | None = None
    refund: bool = False


class Mentions(NamedTuple, Generic[T]):
    """There are `others` if something else in the payment looks like one of these numbers."""

    found: list[Mention[T]]
    others: bool


class Numbers(Generic[T]):
    def __init__(self, documents: Iterable[tuple[str, T]]) -> None:
        self._whole: dict[object, list[T]] = defaultdict(list)
        self._bare: dict[object, list[T]] = defaultdict(list)
        for number, document in documents:
            for form in dict.fromkeys((number, without_year(number))):
                parts = parts_of(form)
                for key in (parts, compact(form)):
                    self._whole[key].append(document)
                self._bare[without_prefix(parts)].append(document)

    def in_line(self, line: Line) -> Mentions[T]:
        """Structured references go before the text, and that before the payer's own id."""
        found, others = [], False
        for reference in line.references:
            numbers = filter(None, (reference.number, reference.creditor_reference, reference.payload))
            if mention := next(filter(None, map(self._named, numbers)), None):
                found.append(mention._replace(labelled=True, amount=reference.amount))
            else:
                others = others or len(line.references) > 1
        if found:
            return Mentions(found, others)
        texts = line.text, " ".join(line.pieces), "".join(line.pieces)
        best = max(map(self._in_text, dict.fromkeys(texts)), key=lambda one: len(one.found))
        if best.found:
            return best
        own = self._named(line.end_to_end_id or "")
        return Mentions([own] if own and own.telling else [], False)

    def _in_text(self, text: str) -> Mentions[T]:
        words, shapes, at = list(self._words(text)), set(), 0
        found: list[Mention[T]] = []
        rest: list[tuple[int, str]] = []
        while at < len(words):
            for size in range(min(_MOST_WORDS, len(words) - at), 0, -1):
                phrase = words[at : at + size]
                if all(phrase) and (mention := self._named(" ".join(phrase), loosely=size == 1)):
                    before = [part for word in words[max(at - 2, 0) : at] for part in parts_of(word)]
                    labelled = len(words) == size or _ends_with_label(before) or _follows(found, rest, at)
                    found.append(
                        mention._replace(
                            labelled=mention.labelled or labelled, refund=before[-1:] == [REFUND]
                        )
                    )
                    shapes.add(_shape(phrase[-1]))
                    at += size
                    break
            else:
                rest.append((at, words[at]))
                at += 1
        return Mentions(found, any(_shape(word) in shapes for _, word in rest))

    def _words(self, text: str) -> Iterator[str]:
        """A date or an amount is an empty word, unless it is some document's very number."""
        for given in _BETWEEN_WORDS.split(text):
            word = given.strip("()[]'\"*!?-/")
            if _NO_NUMBER.fullmatch(word) or _NO_NUMBER.fullmatch(word.rstrip(".")):
                yield word if parts_of(word) in self._whole else ""
            elif "/" in word and not self._named(word) and self._is_list(word.split("/")):
                yield from word.split("/")
            elif PART.search(word):
                yield word

    def _is_list(self, words: list[str]) -> bool:
        return any((mention := self._named(word)) and (mention.telling or mention.labelled) for word in words)

    def _named(self, phrase: str, *, loosely: bool = True) -> Mention[T] | None:
        parts = parts_of(phrase)
        bare = without_prefix(parts)
        if not any(part.isdigit() for part in parts):
            documents = self._whole.get(parts)
            return Mention(list(dict.fromkeys(documents)), False, False) if documents else None
        is_long = sum(map(len, PART.findall(phrase)[-len(bare) :])) >= _TELLING_DIGITS
        is_labelled = _ends_with_label(list(parts[: len(parts) - len(bare)]))
        documents = self._whole.get(parts) or self._whole.get(compact(phrase))
        if documents and (loosely or not parts[0].isdigit() or is_long):
            telling = is_long or not all(map(str.isdigit, parts))
            return Mention(list(dict.fromkeys(documents)), telling, is_labelled)
        if loosely and (bare == parts or is_labelled) and (documents := self._bare.get(bare)):
            return Mention(list(dict.fromkeys(documents)), is_long, is_labelled)
        return None


def _ends_with_label(parts: list[str]) -> bool:
    parts = parts[:-1] if parts and parts[-1] in _NUMBER_WORDS else parts
    return bool(parts) and parts[-1] in INVOICE_WORDS


def _follows(found: list[Mention[T]], rest: list[tuple[int, str]], at: int) -> bool:
    """As the second in "invoices 41, 42"."""
    return bool(found) and found[-1].labelled and not (rest and rest[-1][0] == at - 1)


def _shape(word: str) -> tuple[object, ...]:
    parts = PART.findall(word.casefold())
    return tuple(part if part.isalpha() else len(part) // 3 for part in parts)
