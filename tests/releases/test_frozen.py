"""What is frozen is what was released, and its examples run whenever today's do not stand in for them."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.pages import ROOT, Page, runnable
from tests.releases.code import COMMIT, NO_HISTORY
from tests.releases.frozen import FOLDER, RELEASES, freeze, main

FROZEN = FOLDER / COMMIT


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_the_frozen_files_are_what_the_release_gives(release, tmp_path):
    freeze(release, tmp_path)

    assert contents(tmp_path) == contents(FROZEN)
    assert FROZEN in RELEASES


def test_a_release_is_frozen_once():
    with pytest.raises(SystemExit, match="frozen already"):
        main(COMMIT)


def test_absent_history_skips_even_where_skips_are_forbidden(tmp_path):
    test = f"{__file__}::{test_the_frozen_files_are_what_the_release_gives.__name__}"
    environment = {**os.environ, "GIT_DIR": str(tmp_path), "SETOFF_NO_SKIP": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", f"--basetemp={tmp_path}/run", test]

    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)

    assert done.returncode == 0, done.stdout
    assert "1 skipped" in done.stdout
    assert NO_HISTORY in done.stdout


@pytest.mark.parametrize(
    ("changed", "addition", "again"),
    [
        ("docs/python.md", "More prose.\n", []),
        ("docs/python.md", "```python\nprint()\n```\n", ["python.md"]),
        ("examples/new.csv", "a,b\n", ["model.md"]),
        ("examples/markets/trades.csv", "\n", ["analyses.md", "model.md"]),
        ("examples/treasury/payables/new.csv", "a,b\n", ["einvoices.md", "model.md", "treasury.md"]),
    ],
)
def test_a_frozen_page_runs_once_today_differs(changed, addition, again, tmp_path):
    today = shutil.copytree(FROZEN, tmp_path / "today")
    with (today / changed).open("a") as file:
        file.write(addition)

    assert [page.path.name for page in runnable([today, FROZEN]) if page.root == FROZEN] == again


def test_a_frozen_page_runs_when_today_has_dropped_it(tmp_path):
    today = shutil.copytree(FROZEN, tmp_path / "today")
    (today / "docs/solver.md").unlink()

    assert runnable([today, FROZEN])[-1] == Page(FROZEN, FROZEN / "docs/solver.md")


def test_a_frozen_python_example_fails_without_a_name_that_it_uses(tmp_path, monkeypatch):
    monkeypatch.delattr("setoff.Result.explain")

    with pytest.raises(AttributeError, match="explain"):
        Page(FROZEN, FROZEN / "docs/python.md").run(tmp_path, monkeypatch)


def test_a_shell_example_fails_on_a_flag_that_is_gone(tmp_path, monkeypatch):
    root = shutil.copytree(FROZEN, tmp_path / "release")
    page = Page(root, root / "README.md")
    page.path.write_text(page.path.read_text().replace("--out", "--gone"))

    with pytest.raises(AssertionError, match="No such option"):
        page.run(tmp_path, monkeypatch)
