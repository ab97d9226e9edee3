"""Finds the unmodified CometBFT program, and starts it on a validator's folder."""

import os
import shutil
import subprocess
from pathlib import Path

from setoff.model.errors import InputError

_INSTALL = "Install it with `go install github.com/cometbft/cometbft/cmd/cometbft@v0.38.27`."


def find_engine() -> str:
    program = shutil.which("cometbft")
    if program is None:
        raise InputError(f"A validator needs `cometbft` on the PATH. {_INSTALL}")
    version = subprocess.run([program, "version"], capture_output=True, text=True, check=False).stdout.strip()
    if not version.removeprefix("v").startswith("0.38."):
        raise InputError(f'{program} has the version "{version:.40}", and a validator needs 0.38. {_INSTALL}')
    return program


def environment(home: Path) -> dict[str, str]:
    """CometBFT prefers this variable to its `--home`, so one that is set already would mislead it."""
    return {**os.environ, "CMTHOME": str(home.resolve())}


def call_engine(program: str, home: Path, command: str) -> str:
    done = subprocess.run(
        [program, command], env=environment(home), capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise OSError(f"`cometbft {command}` failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout.strip()
