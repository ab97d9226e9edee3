"""The key file: JSON that only its owner can read, with the secrets optionally under a passphrase.

A key file is written whole or not at all and never over another. Errors name the file and never quote it.
"""

import json
import os
import secrets
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

from setoff.model.errors import InputError, Problem
from setoff.privacy.group import OVERHEAD_BYTES
from setoff.privacy.keys import Keys
from setoff.privacy.public import KEYS_BYTES, PublicKeys
from setoff.privacy.seal import decrypt, encrypt

FORMAT = 1
_MAX_BYTES = 4096
_DAMAGED = "this is not a setoff key file, or it is damaged. Restore it from a backup."


@dataclass(frozen=True)
class KeyFile:
    """A key file as read. Its public keys need no passphrase."""

    path: Path
    public: PublicKeys
    salt: bytes | None
    stored: bytes = field(repr=False)

    @property
    def needs_passphrase(self) -> bool:
        return self.salt is not None

    def unlock(self, passphrase: str | None = None) -> Keys:
        secret: bytes | None = self.stored
        if self.salt is not None:
            if not passphrase:
                raise _error(self.path, "these keys are under a passphrase. Give it to open them.")
            secret = decrypt(_stretch(passphrase, self.salt), self.stored, bytes(self.public))
        if secret is None:
            raise _error(self.path, "the passphrase is wrong, or the file is damaged.")
        try:
            keys = Keys(secret, self.path.resolve())
        except ValueError:
            raise _error(self.path, _DAMAGED) from None
        if keys.public != self.public:
            raise _error(self.path, _DAMAGED)
        return keys


def save_keys(keys: Keys, path: Path, passphrase: str | None = None) -> None:
    content = {"kind": "setoff keys", "format": FORMAT, "public": keys.public.hex()}
    if passphrase is None:
        content["secret"] = keys.secret.hex()
    elif not passphrase:
        raise InputError("The passphrase is empty. Give one, or do without.")
    else:
        salt = secrets.token_bytes(16)
        locked = encrypt(_stretch(passphrase, salt), keys.secret, bytes(keys.public))
        content |= {"salt": salt.hex(), "secret": locked.hex()}
    with new_file(path) as file:
        file.write(json.dumps(content, indent=2).encode() + b"\n")


def read_key_file(path: Path) -> KeyFile:
    with path.open("rb") as file:
        mode = os.fstat(file.fileno()).st_mode
        text = file.read(_MAX_BYTES)
    try:
        content = json.loads(text)
        if content["kind"] != "setoff keys":
            raise ValueError
        newer = content["format"] > FORMAT
        if not newer:
            salt = bytes.fromhex(content["salt"]) if "salt" in content else None
            found = KeyFile(
                path, PublicKeys.from_hex(content["public"]), salt, bytes.fromhex(content["secret"])
            )
            if len(found.stored) != KEYS_BYTES + (OVERHEAD_BYTES if found.needs_passphrase else 0):
                raise ValueError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise _error(path, _DAMAGED) from None
    if newer:
        raise _error(path, "a newer release wrote this key file. Upgrade setoff to open it.")
    if os.name == "posix" and mode & 0o077:
        raise _error(path, "other users have access to this key file. Restrict it with chmod 600.")
    return found


def load_keys(path: Path, passphrase: str | None = None) -> Keys:
    return read_key_file(path).unlock(passphrase)


@contextmanager
def new_file(path: Path) -> Iterator[IO[bytes]]:
    """A file for its owner alone, which appears only once it is whole and on disk, and replaces nothing."""
    exists = _error(path, "this file exists and is never replaced. Choose another name.")
    if os.path.lexists(path):
        raise exists
    if not path.parent.is_dir():
        raise _error(path, "its folder does not exist. Create that first.")
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".setoff-") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        try:
            os.link(file.name, path)
        except FileExistsError:
            raise exists from None
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _stretch(passphrase: str, salt: bytes) -> bytes:
    text = unicodedata.normalize("NFC", passphrase).encode(errors="surrogateescape")
    return Scrypt(salt, length=32, n=2**17, r=8, p=1).derive(text)


def _error(path: Path, cause: str) -> InputError:
    return InputError(Problem(cause, str(path)))
