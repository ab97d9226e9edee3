import io
from contextlib import suppress

import polars as pl
import pytest

from setoff.formats.reading import limits
from setoff.formats.reading.parquet import read_parquet
from setoff.formats.reading.vocabulary import obligations_layout
from setoff.model.errors import InputError


def parquet(debtors, **options):
    frame = pl.DataFrame({"debtor": debtors}).with_columns(
        creditor=pl.lit("B"), amount=1, note=pl.lit("x" * 999)
    )
    frame.write_parquet(file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize("compression", ["uncompressed", "snappy", "zstd"])
def test_many_pages_and_row_groups(desk, compression):
    content = parquet(
        [f"A{n}" for n in range(500)], compression=compression, row_group_size=30, data_page_size=64
    )
    assert desk.debts(content) == sorted(f"A{n}>B 1.00" for n in range(500))


@pytest.mark.parametrize(
    ("limit", "value", "debtors", "message"),
    [
        ("MAX_PARQUET_BYTES", limits.MIB, [f"{n:0900}" for n in range(2000)], "unpacked, is larger than"),
        ("MAX_PARQUET_BYTES", limits.MIB, ["A" * 900] * 2000, "holds text that is larger than"),
        ("MAX_PARQUET_PAGES", 2, ["A"], "limit of 2 pages"),
        ("MAX_PARQUET_FOOTER_BYTES", 100, ["A"], "has a footer that is larger than"),
        ("MAX_CELLS", 500, [[1] * 1000], "limit of 500 values"),
    ],
    ids=["pages", "dictionary", "page count", "footer", "list"],
)
def test_what_a_small_file_unpacks_to_is_limited(desk, monkeypatch, limit, value, debtors, message):
    monkeypatch.setattr(limits, limit, value)
    assert message in desk.errors(parquet(debtors))


def test_columns_that_are_not_read_do_not_count(desk, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PARQUET_BYTES", 900)
    assert desk.debts(parquet(["A"])) == ["A>B 1.00"]


def test_a_damaged_page_is_refused_and_nothing_is_printed(capfd):
    whole, layout = parquet(["A", "C", "A"], compression="uncompressed"), obligations_layout({}, False)
    for place in range(5, 130):
        with suppress(InputError):
            read_parquet("a", whole[:place] + b"\0" + whole[place + 1 :], layout)
    assert capfd.readouterr().err == ""
