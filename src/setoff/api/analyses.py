"""The paper's analyses, for Python users."""

import polars as pl

from setoff.analysis.synthetic import presets


def generate(preset: str, *, obligations: int | None = None, seed: int = 0) -> pl.DataFrame:
    """Make a synthetic network, as a frame that `clear` and the analyses take.

    Args:
        preset: `"may-2016"`, `"ccps"` or `"payments"`.
        obligations: How many, if not the preset's own number.
        seed: The same seed gives the same network.
    """
    return presets.generate(preset, obligations, seed)
