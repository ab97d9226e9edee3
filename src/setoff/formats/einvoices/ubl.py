"""UBL 2 invoices and credit notes, which include Peppol BIS and XRechnung."""

from dataclasses import replace

from setoff.formats.einvoices.invoice import CREDIT_NOTE_CODES, EInvoice, Identifier, Party, party_of
from setoff.formats.einvoices.tree import Node

_DOCUMENTS = ("Invoice", "CreditNote", "SelfBilledInvoice", "SelfBilledCreditNote")
_BIC = "FinancialInstitutionBranch/FinancialInstitution/ID|FinancialInstitutionBranch/ID"


def is_ubl(node: Node) -> bool:
    expected = f"urn:oasis:names:specification:ubl:schema:xsd:{node.name}-2"
    return node.name in _DOCUMENTS and node.namespace == expected


def read_ubl(document: Node) -> list[EInvoice]:
    code = document.text("InvoiceTypeCode|CreditNoteTypeCode")
    credit = document.name.endswith("CreditNote") or code in CREDIT_NOTE_CODES
    payable = document.one("LegalMonetaryTotal/PayableAmount")
    currency = (payable.attribute("currencyID") or "").upper()
    if document.all("DocumentCurrencyCode") or len(currency) != 3:
        currency = document.one("DocumentCurrencyCode").as_currency()
    amount = payable.amount_in(currency)
    buyer, seller = (document.one(f"Accounting{role}Party/Party") for role in ("Customer", "Supplier"))
    invoice = EInvoice(
        number=document.one("ID").as_text(),
        type="credit note" if credit else "invoice",
        type_code=code,
        syntax="UBL",
        debtor=buyer.named(_party(buyer)),
        creditor=seller.named(_party(seller)),
        currency=currency,
        amount=-amount if credit else amount,
        issue_date=document.last_date("IssueDate"),
        due_date=document.last_date("DueDate")
        or document.last_date("PaymentMeans/PaymentDueDate|PaymentTerms/PaymentDueDate"),
    )
    accounts = [
        (each.text("ID"), each.text(_BIC)) for each in document.all("PaymentMeans/PayeeFinancialAccount")
    ]
    payee = _party(document.one("PayeeParty")) if document.all("PayeeParty") else None
    return [invoice.payable_to(payee, accounts).unless_pro_forma()]


def _party(party: Node) -> Party | None:
    ids: list[Identifier] = []
    for scheme in party.all("PartyTaxScheme"):
        is_vat = (scheme.text("TaxScheme/ID") or "").upper() == "VAT"
        ids += scheme.identifiers("CompanyID", "vat" if is_vat else "tax")
    ids += party.identifiers("PartyLegalEntity/CompanyID", "legal")
    for each in party.identifiers("PartyIdentification/ID", "party"):
        ids.append(replace(each, kind="global") if each.scheme else each)
    ids += party.identifiers("EndpointID", "endpoint")
    return party_of(party.text("PartyLegalEntity/RegistrationName"), party.text("PartyName/Name"), ids)
