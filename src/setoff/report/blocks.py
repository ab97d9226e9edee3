"""What the report is made of. Blocks hold plain text, which the page and the terminal each escape."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Text(NamedTuple):
    """A paragraph. Its `role` is "lead" for the finding, "note" for small print, or "heading"."""

    text: str
    role: str = "body"


class Table(NamedTuple):
    """The first `labels` columns are words, and the others numbers. Rows past those given are `more`."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    more: int = 0


class Heatmap(NamedTuple):
    """A square table of counts."""

    title: str
    names: Sequence[str]
    counts: Sequence[Sequence[int]]


class Tiles(NamedTuple):
    """Key figures, each a label, a value and a remark. Only the page shows them."""

    figures: Sequence[tuple[str, str, str]]


class Figure(NamedTuple):
    """Only the page shows it: the script's function named `kind` draws the `data`."""

    kind: str
    title: str
    data: Mapping[str, Any]
    caption: str = ""


Block = Text | Table | Heatmap | Tiles | Figure


class Part(NamedTuple):
    """A section of the page. `name` is its short name in the contents."""

    name: str
    title: str
    blocks: Sequence[Block]
