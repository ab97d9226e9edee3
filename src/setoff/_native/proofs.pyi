from collections.abc import Sequence
from typing import Literal, TypeAlias

_Bases: TypeAlias = Literal["J", "G", "JG"]
_Split: TypeAlias = tuple[bytes, bytes, bytes, bytes]  # context, D, C, V
_Opening: TypeAlias = tuple[int, bytes]  # amount, blinding

def tag_key(secret: bytes) -> bytes:
    """`k·J`."""

def are_points(rows: Sequence[bytes]) -> list[bool]: ...
def is_signing_key(key: bytes) -> bool:
    """Whether this is a canonical Ed25519 key of prime order, as every key with a secret is."""

def blind(rows: Sequence[tuple[bytes, bytes]]) -> list[bytes]:
    """`K + s·G` for each (K, s)."""

def commit(rows: Sequence[tuple[bytes, bytes, bytes, bytes]]) -> list[bytes]:
    """`p·(C − D) + r·G` for each (D, C, p, r)."""

def subtract(rows: Sequence[tuple[bytes, bytes]]) -> list[bytes]: ...
def total(rows: Sequence[bytes]) -> bytes: ...
def prove_knowledge(bases: _Bases, rows: Sequence[tuple[bytes, bytes, bytes]]) -> list[bytes]:
    """A proof for each (context, point, its scalars on the bases, joined)."""

def verify_knowledge(bases: _Bases, rows: Sequence[tuple[bytes, bytes, bytes]]) -> list[bool]:
    """The verdict on each (context, point, proof)."""

def prove_ranges(rows: Sequence[tuple[_Split, _Opening, _Opening]]) -> list[tuple[bytes, bytes]]:
    """`F` and a proof for each (split, the flow's opening, the rest's opening)."""

def verify_ranges(rows: Sequence[tuple[_Split, bytes, bytes]]) -> list[bool]:
    """The verdict on each (split, F, proof)."""
