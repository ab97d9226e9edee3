"""A member's bank account and payment files."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.documents import Pain
from setoff.cli.network.joining import PROFILE, As, acting
from setoff.cli.network.output import (
    Commands,
    counted,
)
from setoff.cli.terminal import say, warn
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.network.client.member import Member

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]


def account(
    iban: Annotated[str, typer.Argument(metavar="IBAN")],
    bic: Annotated[str, typer.Option("--bic", metavar="BIC")] = "",
    name: Annotated[str, typer.Option(help="The account's holder, if not your name here.")] = "",
    profile: As = PROFILE,
) -> None:
    """Sign your bank account, for your own payment files and your debtors'."""
    with acting(profile) as member:
        member.set_account(iban, bic, name)
    say("Your account is signed. Only your debtors and the operator can read it.")


def payments(
    out: Out = Path("payments"),
    day: Annotated[
        datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")
    ] = None,
    on_due_date: Annotated[bool, typer.Option("--on-due-date", help="Pay each when it falls due.")] = False,
    version: Annotated[Pain, typer.Option("--pain", help="The version of pain.001.001.")] = Pain.v09,
    hold: Annotated[
        bool,
        typer.Option("--withdraw", help="Keep what the files pay out of all rounds, so it is paid once."),
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Also pay what is kept out of all rounds, as by earlier files.")
    ] = False,
    profile: As = PROFILE,
) -> None:
    """Write ISO 20022 pain.001 files for what you still owe."""
    from setoff.formats.documents.filing import filed_in

    # The folder first, so that nothing is withdrawn for files that cannot be written.
    with acting(profile) as member, filed_in(out, "payment", []) as file:
        held = set() if again else _held(member)
        made = member.payments(
            day and day.date(),
            on_due_date=on_due_date,
            version=version.value,
            withdraw=hold,
            again=again,
        )
        # Another command may have paid them meanwhile.
        skipped = len(held - {edge.edge for edge in made.paid} if made.paid or again else _held(member))
        advice = (
            f"Left out {counted(skipped, 'invoice')} that you keep out of all rounds, as earlier files do."
            " If no such file went to the bank, give --again."
        )
        if skipped and not made.paid and out.exists():
            raise InputError(f"There is nothing new to pay, so {out} stays as it is. {advice}")
        for code, xml in made.files.items():
            file(None, f"payments-{code}.xml", xml)
        file(None, "unpaid.csv", made.unpaid_csv())
    notes = [edge.id for edge in made.paid if edge.reversed]
    say(
        f"Wrote {counted(len(made.files), 'payment file')} for {counted(len(made.paid), 'invoice')} to {out}."
    )
    if skipped:
        warn([advice])
    if notes and hold:
        warn([f"The files deduct {', '.join(notes)}. Record what is used with `setoff member paid`."])
    if made.unpaid:
        warn([f"{out / 'unpaid.csv'} says why they do not pay {counted(len(made.unpaid), 'invoice')}."])
    if not hold and any(edge.withdrawn != "all" for edge in made.paid):
        warn(
            ["A round may still discharge these. Before you send the files, run this again with --withdraw."]
        )


def _held(member: "Member") -> set[str]:
    return {
        e.edge for e in member.edges(kind="obligation") if (e.withdrawn, e.debtor) == ("all", member.name)
    }


COMMANDS: Commands = {command.__name__: command for command in (account, payments)}
