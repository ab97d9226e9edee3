"""E-invoices through the whole of `setoff clear`."""

import csv
from decimal import Decimal

import pytest

import setoff


def test_invoices_a_credit_note_and_a_factored_invoice_clear_together(make, cli, tmp_path):
    inbox = tmp_path / "inbox"
    inbox.mkdir()
    factor = "<PayeeTradeParty><Name>Factor</Name></PayeeTradeParty>"
    (inbox / "1.xml").write_bytes(make.ubl("100.00", number="1").encode())
    (inbox / "1.pdf").write_bytes(make.pdf({"factur-x.xml": make.cii("100.00", number="1")}))
    (inbox / "2.xml").write_bytes(make.ubl("30.00", "381", "CreditNote", number="1").encode())
    (inbox / "3.xml").write_bytes(make.cii("50.00", number="3", more=factor).encode())
    (inbox / "4.xml").write_bytes(make.ubl("9.00", "325", number="4").encode())
    cli("clear", "inbox", "--out", "result")
    result = setoff.verify(tmp_path / "result")
    assert sorted(result.setoffs.select("id", "debtor", "creditor", "amount", "set_off").rows()) == [
        ("1", "Käufer", "Seller", 100, 30),
        ("1", "Seller", "Käufer", 30, 30),
        ("3", "Käufer", "Factor", 50, 0),
    ]
    assert sorted(result.excluded["id"]) == ["1", "4"]


def test_a_signed_file_of_several_invoices_clears(make, tmp_path):
    (tmp_path / "lot.xml.p7m").write_bytes(make.signed(make.fattura(numbers="12").encode()))
    assert setoff.clear(tmp_path / "lot.xml.p7m").setoffs.select("id", "amount").rows() == [
        ("1", 100),
        ("2", 100),
    ]


@pytest.mark.parametrize("folder", ["ubl", "cii", "facturx_pdf"])
def test_each_published_document_becomes_the_obligation_that_its_table_says(outside_data, folder):
    folder = outside_data / "einvoices" / folder
    for row in csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines()):
        parties = [row["buyer_name"], row["payee_name"] or row["seller_name"]]
        amount = Decimal(row["payable_amount"]) * (-1 if row["is_credit_note"] == "true" else 1)
        expected = (row["invoice_id"], *parties[:: 1 if amount > 0 else -1], abs(amount), row["currency"])
        setoffs = setoff.clear(folder / row["file"]).setoffs
        assert setoffs.select("id", "debtor", "creditor", "amount", "currency").rows() == [expected], row[
            "file"
        ]
