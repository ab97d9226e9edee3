"""Keep each transaction once, however many statements report it.

A statement's transactions are paired one to one with those seen before, so two identical payments stay two.
Whatever is decided without a bank reference to support it is warned of.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from setoff.formats.camt.entry import Transaction
from setoff.formats.camt.keys import Likeness, Marks, likeness, marks_in
from setoff.formats.camt.limits import MAX_COMPARISONS
from setoff.formats.camt.line import Line
from setoff.formats.camt.message import Statement
from setoff.model.errors import InputError

#: Marks that never differ between two reports of one transaction, and so narrow the search.
_INDEXED = ("iban", "end_to_end", "references")


@dataclass(eq=False)
class Seen:
    """A transaction, with its `key` from an earlier reading, its fullest `report` in this one, or both."""

    marks: Marks
    key: str | None = None
    report: Transaction | None = None
    statements: list[Statement] = field(default_factory=list)
    replaces: "Seen | None" = None

    @property
    def where(self) -> str:
        return f"{self.report.line.file}, {self.report.line.place}" if self.report else "one read earlier"


class Transactions:
    def __init__(self, known: Iterable[str], warnings: list[str]) -> None:
        self.seen: list[Seen] = []
        self._warnings = warnings
        self._exact: dict[Marks, list[Seen]] = defaultdict(list)
        self._index: dict[tuple[str, str, str], list[Seen]] = defaultdict(list)
        self._comparisons = 0
        for key in sorted(set(known), key=lambda key: (len(key), key)):
            self._keep(Seen(marks_in(key), key))

    def add(self, statement: Statement) -> None:
        pairs, doubts = self._pairs(statement)
        unsure: dict[str, list[tuple[Line, str]]] = defaultdict(list)
        for place, report in enumerate(statement.transactions):
            if place not in pairs:
                if place in doubts:
                    unsure["is read as a separate payment, though much like"].append(
                        (report.line, doubts[place])
                    )
                self._keep(Seen(report.marks, None, report, [statement]))
                continue
            seen, how = pairs[place]
            if how < Likeness.SAME and not any(map(statement.is_copy_of, seen.statements)):
                cause = "is taken for a repeat, though no bank reference proves it, of"
                unsure[cause].append((report.line, seen.where))
            seen.marks = seen.marks.filled_from(report.marks)
            seen.statements.append(statement)
            if seen.report is None or _fullness(report.marks) > _fullness(seen.report.marks):
                seen.report = report
        for cause, ((line, other), *more) in unsure.items():
            rest = f" The same goes for {len(more):,} more in this statement." if more else ""
            self._warnings.append(str(line.problem(f"{cause} {other}.{rest} Check it with the bank.")))

    def _pairs(self, statement: Statement) -> tuple[dict[int, tuple[Seen, Likeness]], dict[int, str]]:
        """By place in the statement: what a transaction repeats, and where one like it stands."""
        pairs: dict[int, tuple[Seen, Likeness]] = {}
        taken: set[Seen] = set()

        def free(seen: Seen) -> bool:
            return seen not in taken and not any(map(statement.is_apart_from, seen.statements))

        twins: dict[Marks, Iterator[Seen]] = {}
        for place, (_, marks) in enumerate(statement.transactions):
            if seen := next(filter(free, twins.setdefault(marks, iter(self._exact.get(marks, ())))), None):
                pairs[place] = seen, likeness(marks, marks)
                taken.add(seen)
        alike = [
            (how, place, seen)
            for place, report in enumerate(statement.transactions)
            if place not in pairs
            for seen in self._candidates(report)
            if free(seen) and (how := likeness(report.marks, seen.marks))
        ]
        doubts: dict[int, str] = {}
        for how, place, seen in sorted(alike, key=lambda each: -each[0]):
            if place in pairs or seen in taken:
                continue
            if how >= Likeness.PROBABLY_SAME:
                pairs[place] = seen, how
                taken.add(seen)
            else:
                doubts.setdefault(place, seen.where)
        return pairs, doubts

    def _candidates(self, report: Transaction) -> list[Seen]:
        line, marks = report
        choices = [[self._index.get((marks.booking, "", ""), [])]]
        for name in _INDEXED:
            if mark := getattr(marks, name):
                choices.append([self._index.get((marks.booking, name, each), []) for each in (mark, "")])
        found = [seen for group in min(choices, key=lambda groups: sum(map(len, groups))) for seen in group]
        self._comparisons += len(found)
        if self._comparisons > MAX_COMPARISONS:
            cause = (
                f"telling the payments of {line.amount} {line.currency} on {line.day} apart takes more than "
                f"the limit of {MAX_COMPARISONS:,} comparisons. Give only the camt.053 for that day."
            )
            raise InputError(line.problem(cause))
        return found

    def _keep(self, seen: Seen) -> None:
        self.seen.append(seen)
        self._exact[seen.marks].append(seen)
        self._index[seen.marks.booking, "", ""].append(seen)
        for name in _INDEXED:
            self._index[seen.marks.booking, name, getattr(seen.marks, name)].append(seen)

    def lines(self, left_out: set[Seen]) -> Iterator[Line]:
        """With their keys: the known one, or one that no other has."""
        used = {seen.key for seen in self.seen}
        counts: dict[Marks, int] = defaultdict(int)
        for seen in self.seen:
            if seen.report is None or seen in left_out:
                continue
            line, marks = seen.report
            key = seen.key
            while key is None or (seen.key is None and key in used):
                counts[marks] += 1
                key = marks.key(counts[marks])
            yield replace(line, key=key, replaces=seen.replaces.key if seen.replaces else None)


def _fullness(marks: Marks) -> tuple[int, int]:
    """What helps to find the invoice counts before the bank's own references."""
    telling = (marks.iban, marks.end_to_end, marks.references, marks.party, marks.text)
    return sum(map(bool, telling)), sum(map(bool, marks))
