import pytest

NOTED = "id,debtor,creditor,amount,note\n"
EARLY = "id,amount,debtor,creditor,note\n"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (NOTED + "1,A,B,12,50\n2,B,A,7\n", 'row 2: 12,50 is read as 12, with 50 under "note".'),
        (NOTED + "1,A,B,7.10\r\n2,B,A,1,234.50\r\n3,B,A,1,\r\n", "row 3: 1,234.50 is read as 1,"),
        (NOTED + "1,A,B,12,5\n2,B,A,7,rent\n", "row 2: 12,5 is read as 12,"),
        ("debtor,creditor,amount,note,clerk\nA,B,12,50,rent\nB,A,7,tea\n", "row 2: 12,50 is read as 12,"),
        (EARLY + "1,100,Acme, Inc.,B\n2,50,B,C\n", "row 2: has a space after a comma"),
        (EARLY + "1,100,Acme,Inc.,B,\n2,50,B,C,x\n", "row 2: has more separators than the other rows"),
    ],
)
def test_a_row_that_may_be_shifted_is_warned_of(desk, text, warning):
    (said,) = desk.read(text).warnings
    assert warning in said


@pytest.mark.parametrize("row", ["1,100,Acme, Inc.,B,", "1,1,200.00,A,B,"])
def test_a_row_that_is_shifted_past_a_blank_is_refused(desk, row):
    assert "a.csv, row 2: has one cell too many" in desk.errors(f"{EARLY}{row}\n2,50,B,C,x\n")


@pytest.mark.parametrize(
    "text",
    [
        NOTED + "1,A,B,12,30\n2,B,A,7,60\n",
        NOTED + "1,A,B,12,30\n2,B,A,7,\n",
        NOTED + "1,A,B,12,30\n2,B,A,7.00,60\n3,B,A,0\n",
        NOTED + "1,A,B,12,rent\n2,B,A,7\n",
        NOTED + '1,A,B,12,"rent, May"\n2,B,A,7\n',
        NOTED + "1, A, B, 12, rent\n2, B, A, 7\n",
        NOTED.replace(",", ";") + "1;A;B;12;30\n2;B;A;7\n",
        "id,debtor,creditor,amount\n1, A,B,12,\n2,B,A,7\n",
    ],
)
def test_a_sound_file_is_read_in_silence(desk, text):
    obligations = desk.read(text)
    assert (desk.lines(obligations), obligations.warnings) == (["1 A>B 12.00", "2 B>A 7.00"], ())


def test_a_file_of_one_column_is_refused(desk):
    assert "has no column for" in desk.errors("debtor\nA,\nB,C\n")
