import os

import pytest
import typer
from typer.core import TyperCommand
from typer.testing import CliRunner

from setoff.cli import clearing
from setoff.cli.groups import with_groups
from setoff.cli.plain import PlainCommand


def outcome(kind, name, arguments):
    """What the command is called with, or what is said instead."""
    calls, app = [], typer.Typer(rich_markup_mode=None, add_completion=False)
    real = with_groups(getattr(clearing, name))

    def record(**values):
        calls.append(values)

    record.__signature__, record.__annotations__ = real.__signature__, real.__annotations__
    app.command(name, cls=kind)(record)
    done = CliRunner().invoke(app, arguments)
    return calls, done.exit_code, done.output


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("clear", 0),
        ("clear a.csv - . --out=x/../y --out z/ --json --skip-invalid -- --b.csv", 0),
        ("clear a.csv --fund 1 --fund EUR=2 --column id= --sheet= --rules= --currency é", 0),
        ("clear a\tb.csv --sheet a\nb", 0),
        ("clear a.csv --objective cash --decimals 2", 0),
        ("clear a.csv --objective most", 2),
        ("clear a.csv --decimals two", 2),
        ("clear a.csv --jsno", 2),
        ("clear a.csv --out", 2),
        ("clear a.csv --help", 0),
        ("clear a.csv locked.csv", 2),
        ("verify out", 0),
        ("verify out a.csv b.csv --inputs --rates r.csv", 0),
        ("verify", 2),
        ("explain out 7", 0),
        ("explain out 7 --cycles -1", 2),
        ("explain out 7 8", 2),
    ],
)
def test_a_line_means_what_it_means_to_typer(tmp_path, monkeypatch, line, status):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").touch()
    (tmp_path / "locked.csv").touch()
    # Permissions do not bind root, who may run the tests.
    access = os.access
    monkeypatch.setattr(
        os, "access", lambda path, mode: access(path, mode) and (str(path), mode) != ("locked.csv", os.R_OK)
    )
    name, *arguments = line.split(" ")

    ours = outcome(PlainCommand, name, arguments)

    assert ours == outcome(TyperCommand, name, arguments)
    assert ours[1] == status
