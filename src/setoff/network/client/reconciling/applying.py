"""Carrying out what a reconciliation found to be certain, and keeping what is in doubt out of harm's way.

Each step names a running total, so one that is repeated after a kill does nothing twice.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from setoff.model.errors import InputError
from setoff.network.client import amending, changes, edges, inbox, questions, receiving, sending
from setoff.network.client.book.remittances import Remittances
from setoff.network.client.invoices import Invoices
from setoff.network.client.reconciling.differences import (
    Amend,
    Cancel,
    Confirm,
    Difference,
    Pay,
    Reconciliation,
    Remainder,
    Retract,
    Send,
    Step,
    Unsay,
)
from setoff.network.client.reconciling.items import known_minor
from setoff.network.client.signer import Signer, accepted
from setoff.network.client.uploads import Upload
from setoff.network.corrections import Correction

_CHANGED = "It has changed since it was reconciled. Reconcile again."


def apply(signer: Signer, found: Reconciliation) -> Reconciliation:
    remainder = found._remainder
    if remainder.owner != signer.name:
        raise InputError(f"This is the reconciliation of {remainder.owner}.")
    # First, so that no round takes what is about to be recorded as paid.
    _hold(signer, found.differences)
    now = _known_now(signer)
    done = [_carry_out(signer, one, now) if one.status == "certain" else one for one in found.differences]
    done = _send(signer, done)
    refused = {one._basis.edge for one in done if one.status == "refused" and one._basis}
    _remember(signer, remainder, done, refused)
    with signer.keeper.current() as book:
        live = {own.edge.id for own in book.live_edges()} - refused
        ended = [id_ for id_ in remainder.cleared_up if id_ in live]
        said = {id_.hex(): book.intents.instruction(id_.hex()) for id_ in ended}
    lifted = [id_ for id_, one in said.items() if one and one.fields["rounds"] == "next"]
    edges.withdraw(signer, lifted, "none")
    edges.withdraw(signer, [id_.hex() for id_ in refused & _live(signer)], "next")
    questions.vouch(signer, [id_.hex() for id_ in remainder.still_open if id_ in live])
    return replace(found, differences=done)


def _live(signer: Signer) -> set[bytes]:
    with signer.keeper.book() as book:
        return {own.edge.id for own in book.live_edges()}


def _hold(signer: Signer, differences: Sequence[Difference]) -> None:
    live = _live(signer)
    held = {one._basis.edge for one in differences if one.held and one._basis}
    for receipt in edges.withdraw(signer, [id_.hex() for id_ in held & live], "next"):
        if receipt.refusal not in (None, "edge_closed"):
            accepted(receipt)


def _known_now(signer: Signer) -> dict[bytes, int]:
    """By each invoice's latest edge."""
    sent = receiving.sent_terms(signer)
    with signer.keeper.current() as book:
        return {one.edge.id: known_minor(book, one) for one in Invoices(book.edges(), sent).all}


def _carry_out(signer: Signer, difference: Difference, now: dict[bytes, int]) -> Difference:
    """All but what is sent together."""
    basis, steps = difference._basis, difference._steps
    if basis and now.get(basis.edge) != basis.known_minor:
        is_done = all(isinstance(step, Pay) and now.get(basis.edge) == step.total_minor for step in steps)
        return replace(difference, status="done") if is_done else _refused(difference, _CHANGED)
    try:
        for step in steps:
            _take(signer, step)
    except InputError as error:
        return _refused(difference, str(error))
    return difference if any(isinstance(step, Send) for step in steps) else replace(difference, status="done")


def _take(signer: Signer, step: Step) -> None:
    match step:
        case Pay(edge, total_minor) if edge.terms.creditor == signer.name:
            accepted(receiving.receive_in_all(signer, edge, total_minor))
        case Pay(edge, total_minor):
            invoice = receiving.with_awaited(signer, edge)
            if total_minor > invoice.received_minor:
                with signer.keeper.book() as book:
                    fields = receiving.note_paid(book, invoice, total_minor)
                accepted(signer.repeat([fields])[0])
        case Unsay(edge):
            receiving.unsay_paid(signer, edge)
        case Amend(edge, total_minor):
            amending.correct(signer, edge, lambda _: Correction(total_minor))
        case Cancel(edge):
            changes.cancel(signer, edge.id.hex(), None)
        case Confirm(proposal):
            accepted(inbox.confirm(signer, [proposal])[0])
        case Retract(proposal):
            accepted(inbox.dispute(signer, [(proposal, "It is paid, in whole or in part.")])[0])


def _send(signer: Signer, differences: Sequence[Difference]) -> list[Difference]:
    done = list(differences)
    rows = {
        at: step.row
        for at, one in enumerate(done)
        if one.status == "certain"
        for step in one._steps
        if isinstance(step, Send)
    }
    sent = sending.send(signer, Upload(list(rows.values())), True, False)
    for at, row in zip(rows, sent.rows, strict=True):
        refusal = row.verdict == "refused" and row.detail.partition(": ")[2]
        done[at] = _refused(done[at], refusal) if refusal else replace(done[at], status="done")
    return done


def _remember(signer: Signer, remainder: Remainder, done: Sequence[Difference], refused: set[bytes]) -> None:
    """A line counts once all that it pays is recorded."""
    with signer.keeper.current() as book:
        remittances = Remittances(book.database)
        before = remittances.lines()
        lines = [one for one in remainder.lines if not before.get(one.key) and refused.isdisjoint(one.shares)]
        new_minor = Counter[bytes]()
        for line in lines:
            new_minor.update(line.shares)
        totals_minor = {
            first: before_minor + new_minor[id_]
            for id_, (first, before_minor) in remainder.remitted.items()
            if id_ in new_minor
        }
        seen = dict.fromkeys(set(remainder.uncounted) - before.keys(), False)
        remittances.add(seen | {line.key: True for line in lines}, totals_minor)
        for edge_id in remainder.listed.keys() - refused:
            remittances.note_listed(*remainder.listed[edge_id])
        for edge_id in remainder.cleared_up:
            remittances.note_doubt(edge_id, None)
        for one in done:
            if one._doubt and one._basis and (own := book.edge(one._basis.edge)):
                remittances.note_doubt(own.edge.id, one._doubt._replace(paid_minor=own.paid_minor))


def _refused(difference: Difference, why: str) -> Difference:
    return replace(
        difference, status="refused", remedy=f"{difference.remedy} Not all of that could be done: {why}"
    )
