"""The commands that ask what set-off would save, and the report."""

import typer

from setoff.cli.analyses.generate import generate
from setoff.cli.analyses.liquidity import curve, lsm, venues
from setoff.cli.analyses.resilience import providers, report, stress
from setoff.cli.groups import with_groups


def register(app: typer.Typer) -> None:
    for command in (report, curve, venues, lsm, providers, stress, generate):
        app.command()(with_groups(command))
