"""From a member's file to signed proposals, confirmations and disputes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from setoff.formats.reading.options import Reading
from setoff.ledger.machine.entries import Status
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY
from setoff.network.client import inbox
from setoff.network.client.signer import Signer, new_intent
from setoff.network.client.uploads import MAX_UPLOAD_ROWS, Situation, Upload, Verdict, grouped, plan
from setoff.network.messages import Listing, Page, Proposal, Receipt
from setoff.network.requests import MAX_REASON
from setoff.network.terms import edge_terms

if TYPE_CHECKING:
    from setoff.formats.reading.obligations import ObligationSource


def read(signer: Signer, source: "ObligationSource", reading: Reading) -> Upload:
    from setoff.formats.reading.obligations import read_obligations

    obligations = read_obligations(source, reading, need_due_dates=True)
    if obligations.rows.height > MAX_UPLOAD_ROWS:
        raise InputError(f"One upload can have {MAX_UPLOAD_ROWS:,} obligations. Split it.")
    name, every = signer.name, signer.connection.transport.every
    unit = signer.keeper.unit() if NO_CURRENCY in obligations.rows["currency"] else ""
    waiting = inbox.waiting(signer)
    # Before the record, so that one that is recorded meanwhile is not missed.
    sent = [leg for one in every(Page[Proposal], "/proposals", signer.keys, box="sent") for leg in one.legs]
    with signer.keeper.current(signer.about(_members_among(signer, obligations.parties))) as book:
        directory, recorded = book.directory, [own.edge for own in book.edges()]
    signed = [(terms, terms.amount_minor) for terms in (edge_terms(leg, signer.genesis) for leg in sent)]
    signed += (
        (edge.terms, edge.outstanding_minor)
        for edge in recorded
        if edge.terms.kind is Kind.OBLIGATION and edge.public.status is not Status.CANCELLED
    )
    return plan(obligations, Situation(name, unit, directory, waiting, signed), reading.skip_invalid)


def _members_among(signer: Signer, parties: Iterable[str]) -> set[str]:
    """Those that the book has yet to meet. To ask for each would show the operator a whole ledger's names."""
    with signer.keeper.book() as book:
        unknown = set(parties) - book.directory.members.keys()
        if len(unknown) < 2 or book.facts.format < 2:
            return unknown
    return unknown & {one.name for one in signer.connection.transport.every(Page[Listing], "/members")}


def send(signer: Signer, upload: Upload, propose: bool, dispute_differing: bool) -> Upload:
    rows = list(upload.rows)

    def groups(verdict: Verdict) -> list[list[int]]:
        return grouped((place, row) for place, row in enumerate(upload.rows) if row.verdict == verdict)

    def proposal_of(places: list[int]) -> Proposal:
        proposal = rows[places[0]].proposal
        assert proposal is not None
        return proposal

    def note(chosen: list[list[int]], receipts: Sequence[Receipt], done: Verdict) -> None:
        for places, receipt in zip(chosen, receipts, strict=True):
            for place in places:
                refused = replace(
                    rows[place], verdict="refused", detail=f"{receipt.refusal}: {receipt.message}"
                )
                rows[place] = refused if receipt.refusal else replace(rows[place], verdict=done)

    matching = groups("matches")
    note(matching, inbox.confirm(signer, [proposal_of(places) for places in matching]), "confirmed")
    if dispute_differing:
        differing = groups("differs")
        reasons = [(proposal_of(places), rows[places[0]].detail[:MAX_REASON]) for places in differing]
        note(differing, inbox.dispute(signer, reasons), "disputed")
    if propose:
        new = groups("new")
        legs = {new_intent(): [terms for at in places if (terms := rows[at].terms)] for places in new}
        note(new, signer.propose(legs), "proposed")
    return replace(upload, rows=rows)
