"""How the member's ledger spells other members."""

TABLES = ""
