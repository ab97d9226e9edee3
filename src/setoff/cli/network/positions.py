"""A member's recorded edges: looking at them, changing them, and fetching their documents."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.joining import PROFILE, As, acting, opened
from setoff.cli.network.lines import Intent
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
    from setoff.network.client.member import Member
    from setoff.network.client.notice import Notice
    from setoff.network.messages import Edge, Receipt

One = Annotated[str, typer.Argument(metavar="INVOICE", help="An invoice number, or an edge's id.")]


def status(profile: As = PROFILE, as_json: Json = False) -> None:
    """Show what you owe and are owed, and what clearing has saved you."""
    from setoff.network.settings import Profile, read_settings

    with opened(profile) as (network, member):
        me = member.status()
        member._signer.keeper.catch_up()
        if pins := read_settings(Profile, profile).pins:
            idle = sorted(pins.keys() - {one.name for one in network.members()})
            warn(Problem(f'no member is named "{n}", so its pin guards nothing.', str(profile)) for n in idle)
    if as_json:
        dump_one(me)
        return
    say(f"{me.name or 'These keys'}: {me.standing}. {counted(me.inbox, 'proposal')} in the inbox.")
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
    closed: Annotated[bool, typer.Option("--all", help="Settled and cancelled ones too.")] = False,
    search: Annotated[str | None, typer.Option(metavar="TEXT", help="Part of a number or a name.")] = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """List your recorded obligations, lines and balances."""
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
    if as_json:
        dump(edges=found)
        return
    rows = (
        (e.edge[:SHORT_ID], e.id, in_words(e), "" if e.unlimited else money(e.outstanding), _state(e))
        for e in found
    )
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


def paid(
    which: One,
    amount: Annotated[
        str | None, typer.Argument(metavar="[AMOUNT]", help="By default, all that is left.")
    ] = None,
    intent: Intent = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """As the creditor, record a payment received outside the network."""
    with acting(profile) as member, progress("Recording the payment"):
        before = _recorded(member, which)
        receipt = member.record_payment(before, amount, intent=intent)
        after = _recorded(member, before.edge)
    received, left, cleared = (
        money(figure, after.currency)
        for figure in (after.paid - before.paid, after.outstanding, after.cleared)
    )
    _changed(receipt, f"Recorded a payment of {received}. {left} is left.", as_json)
    if after.cleared > before.cleared:
        warn([f"A round ran meanwhile, and {cleared} is now set off. Refund anything paid twice."])


def cancel(which: One, intent: Intent = None, profile: As = PROFILE, as_json: Json = False) -> None:
    """Cancel a tender, credit line or acceptance. An obligation takes both parties."""
    with acting(profile) as member, progress("Cancelling"):
        edge = _recorded(member, which).edge
        receipt = member.cancel(edge, intent=intent)
        is_open = any(one.edge == edge and one.status != "cancelled" for one in _in_book(member))
    waits = "Your consent is kept. It is cancelled once the other party cancels it too."
    _changed(receipt, waits if is_open else "It is cancelled.", as_json)


def book(which: One, intent: Intent = None, profile: As = PROFILE, as_json: Json = False) -> None:
    """As the medium, record that a balance is now in your own books."""
    with acting(profile) as member, progress("Recording"):
        receipt = member.book_balance(_recorded(member, which), intent=intent)
    _changed(receipt, "The balance is booked.", as_json)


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


def _state(edge: "Edge") -> str:
    if edge.status != "open":
        return edge.status
    notes = [
        ""
        if edge.withdrawn == "none"
        else f"withdrawn from {'the next round' if edge.withdrawn == 'next' else 'all rounds'}",
        f"{edge.cancel_asked_by} asks to cancel" if edge.cancel_asked_by else "",
    ]
    return ", ".join(filter(None, notes))


def _find(member: "Member", which: list[str]) -> list["Edge"]:
    return find(which, list(member.edges()), lambda edge: (edge.edge, [edge.id]), "your open edges")


def _in_book(member: "Member") -> list["Edge"]:
    from setoff.network.client.edges import recorded

    return recorded(member._signer, from_record=False)


def _recorded(member: "Member", which: str) -> "Edge":
    """From the book, so that it needs no operator. An open edge goes before a closed one of its number."""
    among = _in_book(member)
    if any(edge.id == which and edge.status == "open" for edge in among):
        among = [edge for edge in among if edge.status == "open"]
    return find([which], among, lambda edge: (edge.edge, [edge.id]), "your edges")[0]


def _changed(receipt: "Receipt", words: str, as_json: bool) -> None:
    if as_json:
        dump(receipts=[receipt])
    else:
        say("This was done before." if receipt.repeated else words)


COMMANDS: Commands = {
    command.__name__: command
    for command in (status, edges, withdraw, paid, cancel, book, preview, notice, resync)
}
