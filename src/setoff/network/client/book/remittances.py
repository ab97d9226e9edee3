"""The payments that the member's bank statements have shown."""

TABLES = ""
