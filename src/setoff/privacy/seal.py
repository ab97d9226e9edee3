"""Encryption once for several readers, who are not named.

A seal is a commitment to a fresh content key, that key wrapped by HPKE for each reader in turn, and the
content. The commitment makes every reader who opens the seal see the same content, which the cipher alone
does not promise. Later notes for the same readers are encrypted under the same key.
"""

import secrets
from collections.abc import Iterable, Sequence

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from setoff.privacy.group import HASH_BYTES, NONCE_BYTES, WRAP_BYTES, digest
from setoff.privacy.keys import Keys
from setoff.privacy.public import PublicKeys

_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.CHACHA20_POLY1305)
_KEY_BYTES = 32


def encrypt(key: bytes, content: bytes, context: bytes) -> bytes:
    nonce = secrets.token_bytes(NONCE_BYTES)
    return nonce + ChaCha20Poly1305(key).encrypt(nonce, content, context)


def decrypt(key: bytes, encrypted: bytes, context: bytes) -> bytes | None:
    try:
        return ChaCha20Poly1305(key).decrypt(encrypted[:NONCE_BYTES], encrypted[NONCE_BYTES:], context)
    except InvalidTag:
        return None


def seal(content: bytes, readers: Sequence[PublicKeys], context: bytes) -> tuple[bytes, bytes]:
    """The content key and the seal. It opens only under the same `context`."""
    key = secrets.token_bytes(_KEY_BYTES)
    wraps = [_wrap(key, reader, context) for reader in readers]
    return key, b"".join([digest("content key", key), *wraps, encrypt(key, content, context)])


def unwrap(sealed: bytes, keys: Keys, slots: Iterable[int], context: bytes) -> tuple[int, bytes] | None:
    """The first of these readers' slots that the keys open, and what it holds. None if there is none."""
    for slot in slots:
        start = HASH_BYTES + slot * WRAP_BYTES
        try:
            return slot, _SUITE.decrypt(sealed[start : start + WRAP_BYTES], keys.sealing, info=context)
        except (InvalidTag, ValueError):
            continue
    return None


def unseal(sealed: bytes, key: bytes, readers: int, context: bytes) -> bytes | None:
    """The content, or None unless this is the committed key and the content is intact."""
    if digest("content key", key) != sealed[:HASH_BYTES]:
        return None
    return decrypt(key, sealed[HASH_BYTES + readers * WRAP_BYTES :], context)


def _wrap(key: bytes, reader: PublicKeys, context: bytes) -> bytes:
    return _SUITE.encrypt(key, X25519PublicKey.from_public_bytes(reader.sealing), info=context)
