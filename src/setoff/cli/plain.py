"""A command that takes plain arguments without Pydantic, whose import would be a fifth of a small run.

Typer still splits the command line. It also gets all of any line with a value to convert or to refuse, so
every message is its own.
"""

import os
from pathlib import Path
from typing import Any, get_type_hints

from typer.core import TyperCommand

_PATHS = (Path, Path | None, list[Path] | None)
_TEXTS = (str, str | None, list[str] | None)


class _NotPlainError(Exception):
    pass


class PlainCommand(TyperCommand):
    """For a command whose parameters have no callback, prompt, environment variable or rule for paths."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given, extra, _ = self.make_parser(ctx).parse_args(list(args))
        kinds = get_type_hints(self.callback)
        if extra or not given.keys() <= kinds.keys():
            return super().parse_args(ctx, args)
        try:
            ctx.params = {each.name: _value(each, kinds[each.name], given) for each in self.params}
        except _NotPlainError:
            return super().parse_args(ctx, args)
        return []


def _value(parameter: Any, kind: Any, given: dict[str, Any]) -> Any:
    value = given.get(parameter.name)
    if value is None or value == ():
        if parameter.required:
            raise _NotPlainError
        return parameter.default
    if isinstance(value, bool):
        return value
    return _converted(value, kind) if isinstance(value, str) else [_converted(text, kind) for text in value]


def _converted(text: str, kind: Any) -> str | Path:
    if text.isprintable():
        if kind in _TEXTS:
            return text
        path = Path(text)
        if kind in _PATHS and (os.access(path, os.R_OK) or not os.access(path, os.F_OK)):
            return path
    raise _NotPlainError
