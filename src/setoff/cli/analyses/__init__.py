"""The commands that ask what set-off would save."""

import typer

from setoff.cli.analyses.generate import generate


def register(app: typer.Typer) -> None:
    app.command()(generate)
