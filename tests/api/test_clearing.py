import pytest

import setoff

ROWS = [
    {"id": 5, "debtor": "A", "creditor": "B", "amount": 3},
    {"id": 6, "debtor": "B", "creditor": "A", "amount": 2},
]


def test_an_id_that_was_given_as_a_number_can_be_explained():
    assert setoff.clear(ROWS).explain(5).set_off == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: setoff.clear(ROWS, reading={"currency": "EUR"}), "must be a setoff.Reading"),
        (lambda: setoff.curve(ROWS, reading={"currency": "EUR"}), "must be a setoff.Reading"),
        (lambda: setoff.clear(ROWS, decimals="2"), "must be a whole number, not '2'"),
        (lambda: setoff.clear(ROWS).explain("5", cycles="2"), "must be a number, not '2'"),
        (lambda: setoff.clear(ROWS, withdraw=[{"id": 5, "debtor": "B"}]), 'under that id, "A" owes "B"'),
    ],
)
def test_a_wrong_argument_is_an_input_error(call, message):
    with pytest.raises(setoff.InputError, match=message):
        call()


def test_a_result_folder_as_input_names_its_table(tmp_path):
    setoff.clear(ROWS).write(tmp_path / "out")

    with pytest.raises(setoff.InputError, match=r"is a result folder.*setoffs\.csv"):
        setoff.clear(tmp_path / "out")
