"""Output that appears whole or not at all, and never replaces files that are not ours."""

import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from setoff.model.errors import InputError

_DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}

#: Given a folder, the relative POSIX paths of the files that an earlier run wrote there.
Earlier = Callable[[Path], Collection[str]]


def check_folder(target: Path, earlier: Earlier) -> None:
    """Refuse a target that holds anything but an earlier run's files."""
    if not target.exists():
        _check_parents(target)
        return
    if not target.is_dir():
        raise InputError(f"{target} is a file. Name a folder to write to.")
    if Path.cwd().is_relative_to(target.resolve()):
        raise InputError(f"{target} is in use as the current folder. Name a folder inside it or elsewhere.")
    ours = {*earlier(target), *_DESKTOP_LITTER}
    for path in target.rglob("*"):
        name = path.relative_to(target).as_posix()
        if name not in ours and (path.is_symlink() or not path.is_dir()):
            raise InputError(
                f'{target} holds "{name}", which this command did not write there, so nothing was written. '
                "Name a new or empty folder."
            )


def _check_parents(target: Path) -> None:
    for parent in target.parents:
        if parent.is_file():
            raise InputError(f"{parent} is a file, so {target} cannot be made. Name another place.")


def _beside(target: Path, role: str) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    return target.with_name(f".{target.name[:100]}.{role}-{secrets.token_hex(4)}")


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    """A full disk, among other faults, is reported with no path."""
    try:
        yield
    except OSError as error:
        if error.filename or isinstance(error, ConnectionError):
            raise
        cause = f"could not be written, and is unchanged: {error.strerror or error}"
        raise OSError(error.errno, cause, str(target)) from error


@contextmanager
def staged_folder(target: Path, earlier: Earlier) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `target` if the block ends without an error."""
    check_folder(target, earlier)
    real = target.resolve()
    stage, old = _beside(real, "new"), _beside(real, "old")
    stage.mkdir()
    try:
        if real.exists():
            shutil.copymode(real, stage)
        with _naming(target):
            yield stage
        check_folder(target, earlier)
        if real.exists():
            real.rename(old)
        stage.rename(real)
    finally:
        if old.exists() and not real.exists():
            old.rename(real)
        shutil.rmtree(stage, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)


@contextmanager
def staged_file(target: Path, is_earlier: Callable[[Path], bool]) -> Iterator[Path]:
    """Yield a path that takes the place of `target` if the block ends without an error."""
    if os.path.lexists(target) and not (target.is_file() and is_earlier(target)):
        raise InputError(
            f"{target} exists, and is not as this command wrote it, so nothing was written. "
            "Name another file."
        )
    _check_parents(target)
    stage = _beside(target.resolve(), "new")
    try:
        with _naming(target):
            yield stage
        stage.replace(target.resolve())
    finally:
        stage.unlink(missing_ok=True)
