"""The operator's commands. Each asks the running service, with the keys in the network's folder."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.groups import with_groups
from setoff.cli.network.hosting import Home, PolicyFlags
from setoff.cli.network.output import Commands, dump, dump_one, listing, money, report_receipts
from setoff.cli.record import unlock_keys
from setoff.cli.terminal import print_json, print_table, progress, say
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from setoff.network.client.network import Network
    from setoff.network.client.officers import Operator
    from setoff.network.messages import Round

Applicants = Annotated[
    list[str] | None, typer.Argument(metavar="[APPLICANT]...", help="Names or fingerprints.")
]
Name = Annotated[str, typer.Argument(metavar="MEMBER")]
ReportFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="Write the report here.")]


@dataclass(frozen=True)
class Where:
    folder: Home
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="By default, where DIR is served.")
    ] = None

    @contextmanager
    def connected(self) -> Iterator[tuple["Network", "Operator"]]:
        from setoff.network.client.network import connect
        from setoff.network.folder import Folder

        home = Folder(self.folder)
        with connect(self.url or home.url(), network=home.genesis.id.hex()) as network:
            yield network, network.operator(unlock_keys(home.keys_path("operator")))


@with_groups
def status(where: Where, as_json: Json = False) -> None:
    """Say how far the record goes, and when the next round is."""
    with where.connected() as (network, _):
        info = network.status()
    if as_json:
        dump(name=network.name, network=network.id, **info.model_dump(mode="json", exclude={"genesis"}))
        return
    when = "as cycles appear" if info.continuous else f"{info.next_round_at or 'on demand'}"
    rows = [("Network", network.id), ("Members", f"{info.members:,}"), ("Transactions", f"{info.position:,}")]
    say(network.name)
    print_table([*rows, ("State", info.state), (f"Round {info.next_round}", when)], "<<")


@with_groups
def members(where: Where, as_json: Json = False) -> None:
    """List the applicants and the members."""
    with where.connected() as (network, operator):
        listed = [*operator.applications(), *network.members()]
    if as_json:
        dump(members=listed)
    else:
        rows = ((one.name, one.standing, one.fingerprint) for one in listed)
        listing(("Name", "Standing", "Fingerprint"), rows, "<<<", "Nobody has applied yet.")


@with_groups
def admit(
    where: Where,
    applicants: Applicants = None,
    everyone: Annotated[bool, typer.Option("--all", help="All who are waiting.")] = False,
    as_json: Json = False,
) -> None:
    """Put applicants on the record. First compare each one's fingerprint with the firm itself."""
    if bool(applicants) == everyone:
        raise InputError("Name the applicants, or give --all.")
    with where.connected() as (_, operator):
        chosen = _fingerprints(operator, applicants)
        report_receipts(operator.admit(chosen), list(chosen.values()), "Admitted", as_json)


@with_groups
def decline(where: Where, applicants: Applicants = None, as_json: Json = False) -> None:
    """Turn applicants away."""
    if not applicants:
        raise InputError("Name the applicants.")
    with where.connected() as (_, operator):
        chosen = _fingerprints(operator, applicants)
        report_receipts(operator.decline(chosen), list(chosen.values()), "Declined", as_json)


@with_groups
def suspend(where: Where, name: Name) -> None:
    """Keep a member's edges out of rounds, as when it has defaulted. The rest still clears."""
    with where.connected() as (_, operator):
        say(f"{operator.suspend(name).name} is suspended. What it owes and is owed stands.")


@with_groups
def reinstate(where: Where, name: Name) -> None:
    """End a suspension."""
    with where.connected() as (_, operator):
        say(f"{operator.reinstate(name).name} takes part again.")


@with_groups
def policy(where: Where, flags: PolicyFlags) -> None:
    """Change the rules, the schedule or admission, and print the policy as JSON."""
    changes = flags.changes()
    with where.connected() as (_, operator):
        print_json((operator.set_policy(**changes) if changes else operator.policy()).model_dump(mode="json"))


@with_groups
def preview(where: Where, as_json: Json = False) -> None:
    """Give each member a preliminary notice, so that it can withdraw obligations."""
    with where.connected() as (_, operator), progress("Solving"):
        found = operator.preview()
    if as_json:
        dump_one(found)
    else:
        amounts = ", ".join(money(amount, code) for code, amount in found.discharged.items())
        say(f"Round {found.round} would discharge {amounts or 'nothing'}. Members can fetch their notices.")


@with_groups
def run(where: Where, as_json: Json = False) -> None:
    """Run a round now. It takes effect whole or not at all."""
    with where.connected() as (_, operator), progress("Opening the round") as step:
        shown = set()

        def tell(round_: "Round") -> None:
            if (text := f"{round_.step or 'Ending'}, {round_.progress or 0:.0%}") not in shown:
                shown.add(text)
                step(text)

        done = operator.run_round(tell)
    if as_json:
        dump_one(done)
    else:
        say(f"Round {done.round} is committed.")
        print_rounds([done])


@with_groups
def rounds(where: Where, as_json: Json = False) -> None:
    """List past rounds."""
    with where.connected() as (_, operator):
        past = list(operator.rounds())
    if as_json:
        dump(rounds=past)
    else:
        print_rounds(past)


@with_groups
def report(where: Where, number: Annotated[int, typer.Argument(metavar="ROUND")], out: ReportFile) -> None:
    """Write a round's report, which shows every party."""
    with where.connected() as (_, operator):
        write_report(operator.report(number), out)


def write_report(page: str, out: Path) -> None:
    from setoff.report.page import report_file

    with report_file(out) as stage:
        stage.write_bytes(page.encode())
    say(f"Wrote {out}.")


def print_rounds(past: Sequence["Round"]) -> None:
    rows: list[tuple[object, ...]] = []
    for one in past:
        head = (one.round, f"{one.opened_at:%Y-%m-%d %H:%M}", one.status)
        figures = [
            (each.currency, *map(money, (each.discharged, each.tendered, each.credit_drawn, each.after.owed)))
            for each in one.outcomes
        ]
        rows += ((*head, *cells) for cells in figures or [("",) * 5])
    header = ("Round", "Opened (UTC)", "Status", "", "Discharged", "Funds used", "Credit drawn", "Still owed")
    listing(header, rows, "><<<>>>>", "No round has run yet.")
    for one in past:
        if one.failure:
            say(f"Round {one.round}: {one.failure}")


def _fingerprints(operator: "Operator", given: list[str] | None) -> dict[str, str]:
    """Names by fingerprint."""
    waiting = {one.fingerprint: one.name for one in operator.applications()}
    chosen: dict[str, str] = {}
    problems = []
    for text in given or ():
        found = [key for key, name in waiting.items() if text in (key, name)]
        if len(found) != 1:
            cause = (
                f"have this name. Give one fingerprint: {', '.join(found)}" if found else "is waiting as that"
            )
            problems.append(Problem(f'"{text}": {"several applicants" if found else "nobody"} {cause}.'))
        chosen |= {key: waiting[key] for key in found}
    if problems:
        raise InputError(problems)
    return chosen if given else waiting


COMMANDS: Commands = {
    command.__name__: command
    for command in (status, members, admit, decline, suspend, reinstate, policy, preview, run, rounds, report)
}
