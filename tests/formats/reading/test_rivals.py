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


@pytest.mark.parametrize("form", [str, as_parquet])
@pytest.mark.parametrize(
    ("heading", "marked", "unmarked"),
    [
        ("Disputed", "yes", "no"),
        ("Storniert", "x", ""),
        ("Open", "No", "Yes"),
        ("Ausgleichsdatum", "01.03.2026", "00.00.0000"),
        ("is_return", "1", "0"),
        ("Amount Received", "10", "0.00"),
    ],
)
def test_an_unread_column_that_may_close_a_row_is_named(desk, heading, marked, unmarked, form):
    head = f"debtor,creditor,amount,{heading}\nA,B,100,{unmarked}\n"

    (said,) = desk.read(form(f"{head}B,A,100,{marked}")).warnings

    assert f'the column "{heading}" is not read' in said
    assert form is not str or said.startswith("a.csv, row 3:")
    assert not desk.read(form(f"{head}B,A,100,{unmarked}")).warnings


def test_payments_matter_only_without_a_balance(desk):
    assert not desk.read("debtor,creditor,outstanding,Payments\nA,B,90,10").warnings
    assert not desk.read("debtor,creditor,amount,Payment Date\nA,B,90,2026-01-31").warnings
    assert desk.debts("debtor,creditor,amount,Payments\nA,B,90,10", columns={"paid": "Payments"}) == [
        "A>B 80.00"
    ]


def ledger_warnings(desk, text):
    return desk.read(source=[], payables={desk.write("p.csv", text): "A"}).warnings


def test_a_ledger_of_several_companies_is_warned_of(desk):
    text = "Company,Invoice,Supplier,Amount\nA,1,B,10\nC,2,B,20\n"
    assert '"Company" holds A, C, but every row is read as A\'s' in ledger_warnings(desk, text)[0]
    assert not ledger_warnings(desk, text.replace("C,2", "A,2"))


def test_unknown_types_with_no_signs_are_warned_of(desk):
    text = "Invoice,Vendor,Document Type,Amount\n1,B,KR,80\n2,B,KG,30\n"
    assert 'type "kg", "kr" count as invoices' in ledger_warnings(desk, text)[0]
    assert not ledger_warnings(desk, text.replace("30", "-30"))
    assert not desk.read("debtor,creditor,type,amount\nA,B,repo,1\nA,B,swap,2").warnings
