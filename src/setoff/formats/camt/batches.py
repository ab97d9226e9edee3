"""A batch that one message books as a sum and another itemises is counted once, by its items."""

from collections import defaultdict
from fractions import Fraction

from setoff.formats.camt.keys import Marks, agree, differ
from setoff.formats.camt.line import Line
from setoff.formats.camt.repeats import Seen


def itemised_sums(transactions: list[Seen], warnings: list[str]) -> set[Seen]:
    """The sums to leave out. Each of their items is told which sum it replaces."""
    batches: dict[str, dict[str, list[Seen]]] = defaultdict(lambda: defaultdict(list))
    orders: dict[tuple[object, ...], list[Seen]] = defaultdict(list)
    sums = []
    for seen in transactions:
        marks = seen.marks
        if marks.batch:
            batches[marks.batch][marks.entry].append(seen)
        elif not (marks.iban or marks.party or marks.end_to_end or marks.references):
            sums.append(seen)
        elif seen.report and marks.payment:
            orders[_order(seen.report.line)].append(seen)
    found: set[Seen] = set()
    for sure in (True, False):
        for whole in sums:
            groups = list(batches.get(whole.marks.booking, {}).values())
            if whole.report and (singles := orders.get(_order(whole.report.line))):
                groups += [singles] if _total(singles) == _total([whole]) else []
            for items in groups:
                if whole in found or items[0].replaces or set(whole.statements) & set(items[0].statements):
                    continue
                if sure and not _linked(whole.marks, items[0].marks):
                    continue
                if sure or _guess(whole, items[0], warnings):
                    found.add(whole)
                    for item in items:
                        item.replaces = whole
    _warn_of_overlap([whole for whole in sums if whole not in found], transactions, warnings)
    return found


def _warn_of_overlap(sums: list[Seen], transactions: list[Seen], warnings: list[str]) -> None:
    """Of a sum beside smaller payments of its day that its own statement lacks, and so may hold in it."""
    days: dict[tuple[object, ...], list[tuple[Line, Seen]]] = defaultdict(list)
    for seen in transactions:
        if seen.report and not seen.replaces:
            days[_day(seen.report.line)].append((seen.report.line, seen))
    checked = set()
    for whole in sorted(sums, key=lambda whole: _total([whole]), reverse=True):
        if whole.report is None:
            continue
        line, statement = whole.report.line, whole.statements[-1]
        if (_day(line), statement) in checked or not (line.batch or statement.balances):
            continue
        checked.add((_day(line), statement))
        for other, seen in days[_day(line)]:
            apart = any(each is statement or each.is_apart_from(statement) for each in seen.statements)
            if other.amount < line.amount and not apart:
                cause = f"this sum may include {seen.where}, which its statement lacks. Both are read."
                warnings.append(str(line.problem(f"{cause} Check it with the bank.")))
                break


def _linked(whole: Marks, item: Marks) -> bool:
    return agree(whole, item, "entry") or agree(whole, item, "payment")


def _guess(whole: Seen, item: Seen, warnings: list[str]) -> bool:
    """Whether a sum is a batch of the same day and amount, with which it shares no reference."""
    same = not any(differ(whole.marks, item.marks, name) for name in ("entry", "payment"))
    reported, other = (whole, item) if whole.report else (item, whole)
    if reported.report and not differ(whole.marks, item.marks, "payment"):
        verdict = "They are taken for one batch" if same else "Their references differ, so both are read"
        cause = f"a sum and a batch have the same day and amount, here and in {other.where}. {verdict}."
        warnings.append(str(reported.report.line.problem(f"{cause} Check it with the bank.")))
    return same


def _order(line: Line) -> tuple[object, ...]:
    return *_day(line), line.payment_id


def _day(line: Line) -> tuple[object, ...]:
    return line.account, line.day, line.currency, line.incoming


def _total(transactions: list[Seen]) -> Fraction:
    return sum((Fraction(seen.report.line.amount) for seen in transactions if seen.report), Fraction(0))
