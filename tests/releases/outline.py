"""A public surface as a tree of named items with traits: its text, and what counts as breaking it.

An outline maps the path of each item to its traits. Every item and trait is a promise, so a later outline may
only add to them. `required` is the one demand: it may go, and may come only inside something that is new.
"""

from enum import Enum
from pathlib import PurePath

REQUIRED = "required"


def default(value):
    """The trait of a default, in words that depend on no address, order of hashing or later field."""
    if isinstance(value, Enum):
        text = repr(value.value)
    elif isinstance(value, set | frozenset):
        text = repr(sorted(value))
    elif callable(value):
        text = "<function>"
    elif isinstance(value, PurePath):
        text = repr(value.as_posix())
    elif type(value).__module__.startswith("setoff.") and value == type(value)():
        text = f"{type(value).__name__}()"
    else:
        text = repr(value)
    return "default " + text.replace(";", r"\x3b")


def under(name, outline, traits=()):
    return {(name,): list(traits)} | {(name, *path): own for path, own in outline.items()}


def to_text(outline):
    lines = (
        "  " * (len(path) - 1) + path[-1] + (f": {'; '.join(traits)}" if traits else "")
        for path, traits in outline.items()
    )
    return "".join(f"{line}\n" for line in lines)


def from_text(text):
    outline, path = {}, ()
    for line in text.splitlines():
        name, _, traits = line.lstrip().partition(": ")
        path = (*path[: (len(line) - len(line.lstrip())) // 2], name)
        outline[path] = traits.split("; ") if traits else []
    return outline


def breaks(released, today):
    """One line for each way in which a program written against `released` could fail on `today`."""
    found = []
    for path, traits in released.items():
        if path in today:
            lost = [trait for trait in traits if trait != REQUIRED and trait not in today[path]]
            found += ((path, f"lost `{trait}`") for trait in lost)
        elif len(path) == 1 or path[:-1] in today:
            found.append((path, "is gone"))
    for path, traits in today.items():
        if REQUIRED in traits and path[:-1] in released and REQUIRED not in released.get(path, ()):
            found.append((path, "is newly required"))
    return [f"{' > '.join(path)} {what}" for path, what in found]
