import pytest

ROWS = "id,debtor,creditor,amount\n1,A,B,10\n2,A,B,20.50\n"


def test_a_subtotal_that_repeats_its_parties_is_no_debt(desk):
    obligations = desk.read(ROWS + "Subtotal,A,B,30.50\n3,A,C,5\nSubtotal,A,C,5\nTotal,A,C,35.50\n")
    assert desk.lines(obligations) == ["1 A>B 10.00", "2 A>B 20.50", "3 A>C 5.00"]
    assert not obligations.warnings

    (said,) = desk.read(ROWS + "Subtotal,A,B,31\n").warnings
    assert "row 4: is called a total, but is no sum" in said


def test_a_total_that_the_rows_do_not_reach_is_warned_of(desk):
    (said,) = desk.read(ROWS + "Total,,,45\n").warnings
    assert "row 4: the total is 45, but the rows add up to 30.5." in said


@pytest.mark.parametrize(
    "end",
    [
        "Total,,,€30.50",
        "Total,,,30.499999999999996",
        "Total,,,",
        "Total,,,30.5\n3,A,C,5\nTotal,,,5",
        'Total,,,30.5\n3,A,C,1000\nTotal,,,1000\nGrand total,,,"1,030.50"',
    ],
)
def test_a_total_that_adds_up_is_not(desk, end):
    assert not desk.read(ROWS + end).warnings


@pytest.mark.parametrize("end", ["Total,,,5", "Subtotal,A,B,5", "0,Total,B,5"])
def test_a_sum_too_long_for_a_total_is_not_taken(desk, end):
    rows = "".join(f"{number},A,B,{'9' * 18}\n" for number in range(3, 200))
    assert desk.read(ROWS + rows + end).rows.height == 199 + (end != "Total,,,5")
