from datetime import date, datetime

import pytest

import setoff


@pytest.fixture(scope="module")
def result():
    return setoff.clear([("A", "B", "10"), ("B", "A", "4")])


@pytest.mark.parametrize("day", ["2026-03-31", date(2026, 3, 31), datetime(2026, 3, 31, 23, 59)])
def test_a_date_may_be_text_a_date_or_a_time(result, tmp_path, day):
    setoff.write_journals(result, str(tmp_path), date=day)
    assert ",2026-03-31,payables,4.00," in (tmp_path / "A.csv").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"date": "31/03/2026"}, "date is a date"),
        ({"version": "9"}, "version is"),
        ({"parties": ["A", "Z"]}, '"Z" is not a party'),
    ],
)
def test_a_wrong_option_is_refused(result, tmp_path, options, cause):
    with pytest.raises(setoff.InputError, match=cause):
        setoff.write_payments(result, tmp_path / "out", **options)
    assert not any(tmp_path.iterdir())


def test_only_a_verified_result_is_taken(tmp_path):
    with pytest.raises(setoff.InputError, match=r"setoff\.verify"):
        setoff.write_notices("result", tmp_path)
