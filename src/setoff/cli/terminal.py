"""Printing. Results go to standard output; errors, warnings and progress go to standard error."""

import io
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_QUIET_S = 1.0


def allow_any_name() -> None:
    """Spell out the letters that the output's encoding lacks, as it does when Windows redirects to a file."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def plain(text: object) -> str:
    """Users' text with control characters spelt out, so that a name cannot drive the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def say(line: object = "") -> None:
    print(plain(line))


def print_json(value: object) -> None:
    """Decimals are printed as strings."""
    import json

    print(json.dumps(value, indent=2, default="{:f}".format))


def print_table(rows: Sequence[Sequence[object]], align: str) -> None:
    """Print indented columns. `align` has one `<` or `>` for each."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True))
        print(f"  {'  '.join(padded)}".rstrip())


def note(lines: Iterable[object], prefix: str = "") -> None:
    for line in lines if sys.stderr else ():
        print(f"{prefix}{plain(line)}", file=sys.stderr)


def warn(lines: Iterable[object]) -> None:
    note(lines, "warning: ")


def fail(lines: Iterable[object]) -> None:
    note(lines, "error: ")


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that names the current step. Steps are shown once the run has taken a second."""
    current = first
    show: Callable[[str], None] | None = None
    stop: Callable[[], None] | None = None

    def begin() -> None:
        nonlocal show, stop
        if sys.stderr and sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            status = Console(stderr=True).status("")
            status.start()
            show, stop = lambda text: status.update(Text(plain(text))), status.stop
        else:
            show = lambda text: note([f"{text} ..."])  # noqa: E731
        show(current)

    def step(text: str) -> None:
        nonlocal current
        current = text
        if show:
            show(text)

    timer = threading.Timer(_QUIET_S, begin)
    timer.start()
    try:
        yield step
    finally:
        timer.cancel()
        timer.join()
        if stop:
            stop()
