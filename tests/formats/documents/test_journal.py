from collections import Counter
from decimal import Decimal

import pytest

import setoff


def test_a_journal_has_the_partys_postings_under_its_own_accounts(triangle, tmp_path, table):
    setoff.write_journals(triangle, tmp_path / "journals", date="2026-03-31", accounts={"payables": 2100})
    journal = tmp_path / "journals" / "Alder.csv"
    assert table(journal, "date account debit credit currency counterparty invoice") == [
        ("2026-03-31", "2100", "70.00", "", "EUR", "Birch", "AB-1"),
        ("2026-03-31", "receivables", "", "70.00", "EUR", "Cedar", "CA-1"),
    ]
    setoff.write_notices(triangle, tmp_path / "notices")
    ((number,),) = set(table(journal, "journal"))
    assert number in (tmp_path / "notices" / "Alder.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "columns", "journals"),
    [({}, "debit credit", 2), ({"rates": {"USD": "0.9137"}, "unit": "EUR"}, "unit_debit unit_credit", 1)],
)
def test_each_journal_number_balances(cleared, tmp_path, table, options, columns, journals):
    rows = "debtor,creditor,amount,currency\nA,B,10.01,EUR\nB,A,7.77,EUR\nA,B,3.33,USD\nB,A,9.99,USD"
    setoff.write_journals(cleared(rows, **options), tmp_path)
    for party in "AB":
        balances = Counter()
        for number, debit, credit in table(tmp_path / f"{party}.csv", f"journal {columns}"):
            balances[number] += Decimal(debit or 0) - Decimal(credit or 0)
        assert list(balances.values()) == [0] * journals


def test_a_credit_note_is_cleared_in_the_account_that_holds_its_invoice(cleared, tmp_path, table):
    setoff.write_journals(
        cleared("id,debtor,creditor,amount\nI,Buyer,Seller,50\nC,Buyer,Seller,-20"), tmp_path
    )
    assert table(tmp_path / "Buyer.csv", "account invoice debit credit") == [
        ("payables", "I", "20.00", ""),
        ("payables", "C", "", "20.00"),
    ]
    assert table(tmp_path / "Seller.csv", "account invoice debit credit") == [
        ("receivables", "C", "20.00", ""),
        ("receivables", "I", "", "20.00"),
    ]


def test_a_party_with_nothing_to_book_has_no_journal(cleared, tmp_path):
    setoff.write_journals(cleared("debtor,creditor,amount\nA,B,5\nB,A,5\nC,A,5"), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["A.csv", "B.csv", "index.csv"]


@pytest.mark.parametrize(
    ("accounts", "cause"), [({"payable": "1"}, "They are: payables,"), ({"payables": " "}, "no code or name")]
)
def test_a_wrong_account_is_refused(triangle, tmp_path, accounts, cause):
    with pytest.raises(setoff.InputError, match=cause):
        setoff.write_journals(triangle, tmp_path / "out", accounts=accounts)
    assert not any(tmp_path.iterdir())
