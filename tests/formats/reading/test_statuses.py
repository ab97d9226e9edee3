import pytest

HEAD = "id,debtor,creditor,amount"


@pytest.mark.parametrize(
    ("heading", "paid", "unpaid"),
    [
        ("Paid", "yes", "no"),
        ("Bezahlt", "x", ""),
        ("is_paid", "1", "0"),
        ("Paid", "paid", "unpaid"),
        ("Paid", "24.03.2026", "-"),
        ("Paid date", "24 Mar 2026", "0000-00-00"),
        ("status,Paid", "open,TRUE", "open,FALSE"),
        ("status,Paid", "void,no", "open,no"),
        ("amount paid,Paid", "0,yes", "0,no"),
        ("Status", "Settled", "Overdue"),
        ("Status", "ausgeglichen", "offen"),
        ("Status", "Disputed", "n/a"),
    ],
)
def test_what_is_no_longer_owed_is_left_out(desk, heading, paid, unpaid):
    obligations = desk.read(f"{HEAD},{heading}\n1,A,B,100,{paid}\n2,B,A,50,{unpaid}")
    assert desk.lines(obligations) == ["2 B>A 50.00"]
    assert desk.left_out(obligations) == [("a.csv", 2, "not open")]
    assert obligations.warnings == ()


def test_amounts_under_paid_are_subtracted(desk):
    assert desk.debts(f"{HEAD},Paid\n1,A,B,100,30\n2,B,A,50,") == ["1 A>B 70.00", "2 B>A 50.00"]


def test_a_mark_holds_beside_a_chosen_amount_or_a_balance(desk):
    text = "from,to,Amount due,Paid\nA,B,100,yes\nB,A,50,no"
    assert desk.debts(text) == desk.debts(text, columns={"amount": "Amount due"}) == ["B>A 50.00"]


@pytest.mark.parametrize(("heading", "value"), [("Open balance", 70), ("Amount paid", 30)])
def test_the_day_of_a_part_payment_closes_nothing(desk, heading, value):
    assert desk.debts(f"{HEAD},{heading},Paid on\n1,A,B,100,{value},2026-03-24") == ["1 A>B 70.00"]


def test_an_unclear_status_is_warned_of_unless_the_balance_is_known(desk):
    rows = "\n1,A,B,100,partly paid\n2,B,A,50,open\n3,B,A,5,Z"
    (warning,) = desk.read(f"{HEAD},status{rows}").warnings
    assert 'the status "Z", "partly paid" count as owed in full' in warning
    assert desk.read(f"{HEAD} due,status{rows}").warnings == ()


def test_quotes_and_orders_are_no_debts(desk):
    obligations = desk.read(f"{HEAD},type\n1,A,B,1,Quote\n2,A,B,2,Pro-forma\n3,A,B,3,Invoice")
    assert desk.lines(obligations) == ["3 A>B 3.00"]
    assert desk.left_out(obligations) == [("a.csv", 2, "not open"), ("a.csv", 3, "not open")]


def test_a_payment_among_invoices_does_not_add_to_the_debt(desk):
    rows = ",amount,type\nA,B,100,invoice\nA,B,30,payment"
    assert desk.debts("buyer,supplier" + rows) == ["A>B 100.00", "B>A 30.00"]
    assert "has payments with positive amounts" in desk.read("from,to" + rows).warnings[0]
    assert desk.debts("buyer,supplier,amount,type\nA,B,30,payment") == ["A>B 30.00"]
