"""The supervisor's commands. None changes anything."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.groups import with_groups
from setoff.cli.network.hosting import Validators
from setoff.cli.network.joining import Url
from setoff.cli.network.operating import ReportFile, print_rounds, write_report
from setoff.cli.network.output import Commands, counted, dump, dump_one, listing, money
from setoff.cli.record import KeysFile, unlock_keys
from setoff.cli.terminal import print_table, progress, say, warn

if TYPE_CHECKING:
    from setoff.network.client.officers import Supervisor

_PARTIES_SHOWN = 10


@dataclass(frozen=True)
class Where:
    url: Url
    keys: KeysFile
    validators: Validators = None

    @contextmanager
    def connected(self) -> Iterator["Supervisor"]:
        from setoff.network.client.network import connect

        with connect(self.url, validators=self.validators or ()) as network:
            yield network.supervisor(unlock_keys(self.keys))


@with_groups
def overview(where: Where, as_json: Json = False) -> None:
    """Show liquidity, leverage and concentration as they are now."""
    with where.connected() as supervisor:
        found = supervisor.overview()
    if as_json:
        dump_one(found)
        return
    if not found.currencies:
        say("Nothing is on the record yet.")
    for one in found.currencies:
        say(f"{counted(one.obligations, 'open obligation')} in {one.currency}")
        rows = [
            ("Owed", money(one.owed)),
            ("Net debt", money(one.net_debt)),
            ("Leverage (owed over net debt)", _ratio(one.leverage)),
            ("Funds on tender", money(one.tendered)),
            ("Credit undrawn", money(one.credit)),
            ("Credit drawn", money(one.credit_drawn)),
            ("Concentration of debtors (0 to 1)", _ratio(one.debtor_concentration)),
            ("Concentration of media (0 to 1)", _ratio(one.medium_concentration)),
        ]
        print_table(rows, "<>")
        largest = [
            (p.party, money(p.owes), money(p.owed), money(p.liquidity), _ratio(p.leverage))
            for p in one.largest_parties[:_PARTIES_SHOWN]
        ]
        say()
        listing(("Largest parties", "Owes", "Is owed", "Liquidity", "Leverage"), largest, "<>>>>", "")


@with_groups
def rounds(where: Where, as_json: Json = False) -> None:
    """List past rounds."""
    with where.connected() as supervisor:
        past = list(supervisor.rounds())
    if as_json:
        dump(rounds=past)
    else:
        print_rounds(past)


@with_groups
def check(
    where: Where,
    number: Annotated[int | None, typer.Option("--round", metavar="N", help="By default, the last.")] = None,
    as_json: Json = False,
) -> None:
    """Audit the record, and check that a round kept the rules and was maximal."""
    with where.connected() as supervisor, progress("Checking every proof") as step:
        audit = supervisor.audit()
        number = max(audit["rounds"], default=None) if number is None else number
        step("Solving the round again")
        summary = None if number is None else supervisor.check(number)
    if audit["bad_seals"]:
        warn([f"{counted(audit['bad_seals'], 'edge')} cannot be read. `setoff record view` lists them."])
    shortfall = summary.get("shortfall", ()) if summary else ()
    warn([*shortfall, *([summary["grounds_lost"]] if summary and "grounds_lost" in summary else [])])
    if as_json:
        dump(**audit, round=number, summary=summary)
        return
    say(f"Every proof and hash holds, up to the state {audit['state']}.")
    if summary:
        proven = all(unit["optimal"] for unit in summary["units"])
        verdict = "maximal" if proven else f"{'not ' if shortfall else ''}as good as the search finds"
        say(f"Round {number} kept the rules, and was {verdict}.")
        if days := summary.get("fresh_days"):
            say(f"It left out {counted(summary['stale'], 'invoice')} as not reconciled within {days} days.")


@with_groups
def report(where: Where, number: Annotated[int, typer.Argument(metavar="ROUND")], out: ReportFile) -> None:
    """Write a round's report."""
    with where.connected() as supervisor:
        write_report(supervisor.report(number), out)


def _ratio(value: float | None) -> str:
    return "-" if value is None else f"{value:,.2f}"


COMMANDS: Commands = {command.__name__: command for command in (overview, rounds, check, report)}
