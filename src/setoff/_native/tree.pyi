from collections.abc import Callable, Sequence
from typing import TypeAlias

_Nodes: TypeAlias = Callable[[bytes], bytes | None]  # the node at a path

def put(
    read: _Nodes, version: int, values: Sequence[tuple[bytes, bytes]]
) -> tuple[bytes, list[tuple[bytes, bytes]]]:
    """The root once each key has its value, and each changed node after its path. Versions must rise."""

def prove(read: _Nodes, keys: Sequence[bytes]) -> list[bytes]:
    """For each key, a proof of its value or of its absence."""

def verify(root: bytes, rows: Sequence[tuple[bytes, bytes | None, bytes]]) -> list[bool]:
    """The verdict on each (key, value or None, proof)."""
