"""The state's entries under a Merkle root, so that one can be checked without the others.

Entries, the tree's nodes and the head all lie in *cells*, which a host keeps as it likes. The root depends
on the entries alone, and not on the order in which they came.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from setoff._native import tree

#: Every entry's key sorts between these two.
HEAD, NODE = b"@", b"~"


class Cells(Protocol):
    def get(self, key: bytes, /) -> bytes | None: ...

    def under(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Each key that starts with this one byte, and its value."""
        ...


class Draft:
    """Cells that are `written` over others, which stay as they are, or over none."""

    def __init__(self, base: Cells | None = None) -> None:
        self._base = base
        self.written: dict[bytes, bytes] = {}

    def get(self, key: bytes, /) -> bytes | None:
        value = self.written.get(key)
        return self._base.get(key) if value is None and self._base else value

    def under(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        if self._base:
            yield from (cell for cell in self._base.under(prefix) if cell[0] not in self.written)
        yield from (cell for cell in self.written.items() if cell[0].startswith(prefix))


class Proven(NamedTuple):
    """`value` is None where the state has no such entry."""

    key: bytes
    value: bytes | None
    proof: bytes


def grow(cells: Cells, version: int, entries: Mapping[bytes, bytes]) -> tuple[bytes, dict[bytes, bytes]]:
    """The root with these entries, and the cells to write for them. `version` must rise from call to call."""
    root, nodes = tree.put(lambda path: cells.get(NODE + path), version, list(entries.items()))
    return root, {**entries, **{NODE + path: node for path, node in nodes}}


def prove(cells: Cells, keys: Sequence[bytes]) -> list[Proven]:
    seen: dict[bytes, bytes | None] = {}

    def node(path: bytes) -> bytes | None:
        if path not in seen:
            seen[path] = cells.get(NODE + path)
        return seen[path]

    values = (cells.get(key) if HEAD < key[:1] < NODE else None for key in keys)
    return list(map(Proven, keys, values, tree.prove(node, keys)))


def all_hold(root: bytes, proven: Sequence[Proven]) -> bool:
    return all(tree.verify(root, proven))
