"""Confirming the other party's corrections and refunds, where the member's own books bear them out."""

from setoff.network.client.reconciling.differences import Confirm, Retract, Unsay
from setoff.network.client.reconciling.findings import Finding
from setoff.network.client.reconciling.listing import Absent, Listed


def answer_correction(finding: Finding) -> None:
    """A debtor may have taken a lower total for a payment. Its word gives way, unless the bank shows that."""
    item, waiting, row = finding.item, finding.waiting, finding.entry
    if not (waiting.correction and waiting.proposal and waiting.is_theirs):
        return
    total_minor, undone_minor = waiting.correction
    banked_minor = item.remitted_minor + sum(item.shares_minor)
    owned_minor = item.invoice.owned_minor - undone_minor
    cash_minor = owned_minor if undone_minor else max(owned_minor, banked_minor)
    open_minor = row.open_minor if isinstance(row, Listed) else 0
    fits = item.lag_minor(open_minor, cash_minor, total_minor) is not None
    fits_only = fits and item.lag_minor(open_minor, cash_minor + undone_minor) is None
    if isinstance(row, Listed):
        is_borne_out = fits_only or row.total_minor == total_minor != item.total_minor
    else:
        is_borne_out = fits_only and banked_minor > 0
    if not is_borne_out or waiting.proposal.fault or waiting.is_filed:
        return
    if not item.receives and item.known_minor > item.invoice.received_minor:
        finding.steps.append(Unsay(item.invoice.edge))
    text = f"{item.party} corrects it as your books have it. {waiting.proposal.warning}"
    finding.take(Confirm(waiting.proposal), "corrected", text, "Confirm the correction.")
    finding.total_minor = finding.agreed_minor = total_minor
    finding.known_minor, finding.cash_minor = owned_minor, cash_minor


def answer_refunds(finding: Finding) -> None:
    """A list that lacks an invoice does not show how much was paid of what was set off."""
    item, back_minor = finding.item, 0
    if item.returned_minor:
        _drop_refunds(finding)
        return
    for amount_minor, proposal in finding.waiting.refunds:
        is_closed = finding.entry == Absent() and amount_minor <= item.invoice.set_off_minor
        if back_minor + amount_minor <= -finding.rest_minor or is_closed:
            back_minor += amount_minor
            finding.known_minor = max(finding.known_minor, item.invoice.received_minor + back_minor)
            text = f"{item.party} owes you back {item.words(amount_minor)} of what you paid."
            finding.take(Confirm(proposal), "refund", text, "Confirm the refund.")


def _drop_refunds(finding: Finding) -> None:
    """The excess has gone back by bank."""
    item, waiting = finding.item, finding.waiting
    text = f"Its excess of {item.words(item.returned_minor)} has been paid back."
    for proposal in (*waiting.own_refunds, *(proposal for _, proposal in waiting.refunds)):
        finding.take(Retract(proposal), "refund", text, "End the proposal to refund it.")
    if not item.receives and item.known_minor > finding.cash_minor:
        finding.take(Unsay(item.invoice.edge), "refund", text, "Take back your word that more is paid.")
    finding.known_minor = (
        min(finding.known_minor, item.invoice.received_minor) if finding.steps else finding.known_minor
    )
