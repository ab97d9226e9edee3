"""Whole and linked obligations, which make the problem NP-hard."""
