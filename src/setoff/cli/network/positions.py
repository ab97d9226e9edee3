"""A member's recorded edges: looking at them, keeping them out of rounds, and fetching their documents."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.joining import PROFILE, As, acting, opened
from setoff.cli.network.output import (
    SHORT_ID,
    Commands,
    counted,
    dump,
    dump_one,
    find,
    in_words,
    listing,
    money,
    report_receipts,
)
from setoff.cli.terminal import progress, say, warn
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from setoff.network.client.figures import Figures
    from setoff.network.client.member import Member
    from setoff.network.client.notice import Notice
    from setoff.network.messages import Edge


def status(profile: As = PROFILE, as_json: Json = False) -> None:
    """Show what you owe and are owed, and what clearing has saved you."""
    from setoff.network.settings import Profile, read_settings

    with opened(profile) as (network, member):
        me = member.status()
        member._signer.keeper.catch_up()
        if me.standing in ("member", "suspended"):
            # The operator cannot count those that only the book knows.
            me = me.model_copy(update={"questions": len(member.questions())})
        if pins := read_settings(Profile, profile).pins:
            idle = sorted(pins.keys() - {one.name for one in network.members()})
            warn(Problem(f'no member is named "{n}", so its pin guards nothing.', str(profile)) for n in idle)
    if as_json:
        dump_one(me)
        return
    waiting = counted(me.inbox, "proposal") + f" and {counted(me.questions, 'question')}" * bool(me.questions)
    say(f"{me.name or 'These keys'}: {me.standing}. {waiting} in the inbox.")
    rows = (
        (p.currency, *map(money, (p.owes, p.owed, p.saved, p.balances_owes, p.balances_owed)))
        for p in me.positions
    )
    header = ("", "You owe", "You are owed", "Debts cleared", "Balances you owe", "Balances you hold")
    listing(header, rows, "<>>>>>", "Nothing is on the record yet.")


def edges(
    from_record: Annotated[
        bool, typer.Option("--from-record", help="Read the whole record, which shows that none is hidden.")
    ] = False,
    closed: Annotated[bool, typer.Option("--all", help="Settled, cancelled and replaced ones too.")] = False,
    search: Annotated[str | None, typer.Option(metavar="TEXT", help="Part of a number or a name.")] = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """List your recorded obligations, lines and balances."""
    from setoff.network.client.figures import figures_of

    with acting(profile) as member:
        if from_record:
            part = (search or "").casefold()
            found = [
                edge
                for edge in member.recorded()
                if (closed or edge.status == "open")
                and any(part in text.casefold() for text in (edge.id, edge.debtor, edge.creditor))
            ]
        else:
            try:
                found = list(member.edges(status=None if closed else "open", search=search))
            except ConnectionError as error:
                advice = ". With --from-record it asks the validators." * bool(
                    member._signer.connection.chain
                )
                raise ConnectionError(f"{error}{advice}") from None
        invoices = {} if as_json else figures_of(member._signer, found)
    if as_json:
        dump(edges=found)
        return
    rows = (_row(edge, invoices.get(edge.edge)) for edge in found)
    listing(("Id", "Invoice", "Terms", "Outstanding", ""), rows, "<<<><", "You have none.")


def withdraw(
    which: Annotated[list[str], typer.Argument(metavar="INVOICE...", help="Invoice numbers, or edges' ids.")],
    always: Annotated[bool, typer.Option("--always", help="From every round, until you undo it.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Put them back.")] = False,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Keep obligations or lines out of the next round."""
    if always and undo:
        raise InputError("Give --always or --undo, not both.")
    with opened(profile) as (network, member):
        receipts = member.withdraw(_find(member, which), "none" if undo else "all" if always else "next")
        latest = next(network.rounds(), None)
    if latest and latest.status == "open" and not undo:
        warn([f"Round {latest.round} is running, and may still set these off. Wait for it before you pay."])
    report_receipts(receipts, which, "Put back" if undo else "Withdrawn", as_json)


def preview(profile: As = PROFILE, as_json: Json = False) -> None:
    """Show your preliminary notice of the next round."""
    with acting(profile) as member:
        _print_notice(member.preview(), as_json)


def notice(
    number: Annotated[int | None, typer.Argument(metavar="[ROUND]", help="By default, your last.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the notice and the journal here.")
    ] = None,
    codes: Annotated[
        list[str] | None, typer.Option("--account", metavar="NAME=CODE", help="As in payables=2100.")
    ] = None,
    check: Annotated[bool, typer.Option(help="Check it against the public record.")] = True,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Fetch your notice of a round, and its journal."""
    accounts = {name.strip(): code for name, _, code in (pair.partition("=") for pair in codes or ())}
    with acting(profile) as member, progress("Checking the record"):
        number = next((one.round for one in member.rounds()), None) if number is None else number
        if number is None:
            raise InputError("No round has touched your obligations yet.")
        found = member.notice(number, check=check)
    if out:
        files = {"notice.html": found.html().encode(), "notice.csv": found.csv(), "notice.json": found.json()}
        files["journal.csv"] = found.journal(accounts)
        _write(out, f"round_{number}", {f"round-{number}-{name}": content for name, content in files.items()})
    _print_notice(found, as_json)
    if out and not as_json:
        say(f"Wrote the notice and the journal to {out}.")


def resync(profile: As = PROFILE, as_json: Json = False) -> None:
    """Accept a record that was rolled back, and send again what the network has lost."""
    with acting(profile) as member, progress("Reading the record"):
        done = member.resync()
    if as_json:
        dump(lost=done.lost, sent=done.sent, left=done.left)
        return
    for sentence in done.lost or ["The record has all that your book had seen of yours."]:
        say(sentence)
    say(f"Your book is up to date. Sent {counted(done.sent, 'item')} again, and your standing instructions.")
    warn(done.left)


def _write(out: Path, kind: str, files: dict[str, bytes]) -> None:
    from setoff.formats.documents.filing import filed_in

    with filed_in(out, kind, []) as file:
        for name, content in files.items():
            file(None, name, content)


def _print_notice(found: "Notice", as_json: bool) -> None:
    warn(found.warnings)
    if as_json:
        head = {name: getattr(found, name) for name in ("round", "day", "preliminary", "checked")}
        dump(
            **head, saved={code: f"{amount:f}" for code, amount in found.saved.items()}, entries=found.entries
        )
        return
    saved = ", ".join(money(amount, code) for code, amount in found.saved.items() if amount) or "none"
    verb = "would discharge" if found.preliminary else "discharged"
    say(f"Round {found.round} {verb} {saved} of your debts.")
    touched = [entry for entry in found.entries if entry.set_off]
    rows = (
        (e.id, in_words(e), money(e.set_off), "" if e.unlimited else money(e.before - e.set_off))
        for e in touched
    )
    listing(("Invoice", "Terms", "Set off", "Left"), rows, "<<>>", "It touches none of your edges.")
    if found.checked:
        say("The public record says the same, and the proofs of your edges hold.")


def _row(edge: "Edge", invoice: "Figures | None") -> tuple[str, ...]:
    """A corrected invoice shows its total, where its edge has what was left of that."""
    terms, is_latest = in_words(edge), invoice and invoice.edge.edge == edge.edge
    if invoice and is_latest and invoice.is_corrected:
        terms = in_words(edge.model_copy(update={"amount": invoice.total, "memo": "corrected"}))
    if edge.status != "open":
        notes = (
            [f"{edge.status}."]
            if not (edge.status == "replaced" and is_latest)
            else ["settled, with a refund."]
        )
    else:
        rounds = {"next": "the next round", "all": "all rounds"}.get(edge.withdrawn)
        asks = edge.cancel_asked_by and f"{edge.cancel_asked_by} asks to cancel it."
        notes = [f"withdrawn from {rounds}."] if rounds else []
        notes += [f"Out of rounds: {edge.kept_out}"] if edge.kept_out else [asks] if asks else []
    if invoice and is_latest and invoice.said_paid:
        notes.append(f"Your payment of {money(invoice.said_paid)} is unconfirmed.")
    left = "" if edge.unlimited else money(edge.outstanding)
    return edge.edge[:SHORT_ID], edge.id, terms, left, " ".join(notes).removesuffix(".")


def _find(member: "Member", which: list[str]) -> list["Edge"]:
    return find(which, list(member.edges()), lambda edge: (edge.edge, [edge.id]), "your open edges", in_words)


COMMANDS: Commands = {
    command.__name__: command for command in (status, edges, withdraw, preview, notice, resync)
}
