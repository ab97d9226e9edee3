"""From a member's file to signed proposals, confirmations and disputes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from setoff.formats.reading.options import Reading
from setoff.model.errors import InputError
from setoff.network.client.signer import Signer, new_intent
from setoff.network.client.uploads import MAX_UPLOAD_ROWS, Situation, Upload, Verdict, grouped, plan
from setoff.network.messages import Edge, Page, Proposal, Receipt
from setoff.network.requests import MAX_REASON
from setoff.network.terms import edge_terms, minor_units

if TYPE_CHECKING:
    from setoff.formats.reading.obligations import ObligationSource


def inbox(signer: Signer) -> list[Proposal]:
    return signer.opened(list(signer.connection.transport.every(Page[Proposal], "/proposals", signer.keys)))


def dispute(signer: Signer, reasons: Sequence[tuple[Proposal, str]]) -> list[Receipt]:
    instructions = [
        {"action": "dispute", "proposal": proposal.proposal, "reason": " ".join(reason.split())}
        for proposal, reason in reasons
    ]
    if any(len(one["reason"]) > MAX_REASON for one in instructions):
        raise InputError(f"A reason can have {MAX_REASON} characters. Shorten it.")
    return signer.instruct(instructions)


def read(signer: Signer, source: "ObligationSource", reading: Reading) -> Upload:
    from setoff.formats.reading.obligations import read_obligations

    obligations = read_obligations(source, reading, need_due_dates=True)
    if obligations.rows.height > MAX_UPLOAD_ROWS:
        raise InputError(f"One upload can have {MAX_UPLOAD_ROWS:,} obligations. Split it.")
    name, unit, every = (
        signer.name,
        signer.connection.info(fresh=False).unit,
        signer.connection.transport.every,
    )
    waiting = inbox(signer)
    sent = every(Page[Proposal], "/proposals", signer.keys, box="sent")
    recorded = every(Page[Edge], "/edges", signer.keys, kind="obligation")
    # In this order, one that is recorded meanwhile is not missed.
    outstanding = [(leg, leg.amount) for one in sent for leg in one.legs]
    outstanding += ((edge, edge.outstanding) for edge in recorded if edge.status != "cancelled")
    signed = [
        (edge_terms(terms, signer.genesis), minor_units(amount, terms.currency, signer.genesis))
        for terms, amount in outstanding
    ]
    with signer.knowing(obligations.parties) as (directory, _):
        return plan(obligations, Situation(name, unit, directory, waiting, signed), reading.skip_invalid)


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
    note(matching, signer.confirm([proposal_of(places) for places in matching]), "confirmed")
    if dispute_differing:
        differing = groups("differs")
        reasons = [(proposal_of(places), rows[places[0]].detail[:MAX_REASON]) for places in differing]
        note(differing, dispute(signer, reasons), "disputed")
    if propose:
        new = groups("new")
        legs = {new_intent(): [terms for at in places if (terms := rows[at].terms)] for places in new}
        note(new, signer.propose(legs), "proposed")
    return replace(upload, rows=rows)
