"""Numbering and reordering columns of millions of texts.

Hash tables of that size miss the cache on every row, so these sort hashes instead. A hash only proposes that
two texts are equal: the texts themselves decide.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray


def has_repeats(texts: pl.Series) -> bool:
    hashes = np.sort(texts.hash().to_numpy())
    return bool((hashes[1:] == hashes[:-1]).any()) and texts.n_unique() < len(texts)


def numbered(texts: pl.Series) -> tuple[NDArray[np.int32], pl.Series]:
    """Each text's place among the sorted distinct texts, and those texts. None may be null."""
    bits = len(texts).bit_length()
    packed = texts.hash().to_numpy() >> bits << bits
    packed |= np.arange(len(texts), dtype=np.uint64)
    packed.sort()
    places = (packed & (1 << bits) - 1).astype(np.uint32)
    packed >>= bits
    first = np.ones(len(texts), bool)
    first[1:] = packed[1:] != packed[:-1]
    del packed
    numbers = np.empty(len(texts), np.int32)
    numbers[places] = np.cumsum(first, dtype=np.int32) - 1
    distinct = texts.rechunk().gather(places[first])
    clashes = texts != distinct.gather(numbers)
    if clashes.any():
        others = texts.filter(clashes)
        numbers[clashes.to_numpy()] = len(distinct) - 1 + others.rank("dense").to_numpy()
        distinct = pl.concat([distinct, others.unique().sort()], rechunk=True)
    order = distinct.arg_sort().to_numpy()
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    return rank[numbers], distinct.gather(order)


def reordered(frame: pl.DataFrame, order: NDArray[np.int64]) -> pl.DataFrame:
    """`frame[order]`, in which a text column of one value takes no memory."""
    if frame.is_empty():
        return frame
    places, first = pl.Series(order, dtype=pl.UInt32), frame.row(0, named=True)
    texts = frame.select((pl.col(pl.String) == pl.col(pl.String).first()).all(ignore_nulls=False))
    constant = {name: pl.lit(first[name], pl.String) for name in texts.columns if texts[name][0]}
    # Gathered as a Series instead, the columns of ten million rows take half a gigabyte more.
    moved = [frame.select(name).rechunk()[places] for name in frame.columns if name not in constant]
    return pl.concat(moved, how="horizontal").with_columns(**constant).select(frame.columns)
