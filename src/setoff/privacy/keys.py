"""A holder's three independent keys: tag (ristretto255), signing (Ed25519) and sealing (X25519, for HPKE).

Members, the operator, the solver and the supervisor all hold the same kind of `Keys`. No secret appears in
a `repr` or an error.
"""

import secrets
from pathlib import Path
from typing import Self

import rfc8785
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from setoff._native import proofs
from setoff.privacy.group import random_scalar, scalar
from setoff.privacy.public import PublicKeys, Statement


class Keys:
    """`file` is where they were read from, if anywhere."""

    def __init__(self, secret: bytes, file: Path | None = None) -> None:
        self.secret, self.file = secret, file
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
