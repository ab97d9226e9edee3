"""Rows for money that a ledger has put on no invoice. Signed as debts, they would count it twice."""

from collections.abc import Iterator
from dataclasses import replace

from setoff.formats.reading.kinds import CREDIT_NOTE, PAYMENT, PREPAYMENT
from setoff.network.client.ledger_rows import Ledger
from setoff.network.client.reconciling.differences import Difference
from setoff.network.client.reconciling.findings import Finding
from setoff.network.client.reconciling.listing import Listed, Lists
from setoff.network.client.reconciling.remitting import Remitting
from setoff.network.client.reconciling.splitting import minor_or_none
from setoff.network.client.reconciling.survey import Survey

_REMEDY = "Apply it to an invoice in your ledger, and reconcile again."


def unapplied(lists: Lists, remitting: Remitting, survey: Survey) -> Iterator[Difference]:
    """A negative row is such money if its type or the bank says so, or if it has no number. As much of its
    party's invoices is held, unless the network has that money already.
    """
    situation = lists.ledger.situation
    negative = _negative_types(lists.ledger)
    for row in (one.shown for one in lists.others if (one.shown.file, one.shown.row) in negative):
        sells = row.debtor == situation.name
        party, kind = (row.creditor if sells else row.debtor) or "", negative[row.file, row.row]
        amount_minor = minor_or_none(row.amount, row.currency, situation.genesis)
        is_signed = row.terms is not None and bool(situation.signed.same(row.terms))
        if is_signed or kind == CREDIT_NOTE or party not in situation.directory.members or not amount_minor:
            continue
        account = party, sells, row.currency
        findings = [one for item, one in survey.findings.items() if item.account == account]
        known = next((one.item for one in findings if amount_minor in _unbooked_minor(one)), None)
        if (
            known
            or kind in (PAYMENT, PREPAYMENT)
            or not row.id
            or (party, sells, amount_minor) in remitting.moved
        ):
            lists.suspect[row.file, row.row] = ""
            text = f"{row.file}, row {row.row} is money on account, which is not proposed."
            found = Difference(
                cause="payment",
                status="uncertain",
                id=row.id,
                party=party,
                amount=row.amount,
                currency=row.currency,
                text=text,
                remedy=f"{_REMEDY} If it is a credit note, propose it.",
            )
            if known:
                yield replace(
                    found, status="noted", text=f"{text} The network has it under {known.terms.id}."
                )
            else:
                yield found
                text = f"{row.amount:,f} {row.currency} on account ({row.file}, row {row.row}) may pay it."
                survey.hold(account, amount_minor, text, _REMEDY, is_exact=False)


def _unbooked_minor(finding: Finding) -> set[int]:
    """Money that the network has under an invoice, and that its row does not show."""
    item, row = finding.item, finding.entry
    found = {-finding.rest_minor, item.refundable_minor}
    if isinstance(row, Listed):
        found |= {row.open_minor - finding.rest_minor - lag_minor for lag_minor in item.unbooked_minor()}
    return found


def _negative_types(ledger: Ledger) -> dict[tuple[str | None, int | None], str]:
    rows = ledger.obligations.rows.filter("reversed")
    return {(file, row): kind for file, row, kind in rows["file", "row", "type"].rows()}
