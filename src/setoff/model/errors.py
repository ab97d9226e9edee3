"""The two ways a run can be refused: bad input, and a failed check."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong, and where. `row` counts as a spreadsheet does: the first line is row 1."""

    cause: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        column = None if self.column is None else f'column "{self.column}"'
        place = ", ".join(part for part in (self.file, row, column) if part)
        return f"{place}: {self.cause}" if place else self.cause


class SetoffError(Exception):
    """Base of our errors. `problems` lists everything that was found wrong."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems: tuple[Problem, ...] = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputError(SetoffError, ValueError):
    """The input or the options cannot be used. Commands exit with status 2."""


class VerificationError(SetoffError):
    """A result, proof or record does not hold. Commands exit with status 1."""
