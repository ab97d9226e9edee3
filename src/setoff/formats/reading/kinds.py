"""What a row's document type says about the debt."""

import polars as pl

from setoff.formats.reading.headings import folded, words
from setoff.formats.reading.table import Table, mapped
from setoff.model.identity import INVOICE
from setoff.model.obligations import BALANCE

CREDIT_NOTE, PAYMENT, PREPAYMENT = "credit note", "payment", "prepayment"
#: Types that are never an invoice under another name.
DISTINCT_TYPES = [CREDIT_NOTE, PAYMENT, PREPAYMENT, BALANCE, "debit note"]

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
#: Documents that come before an invoice.
NO_DEBT = words(
    "quote, quotation, estimate, purchase order, sales order, pro forma, pro forma invoice, delivery note, "
    "angebot, bestellung, lieferschein, proformarechnung, devis, bon de commande, facture pro forma, "
    "preventivo, fattura pro forma, presupuesto, factura pro forma, predracun"
)
_TYPE_OF = {word: name for name, text in _TYPES.items() for word in words(text)}


def read_types(table: Table) -> None:
    if "type" in table.fields:
        table.put(mapped(table.cells["type"], lambda t: _TYPE_OF.get(folded(t), t.lower()), pl.String))
