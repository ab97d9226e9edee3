import io
import json

import polars as pl
import pytest


def as_parquet(text):
    pl.read_csv(text.encode()).write_parquet(file := io.BytesIO())
    return file.getvalue()


def as_json(text):
    return json.dumps([row | {"lines": [1]} for row in pl.read_csv(text.encode()).to_dicts()])


@pytest.mark.parametrize("form", [str, as_json, as_parquet])
@pytest.mark.parametrize("heading", ["Invoice currency", "Belegwährung", "unit"])
def test_currencies_under_an_unknown_heading_are_never_mixed(desk, heading, form):
    content = form(f"debtor,creditor,amount,{heading}\nA,B,100,USD\nB,A,100,JPY")
    told = desk.errors(content, currency="EUR")
    assert "holds JPY, USD" in told and f'--column "currency={heading}"' in told
    assert desk.debts(content, columns={"currency": heading}) == ["A>B 100.00 USD", "B>A 100 JPY"]
    assert desk.debts(content, columns={"currency": ""}) == ["A>B 100.00", "B>A 100.00"]


def test_what_else_a_column_of_codes_may_be(desk):
    assert "holds JPY, USD" in desk.errors("from,to,amount,x\nA,B,1,USD\nB,A,1,JPY")
    one = "from,to,amount,Doc. currency\nA,B,1,USD"
    assert "holds USD" in desk.errors(one)
    assert desk.debts(one, currency="USD") == ["A>B 1.00 USD"]
    assert desk.debts(one.replace("amount", "amount (EUR)")) == ["A>B 1.00 EUR"]
    assert len(desk.debts("from,to,amount,country,scope\nA,B,1,CHE,ALL\nB,A,1,DEU,ALL")) == 2


@pytest.mark.parametrize("form", [str, as_json, as_parquet])
@pytest.mark.parametrize("heading", ["Open", "Still open", "Outstanding (local)", "Offene Posten", "Total"])
def test_a_rival_to_the_amount_stops_the_run(desk, heading, form):
    content = form(f"Buyer,Supplier,Amount,{heading}\nA,B,100,20")
    assert f'column "Amount": differs from "{heading}"' in desk.errors(content)
    assert desk.debts(content, columns={"amount": heading}) == ["A>B 20.00"]
    assert desk.debts(content, columns={"amount": "Amount"}) == ["A>B 100.00"]


@pytest.mark.parametrize(
    ("heading", "value"), [("Total", 100), ("Open", "yes"), ("Days outstanding", 30), ("Interest", 2)]
)
def test_other_columns_are_no_rivals(desk, heading, value):
    assert desk.debts(f"Buyer,Supplier,Amount,{heading}\nA,B,100,{value}") == ["A>B 100.00"]
