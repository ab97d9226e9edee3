"""What the report is made of. Blocks hold plain text, which the page and the terminal each escape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Text:
    """A paragraph. Its `role` is "lead" for the finding, "note" for small print, or "heading"."""

    text: str
    role: str = "body"


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are words, and the others numbers. Rows past those given are `more`."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    more: int = 0


@dataclass(frozen=True)
class Heatmap:
    """A square table of counts."""

    title: str
    names: Sequence[str]
    counts: Sequence[Sequence[int]]


@dataclass(frozen=True)
class Tiles:
    """Key figures, each a label, a value and a remark. Only the page shows them."""

    figures: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Figure:
    """Only the page shows it: the script's function named `kind` draws the `data`."""

    kind: str
    title: str
    data: Mapping[str, Any]
    caption: str = ""


Block = Text | Table | Heatmap | Tiles | Figure


@dataclass(frozen=True)
class Part:
    """A section of the page. `name` is its short name in the contents."""

    name: str
    title: str
    blocks: Sequence[Block]
