"""A network's folder: its genesis, contract, settings, policy and keys, and by default record and book."""

import fcntl
import hashlib
import json
import os
import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from pydantic import ValidationError

from setoff.ledger.genesis import Genesis
from setoff.ledger.store import Store
from setoff.model.errors import InputError, Problem
from setoff.network.policy import checked
from setoff.network.requests import Policy
from setoff.network.settings import Settings, causes, read_settings
from setoff.privacy.keyfile import new_file, save_keys
from setoff.privacy.keys import Keys
from setoff.privacy.public import PublicKeys

MAX_CONTRACT_BYTES = 2**20
SETTINGS, GENESIS, CONTRACT, POLICY = "network.toml", "genesis.json", "contract.txt", "policy.json"
RECORD, BOOK, METRICS_TOKEN, ROUNDS = "record.db", "book.db", "metrics.token", "rounds"
#: Of a record that validators keep.
COPY = "copy.db"
_LOCK = "serving"


class Folder:
    def __init__(self, path: Path) -> None:
        if not (path / SETTINGS).is_file():
            raise InputError(Problem("no network is here. Make one with `setoff network create`.", str(path)))
        self.path = path
        self.settings = read_settings(Settings, path / SETTINGS)
        self.genesis = Genesis.from_bytes((path / GENESIS).read_bytes())
        if self.settings.unit not in self.genesis.currencies:
            raise self._error(SETTINGS, f"unit must be one of {', '.join(self.genesis.codes)}.")
        if (self.settings.quote is None) != (self.settings.collateral is None):
            raise self._error(SETTINGS, "quote and collateral go together. Give both or neither.")

    def keys_path(self, role: str) -> Path:
        return self.path / f"{role}.keys"

    def contract(self) -> str:
        content = (self.path / CONTRACT).read_bytes()
        if hashlib.sha256(content).digest() != self.genesis.contract:
            raise self._error(CONTRACT, "this is not the contract that the members sign. Restore it.")
        return content.decode()

    def policy(self) -> Policy:
        try:
            given = Policy.model_validate_json((self.path / POLICY).read_bytes())
            return checked(given, self.genesis, self.settings.unit)
        except ValidationError as error:
            newer = any(each["loc"] == ("format",) for each in error.errors())
            cause = "a newer release wrote it. Upgrade setoff." if newer else " ".join(causes(error))
            raise self._error(POLICY, cause) from None
        except InputError as error:
            raise self._error(POLICY, str(error)) from None

    def write(self, name: str, content: bytes) -> None:
        """Replace a file in one step, and durably."""
        target = self.path / name
        target.parent.mkdir(exist_ok=True)
        stage = target.with_name(f".{target.name}.new")
        stage.unlink(missing_ok=True)
        with new_file(stage) as file:
            file.write(content)
        stage.replace(target)
        _sync(target.parent)

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Keep a second server out. The system lifts the lock when the process ends, however it does."""
        with (self.path / _LOCK).open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise self._error("", "this network is being served. Stop that server first.") from None
            file.truncate(0)
            try:
                yield
            finally:
                file.truncate(0)

    def announce(self, url: str) -> None:
        (self.path / _LOCK).write_text(url)

    def url(self) -> str:
        """Where the folder's server listens."""
        path = self.path / _LOCK
        if url := path.exists() and path.read_text():
            return url
        raise self._error("", "this network is not being served. Start `setoff serve`, or give --url.")

    def back_up(self, target: Path) -> None:
        """The book is copied before the record, since a book may be behind its record and never ahead."""
        if target.resolve().is_relative_to(self.path.resolve()):
            raise InputError(Problem("a backup goes outside the network's folder.", str(target)))
        with _new_folder(target) as stage:
            for name in (BOOK, RECORD, COPY):
                if (self.path / name).exists():
                    with closing(sqlite3.connect(self.path / name)) as live:
                        live.execute("VACUUM INTO ?", [str(stage / name)])
            passed_over = shutil.ignore_patterns(f"{BOOK}*", f"{RECORD}*", f"{COPY}*", _LOCK, ".*")
            shutil.copytree(self.path, stage, ignore=passed_over, dirs_exist_ok=True)

    def _error(self, name: str, cause: str) -> InputError:
        return InputError(Problem(cause, str(self.path / name)))


def create(
    path: Path,
    name: str,
    currencies: Mapping[str, int],
    contract: bytes,
    settings: Settings,
    policy: Policy,
    supervisor: PublicKeys | None = None,
    passphrase: str | None = None,
    largest_minor: int = Genesis.largest_minor,
) -> Folder:
    """The folder appears whole or not at all. Given no `supervisor`, its keys are made too."""
    _check_contract(contract)
    if settings.database is not None and not settings.database.startswith(("postgresql://", "postgres://")):
        raise InputError("The database must be a URL such as postgresql://user@host/name, or be left out.")
    keys = {role: Keys.generate() for role in ("operator", "solver")}
    if supervisor is None:
        keys["supervisor"] = Keys.generate()
        supervisor = keys["supervisor"].public
    roles = (keys["operator"].public, keys["solver"].public, supervisor)
    genesis = Genesis(name, *roles, currencies, hashlib.sha256(contract).digest(), largest_minor)
    files = {
        SETTINGS: bytes(settings),
        GENESIS: bytes(genesis),
        CONTRACT: contract,
        POLICY: json_bytes(checked(policy, genesis, settings.unit).model_dump(mode="json")),
        METRICS_TOKEN: secrets.token_urlsafe().encode(),
    }
    with _new_folder(path) as stage:
        for role, own in keys.items():
            save_keys(own, stage / f"{role}.keys", passphrase)
        for file_name, content in files.items():
            (stage / file_name).touch(0o600)
            (stage / file_name).write_bytes(content)
        if not settings.validators:
            Store.create(stage / RECORD, genesis).close()
    return Folder(path)


def json_bytes(value: object) -> bytes:
    return json.dumps(value, indent=2).encode() + b"\n"


def _check_contract(contract: bytes) -> None:
    try:
        readable = contract.decode().strip() and b"\0" not in contract
    except UnicodeDecodeError:
        readable = False
    if not readable or len(contract) > MAX_CONTRACT_BYTES:
        raise InputError(
            f"The cover contract must be UTF-8 text of at most {MAX_CONTRACT_BYTES >> 20} MiB, which members"
            " read before they sign. It may name a PDF by its hash."
        )


@contextmanager
def _new_folder(target: Path) -> Iterator[Path]:
    """For its owner alone."""
    if os.path.lexists(target):
        raise InputError(Problem("this exists and is never replaced. Name a new folder.", str(target)))
    if not target.parent.is_dir():
        raise InputError(Problem("the folder above it does not exist. Create that first.", str(target)))
    stage = Path(tempfile.mkdtemp(prefix=f".{target.name}.", dir=target.parent))
    try:
        yield stage
        stage.chmod(0o700)
        for path in (*stage.rglob("*"), stage):
            _sync(path)
        stage.rename(target)
        _sync(target.parent)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
