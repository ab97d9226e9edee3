"""Electronic invoices: UBL, CII, Factur-X and ZUGFeRD PDFs, and FatturaPA."""
