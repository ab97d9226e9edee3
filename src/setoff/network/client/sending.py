"""From a member's file to signed proposals, confirmations and disputes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from setoff.formats.reading.options import Reading
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY
from setoff.network.client import inbox
from setoff.network.client.book.remittances import note_lists
from setoff.network.client.signer import Signer, new_intent
from setoff.network.client.uploads import MAX_UPLOAD_ROWS, Upload, Verdict, grouped
from setoff.network.messages import Proposal, Receipt
from setoff.network.requests import MAX_REASON

if TYPE_CHECKING:
    from setoff.formats.reading.obligations import ObligationSource
    from setoff.model.obligations import Obligations
    from setoff.network.client.ledger_rows import Ledger


def read(signer: Signer, source: "ObligationSource", reading: Reading) -> Upload:
    from setoff.formats.reading.obligations import read_obligations
    from setoff.network.client.verdicts import plan, with_warnings

    ledger = ledger_of(signer, read_obligations(source, reading, need_due_dates=True))
    with signer.keeper.book() as book:
        note_lists(book.database, ledger.obligations.sources)
    owners = {True: reading.receivables.values(), False: reading.payables.values()}
    sides = [side for side, names in owners.items() if signer.name in names]
    return with_warnings(plan(ledger, reading.skip_invalid), ledger, sides)


def ledger_of(signer: Signer, obligations: "Obligations", *, all_names: bool = False) -> "Ledger":
    from setoff.network.client.ledger_rows import Ledger
    from setoff.network.client.situation import situation_of

    if obligations.rows.height > MAX_UPLOAD_ROWS:
        raise InputError(f"One upload can have {MAX_UPLOAD_ROWS:,} obligations. Split it.")
    needs_unit = NO_CURRENCY in obligations.rows["currency"]
    return Ledger(obligations, situation_of(signer, obligations.parties, needs_unit, all_names))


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
