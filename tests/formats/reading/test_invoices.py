import pytest


def ubl(number, amount, seller="Beta", vat="DE123456789", payee="", iban="DE89370400440532013000"):
    urn = "urn:oasis:names:specification:ubl:schema:xsd:"
    factor = payee and f"<a:PayeeParty><a:PartyName><b:Name>{payee}</b:Name></a:PartyName></a:PayeeParty>"
    return f"""<Invoice xmlns="{urn}Invoice-2" xmlns:a="{urn}CommonAggregateComponents-2"
      xmlns:b="{urn}CommonBasicComponents-2">
    <b:ID>{number}</b:ID><b:IssueDate>2026-03-04</b:IssueDate><b:InvoiceTypeCode>380</b:InvoiceTypeCode>
    <b:DocumentCurrencyCode>EUR</b:DocumentCurrencyCode>
    <a:AccountingSupplierParty><a:Party><a:PartyName><b:Name>{seller}</b:Name></a:PartyName>
      <a:PartyTaxScheme><b:CompanyID>{vat}</b:CompanyID><a:TaxScheme><b:ID>VAT</b:ID></a:TaxScheme>
      </a:PartyTaxScheme></a:Party></a:AccountingSupplierParty>
    <a:AccountingCustomerParty><a:Party><a:PartyName><b:Name>A</b:Name></a:PartyName></a:Party>
    </a:AccountingCustomerParty>{factor}
    <a:PaymentMeans><b:PaymentMeansCode>58</b:PaymentMeansCode>
      <a:PayeeFinancialAccount><b:ID>{iban}</b:ID></a:PayeeFinancialAccount></a:PaymentMeans>
    <a:LegalMonetaryTotal><b:PayableAmount currencyID="EUR">{amount}</b:PayableAmount></a:LegalMonetaryTotal>
    </Invoice>"""


def payables(desk, rows):
    return {"payables": {desk.write("ap.csv", "Invoice,Supplier,Amount\n" + rows): "A"}, "currency": "EUR"}


def test_an_e_invoice_is_confirmed_by_the_buyers_ledger(desk):
    invoices = ubl(1, "10.00"), ubl(2, "20.00"), ubl(3, "30.00")
    obligations = desk.read(*invoices, **payables(desk, "1,Beta,10\n2,Beta,5"), confirmed_only=True)
    assert desk.lines(obligations) == ["1 A>Beta 10.00 EUR"]
    assert obligations.contacts.rows() == [("Beta", None, "DE89370400440532013000", None)]


def test_two_copies_are_one_invoice_and_no_confirmation(desk):
    copies = ubl(1, "10.00"), ubl(1, "10.0", "Beta GmbH", "DE 123 456 789")
    assert desk.debts(*copies) == ["1 A>Beta 10.00 EUR"]
    assert desk.debts(*copies, confirmed_only=True) == []


def test_a_factored_invoice_is_owed_once_and_to_the_factor(desk):
    assert desk.debts(ubl(1, 10, payee="F"), **payables(desk, "1,Beta,10")) == ["1 A>F 10.00 EUR"]
    both = ubl(1, 10, payee="F"), ubl(1, 10, "Gamma", "DE987654321", payee="F")
    assert desk.debts(*both) == ["1 (Beta) A>F 10.00 EUR", "1 (Gamma) A>F 10.00 EUR"]


def test_differing_accounts_are_not_chosen_between(desk):
    invoices = ubl(1, 10), ubl(2, 10, iban="GB82WEST12345698765432")
    obligations = desk.read(*invoices)
    assert obligations.contacts.is_empty()
    assert "several IBANs" in obligations.warnings[0]
    parties = desk.write("parties.csv", "party,tax_id,iban\nB,123456789,GB82WEST12345698765432")
    assert desk.read(ubl(1, 10), parties=parties).contacts.rows() == [
        ("B", None, "GB82WEST12345698765432", None)
    ]


def test_a_broken_e_invoice_stops_the_run_or_is_listed(desk):
    files = ubl(1, 10), ubl(2, 10)[:-20]
    assert desk.errors(*files).startswith("b.csv")
    assert desk.left_out(desk.read(*files, skip_invalid=True)) == [("b.csv", None, "invalid")]


@pytest.mark.parametrize("folder", ["ubl", "cii", "facturx_pdf", "fatturapa"])
def test_every_published_document_is_accounted_for(desk, outside_data, folder):
    files = [path for path in (outside_data / "einvoices" / folder).iterdir() if path.suffix != ".csv"]
    obligations = desk.read(source=files, skip_invalid=True)
    assert {*obligations.rows["file"], *obligations.excluded["file"]} == set(map(str, files))
    assert obligations.excluded.filter(reason="invalid").height == (folder == "fatturapa")
