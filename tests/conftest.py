import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.releases.code import COMMIT, NO_HISTORY, NoHistoryError, unpack


@pytest.fixture(scope="session")
def outside_data():
    """The folder of other people's data, which is not part of this project."""
    folder = os.environ.get("SETOFF_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("outside data is absent: set SETOFF_TEST_DATA to its folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The released code, to run in another process: a `tests.releases.code.Release`."""
    try:
        return unpack(COMMIT, tmp_path_factory.mktemp("release"))
    except NoHistoryError as error:
        pytest.skip(str(error))


@pytest.fixture
def cli(tmp_path):
    """Run the real command in a scratch folder, and check its exit status."""

    def run(*arguments, status=0, stdin=None):
        command = [sys.executable, "-m", "setoff", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, input=stdin, capture_output=True, encoding="utf-8")
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture
def triangle(world):
    """The `world` of tests/network or tests/portal, with three firms that owe in a cycle."""
    world.owe("""
        1 A B 100
        2 B C 80
        3 C A 70
    """)
    return world


def _forbid_skip(report):
    """A checkout need not come with its history, and nothing can install that."""
    if report.skipped and os.environ.get("SETOFF_NO_SKIP") and NO_HISTORY not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"skipped, which SETOFF_NO_SKIP forbids: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))
