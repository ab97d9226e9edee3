"""The member's payment files."""

TABLES = ""
