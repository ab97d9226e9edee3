"""The real CometBFT for tests, and a way to wait for it."""

import os
import shutil
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from setoff.ledger.comet.status import survey

TOOLS = Path(__file__).parents[3] / ".tools" / "bin"


@contextmanager
def engine_on_path():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(TOOLS), prepend=os.pathsep)
        if not shutil.which("cometbft"):
            pytest.skip("cometbft is absent: run `make cometbft`")
        yield


def eventually(condition, timeout_s=180):
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        with suppress(OSError):
            if result := condition():
                return result
        time.sleep(0.2)
    pytest.fail(f"this did not come about in {timeout_s} s")


def states(urls):
    """What each validator says for itself. One that is silent is an OSError."""
    answers, silent = survey(urls)
    if silent:
        raise OSError(silent)
    return list(answers.values())


def is_up(url):
    try:
        return httpx.get(f"{url}/health").is_success
    except httpx.TransportError:
        return False


def await_state(urls, state_hash):
    eventually(lambda: all(state.value == state_hash for state in states(urls)))


def await_blocks(urls, count=2):
    goal = max(state.height for state in eventually(lambda: states(urls))) + count
    eventually(lambda: all(state.height >= goal for state in states(urls)))


def hurry(chain):
    """A dead proposer's turn passes sooner. The validators must be down."""
    for home in chain.homes:
        settings = home / "config" / "config.toml"
        quick = 'timeout_commit = "500ms"\ntimeout_propose = "1s"'
        settings.write_text(settings.read_text().replace('timeout_commit = "850ms"', quick))
