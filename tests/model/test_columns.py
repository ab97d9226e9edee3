import random

import numpy as np
import polars as pl
import pytest

from setoff.model.columns import has_repeats, numbered, reordered


@pytest.fixture(params=["real hashes", "clashing hashes"], autouse=True)
def hashes(request, monkeypatch):
    if request.param == "clashing hashes":
        real = pl.Series.hash
        monkeypatch.setattr(pl.Series, "hash", lambda texts: real(texts) % 3 * 2**60)


@pytest.mark.parametrize("count", [0, 1, 2, 500])
def test_texts_are_numbered_in_sorted_order(count):
    texts = random.Random(count).choices([f"Firm {number} of the town" for number in range(60)], k=count)

    numbers, distinct = numbered(pl.Series(texts, dtype=pl.String))

    assert distinct.to_list() == sorted(set(texts))
    assert distinct.gather(numbers).to_list() == texts


def test_only_equal_texts_are_repeats():
    assert not has_repeats(pl.Series(list("abcdefg")))
    assert has_repeats(pl.Series(list("abcdefa")))


def test_reordering_keeps_every_value():
    frame = pl.DataFrame(
        {"n": [1, 2, 3], "same": ["x"] * 3, "gaps": ["x", None, "x"], "late": [None, "y", "y"]}
    )

    assert reordered(frame, np.array([2, 0, 1])).equals(frame[[2, 0, 1]])
