"""What is kept of each release, in a folder named after its commit: its surface, and its examples.

`python -m tests.releases.frozen COMMIT` adds one.
"""

import ast
import shutil
import sys
import tempfile
from pathlib import Path

from tests.pages import EXAMPLE, ROOT, example_files, pages
from tests.releases.code import extract, unpack

FOLDER = Path(__file__).parent
SURFACE = "surface.txt"
RELEASES = sorted(path.parent for path in FOLDER.glob(f"*/{SURFACE}"))


def imported(root):
    """The dotted names that the examples under `root` take from submodules."""
    programs = [code for page in pages(root) for language, code in page.blocks() if language == "python"]
    programs += (content for path, content in example_files(root).items() if path.suffix == ".py")
    return sorted(
        {
            f"{node.module}.{alias.name}"
            for program in programs
            for node in ast.walk(ast.parse(program))
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("setoff.")
            for alias in node.names
        }
    )


def freeze(release, target):
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        extract(release.commit, root)
        files = {Path("examples", path): content for path, content in example_files(root).items()}
        for page in pages(root):
            if blocks := [f"{block[0]}\n" for block in EXAMPLE.finditer(page.path.read_text())]:
                files[page.path.relative_to(root)] = "\n".join(blocks).encode()
        surface = release.python("-m", "tests.releases.surface", *imported(root), cwd=ROOT).stdout
    for path, content in (files | {Path(SURFACE): surface.encode()}).items():
        (target / path).parent.mkdir(parents=True, exist_ok=True)
        (target / path).write_bytes(content)


def main(commit):
    if (FOLDER / commit).exists():
        sys.exit(f"{commit} is frozen already, and a frozen release never changes.")
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch, "frozen")
        freeze(unpack(commit, Path(scratch)), made)
        shutil.move(made, FOLDER / commit)


if __name__ == "__main__":
    main(*sys.argv[1:])
