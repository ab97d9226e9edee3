import csv
import io
from datetime import date

import pytest

XERO = "ContactName,InvoiceNumber,InvoiceDate,Total,InvoiceAmountDue,LineAmount,Currency,Type,Status"
XERO_ROWS = [
    "B,INV-1,13/03/2026,120.0000,100.0000,60.0000,EUR,Bill,Awaiting Payment",
    "B,INV-1,13/03/2026,120.0000,100.0000,40.0000,EUR,Bill,Awaiting Payment",
    "B,INV-1,13/03/2026,999.0000,999.0000,999.0000,EUR,Bill,Deleted",
    "C,INV-1,13/03/2026,7.0000,7.0000,7.0000,EUR,Bill credit note,Awaiting Payment",
    "C,INV-2,13/03/2026,9.0000,0.0000,9.0000,EUR,Bill,Paid",
    "C,,14/03/2026,30.0000,30.0000,10.0000,EUR,Bill,Awaiting Payment",
    "C,,14/03/2026,30.0000,30.0000,20.0000,EUR,Bill,Awaiting Payment",
]
QUICKBOOKS = "Date,Transaction Type,Num,Vendor,Due Date,Past Due,Amount,Open Balance"
QUICKBOOKS_ROWS = [
    "Current",
    '03/13/2026,Bill,1001,B,04/12/2026,-3,"1,500.00","1,200.00"',
    "03/14/2026,Vendor Credit,1001,B,,0,-20.00,-20.00",
    "03/14/2026,Bill,7,Total,,0,5.00,5.00",
    'Total for Current,,,,,,"$1,485.00","$1,185.00"',
    'TOTAL,,,,,,"$1,485.00","$1,185.00"',
    '"Tuesday, Mar 31, 2026 09:00:00 AM GMT-7"',
]
ERPNEXT = (
    "Posting Date,Party,Voucher Type,Voucher No,Due Date,Bill No,Invoiced Amount,Outstanding Amount,Currency"
)
ERPNEXT_ROWS = [
    "2026-03-01,B,Purchase Invoice,PINV-1,2026-03-31,INV-1,50,30,EUR",
    "2026-03-01,B,Purchase Invoice,PINV-1,2026-04-30,INV-1,70,70,EUR",
    "2026-03-02,B,Payment Entry,PAY-1,,,0,-15,EUR",
    ",B,,,,,120,85,EUR",
    "Total,,,,,,120,85,",
]
EXPORTS = {
    "xero_header.csv": (XERO, XERO_ROWS, ["A>C 30.00 EUR", "INV-1 A>B 100.00 EUR", "INV-1 C>A 7.00 EUR"]),
    "quickbooks_ap_aging_header.csv": (
        QUICKBOOKS, QUICKBOOKS_ROWS, ["1001 A>B 1200.00", "1001 B>A 20.00", "7 A>Total 5.00"],
    ),
    "erpnext_payable_header.csv": (ERPNEXT, ERPNEXT_ROWS, ["INV-1 A>B 100.00 EUR", "PAY-1 B>A 15.00 EUR"]),
    "erpnext_receivable_header.csv": (
        ERPNEXT, ERPNEXT_ROWS, ["PAY-1 A>B 15.00 EUR", "PINV-1 B>A 100.00 EUR"],
    ),
}  # fmt: skip


def as_ledger(desk, text, side="payables", **options):
    return desk.read(source=[], **{side: {desk.write("ledger.csv", text): "A"}}, **options)


@pytest.mark.parametrize(
    ("name", "system"), list(zip(EXPORTS, ("Xero", "QuickBooks", "ERPNext"), strict=False))
)
def test_known_exports(desk, name, system):
    head, rows, debts = EXPORTS[name]
    obligations = as_ledger(desk, "\n".join(["A Ltd", "Aged payables", "", head, *rows]))
    assert desk.lines(obligations) == debts
    assert f"{system} export; payables of A" in obligations.sources[0].read_as


@pytest.mark.parametrize("name", EXPORTS)
def test_known_exports_with_all_their_columns(desk, outside_data, name):
    head, rows, debts = EXPORTS[name]
    headings = (outside_data / "exports" / name).read_text().strip().split(",")
    writer = csv.DictWriter(file := io.StringIO(), headings, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(csv.DictReader([head, *rows]))
    sides = ["receivables", "payables"] if "receivable" in name else ["payables", "receivables"]
    assert desk.lines(as_ledger(desk, file.getvalue(), sides[0])) == debts
    with pytest.raises(ValueError, match=f"looks like {sides[0]}"):
        as_ledger(desk, file.getvalue(), sides[1])


def test_payment_terms_fall_due_with_the_last(desk):
    rows = as_ledger(desk, "\n".join([ERPNEXT, *ERPNEXT_ROWS])).rows
    assert rows.filter(id="INV-1")["due_date"].item() == date(2026, 4, 30)


def test_two_unnumbered_bills_alike_are_not_taken_for_one(desk):
    with pytest.raises(ValueError, match="two bills cannot be told apart"):
        as_ledger(desk, "\n".join([XERO, *XERO_ROWS, *XERO_ROWS[-2:]]))


def test_a_ledger_without_an_owner_says_how_to_give_one(desk):
    assert "--payables OWNER=FILE" in desk.errors(f"{QUICKBOOKS}\n{QUICKBOOKS_ROWS[1]}")


def test_many_ledgers_at_once(desk):
    desk.write("x[1]/A/payables.csv", "Supplier,Amount\nB,1")
    desk.write("x[1]/B/payables.csv", "Name,Amount\nC,2")
    desk.write("x[1]/C/sales-1.csv", "Customer,Amount\nA,3")
    options = {"payables": {"x[1]/{owner}/payables.csv": "{owner}"}, "receivables": {"./**/sales-*.csv": "C"}}
    assert desk.debts(source="x[1]", **options) == ["A>B 1.00", "A>C 3.00", "B>C 2.00"]
    assert "no file matches" in desk.errors(source=[], payables={"y/*.csv": "A"})
    assert "and as receivables of A" in desk.errors(
        source=[], payables={"x[1]/A": "A"}, receivables={"x[1]": "A"}
    )


def test_a_ledger_with_debts_as_negatives_needs_the_users_word(desk):
    text = "Lieferant;Betrag\nB;10,00-\nC;5,00-\nD;1,00"
    with pytest.raises(ValueError, match='--column "amount=-Betrag"'):
        as_ledger(desk, text)
    assert desk.lines(as_ledger(desk, text, columns={"amount": "-Betrag"})) == [
        "A>B 10.00",
        "A>C 5.00",
        "D>A 1.00",
    ]
    assert desk.lines(as_ledger(desk, text, columns={"amount": "Betrag"})) == [
        "A>D 1.00",
        "B>A 10.00",
        "C>A 5.00",
    ]


def test_a_firm_reports_only_its_own_debts_and_claims(desk):
    with pytest.raises(ValueError, match='row 3: is reported by "A", who is neither'):
        as_ledger(desk, "debtor,creditor,amount\nB,A,1\nB,C,1")


def test_unsigned_payments_and_credits_reduce_what_is_owed(desk):
    text = "ID,Invoice No,Supplier,Amount,Type\n1,N1,B,9,Invoice\n2,EFT,B,2,Payment\n3,EFT,B,2,Payment\n"
    text += "4,C1,B,1,Credit"
    assert desk.lines(as_ledger(desk, text)) == ["B>A 2.00", "B>A 2.00", "C1 B>A 1.00", "N1 A>B 9.00"]
    with pytest.raises(ValueError, match='"S/H" marks debits and credits'):
        as_ledger(desk, "Lieferant;Betrag;S/H\nB;9;H\nB;2;S")


def test_a_firm_called_total_is_no_total(desk):
    text = "Supplier,Amount\nTOTAL LTD,1\nTotal (UK),2\nGrupo Total,3\nB,4\nB Total,4\nTotal (EUR),10"
    assert as_ledger(desk, text).parties.to_list() == ["A", "B", "Grupo Total", "TOTAL LTD", "Total (UK)"]
