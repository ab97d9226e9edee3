"""A release's own code, out of the history, for tests that run it beside today's."""

import os
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from tests.pages import ROOT

#: The release that the `release` fixture gives.
COMMIT = "8d860d3"
NO_HISTORY = "the release's commit is absent from this clone"


class NoHistoryError(Exception):
    pass


@dataclass(frozen=True)
class Release:
    commit: str
    src: Path

    @property
    def env(self):
        """The whole environment in which `sys.executable` imports the release's `setoff`."""
        return {**os.environ, "PYTHONPATH": str(self.src)}

    def python(self, *arguments, cwd=None, status=0, stdin=None):
        """Run Python on the release, as in `python("-m", "setoff", "audit", path)`, and check its status."""
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=cwd, env=self.env, input=stdin, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done


def extract(commit, folder, *paths):
    try:
        subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT, capture_output=True, check=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        raise NoHistoryError(f"{NO_HISTORY}: git cannot read {commit}. Fetch the whole history.") from None
    archive = subprocess.check_output(["git", "archive", commit, *paths], cwd=ROOT)
    subprocess.run(["tar", "-xf", "-"], cwd=folder, input=archive, check=True)


def unpack(commit, folder):
    """The release's Python with today's compiled module, which offers all that any release's did."""
    extract(commit, folder, "src")
    release = Release(commit, folder / "src")
    package, native = release.src / "setoff", Path(find_spec("setoff._native").origin)
    (package / native.name).symlink_to(native)
    found = release.python("-c", "import setoff._native; print(setoff.__path__[0])").stdout.strip()
    assert package.samefile(found), f"{found} was imported in place of the release"
    return release
