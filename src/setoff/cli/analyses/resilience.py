"""What a network depends on: `setoff providers` and `setoff stress`, and `setoff report`, which has both."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.analyses.output import Output, Session, UnitFlags
from setoff.cli.clearing import Folder, TermFlags
from setoff.cli.reading import ReadFlags
from setoff.cli.terminal import progress, say, warn

if TYPE_CHECKING:
    from setoff.api.findings import Analysis


class Rounds(StrEnum):
    files = "files"
    month = "month"
    one = "one"


Named = Annotated[Path | None, typer.Option("--providers", metavar="FILE", help="The providers, one a line.")]
Multiple = Annotated[
    str | None,
    typer.Option(metavar="AMOUNT", help="Or find providers by multiples of this amount.  [default: 10000]"),
]


def providers(
    source: ReadFlags,
    units: UnitFlags,
    output: Output,
    rounds: Annotated[
        Rounds,
        typer.Option(help="Each FILE is a round, or each month of their dates is, or they are all one."),
    ] = Rounds.files,
    named: Named = None,
    multiple: Multiple = None,
) -> None:
    """Measure what liquidity providers contribute, in one round or over many."""
    from setoff.api.analyses import unit_terms
    from setoff.api.report import provider_rule
    from setoff.api.rounds import over_rounds, rounds_in

    def analyse(run: Session) -> "Analysis":
        reading = source.reading()
        rule, terms = provider_rule(named, multiple, reading), unit_terms(**units.keywords(source))
        parts = rounds_in(source.files, rounds.value, reading)
        sources = (
            (name, replace(source, paths=[path]) if len(parts) > 1 else source) for name, path in parts
        )
        return over_rounds(((name, run.read(part)) for name, part in sources), rounds.value, rule, terms)

    output.show(analyse)


def stress(
    source: ReadFlags,
    term_flags: TermFlags,
    output: Output,
    dispute: Annotated[
        list[str] | None,
        typer.Option(metavar="SHARE", help="This share of trade credit is disputed, as in 10%."),
    ] = None,
    default: Annotated[list[str] | None, typer.Option(metavar="PARTY", help="This party defaults.")] = None,
    default_largest: Annotated[int, typer.Option(metavar="N", help="The N largest debtors default.")] = 0,
    default_random: Annotated[int, typer.Option(metavar="N", help="N debtors default, drawn at random.")] = 0,
    withdraw_medium: Annotated[
        list[str] | None, typer.Option(metavar="MEDIUM", help="This medium takes its lines away.")
    ] = None,
    together: Annotated[
        bool, typer.Option("--together", help="Make one scenario of all the shocks.")
    ] = False,
    runs: Annotated[int, typer.Option(metavar="N", help="How often each random scenario is drawn.")] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")] = 0,
    top: Annotated[int, typer.Option(metavar="N", help="How many parties to list.")] = 10,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Use N threads, and not all cores.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Show the clearing lost and the extra cash needed after disputes, defaults or a medium's withdrawal."""
    from setoff.api import analyses
    from setoff.api.result import Result
    from setoff.clearing.clear import clear
    from setoff.formats.reading.terms import party_name, spelt_like

    def analyse(run: Session) -> "Analysis":
        terms = term_flags.read(source.reading())
        obligations = run.read(source, terms.rules.due_by is not None)
        return analyses.stress(
            Result(clear(obligations, spelt_like(terms, obligations))),
            dispute=dispute or (),
            default=[party_name(name, source.reading()) for name in default or ()],
            default_largest=default_largest,
            default_random=default_random,
            withdraw_medium=[party_name(name, source.reading()) for name in withdraw_medium or ()],
            together=together,
            runs=runs,
            seed=seed,
            top=top,
            jobs=jobs,
            scheduler=scheduler,
            progress=run.step,
        )

    output.show(analyse)


def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, and not to DIR/report.html.")
    ] = None,
    named: Named = None,
    multiple: Multiple = None,
) -> None:
    """Write a result's HTML report with every analysis that its data allows."""
    from setoff.api.clearing import verify
    from setoff.api.report import REPORT_NAME, write_full_report

    target = out or folder / REPORT_NAME
    with progress("Verifying") as step:
        result = verify(folder)
        warn(
            write_full_report(
                result._settlement, result._totals, result._summary, target, named, multiple, step
            )
        )
    say(f"Wrote {target}.")
