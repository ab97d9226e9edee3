from datetime import date, datetime
from pathlib import Path

import pytest

import setoff
from setoff.formats.documents.journal import journal_csv
from setoff.formats.documents.notice import notice_csv, notice_html
from setoff.formats.documents.own import own_statement
from setoff.formats.documents.pain import pain_files
from setoff.formats.documents.split import chosen_parties, statements
from setoff.formats.documents.statement import Contact, Entry
from setoff.formats.documents.transfers import PaymentOptions, plan_transfers

CASES = Path(__file__).parents[2] / "cases"
DAY = date(2026, 3, 31)


@pytest.mark.parametrize("case", ["parallel-invoices", "ccps-and-trade-credit", "credit-cap", "dvp-settles"])
def test_own_edges_give_the_documents_of_the_whole_result(case):
    liquidity = CASES / case / "liquidity.csv"
    result = setoff.clear(
        CASES / case / "obligations.csv", liquidity=liquidity if liquidity.exists() else None
    )
    for whole in statements(result._settlement, chosen_parties(result._settlement, None)):
        own = own_statement(whole.party, whole.scales, whole.entries[::-1], whole.lines[::-1])
        assert own.reference == whole.reference
        for render in (notice_csv, lambda each: journal_csv(each, DAY), lambda each: notice_html(each, DAY)):
            assert sorted(render(own).splitlines()) == sorted(render(whole).splitlines())


def test_a_member_makes_its_payment_file_and_others_edges_are_dropped():
    entries = [Entry("7", "A", "B", "EUR", 1000, 250), Entry("8", "B", "C", "EUR", 900, 250)]
    contacts = {"A": Contact(iban="DE89370400440532013000"), "B": Contact(iban="NL91ABNA0417164300")}
    statement = own_statement("A", {"EUR": 2}, entries, contacts=contacts)
    assert statement.entries == entries[:1]
    files = pain_files(plan_transfers(statement, PaymentOptions(DAY)), "09", datetime(2026, 3, 31))
    assert b'<InstdAmt Ccy="EUR">7.50<' in files["EUR"]


def test_a_members_credit_note_is_booked_in_its_payables():
    entries = [Entry("7", "A", "B", "EUR", 900, 250), Entry("7", "B", "A", "EUR", 250, 250, reversed=True)]
    rows = journal_csv(own_statement("A", {"EUR": 2}, entries), DAY).splitlines()[1:]
    assert [row.split(b",")[2:5] for row in rows] == [
        [b"payables", b"2.50", b""],
        [b"payables", b"", b"2.50"],
    ]


def test_a_member_with_no_edges_has_an_empty_notice():
    assert "You had no invoices" in notice_html(own_statement("A", {}, []), DAY)
