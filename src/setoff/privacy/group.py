"""Scalars of ristretto255, the sizes of proofs and seals, and the one way to join bytes for a hash."""

import hashlib
import secrets

ORDER = 2**252 + 27742317777372353535851937790883648493
IDENTITY = bytes(32)

POINT_BYTES = SCALAR_BYTES = HASH_BYTES = 32
SCHNORR_BYTES = 64
OKAMOTO_BYTES = 96
RANGE_PROOF_BYTES = 736
NONCE_BYTES = 12
#: A seal's content key, wrapped for one reader.
WRAP_BYTES = 80
#: What encryption adds to the length of its content.
OVERHEAD_BYTES = NONCE_BYTES + 16


def sealed_size(readers: int, content_bytes: int) -> int:
    return HASH_BYTES + readers * WRAP_BYTES + OVERHEAD_BYTES + content_bytes


def random_scalar() -> int:
    """Never zero, and from the operating system's generator."""
    return 1 + secrets.randbelow(ORDER - 1)


def scalar(value: int) -> bytes:
    return (value % ORDER).to_bytes(SCALAR_BYTES, "little")


def read_scalar(encoded: bytes) -> int:
    value = int.from_bytes(encoded, "little")
    if len(encoded) != SCALAR_BYTES or value >= ORDER:
        raise ValueError("a scalar is not canonical")
    return value


def framed(label: str, *parts: bytes | int) -> bytes:
    """The label and the parts, each after its length, so that no two different lists give the same bytes."""
    pieces = [f"setoff/1 {label}".encode(), *(p.to_bytes(8) if isinstance(p, int) else p for p in parts)]
    return b"".join([len(piece).to_bytes(4) + piece for piece in pieces])


def digest(label: str, *parts: bytes | int) -> bytes:
    return hashlib.sha256(framed(label, *parts)).digest()
