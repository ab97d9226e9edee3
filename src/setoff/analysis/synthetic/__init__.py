"""Seeded synthetic networks. No row describes a real firm, and every id says so."""

#: Every synthetic id starts with this.
LABEL = "synthetic-"
