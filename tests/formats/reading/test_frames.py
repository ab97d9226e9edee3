import io
import json
from collections import namedtuple
from datetime import date, datetime
from decimal import Decimal

import networkx as nx
import pandas as pd
import polars as pl
import pytest

RECORDS = [
    {"id": "007", "debtor": "A", "creditor": "B", "amount": 1.005},
    {"id": "8", "debtor": "B", "creditor": "A", "amount": 0.1 + 0.2},
]
DEBTS = ["007 A>B 1.005", "8 B>A 0.300"]


def parquet(frame):
    frame.write_parquet(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "source",
    [
        RECORDS,
        iter(RECORDS),
        [namedtuple("Row", RECORDS[0])(**record) for record in RECORDS],
        pl.DataFrame(RECORDS),
        pl.LazyFrame(RECORDS).cast({"debtor": pl.Categorical, "amount": pl.Decimal(20, 3)}),
        pl.DataFrame(RECORDS).to_dict(as_series=False),
        pd.DataFrame(RECORDS),
        pd.DataFrame(RECORDS).convert_dtypes().set_index("id"),
        nx.MultiDiGraph(
            [(r["debtor"], r["creditor"], {"id": r["id"], "weight": r["amount"]}) for r in RECORDS]
        ),
    ],
)
def test_python_objects(desk, source):
    assert desk.debts(source=source) == DEBTS


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=1),
        json.dumps({"count": 2, "tags": [], "invoices": RECORDS}).encode("utf-16"),
        "\n\n".join(map(json.dumps, RECORDS)),
        json.dumps([r | {"debtor": {"name": r["debtor"]}} for r in RECORDS]),
        parquet(pl.DataFrame(RECORDS).with_columns(lines=pl.lit([1, 2]))),
    ],
    ids=["list", "object", "lines", "nested", "parquet"],
)
def test_json_and_parquet_whatever_the_file_is_called(desk, content):
    assert desk.debts(content) == DEBTS


def test_numbers_keep_every_digit(desk):
    assert desk.debts('[{"debtor":1,"creditor":2,"amount":90071992547409.93}]') == ["1>2 90071992547409.93"]
    assert desk.debts(source=[(1, 2.0, Decimal("1E+3")), (2, 1, 10**17)]) == [
        "1>2 1000.00", "2>1 100000000000000000.00",
    ]  # fmt: skip
    assert desk.debts(source=[("A", "B", 1.005)], decimal_mark=",") == ["A>B 1.005"]


def test_dates_of_any_type(desk):
    records = [
        r | {"due_date": day} for r, day in zip(RECORDS, (datetime(2026, 3, 4, 23), None), strict=True)
    ]
    for source in (records, pl.DataFrame(records), pd.DataFrame(records)):
        assert desk.read(source=source).rows["due_date"].to_list() == [date(2026, 3, 4), None]


def test_bad_records_are_named_by_their_place(desk):
    records = [
        ("A", "B", 1),
        ("A", "B"),
        ("A", "B", float("nan")),
        ("A", ["B"], 1),
        {"x": 1},
        ("A", "B", True),
    ]
    errors = desk.errors(source=records).splitlines()
    assert [error.split(":")[0].split(", ")[1] for error in errors] == [f"row {n}" for n in range(2, 7)]


def test_a_broken_line_of_json_is_a_bad_row(desk):
    text = "\n".join([json.dumps(RECORDS[0]), "", '{"id": ', json.dumps(RECORDS[1])])
    assert desk.errors(text).startswith("a.csv, row 3: is not valid JSON")
    assert desk.debts(text, skip_invalid=True) == DEBTS
    assert "stands twice" in desk.errors('[{"debtor":"A","creditor":"B","amount":1,"amount":2}]')


def test_no_records_are_no_obligations(desk):
    assert desk.debts(source=[]) == desk.debts("[]") == desk.debts(source=nx.DiGraph()) == []


def test_what_holds_no_debts_is_refused(desk):
    assert "has no directions" in desk.errors(source=nx.Graph([(1, 2)]))
    assert "Cannot read a int" in desk.errors(source=5)
    assert "damaged or incomplete Parquet" in desk.errors(parquet(pl.DataFrame(RECORDS))[:-20])


@pytest.mark.parametrize("shape", ["[{},\n{}]", "{}\r\n{}\n", "{}\r{}"])
@pytest.mark.parametrize("extra", ["", ', "note": 1'])
def test_uniform_and_other_json_read_alike(desk, shape, extra):
    first = '{"id": 1.10, "debtor": ":5", "creditor": "amount", "amount": 90071992547409.93, "whole": true}'
    second = (
        '{"id": null, "debtor": "\\u00fc\\\\x", "creditor": "B", "amount": -1.005, "whole": false'
        + extra
        + "}"
    )
    obligations = desk.read(shape.format(first, second), decimal_mark=",")
    assert desk.lines(obligations) == ["1.10 :5>amount 90071992547409.930", "B>ü\\x 1.005"]
    assert obligations.rows.sort("row")["row", "whole"].rows() == [(1, True), (2, False)]
