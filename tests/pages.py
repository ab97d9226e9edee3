"""The pages of the docs, and the runner of their `sh` and `python` examples."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Page(NamedTuple):
    """`root` holds the docs and examples/: it is the project, or a frozen release."""

    root: Path
    path: Path

    @property
    def name(self):
        return self.path.relative_to(ROOT if self.path.is_relative_to(ROOT) else self.root).as_posix()

    def blocks(self):
        return EXAMPLE.findall(self.path.read_text())

    def inputs(self):
        """The content of each file or folder directly under examples/ that the blocks can reach."""
        code = "".join(code for _, code in self.blocks())
        named = set(re.findall(r"\bexamples\b(?:/([\w.-]+)(?=[/\s\"']))?", code))
        anything = "" in named or (named and ".." in code)
        files = example_files(self.root).items()
        return {path: content for path, content in files if anything or path.parts[0] in named}

    def run(self, scratch, monkeypatch):
        """In order, beside a copy of examples/."""
        shutil.copytree(self.root / "examples", scratch / "examples")
        monkeypatch.chdir(scratch)
        monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        namespace = {}
        for language, code in self.blocks():
            if language == "python":
                exec(compile(code, self.name, "exec"), namespace)
                continue
            done = subprocess.run(
                ["bash", "-euc", f"{code}\necho; pwd"], capture_output=True, text=True, timeout=300
            )
            assert done.returncode == 0, code + done.stdout + done.stderr
            monkeypatch.chdir(done.stdout.splitlines()[-1])


def pages(root):
    paths = [*root.glob("*.md"), *root.glob("docs/*.md"), *root.glob("examples/**/*.md")]
    return [Page(root, path) for path in sorted(paths)]


def example_files(root):
    folder = root / "examples"
    return {
        path.relative_to(folder): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and path.suffix not in (".md", ".pyc")
    }


def runnable(roots):
    """The pages with examples, but for those that repeat an earlier one's blocks on the same files."""
    distinct = {}
    for page in (page for root in roots for page in pages(root) if page.blocks()):
        distinct.setdefault((*page.blocks(), *page.inputs().items()), page)
    return list(distinct.values())
