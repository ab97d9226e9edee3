"""Bank statements and notifications in ISO 20022: camt.053 and camt.054."""
