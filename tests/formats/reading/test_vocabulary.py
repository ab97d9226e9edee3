import pytest


@pytest.mark.parametrize(
    "headings",
    [
        "Invoice No.;Payer;Payee;Amount",
        "invoice_number;Buyer Name;Supplier Name;Total",
        "ref;from;to;value",
        "Rechnungsnr.;Schuldner;Gläubiger;Betrag",
        "N° facture;Débiteur;Créancier;Montant TTC",
        "Numero fattura;Cliente;Fornitore;Importo",
        "Factura;Deudor;Acreedor;Importe",
        "Št. računa;Dolžnik;Upnik;Znesek",
    ],
)
def test_usual_headings_are_known(desk, headings):
    assert desk.debts(f"{headings}\nN1;A;B;5") == ["N1 A>B 5.00"]


def test_what_is_still_open_wins(desk):
    assert desk.debts("debtor,creditor,amount,Open Balance\nA,B,100,40") == ["A>B 40.00"]
    assert desk.debts("debtor,creditor,Total,Amount Paid\nA,B,100,60.5\nA,C,100,") == [
        "A>B 39.50",
        "A>C 100.00",
    ]
    assert desk.debts("debtor,creditor,amount,remainder\nA,B,100,40", columns={"amount": "amount"}) == [
        "A>B 100.00"
    ]


def test_a_running_balance_is_not_taken_for_an_open_one(desk):
    assert desk.debts("debtor,creditor,amount,balance\nA,B,10,4") == ["A>B 4.00"]
    assert "running balance" in desk.errors("debtor,creditor,amount,balance\nA,B,10,10\nA,B,5,15")


def test_the_user_names_the_rest(desk):
    text = "who,whom,how much,link\nA,B,5,http://x"
    columns = {"debtor": "WHO", "creditor": "whom", "amount": "sum|how much", "link": ""}
    assert desk.read(text, columns=columns).rows["debtor", "amount_minor", "link"].rows() == [
        ("A", 500, None)
    ]
    assert 'no table has the heading "Nr"' in desk.errors(text, columns=columns | {"id": "Nr"})
    assert '"payer" is not a field' in desk.errors(text, columns={"payer": "who"})


def test_rival_columns_are_not_chosen_between(desk):
    assert "two columns that could be amount" in desk.errors("debtor,creditor,amount,Amount\nA,B,1,2")
    assert "has no column for creditor" in desk.errors("customer,from,to,amount\nA,2026-01-01,2026-02-01,5")


def test_valuta_is_a_currency_or_a_day(desk):
    assert desk.debts("kupec;dobavitelj;znesek;valuta\nA;B;5;EUR") == ["A>B 5.00 EUR"]
    assert desk.debts("kupec;dobavitelj;znesek;valuta\nA;B;5;3.4.2026") == ["A>B 5.00"]


def test_paid_and_void_invoices_are_not_cleared(desk):
    obligations = desk.read("debtor,creditor,amount,status\nA,B,1,Open\nA,B,2,PAID\nA,B,3,Voided")
    assert desk.lines(obligations) == ["A>B 1.00"]
    assert desk.left_out(obligations) == [("a.csv", 3, "not open"), ("a.csv", 4, "not open")]


def test_a_credit_note_is_owed_by_the_seller(desk):
    assert desk.debts("buyer,supplier,amount,type\nA,B,5,Credit Note") == ["B>A 5.00"]
    as_told = desk.read("debtor,creditor,amount,type\nA,B,5,Credit Note")
    assert desk.lines(as_told) == ["A>B 5.00"]
    assert "make them negative" in as_told.warnings[0]


def test_whole_is_yes_or_no(desk):
    text = "id,debtor,creditor,amount,whole\n1,A,B,1,Ja\n2,A,B,1,FALSE\n3,A,B,1,\n4,A,B,1,1.0"
    assert desk.read(text).rows["whole"].to_list() == [True, False, False, True]
    assert '"maybe" is neither true nor false' in desk.errors(text.replace("Ja", "maybe"))


def test_a_web_address_is_no_link(desk):
    assert "--column link=" in desk.errors("debtor,creditor,amount,link\nA,B,1,https://example.com/1")


def test_further_columns_do_not_spoil_a_clean_file(desk):
    obligations = desk.read("debtor,creditor,amount,invoice total,date\nA,B,5,6,2026-01")
    assert desk.lines(obligations) == ["A>B 5.00"]
    rival, undated = obligations.warnings
    assert 'column "amount": differs from "invoice total"' in rival
    assert undated == 'a.csv, column "date": holds no dates, and was not read.'


def test_a_last_total_with_both_names_filled_in(desk):
    text = "debtor,creditor,amount\nA,B,5\nB,A,6\nTotal,All,"
    assert desk.debts(text + "11") == ["A>B 5.00", "B>A 6.00"]
    assert "Total>All 12.00" in desk.debts(text + "12")
    assert "Total>All 11.00" in desk.debts(text.replace("B,A", "B,Total") + "11")


def test_venues_that_differ_in_case_are_warned_of(desk):
    (warning,) = desk.read("debtor,creditor,amount,venue\nA,B,5,LCH\nB,A,5,lch\nB,A,5,ICE").warnings
    assert 'The venues "LCH", "lch" differ only in case' in warning


def test_tokens_that_differ_in_case_are_warned_of(desk):
    (warning,) = desk.read("debtor,creditor,amount,currency\nA,B,5,usdc\nB,A,5,USDC").warnings
    assert "USDC, usdc differ only in case" in warning
