"""Find the row of headings, and which column holds which field. Nothing is matched by resemblance."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from setoff.formats.reading.currencies import currency_of_sign

_WITH_CURRENCY = re.compile(r"(.*?[^\W_])[\s_(\[,/-]+(?:(?:in|en|v)\s+)?([A-Za-z]{3}|[€$£])[)\]]?")
_LONGEST_HEADING = 200


def folded(heading: str) -> str:
    """A heading without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", heading[:_LONGEST_HEADING].casefold())
    return "".join(filter(str.isalnum, letters))


def words(text: str) -> frozenset[str]:
    """The folded forms of a comma-separated list."""
    return frozenset(folded(word) for word in text.split(","))


def split_currency(heading: str) -> tuple[str, str | None]:
    """`Amount (EUR)` as `Amount` and `EUR`."""
    match = _WITH_CURRENCY.fullmatch(heading.strip()[:_LONGEST_HEADING])
    code = match and currency_of_sign(match[2])
    return (match[1], code) if match and code else (heading, None)


@dataclass(frozen=True)
class Layout:
    """A kind of table. `names` lists each field's headings in ranks, and the first rank present wins.
    The headings must hold one field of each group in `needs`. `chosen` are the user's headings by field.
    """

    names: Mapping[str, Sequence[frozenset[str]]]
    needs: Sequence[Sequence[str]]
    #: What to do when the headings are not found.
    advice: str
    money: Sequence[str] = ()
    chosen: Mapping[str, str] = field(default_factory=dict)
    #: Whether a file without headings is a list of the first field, one a line.
    may_be_list: bool = False
    #: Fields that may have several columns, whose values are then joined with `|`.
    lists: Sequence[str] = ()
    #: Headings such as "to", which name a party only when another of them names the other.
    only_in_pairs: frozenset[str] = frozenset()
    #: A pattern for the folded headings that are no field, but whose columns may put a field in doubt.
    rivals: str | None = None

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset[str]().union(*(group for groups in self.names.values() for group in groups))

    def _ranks(self, word: str) -> list[tuple[str, int]]:
        if word not in self._known:
            return []
        ranked = ((name, *each) for name, groups in self.names.items() for each in enumerate(groups))
        return [(name, rank) for name, rank, group in ranked if word in group]

    def chosen_columns(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """The columns that the user named. `A|B` names either heading, and `-A` names A."""
        found: dict[str, list[int]] = {}
        for name, choice in self.chosen.items():
            for wanted in filter(None, (choice, *choice.split("|"), choice.removeprefix("-"))):
                exact = [n for n, text in enumerate(headings) if text.strip() == wanted.strip()]
                loose = [n for n, text in enumerate(headings) if folded(text) == folded(wanted) != ""]
                if exact or loose:
                    found.setdefault(name, exact or loose)
        return found

    def columns(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """Each field's best columns. More than one is a tie."""
        found = self.chosen_columns(headings)
        taken = {number for numbers in found.values() for number in numbers}
        ranked: dict[str, dict[int, list[int]]] = {}
        for number, heading in enumerate(headings):
            for name, rank in () if number in taken else self._meanings(heading):
                if name not in found and self.chosen.get(name) != "":
                    ranked.setdefault(name, {}).setdefault(rank, []).append(number)
        best = {name: ranks[min(ranks)] for name, ranks in ranked.items()}
        halves = [
            name for name, numbers in best.items() if folded(headings[numbers[0]]) in self.only_in_pairs
        ]
        if len(halves) == 1 and found.keys().isdisjoint(("debtor", "creditor")):
            del best[halves[0]]
        if "amount" in found:
            best = {name: numbers for name, numbers in best.items() if name not in self.money}
        return found | best

    def wanted(self, headings: Sequence[str]) -> set[int]:
        """The columns to load, for a format that can leave the others out."""
        rivals = {
            n for n, text in enumerate(headings) if self.rivals and re.search(self.rivals, folded(text))
        }
        return rivals.union(*self.columns(headings).values())

    def _meanings(self, heading: str) -> list[tuple[str, int]]:
        if meanings := self._ranks(folded(heading)):
            return meanings
        match = _WITH_CURRENCY.fullmatch(heading.strip()[:_LONGEST_HEADING])
        meanings = [m for m in self._ranks(folded(match[1])) if m[0] in self.money] if match else []
        return meanings if meanings and split_currency(heading)[1] else []

    def lacking(self, fields: Iterable[str]) -> list[str]:
        present = set(fields)
        return [group[0] for group in self.needs if present.isdisjoint(group)]

    def fit(self, cells: Sequence[str]) -> tuple[bool, int]:
        """How well a row would do as the headings: whether it has all that is needed, and how many fields."""
        fields = self.columns(cells)
        return not self.lacking(fields), len(fields)

    def heading_row(self, rows: Sequence[Sequence[str]]) -> int:
        """The first row that will do, so that no data above a later one is lost; or else the nearest miss."""
        fits = []
        for cells in rows:
            fits.append(self.fit(cells))
            if fits[-1][0]:
                return len(fits) - 1
        return max(range(len(rows)), key=lambda n: (fits[n], sum(map(bool, rows[n]))), default=0)
