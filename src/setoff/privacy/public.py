"""What anyone may know of a holder's keys, and what can be checked with that alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import rfc8785
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

from setoff._native import proofs
from setoff.model.errors import InputError
from setoff.privacy.group import digest

KEYS_BYTES = 96
SIGNATURE_BYTES = 64

#: What is signed: a flat JSON object, in the canonical form of RFC 8785.
Statement = Mapping[str, str]

_ANY_SENDER = X25519PrivateKey.from_private_bytes(bytes(32))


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

    @property
    def can_be_sealed_to(self) -> bool:
        """False for the few X25519 keys of low order, which give every sender the same secret."""
        try:
            _ANY_SENDER.exchange(X25519PublicKey.from_public_bytes(self.sealing))
        except ValueError:
            return False
        return True

    @property
    def can_sign(self) -> bool:
        """False for an Ed25519 key of low order, under which one constant passes for a signature."""
        return proofs.is_signing_key(self.signing)

    @property
    def are_sound(self) -> bool:
        return self.can_sign and self.can_be_sealed_to

    def signed(self, statement: Statement, signature: bytes) -> bool:
        try:
            Ed25519PublicKey.from_public_bytes(self.signing).verify(signature, rfc8785.dumps(dict(statement)))
        except InvalidSignature:
            return False
        return True
