"""UN/CEFACT Cross Industry Invoices: XRechnung, Factur-X, ZUGFeRD 2, and ZUGFeRD 1 with its older names."""

from dataclasses import replace
from decimal import Decimal

from setoff.formats.einvoices.invoice import CREDIT_NOTE_CODES, EInvoice, Party, party_of
from setoff.formats.einvoices.tree import Node

_ROOTS = {
    "CrossIndustryInvoice": "urn:un:unece:uncefact:data:standard:CrossIndustryInvoice:",
    "CrossIndustryDocument": "urn:ferd:CrossIndustryDocument:invoice:",
}


def is_cii(node: Node) -> bool:
    return node.name in _ROOTS and node.namespace.startswith(_ROOTS[node.name])


def read_cii(document: Node) -> list[EInvoice]:
    header = document.one("ExchangedDocument|HeaderExchangedDocument")
    trade = document.one("SupplyChainTradeTransaction|SpecifiedSupplyChainTradeTransaction")
    agreement = trade.one("ApplicableHeaderTradeAgreement|ApplicableSupplyChainTradeAgreement")
    settlement = trade.one("ApplicableHeaderTradeSettlement|ApplicableSupplyChainTradeSettlement")
    code = header.one("TypeCode").as_text()
    credit = code in CREDIT_NOTE_CODES
    currency = settlement.one("InvoiceCurrencyCode").as_currency()
    amount = _amount_due(settlement, currency)
    buyer, seller = agreement.one("BuyerTradeParty"), agreement.one("SellerTradeParty")
    invoice = EInvoice(
        number=header.one("ID").as_text(),
        type="credit note" if credit else "invoice",
        type_code=code,
        syntax="CII",
        debtor=buyer.named(_party(buyer)),
        creditor=seller.named(_party(seller)),
        currency=currency,
        amount=-amount if credit else amount,
        issue_date=header.last_date("IssueDateTime/DateTimeString"),
        due_date=settlement.last_date("SpecifiedTradePaymentTerms/DueDateDateTime/DateTimeString"),
    )
    accounts = [
        (
            means.text("PayeePartyCreditorFinancialAccount/IBANID"),
            means.text("PayeeSpecifiedCreditorFinancialInstitution/BICID"),
        )
        for means in settlement.all("SpecifiedTradeSettlementPaymentMeans")
    ]
    for payee in settlement.all("SpecifiedTradePaymentTerms/PayeeTradeParty"):
        raise payee.fault("an instalment has its own payee, and an obligation has only one creditor.")
    named = _party(settlement.one("PayeeTradeParty")) if settlement.all("PayeeTradeParty") else None
    return [invoice.payable_to(named, accounts).unless_pro_forma()]


def _amount_due(settlement: Node, currency: str) -> Decimal:
    totals = settlement.one(
        "SpecifiedTradeSettlementHeaderMonetarySummation|SpecifiedTradeSettlementMonetarySummation"
    )
    if totals.all("DuePayableAmount") or not totals.all("GrandTotalAmount"):
        return totals.one("DuePayableAmount").amount_in(currency)
    # ZUGFeRD 1 may leave the amount due out.
    prepaid = sum(node.amount_in(currency) for node in totals.all("TotalPrepaidAmount"))
    return totals.one("GrandTotalAmount").amount_in(currency) - prepaid


def _party(party: Node) -> Party | None:
    registrations = party.identifiers("SpecifiedTaxRegistration/ID", "tax")
    ids = [
        *(replace(each, kind="vat") if each.scheme in ("VA", "VAT") else each for each in registrations),
        *party.identifiers("SpecifiedLegalOrganization/ID", "legal"),
        *party.identifiers("GlobalID", "global"),
        *party.identifiers("ID", "party"),
        *party.identifiers("URIUniversalCommunication/URIID", "endpoint"),
    ]
    return party_of(party.text("Name"), party.text("SpecifiedLegalOrganization/TradingBusinessName"), ids)
