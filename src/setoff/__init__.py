"""Multilateral set-off with a proof."""
