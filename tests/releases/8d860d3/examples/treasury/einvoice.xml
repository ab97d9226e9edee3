<?xml version="1.0" encoding="UTF-8"?>
<!-- A synthetic UBL invoice, cut down to the fields that set-off needs. It was sold to a factor. -->
<Invoice xmlns="urn:oasis:names:specification:ubl:schema:xsd:Invoice-2"
         xmlns:cac="urn:oasis:names:specification:ubl:schema:xsd:CommonAggregateComponents-2"
         xmlns:cbc="urn:oasis:names:specification:ubl:schema:xsd:CommonBasicComponents-2">
  <cbc:ID>7731</cbc:ID>
  <cbc:IssueDate>2026-03-25</cbc:IssueDate>
  <cbc:DueDate>2026-04-24</cbc:DueDate>
  <cbc:InvoiceTypeCode>380</cbc:InvoiceTypeCode>
  <cbc:DocumentCurrencyCode>EUR</cbc:DocumentCurrencyCode>
  <cac:AccountingSupplierParty>
    <cac:Party><cac:PartyName><cbc:Name>Example Packaging Ltd</cbc:Name></cac:PartyName></cac:Party>
  </cac:AccountingSupplierParty>
  <cac:AccountingCustomerParty>
    <cac:Party><cac:PartyName><cbc:Name>Alder Components Ltd</cbc:Name></cac:PartyName></cac:Party>
  </cac:AccountingCustomerParty>
  <cac:PayeeParty>
    <cac:PartyName><cbc:Name>Example Factoring Ltd</cbc:Name></cac:PartyName>
  </cac:PayeeParty>
  <cac:LegalMonetaryTotal>
    <cbc:TaxInclusiveAmount currencyID="EUR">2650.00</cbc:TaxInclusiveAmount>
    <cbc:PrepaidAmount currencyID="EUR">500.00</cbc:PrepaidAmount>
    <cbc:PayableAmount currencyID="EUR">2150.00</cbc:PayableAmount>
  </cac:LegalMonetaryTotal>
</Invoice>
