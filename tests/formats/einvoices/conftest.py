"""Small synthetic invoices in each syntax, and the containers that they travel in."""

import io
from datetime import datetime
from types import SimpleNamespace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7
from pypdf import PdfWriter


def ubl(amount="100.00", code="380", root="Invoice", number="N-1", more=""):
    def party(role, name, vat):
        return f"""<c:Accounting{role}Party><c:Party><c:PartyName><c:Name>{name}</c:Name></c:PartyName>
          <c:PartyTaxScheme><c:CompanyID>{vat}</c:CompanyID><c:TaxScheme><c:ID>VAT</c:ID></c:TaxScheme>
          </c:PartyTaxScheme></c:Party></c:Accounting{role}Party>"""

    kind = root.removeprefix("SelfBilled")
    return f"""<{root} xmlns="urn:oasis:names:specification:ubl:schema:xsd:{root}-2" xmlns:c="urn:example:c">
      <c:ID>{number}</c:ID><c:IssueDate>2026-03-01</c:IssueDate><c:DueDate>2026-03-31</c:DueDate>
      <c:{kind}TypeCode>{code}</c:{kind}TypeCode><c:DocumentCurrencyCode>EUR</c:DocumentCurrencyCode>
      {party("Supplier", "Seller", "DE111111111")}{party("Customer", "Käufer", "DE222222222")}{more}
      <c:LegalMonetaryTotal><c:TaxInclusiveAmount currencyID="EUR">999.00</c:TaxInclusiveAmount>
      <c:PayableAmount currencyID="EUR">{amount}</c:PayableAmount></c:LegalMonetaryTotal></{root}>"""


def cii(amount="100.00", code="380", number="N-1", more=""):
    return f"""<CrossIndustryInvoice xmlns="urn:un:unece:uncefact:data:standard:CrossIndustryInvoice:100">
      <ExchangedDocument><ID>{number}</ID><TypeCode>{code}</TypeCode>
      <IssueDateTime><DateTimeString format="102">20260301</DateTimeString></IssueDateTime>
      </ExchangedDocument><SupplyChainTradeTransaction><ApplicableHeaderTradeAgreement>
      <SellerTradeParty><Name>Seller</Name></SellerTradeParty>
      <BuyerTradeParty><Name>Käufer</Name></BuyerTradeParty></ApplicableHeaderTradeAgreement>
      <ApplicableHeaderTradeSettlement><InvoiceCurrencyCode>EUR</InvoiceCurrencyCode>{more}
      <SpecifiedTradeSettlementHeaderMonetarySummation><GrandTotalAmount>999.00</GrandTotalAmount>
      <DuePayableAmount>{amount}</DuePayableAmount></SpecifiedTradeSettlementHeaderMonetarySummation>
      </ApplicableHeaderTradeSettlement></SupplyChainTradeTransaction></CrossIndustryInvoice>"""


def fattura(amount="100.00", code="TD01", numbers=("N-1",), general="", more=""):
    def party(role, name, vat):
        return f"""<{role}><DatiAnagrafici><IdFiscaleIVA><IdPaese>IT</IdPaese><IdCodice>{vat}</IdCodice>
          </IdFiscaleIVA><Anagrafica><Denominazione>{name}</Denominazione></Anagrafica>
          </DatiAnagrafici></{role}>"""

    bodies = "".join(
        f"""<FatturaElettronicaBody><DatiGenerali><DatiGeneraliDocumento><TipoDocumento>{code}</TipoDocumento>
          <Divisa>EUR</Divisa><Data>2026-03-01</Data><Numero>{number}</Numero>{general}
          <ImportoTotaleDocumento>{amount}</ImportoTotaleDocumento></DatiGeneraliDocumento></DatiGenerali>
          {more}</FatturaElettronicaBody>"""
        for number in numbers
    )
    return f"""<p:FatturaElettronica xmlns:p="urn:example:p"><FatturaElettronicaHeader>
      {party("CedentePrestatore", "Seller", "1")}{party("CessionarioCommittente", "Käufer", "2")}
      </FatturaElettronicaHeader>{bodies}</p:FatturaElettronica>"""


def pdf(attachments, password=None):
    writer, file = PdfWriter(), io.BytesIO()
    writer.add_blank_page(100, 100)
    for name, text in attachments.items():
        writer.add_attachment(name, text.encode())
    if password:
        writer.encrypt(password, algorithm="AES-128")
    writer.write(file)
    return file.getvalue()


def signed(data, encoding="DER", detached=False):
    key = ec.derive_private_key(1, ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=Seller")
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, datetime(2026, 1, 1), datetime(2027, 1, 1)
    )
    signer = pkcs7.PKCS7SignatureBuilder(data).add_signer(
        builder.sign(key, hashes.SHA256()), key, hashes.SHA256()
    )
    options = [pkcs7.PKCS7Options.Binary, *([pkcs7.PKCS7Options.DetachedSignature] if detached else [])]
    return signer.sign(getattr(Encoding, encoding), options)


@pytest.fixture(scope="session")
def make():
    return SimpleNamespace(ubl=ubl, cii=cii, fattura=fattura, pdf=pdf, signed=signed)
