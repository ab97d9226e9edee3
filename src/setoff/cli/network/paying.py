"""A member's bank account and payment files."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.documents import Pain
from setoff.cli.network.joining import PROFILE, As, acting
from setoff.cli.network.output import SHORT_ID, Commands, counted, dump, find, listing, money
from setoff.cli.terminal import say, warn
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from setoff.network.client.drafts import Payments
    from setoff.network.client.member import Member
    from setoff.network.client.payment_files import PaymentFile
    from setoff.network.messages import Edge

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]

_SHOWN = 20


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


def accept_account(
    party: Annotated[str, typer.Argument(metavar="CREDITOR")],
    iban: Annotated[str, typer.Argument(metavar="IBAN", help="As the creditor told it to you.")],
    profile: As = PROFILE,
) -> None:
    """Pay a creditor at the IBAN that it has changed to. Check that by telephone first."""
    with acting(profile) as member:
        member.accept_account(party, iban)
    say(f"New payment files pay {party} at {iban}.")


def payments(
    which: Annotated[
        list[str] | None, typer.Argument(metavar="INVOICE", help="By default, all that you owe.")
    ] = None,
    out: Out = Path("payments"),
    day: Annotated[
        datetime | None,
        typer.Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day to pay on."),
    ] = None,
    due_by: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Only what is due by this day."),
    ] = None,
    on_due_date: Annotated[bool, typer.Option("--on-due-date", help="Pay each when it falls due.")] = False,
    version: Annotated[Pain, typer.Option("--pain", help="The version of pain.001.001.")] = Pain.v09,
    final: Annotated[
        bool,
        typer.Option("--withdraw", help="Number and keep the file, and keep what it pays out of all rounds."),
    ] = False,
    checked: Annotated[
        bool, typer.Option("--checked", help="Only if it pays just what the draft in the folder does.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Also pay what is on hold or in an earlier file.")
    ] = False,
    profile: As = PROFILE,
) -> None:
    """Write ISO 20022 pain.001 files for what you still owe. Without --withdraw, they are a draft."""
    from setoff.cli.network import payment_folder as folder
    from setoff.formats.documents.filing import filed_in
    from setoff.network.client.drafts import changes

    if checked and not final:
        raise InputError("--checked goes with --withdraw.")
    draft, made = folder.draft_in(out) if final else None, None
    if checked and draft is None:
        raise InputError(f"{out} has no draft. Run this without --withdraw and --checked, and check that.")
    try:
        # The folder first, so that nothing is withdrawn for files that cannot be written.
        with acting(profile) as member, filed_in(out, folder.KIND, []) as file:
            made = member.payments(
                day and day.date(),
                on_due_date=on_due_date,
                version=version.value,
                withdraw=final,
                again=again,
                only=_chosen(member, which) if which else None,
                due_by=due_by and due_by.date(),
                checked=draft if checked else None,
            )
            left_out = list(_left_out(made, member.name))
            if made.kept_out and not made.paid and out.exists():
                nothing = f"There is nothing new to pay, so {out} stays as it is."
                raise InputError(map(Problem, [nothing, *left_out]))
            new = folder.contents(made)
            kept = folder.earlier(out, member.payment_files(), new)
            for name, content in (new | kept).items():
                file(None, name, content)
    except BaseException:
        if made and made.number:
            warn([f"Payment file {made.number} is made, and not written. {_fetch(made.number)}"])
        raise
    _print_made(made, out)
    if kept:
        say(f"Earlier files are in {out / folder.EARLIER}.")
    warn(left_out)
    if any(line.day and line.day < date.today() for line in made.lines):
        warn(["The day of payment has passed, so your bank may refuse the file. Check --date."])
    if made.number and draft and draft.lines and (changed := changes(draft, made)):
        advice = f"If you do not agree, run `setoff member payment-files {made.number} --void`."
        warn([f"It differs from the last draft. {advice}", *changed])
    if made.paid and not final:
        risk = ", and a round may still discharge these" * any(edge.withdrawn != "all" for edge in made.paid)
        advice = "Check it. For the file that goes to your bank, run this again with --withdraw --checked."
        warn([f"This is a draft{risk}. {advice}"])


def payment_files(
    number: Annotated[int | None, typer.Argument(metavar="[NUMBER]", help="Fetch this one again.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write. By default, payments-NUMBER.")
    ] = None,
    void: Annotated[
        bool, typer.Option("--void", help="The bank never paid it: its invoices are owed as before.")
    ] = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """List your payment files, fetch one again, or void one."""
    from setoff.network.client.payment_files import numbered

    if number is None and (void or out):
        raise InputError("Give the file's number. `setoff member payment-files` lists them.")
    if void and out:
        raise InputError("Give --void or --out, not both.")
    with acting(profile) as member:
        if number is not None and void:
            member.void_payments(number)
        known = member.payment_files()
    shown = known if number is None else [numbered(known, number)]
    if number is None:
        done = None
    elif void:
        done = f"Payment file {number} is void. Delete any copy of it, also one that waits at your bank."
    else:
        done = _write_again(shown[0], known, out or Path(f"payments-{number}"))
    if as_json:
        dump(files=[{name: v for name, v in vars(one).items() if name != "files"} for one in shown])
    elif done:
        say(done)
    else:
        rows = ((one.number, f"{one.made_at:%Y-%m-%d %H:%M}", _totals(one), one.state) for one in shown)
        listing(("File", "Made", "Amount", "State"), rows, "><><", "You have made no payment file.")


def _write_again(wanted: "PaymentFile", known: list["PaymentFile"], out: Path) -> str:
    from setoff.cli.network import payment_folder as folder
    from setoff.formats.documents.filing import filed_in

    if wanted.void:
        raise InputError(
            f"Payment file {wanted.number} is void. Make a new one with `setoff member payments`."
        )
    if not wanted.files:
        raise InputError(f"Payment file {wanted.number} has no transfer, since credit notes pay all of it.")
    new = folder.messages(wanted.files)
    with filed_in(out, folder.KIND, []) as file:
        for name, content in (new | folder.earlier(out, known, new)).items():
            file(None, name, content)
    warn(filter(None, [wanted.warning]))
    return (
        f"Wrote payment file {wanted.number}, of {_totals(wanted)}, to {out}. Give it to your bank only once."
    )


def _chosen(member: "Member", which: list[str]) -> list["Edge"]:
    bills = (e for e in member.edges(kind="obligation") if e.debtor == member.name and not e.reversed)
    return find(which, list(bills), lambda edge: (edge.edge, [edge.id]), "the open invoices that you owe")


def _print_made(made: "Payments", out: Path) -> None:
    rows = [
        (line.id, line.party, line.to_account, line.day, money(line.signed_amount, line.currency))
        for line in made.lines
    ]
    listing(("Invoice", "Creditor", "Account", "On", "Amount"), rows, "<<<<>", "Nothing can be paid.")
    notes = [line for line in made.lines if line.credit_note]
    invoices = counted(len(made.lines) - len(notes), "invoice")
    say(f"Wrote {counted(len(made.files), 'payment file')} for {invoices} to {out}.")
    if made.number:
        say(f"Its number is {made.number}, and it transfers {_totals(made)}.")
        warn(
            f'It deducts the credit note "{note.id}". Once the bank has paid, record that with'
            f" `setoff member paid {note.edge[:SHORT_ID]} {note.amount:f}`."
            for note in notes
        )
    elif made.files:
        say(f"In all, {_totals(made)}.")
    warn(
        f"{line.name} is also in payment file {line.was_in_file}. If the bank gets both, you pay it twice."
        for line in made.lines
        if line.was_in_file
    )


def _left_out(made: "Payments", name: str) -> Iterator[str]:
    from setoff.network.client.planning import NO_OWN_ACCOUNT, NOT_ACCEPTED

    paid = {edge.edge for edge in made.paid}
    numbers = Counter(number for edge, number in made.kept_out if edge.edge not in paid)
    if held := numbers.pop(None, 0):
        yield (
            f"Left out {counted(held, 'invoice')} on hold, or in a file that your book does not have. To pay"
            " one, put it back with `setoff member withdraw --undo`."
        )
    if files := sorted(filter(None, numbers)):
        yield (
            f"Left out {counted(numbers.total(), 'invoice')} in payment file {', '.join(map(str, files))}."
            f" Did one never reach your bank? {_fetch(files[0] if len(files) == 1 else 'NUMBER')}"
        )
    for edge, amount, reason in made.unpaid[:_SHOWN]:
        what = f'{money(amount, edge.currency)} of "{edge.id}"'
        if edge.reversed and edge.creditor == name:
            yield f"Not deducted: {what} from {edge.debtor}, since {reason}."
        else:
            yield f"Not paid: {what} to {edge.creditor}, since {reason}."
    if len(made.unpaid) > _SHOWN:
        yield f"... and {len(made.unpaid) - _SHOWN:,} more, which unpaid.csv lists."
    if any(reason == NO_OWN_ACCOUNT for *_, reason in made.unpaid):
        yield "Sign the account that you pay from with `setoff member account IBAN`."
    if any(reason.endswith(NOT_ACCEPTED) for *_, reason in made.unpaid):
        yield "To accept a new account, run `setoff member accept-account CREDITOR IBAN`."


def _fetch(number: int | str) -> str:
    return f"Fetch it with `setoff member payment-files {number}`."


def _totals(one: "Payments | PaymentFile") -> str:
    return " and ".join(money(amount, code) for code, amount in one.totals.items()) or "nothing"


COMMANDS: Commands = {
    command.__name__.replace("_", "-"): command
    for command in (account, accept_account, payments, payment_files)
}
