import random

HEAD = "id,debtor,creditor,amount\n"


def books(desk, payables, receivables, head="Invoice,Name,Amount", **options):
    return desk.read(
        source=[],
        payables={desk.write("ap.csv", f"{head}\n{payables}"): "A"},
        receivables={desk.write("ar.csv", f"{head}\n{receivables}"): "B"},
        **options,
    )


def test_both_sides_count_once_and_a_difference_is_a_dispute(desk):
    sides = "1,B,10\n2,B,20\n3,B,30", "1,A,10.00\n2,A,25\n4,A,40"
    obligations = books(desk, *sides)
    assert desk.lines(obligations) == ["1 A>B 10.00", "3 A>B 30.00", "4 A>B 40.00"]
    assert desk.left_out(obligations) == [
        ("ap.csv", 2, "duplicate"),
        ("ap.csv", 3, "disputed"),
        ("ar.csv", 3, "disputed"),
    ]
    assert obligations.warnings == ("1 invoice is disputed, and left out: 2 (20.00 and 25.00).",)
    confirmed = books(desk, *sides, confirmed_only=True)
    assert desk.lines(confirmed) == ["1 A>B 10.00"]
    assert confirmed.excluded.filter(reason="unconfirmed")["id"].sort().to_list() == ["3", "4"]


def test_one_side_cannot_confirm_itself(desk):
    text = "Invoice,Name,Amount\n1,B,10"
    payables = {desk.write("may.csv", text): "A", desk.write("june.csv", text + "\n2,B,5"): "A"}
    assert desk.debts(source=[], payables=payables, confirmed_only=True) == []
    assert desk.debts(HEAD + "1,A,B,5\n1,A,B,5", confirmed_only=True) == []
    assert desk.debts(HEAD + "1,A,B,5", HEAD + "1,A,B,5", confirmed_only=True) == []


def test_two_files_or_two_reporters_confirm(desk):
    assert desk.debts(HEAD + "1,A,B,5", HEAD + "1,A,B,5\n2,B,C,1", confirmed_only=True) == ["1 A>B 5.00"]
    text = "reporter," + HEAD + "A,1,A,B,5\nB,1,A,B,5\nA,2,A,B,6\nB,2,A,B,7"
    assert desk.debts(text, confirmed_only=True) == ["1 A>B 5.00"]


def test_an_invoice_is_its_number_its_parties_and_its_type(desk):
    text = (
        "id,debtor,creditor,amount,type\n1,A,B,5,\n1,A,C,5,\n1,B,A,5,\n1,A,B,-2,credit note\n,A,B,1,\n,A,B,1,"
    )
    obligations = desk.read(text)
    assert obligations.rows["key"].n_unique() == 6
    assert obligations.excluded.is_empty()


def test_an_invoice_given_twice_is_never_cleared_twice(desk):
    obligations = desk.read(HEAD + "1,A,B,5\n1, A ,B,5.0")
    assert desk.lines(obligations) == ["1 A>B 5.00"]
    assert "given more than once" in obligations.warnings[0]
    text = HEAD + "1,A,B,5\n2,A,B,1\n1,A,B,6"
    assert desk.errors(text).startswith('a.csv, row 2: invoice "1" is in rows 2, 4 with different amounts')
    assert desk.debts(text, HEAD + "1,A,B,5", skip_invalid=True) == ["2 A>B 1.00"]


def test_systems_may_call_one_document_by_different_words(desk):
    head = "Invoice,Name,Amount,Type"
    obligations = books(
        desk, "1,B,9,Expense\n2,B,5,Bill\n3,B,-3,Bill", "1,A,9,Invoice\n3,A,3,Credit Memo", head
    )
    assert desk.lines(obligations) == ["1 A>B 9.00", "2 A>B 5.00", "3 B>A 3.00"]


def test_paid_on_one_side_and_open_on_the_other_is_a_dispute(desk):
    obligations = books(desk, "1,B,9,Paid\n2,B,0,", "1,A,9,Open\n2,A,4,", "Invoice,Name,Amount,Status")
    assert obligations.excluded["reason"].to_list() == ["disputed"] * 4


def test_a_retyped_number_matches_and_another_number_is_warned_of(desk):
    obligations = books(desk, "inv 42,B,10\nX,B,7\n1-23,B,3", "INV-0042,A,10\nY,A,7\n12-3,A,3")
    assert [line for line in desk.lines(obligations) if "10.00" in line] == ["INV-0042 A>B 10.00"]
    assert "both count: ap.csv row 3, ap.csv row 4" in obligations.warnings[0]


def test_either_report_may_give_the_terms(desk):
    linked = "id,debtor,creditor,amount,link,due_date\n1,A,B,5,T,2026-01-02\n2,B,A,5,T,"
    assert desk.read(HEAD + "1,A,B,5", linked).rows["link"].to_list() == ["T", "T"]
    assert desk.debts(HEAD + "1,A,B,6", linked) == []


def test_the_order_of_rows_and_files_changes_nothing(desk):
    draw = random.Random(1)
    head = "id,debtor,creditor,amount,due_date\n"
    files = [
        [
            f"{n},{'ABC'[n % 3]},D,{n + draw.choice([1, 1, 1, 2])},2026-01-0{draw.randint(1, 9)}"
            for n in numbers
        ]
        for numbers in (draw.sample(range(60), 40) for _ in range(3))
    ]
    results = set()
    for _ in range(3):
        obligations = desk.read(*(head + "\n".join(draw.sample(rows, 40)) for rows in draw.sample(files, 3)))
        assert obligations.rows.height + obligations.excluded.height == 120
        tables = obligations.rows, obligations.excluded.sort("id", "reason", "amount")
        results.add((*(table.drop("file", "row").write_csv() for table in tables), obligations.warnings))
    assert len(results) == 1


def test_a_credit_note_is_one_whether_negative_or_with_its_parties_swapped(desk):
    head = "id,debtor,creditor,amount,type\n"
    assert desk.debts(head + "1,A,B,-5,credit note", head + "1,B,A,5,credit note") == ["1 B>A 5.00"]


def test_a_dispute_over_a_missing_currency_names_the_flag(desk):
    files = "id,debtor,creditor,amount\n1,A,B,5", "id,debtor,creditor,amount,currency\n1,A,B,5,EUR"
    assert "Name it with --currency" in desk.read(*files).warnings[1]
    assert desk.debts(*files, currency="EUR") == ["1 A>B 5.00 EUR"]


def test_a_number_that_comes_again_on_another_day_is_no_duplicate(desk):
    text = "id,debtor,creditor,amount,date\n1,A,B,100,2025-01-31\n1,A,B,100,2026-01-28\n"
    assert 'invoice "1" is in rows 2, 3 with different amounts or terms' in desk.errors(text)


def test_reports_that_nearly_match_are_warned_of(desk):
    assert "nearly the same number with different" in books(desk, "inv 42,B,10", "INV-0042,A,11").warnings[0]
    assert "--parties FILE" in books(desk, "1,Birke,10", "1,Adler,10").warnings[0]
    assert not books(desk, "1,B,10\n2,C,7", "1,A,10\n3,D,7").warnings
