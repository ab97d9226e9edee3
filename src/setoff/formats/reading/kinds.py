"""What a row's document type and status say about the debt."""

import polars as pl

from setoff.formats.reading.headings import folded, words
from setoff.formats.reading.table import Table, mapped
from setoff.model.identity import INVOICE
from setoff.model.obligations import BALANCE

CREDIT_NOTE, PAYMENT, PREPAYMENT = "credit note", "payment", "prepayment"
#: Types that are never an invoice under another name.
DISTINCT_TYPES = [CREDIT_NOTE, PAYMENT, PREPAYMENT, BALANCE, "debit note"]
PAID = "Its status says that it is paid."

_TYPES = {
    INVOICE: "invoice, inv, bill, sales invoice, purchase invoice, tax invoice, accrec, accpay, 380, "
    "rechnung, eingangsrechnung, ausgangsrechnung, facture, fattura, td01, factura, racun",
    CREDIT_NOTE: "credit note, credit memo, cn, crn, sales credit note, bill credit note, "
    "purchase credit note, vendor credit, supplier credit, bill credit, accreccredit, accpaycredit, 381, "
    "gutschrift, avoir, note de credit, nota di credito, nota credito, td04, nota de credito, abono, "
    "dobropis, credit",
    PAYMENT: "payment, payment entry, bill payment, bill payment (check), bill payment (cheque), "
    "bill payment (credit card), bill pmt -check, zahlung, paiement, reglement, pagamento, pago, placilo",
    PREPAYMENT: "prepayment, overpayment, sales prepayment, sales overpayment, bill prepayment, "
    "bill overpayment",
}
_TYPE_OF = {word: name for name, text in _TYPES.items() for word in words(text)}
_PAID = words(
    "paid, paid in full, fully paid, bezahlt, paye, payee, pagata, pagato, pagada, pagado, placano, placan"
)
_NOT_OWED = words(
    "void, voided, deleted, draft, cancelled, canceled, awaiting approval, written off, storniert, entwurf, "
    "annule, annulee, brouillon, annullata, annullato, bozza, anulada, anulado, borrador, stornirano, osnutek"
)


def read_types(table: Table) -> None:
    if "type" in table.fields:
        table.put(mapped(table.cells["type"], lambda t: _TYPE_OF.get(folded(t), t.lower()), pl.String))


def read_statuses(table: Table, not_owed: frozenset[str] = frozenset()) -> None:
    """Set `closed` to a sentence where the status says that nothing is owed, or is in `not_owed`."""

    def closed(status: str) -> str | None:
        if folded(status) in _NOT_OWED | not_owed:
            return f'Its status is "{status}".'
        return PAID if folded(status) in _PAID else None

    if "status" in table.fields:
        table.put(closed=mapped(table.cells["status"], closed, pl.String))
