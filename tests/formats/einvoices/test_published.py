"""Documents published by the standards' own bodies and by other implementations."""

import csv
from decimal import Decimal

import pytest

from setoff.formats.einvoices.read import read_einvoices
from setoff.model.errors import InputError

# The tables do not tell a party's own ids from those under a named scheme.
KINDS = {"party": ("party", "global")}


@pytest.mark.parametrize("folder", ["ubl", "cii", "facturx_pdf"])
def test_each_document_reads_as_its_table_says(outside_data, folder):
    folder = outside_data / "einvoices" / folder
    rows = list(csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines()))
    assert {row["file"] for row in rows} == {path.name for path in folder.iterdir()} - {"expected.csv"}
    for row in rows:
        (invoice,) = read_einvoices(row["file"], (folder / row["file"]).read_bytes())
        credit = row["is_credit_note"] == "true"
        read = {
            "invoice_id": invoice.number,
            "currency": invoice.currency,
            "due_date": str(invoice.due_date or ""),
            "type_code": invoice.type_code,
            "payee_name": invoice.creditor.name if invoice.seller else "",
        }
        for role, party in (("seller", invoice.seller or invoice.creditor), ("buyer", invoice.debtor)):
            source = row[f"{role}_id_source"]
            read[f"{role}_name"] = party.name
            assert row[f"{role}_id"] in (party.ids(*KINDS.get(source, (source,))) or [party.name])
        assert row | read == row
        assert invoice.amount == Decimal(row["payable_amount"]) * (-1 if credit else 1), row["file"]
        assert invoice.type == ("credit note" if credit else "invoice")


FATTURE = {
    "IT01234567890_FPA01.xml": ["6.10"],
    "IT01234567890_FPA02.xml": ["30.50"],
    "IT01234567890_FPA03.xml": ["30.50", "2440.00"],
    "IT01234567890_FPR01.xml": ["6.10"],
    "IT01234567890_FPR02.xml": ["32.95"],
    "IT01234567890_FPR03.xml": ["32.95", "2440.00"],
    "con-bollo.xml": ["1302.00"],
    "fattpa-creditnote.to-ublcn-working-example.xml": ["-1273.00"],
    "invoice-credit-note.xml": ["-1388.40"],
    "invoice-irpef.xml": ["1044.40"],
    "invoice-reverse-charge.xml": ["2300.00"],
    "invoice-simple-iban.xml": ["1388.40"],
    "invoice-windows1252.xml": ["169.14"],
}
MALFORMED = "con-ritenuta-acconto-e-cassa-previdenziale.xml"


def test_each_fattura_reads_as_the_payments_it_asks_for(outside_data):
    folder = outside_data / "einvoices" / "fatturapa"
    assert {path.name for path in folder.iterdir()} == {*FATTURE, MALFORMED}
    for name, amounts in FATTURE.items():
        invoices = read_einvoices(name, (folder / name).read_bytes())
        assert [str(invoice.amount) for invoice in invoices] == amounts, name
        assert all(invoice.creditor.ids("vat") and invoice.debtor.name for invoice in invoices), name
    with pytest.raises(InputError, match=f"{MALFORMED}: the XML is not well formed.*line"):
        read_einvoices(MALFORMED, (folder / MALFORMED).read_bytes())
