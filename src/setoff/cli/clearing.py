"""`setoff clear`, `setoff verify` and `setoff explain`."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.groups import with_groups
from setoff.cli.plain import PlainCommand
from setoff.cli.reading import ReadFlags
from setoff.cli.terminal import note, print_json, progress, say, warn
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.formats.reading.options import Reading
    from setoff.model.terms import Terms


class Objective(StrEnum):
    discharge = "discharge"
    cash = "cash"


Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
LiquidityFile = Annotated[
    Path | None,
    typer.Option("--liquidity", metavar="FILE", help="Tenders, credit lines, acceptances and caps."),
]
RatesFile = Annotated[
    Path | None, typer.Option("--rates", metavar="FILE", help="Units of account for one of each currency.")
]
RulesFile = Annotated[
    Path | None, typer.Option("--rules", metavar="FILE", help="Eligibility and concentration rules, in TOML.")
]


@dataclass(frozen=True)
class TermFlags:
    liquidity: LiquidityFile = None
    fund: Annotated[
        list[str] | None,
        typer.Option(metavar="[CODE=]AMOUNT", help="A default fund that lends to net debtors."),
    ] = None
    rates: RatesFile = None
    unit: Annotated[str | None, typer.Option(metavar="CODE", help="The unit of account for --rates.")] = None
    rules: RulesFile = None
    withdraw: Annotated[Path | None, typer.Option(metavar="FILE", help="Obligations to take out.")] = None
    objective: Annotated[
        Objective, typer.Option(help="With cash, first minimise the cash needed after each venue nets.")
    ] = Objective.discharge
    decimals: Annotated[
        int | None, typer.Option(metavar="N", help="Clear in units of N decimals, and leave the rest owed.")
    ] = None

    def read(self, reading: "Reading") -> "Terms":
        from setoff.api.clearing import read_terms
        from setoff.formats.rules import read_amounts
        from setoff.model.terms import Terms

        sizes = {
            code.strip(): amount for code, _, amount in (text.rpartition("=") for text in self.fund or ())
        }
        if len(sizes) < len(self.fund or ()):
            raise InputError("--fund is given twice for one currency.")
        terms = Terms(
            fund=read_amounts(sizes, "--fund"), objective=self.objective.value, decimals=self.decimals
        )
        terms = read_terms(terms, reading, self.liquidity, self.rates, self.unit, self.rules, self.withdraw)
        note(f"Read {source.name}: {source.read_as}" for source in terms.sources)
        return terms


def clear(
    source: ReadFlags,
    term_flags: TermFlags,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the result folder here.")] = None,
    near: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Among the best set-offs, take the nearest to this earlier result."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the largest set-off, and prove it."""
    from setoff.api.clearing import read_earlier
    from setoff.api.result import Result
    from setoff.clearing.clear import clear as clear_obligations
    from setoff.formats.folder import check_target
    from setoff.formats.reading.terms import earlier_spelt_like, spelt_like

    if out:
        check_target(out)
    with progress("Reading") as step:
        terms = term_flags.read(source.reading())
        earlier = read_earlier(near) if near else None
        obligations = source.read(need_due_dates=terms.rules.due_by is not None)
        terms = spelt_like(terms, obligations)
        earlier = earlier and earlier_spelt_like(earlier, obligations)
        told = len(obligations.warnings)
        result = Result(
            clear_obligations(obligations, terms, step, earlier), [str(path) for path in source.files]
        )
        del obligations, earlier
        warn(result.warnings[told:])
        if out:
            step(f"Writing {out}")
            result.write(out)
    if as_json:
        print_json(result.summary)
    else:
        from setoff.cli.results import print_summary

        print_summary(result, out)


def verify(
    folder: Folder,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Check too that exactly these obligations were cleared."),
    ] = None,
    inputs: Annotated[
        bool, typer.Option("--inputs", help="Without FILE, check against the files that the run was given.")
    ] = False,
    liquidity: LiquidityFile = None,
    rates: RatesFile = None,
    rules: RulesFile = None,
    as_json: Json = False,
) -> None:
    """Check a result folder: bounds, balances, the journal and the proof that it is the largest."""
    from setoff.api.clearing import verify as verify_folder
    from setoff.cli.results import print_verdict
    from setoff.formats.folder import stored_arguments

    if inputs and not files and folder.is_dir():
        files = [Path(argument) for argument in stored_arguments(folder)]
    against = files if inputs or files else None
    with progress("Verifying"):
        result = verify_folder(folder, against, liquidity=liquidity, rates=rates, rules=rules)
    if as_json:
        print_json(result.summary)
        return
    print_verdict(result)
    if against is not None:
        say("The result has exactly the obligations of the input files.")


def explain(
    folder: Folder,
    id: Annotated[str, typer.Argument(metavar="ID", help="The id or key of an obligation.")],
    cycles: Annotated[int, typer.Option(min=0, metavar="N", help="Show at most this many cycles.")] = 10,
    as_json: Json = False,
) -> None:
    """Show the cycles that discharged an obligation, and why the rest of it stays owed."""
    from dataclasses import asdict

    from setoff.api.clearing import verify as verify_folder
    from setoff.cli.results import print_explanation

    with progress("Reading the result"):
        explanation = verify_folder(folder).explain(id, cycles=cycles)
    if as_json:
        print_json(asdict(explanation))
    else:
        print_explanation(explanation)


def register(app: typer.Typer) -> None:
    for command in (clear, verify, explain):
        app.command(cls=PlainCommand)(with_groups(command))
