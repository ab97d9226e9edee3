"""Tables, ledger exports and e-invoices in; obligations and terms out."""
