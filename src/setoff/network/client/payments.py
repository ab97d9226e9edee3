"""Payment files for what a member still owes, to the accounts that its creditors have signed."""

import secrets
import time
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError, Problem
from setoff.network.client import holds, inbox
from setoff.network.client.accounts import Accounts, signed_accounts
from setoff.network.client.book.filings import Filing, Filings, Part
from setoff.network.client.book.intents import withdrawal
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.remittances import Remittances
from setoff.network.client.connection import Connection
from setoff.network.client.drafts import Payments, require_same
from setoff.network.client.edges import annotated, keep_holds, operators_list
from setoff.network.client.invoices import Invoices, said_paid, unconfirmed_minor
from setoff.network.client.planning import Order, Owed, planned
from setoff.network.client.signer import Signer
from setoff.network.messages import Edge, Page, Round
from setoff.network.refusals import refuse
from setoff.network.terms import minor_units, proposal_of

_CHANGED = "Your obligations changed while the payment files were made. Make them again."
_PAUSE_S = 0.3


def payments(signer: Signer, order: Order, withdraw: bool, checked: Payments | None) -> Payments:
    """To `withdraw`, it claims the edges, has them withdrawn, and last stores the files. What a kill leaves
    only claimed is paid by the next files.
    """
    draft = _draft(signer, order, strict=checked is None)
    require_same(checked, draft)
    if not (withdraw and draft.paid):
        return draft
    _claim(signer, draft.paid)
    try:
        signer.repeat(withdrawal(edge.edge, "all") for edge in draft.paid)
        # A round that opened before the withdrawal may yet discharge some of them.
        _wait_for_round(signer.connection)
        made = _file(signer, order, draft, checked)
    except InputError:
        _put_back(signer, draft.paid)
        raise
    # The files are stored, so nothing may keep them from the caller. A claim that stays is harmless.
    with suppress(ConnectionError, InputError):
        _put_back(signer, draft.paid)
    return made


class _Told(NamedTuple):
    """The operator's open obligations, the ids of those of which it has a correction, and the accounts."""

    edges: list[Edge]
    corrected: set[str]
    accounts: Accounts


def _ask(signer: Signer) -> _Told:
    edges = operators_list(signer, kind="obligation", status="open")
    boxes = ("inbox", "sent") if any(edge.kept_out for edge in edges) else ()
    corrected = {one.replaces for box in boxes for one in inbox.listed(signer, box) if one.replaces}
    return _Told(edges, corrected, signed_accounts(signer))


def _draft(signer: Signer, order: Order, *, strict: bool) -> Payments:
    """From the book, with a proof for each edge."""
    told = _ask(signer)
    with signer.keeper.current(Wanted(everything=True)) as book:
        edges = _open_edges(book, told.edges)
        owed = _owed(book, edges, order, told.corrected)
    keep_holds(signer, edges, told.edges)
    if strict and (problems := list(_not_payable(order, edges, owed, signer.name))):
        raise InputError(map(Problem, problems))
    return planned(signer.name, signer.genesis, owed, told.accounts, order).payments


def _file(signer: Signer, order: Order, draft: Payments, checked: Payments | None) -> Payments:
    """Planned and stored in one step, so that of two who make files at once only one pays. What has come
    since the `draft` is left to the next files, unless it changes what was `checked`.
    """
    name, told, claimed = signer.name, _ask(signer), {edge.edge for edge in draft.paid}
    with signer.keeper.current(Wanted(everything=True)) as book:
        edges = [edge for edge in _open_edges(book, told.edges) if checked or edge.edge in claimed]
        owed, filings = _owed(book, edges, order, told.corrected), Filings(book.database)
        # A rebuilt book numbers its files from 1 again, so a number cannot tell their transfers apart.
        plan = planned(name, book.genesis, owed, told.accounts, order, batch=secrets.token_hex(16))
        made = plan.payments
        require_same(checked, made)
        if not all(book.intents.is_held(bytes.fromhex(edge.edge)) for edge in made.paid):
            raise InputError(_CHANGED)
        number = filings.next_number if made.paid else None
        if number:
            filings.add(
                Filing(number, plan.made_at, False, dict(made.files)), plan.transfers, plan.discharges
            )
            for edge in made.paid:
                holds.mark_as_filed(book, bytes.fromhex(edge.edge))
    seen = claimed | {edge.edge for edge in edges}
    return replace(
        made,
        number=number,
        unpaid=[*(one for one in draft.unpaid if one[0].edge not in seen), *made.unpaid],
        kept_out=[*(one for one in draft.kept_out if one[0].edge not in seen), *made.kept_out],
    )


def _wait_for_round(connection: Connection) -> None:
    """Return once the round that is open now, if any, has ended."""
    transport = connection.transport
    give_up_s = time.monotonic() + transport.patience_s
    for latest in transport.call(Page[Round], "GET", "/rounds", query={"limit": 1}).items:
        while transport.call(Round, "GET", f"/rounds/{latest.round}").status == "open":
            if time.monotonic() >= give_up_s:
                raise refuse(Refusal.ROUND_IN_PROGRESS, "A round is running. Try again when it has ended.")
            time.sleep(_PAUSE_S)


def _claim(signer: Signer, edges: Sequence[Edge]) -> None:
    with signer.keeper.book() as book:
        for edge in edges:
            edge_id = bytes.fromhex(edge.edge)
            if not book.intents.is_filed(edge_id):
                claim = holds.for_file(book, edge_id, edge.withdrawn)._replace(claimed=True)
                book.intents.instruct(edge.edge, claim._replace(filed_after_minor=None))


def _put_back(signer: Signer, edges: Sequence[Edge]) -> None:
    """What no file pays must not look as if one did."""
    with signer.keeper.book() as book:
        found = {edge.edge: book.intents.instruction(edge.edge) for edge in edges}
    holds.lift(signer, {id_: one for id_, one in found.items() if one and one.claimed})


def _open_edges(book: Book, told: Sequence[Edge]) -> list[Edge]:
    return annotated(book, [own for own in book.live_edges() if own.edge.terms.kind is Kind.OBLIGATION], told)


def _owed(book: Book, edges: Sequence[Edge], order: Order, corrected: Container[str]) -> Owed:
    """The invoices that were asked for, with all that is free of their sellers' credit notes."""
    filings, name = Filings(book.database), book.name
    owed, freed = Owed([], [], [], {}), set[Part]()
    notes, doubted_notes = [], []
    for edge in edges:
        edge_id = bytes.fromhex(edge.edge)
        own, amount_minor = book.edge(edge_id), minor_units(edge.outstanding, edge.currency, book.genesis)
        assert own is not None
        is_bill = edge.debtor == name and not edge.reversed
        is_note = edge.creditor == name and edge.reversed
        if not (is_note or (order.includes(edge) if is_bill else order.is_for_all)):
            continue
        number, on_hold = filings.file_of(edge_id), _is_on_hold(book, edge)
        if is_bill and (number or on_hold):
            owed.kept_out.append((edge, number))
        if (on_hold or (number and not is_note)) and not order.again:
            continue
        if why := _doubt(book, own.edge, edge, corrected):
            if is_note:
                doubted_notes.append((edge, edge.outstanding, why))
            elif edge.debtor == name:
                owed.doubtful.append((edge, edge.outstanding, why))
        elif is_note:
            notes.append((edge, amount_minor, filings.waiting(edge_id)))
        else:
            owed.amounts.append((edge, amount_minor))
            if number:
                owed.repeated[edge.edge] = number
                freed.update(one.part for one in filings.deducted_from(edge_id))
    sellers = {(edge.creditor, edge.currency) for edge, _ in owed.amounts if edge.debtor == name}
    owed.doubtful.extend(one for one in doubted_notes if (one[0].debtor, one[0].currency) in sellers)
    for edge, amount_minor, waiting in notes:
        used_minor = sum(one.unrecorded_minor for one in waiting if one.part not in freed)
        if amount_minor > used_minor:
            owed.amounts.append((edge, amount_minor - used_minor))
    return owed


def _is_on_hold(book: Book, edge: Edge) -> bool:
    """Also on the operator's word, or for a file that the book does not have."""
    found = book.intents.instruction(edge.edge)
    if found and found.own:
        return found.own == "all"
    return edge.withdrawn == "all" and not (found and found.claimed)


def _not_payable(order: Order, edges: Sequence[Edge], owed: Owed, name: str) -> Iterator[str]:
    """What was chosen by name is never left out silently."""
    by_id, kept_out = {edge.edge: edge for edge in edges}, {e.edge: number for e, number in owed.kept_out}
    for edge_id in sorted(order.only or ()):
        if (edge := by_id.get(edge_id)) is None:
            yield f'"{edge_id}" is not the id of an open invoice of yours. Choose among your open edges.'
        elif (edge.creditor if edge.reversed else edge.debtor) != name:
            yield f'"{edge.id}" is not yours to pay, since you issued it. Leave it out.'
        elif not order.includes(edge):
            yield f'"{edge.id}" is not due until {edge.due_date}. Leave it out, or give a later day.'
        elif edge_id in kept_out and not order.again:
            number = kept_out[edge_id]
            yield (
                f'"{edge.id}" is in payment file {number}. Fetch that again, or void it if the bank never'
                " paid it."
                if number
                else f'"{edge.id}" is on hold. Put it back first.'
            )


def _doubt(book: Book, edge: ReadEdge, listed: Edge, corrected: Container[str]) -> str | None:
    """Why no file may pay or deduct it. The operator's word is enough to leave one out.

    On a record of format 1, or after a rollback, what was given up can still come to be recorded.
    """
    if not edge.readable:
        return "a bad seal hides what is left of it"
    if any(own.retracted for own in book.intents.with_edge(edge.id)):
        return "it was recorded although you had retracted it: have it cancelled"
    if edge.terms.invoice and len(set(map(proposal_of, book.edges_of(edge.terms)))) > 1:
        return "the record has this invoice twice: have one cancelled"
    if _is_said_paid(book, edge, listed):
        return f"{edge.terms.debtor} has said that it paid, and {edge.terms.creditor} has yet to confirm that"
    signed = (own for own in book.intents.naming(edge.terms) if own.state == "pending")
    if listed.edge in corrected or any(own.proposal.replaces for own in signed):
        return "a correction of it waits to be confirmed or disputed"
    if listed.cancel_asked_by:
        return f"{listed.cancel_asked_by} asks to cancel it, which waits to be confirmed or disputed"
    if doubt := Remittances(book.database).doubt(edge.id):
        return f"reconciling has left it in doubt. {doubt.text} Reconcile again, or put it back if it is owed"
    filings = Filings(book.database)
    if used := [one.part.file for one in filings.deducted_from(edge.id) if one.recorded_minor]:
        return (
            f"payment file {used[0]} deducts a credit note from it that you have recorded as used:"
            " fetch that file again"
        )
    return None


def _is_said_paid(book: Book, edge: ReadEdge, listed: Edge) -> bool:
    """Only the operator knows what was said on another machine, or before the book was lost."""
    if book.intents.instruction(said_paid(edge.id)) is None:
        return f"{edge.terms.debtor} says that it has paid." in (listed.kept_out or "")
    invoice = Invoices(book.edges_numbered(edge.terms.id)).with_edge(edge.id)
    return invoice is not None and unconfirmed_minor(book, invoice) > 0
