from decimal import Decimal

import pytest

from setoff.model.errors import InputError
from setoff.portal import fields


@pytest.mark.parametrize(
    "text", ["1234.5", "1234,50", "1,234.50", "1.234,50", "1 234,5", "1'234.50", "1234.500"]
)
def test_an_amount_is_read_in_any_clear_spelling(text):
    assert fields.amount(text) == Decimal("1234.5")


@pytest.mark.parametrize(
    "text", ["1.000", "12,500", "1,23,4", "1.2.3", "12 34", "-5", "1e3", "NaN", "٣", "9" * 41, ""]
)
def test_a_doubtful_amount_is_refused(text):
    with pytest.raises(InputError):
        fields.amount(text)


@pytest.mark.parametrize("value", ["1.234", "0.125", "1234.567", "1000000", "12.50"])
def test_a_prefilled_amount_reads_back(value):
    assert fields.amount(fields.typed(value)) == Decimal(value)
