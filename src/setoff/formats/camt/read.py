"""Read bank statements from files, folders and zip archives, and give each booked transaction once."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from setoff.formats.camt.batches import itemised_sums
from setoff.formats.camt.limits import MAX_TRANSACTIONS
from setoff.formats.camt.line import Statements
from setoff.formats.camt.message import NotAStatementError, Statement, read_message
from setoff.formats.camt.repeats import Transactions
from setoff.formats.reading.files import InputFile, files_under, open_files
from setoff.formats.reading.limits import refusal
from setoff.model.errors import InputError

Source = str | os.PathLike[str]

_NAMED_IN_A_WARNING = 5


def read_statements(sources: Source | Iterable[Source], known: Iterable[str] = ()) -> Statements:
    """`known` is the keys of earlier readings. A transaction among them comes back under the key it had."""
    paths = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not paths:
        raise InputError("no bank statement was given.")
    warnings: list[str] = []
    transactions = Transactions(known, warnings)
    statements: list[Statement] = []
    count = 0
    for path in paths:
        for name, statement in _statements_at(os.fspath(path), warnings):
            count += len(statement.transactions)
            if count > MAX_TRANSACTIONS:
                raise refusal(
                    name, f"passes the limit of {MAX_TRANSACTIONS:,} transactions. Give fewer files."
                )
            transactions.add(statement)
            statements.append(statement)
    warnings += _missing_pages(statements)
    lines = transactions.lines(left_out=itemised_sums(transactions.seen, warnings))
    return Statements(tuple(sorted(lines, key=lambda line: line.day)), tuple(dict.fromkeys(warnings)))


def _statements_at(path: str, warnings: list[str]) -> Iterator[tuple[str, Statement]]:
    """In a folder or an archive, a file of another kind is passed over if a statement lies beside it."""
    passed_over: list[str] = []
    others: list[NotAStatementError] = []
    read = False
    for file in _files(path, passed_over):
        try:
            statements = read_message(file, warnings)
        except NotAStatementError as error:
            others.append(error)
            continue
        read = True
        yield from ((file.name, statement) for statement in statements)
    problems = [error.problems[0] for error in others]
    if not read:
        raise InputError(problems[:_NAMED_IN_A_WARNING])
    if passed_over := passed_over + [str(problem.file) for problem in problems]:
        names = ", ".join(passed_over[:_NAMED_IN_A_WARNING])
        more = len(passed_over) - _NAMED_IN_A_WARNING
        warnings.append(f"Not read as bank statements: {names}{f' and {more:,} more' if more > 0 else ''}.")


def _files(path: str, passed_over: list[str]) -> Iterator[InputFile]:
    try:
        for each in files_under(path, passed_over):
            yield from open_files(each, passed_over, found=each != path)
    except InputError as error:
        (problem,) = error.problems
        cause = problem.cause.replace("tables or e-invoices", "bank statements whose names end in .xml")
        raise InputError(replace(problem, cause=cause)) from None


def _missing_pages(statements: list[Statement]) -> Iterator[str]:
    pages: dict[tuple[str, str | None], dict[int, bool]] = defaultdict(dict)
    for statement in statements:
        if statement.page:
            pages[statement.account, statement.id][statement.page] = statement.last_page
    for (account, id_), given in pages.items():
        if len(given) != max(given) or not given[max(given)]:
            yield f"Statement {id_} of {account} has pages that were not given. Give all its pages together."
