"""A holder's three independent keys: tag (ristretto255), signing (Ed25519) and sealing (X25519, for HPKE).

Members, the operator, the solver and the supervisor all hold the same kind of `Keys`. No secret appears in
a `repr` or an error.
"""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import rfc8785
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from setoff._native import proofs
from setoff.model.errors import InputError
from setoff.privacy.group import digest, random_scalar, scalar

KEYS_BYTES = 96
SIGNATURE_BYTES = 64

#: What is signed: a flat JSON object, in the canonical form of RFC 8785.
Statement = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class PublicKeys:
    tag: bytes
    signing: bytes
    sealing: bytes

    def __bytes__(self) -> bytes:
        return self.tag + self.signing + self.sealing

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        if len(encoded) != KEYS_BYTES:
            raise InputError(f"Public keys are {KEYS_BYTES} bytes long, not {len(encoded)}.")
        return cls(encoded[:32], encoded[32:64], encoded[64:])

    def hex(self) -> str:
        return bytes(self).hex()

    @classmethod
    def from_hex(cls, text: str) -> Self:
        try:
            encoded = bytes.fromhex(text)
        except ValueError:
            raise InputError(f"Public keys are written as {2 * KEYS_BYTES} hexadecimal digits.") from None
        return cls.from_bytes(encoded)

    @property
    def fingerprint(self) -> str:
        """160 bits for two people to compare, in groups of four digits."""
        return digest("fingerprint", bytes(self))[:20].hex("-", 2)

    def signed(self, statement: Statement, signature: bytes) -> bool:
        try:
            Ed25519PublicKey.from_public_bytes(self.signing).verify(signature, rfc8785.dumps(dict(statement)))
        except InvalidSignature:
            return False
        return True


class Keys:
    def __init__(self, secret: bytes) -> None:
        self.secret = secret
        self.tag = secret[:32]
        self.signing = Ed25519PrivateKey.from_private_bytes(secret[32:64])
        self.sealing = X25519PrivateKey.from_private_bytes(secret[64:])
        self.public = PublicKeys(
            proofs.tag_key(self.tag),
            self.signing.public_key().public_bytes_raw(),
            self.sealing.public_key().public_bytes_raw(),
        )

    @classmethod
    def generate(cls) -> Self:
        return cls(scalar(random_scalar()) + secrets.token_bytes(64))

    def sign(self, statement: Statement) -> bytes:
        """Give each kind of statement its own `action`, and name the `network` in it."""
        return self.signing.sign(rfc8785.dumps(dict(statement)))

    def __repr__(self) -> str:
        return f"Keys({self.public.fingerprint})"
