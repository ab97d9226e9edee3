"""Seeded scenarios in which obligations, parties or media drop out of a round."""
