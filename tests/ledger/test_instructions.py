import json
from decimal import Decimal
from pathlib import Path

import pytest

from setoff.ledger.instructions import Instructions
from setoff.model.errors import InputError
from tests.ledger.stored import copy_format1

CAP = {"medium": "Bank", "currency": "EUR", "limit_minor": "5"}


def test_format_1_opens(tmp_path):
    stored = (copy_format1(tmp_path) / "instructions.json").read_bytes()
    read = Instructions.from_bytes(stored)
    assert (read.rules.minimum, read.caps_minor) == ({"EUR": Decimal(1)}, {("Bank", "EUR"): 2000})
    assert len(read.withdrawn) == 1
    assert (read.search, bytes(read)) == (None, stored)


def test_format_2_opens():
    stored = (Path(__file__).parent / "instructions2.json").read_bytes()
    read = Instructions.from_bytes(stored)
    assert (read.search, read.caps_minor, bytes(read)) == (2, {("Bank", "EUR"): 2000}, stored)


def test_format_3_opens():
    stored = (Path(__file__).parent / "instructions3.json").read_bytes()
    read = Instructions.from_bytes(stored)
    assert (read.fresh_days, read.stale, read.search, bytes(read)) == (30, {b"\xab" * 32}, None, stored)


def test_a_number_in_the_rules_stays_exact():
    read = Instructions.from_bytes(b'{"format": 1, "rules": {"minimum": 12345678901234567.01}}')
    assert read.rules.minimum == {"": Decimal("12345678901234567.01")}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"format": 4}, "newer release"),
        ({"fresh_days": "2"}, '"fresh_days" must be a whole number'),
        ({"fresh_days": 0}, "1 or more"),
        ({"stale": ["ab" * 32]}, 'only under "fresh_days"'),
        ({"fresh_days": 2, "stale": ["abcd"]}, '"stale" must be a list of edge ids'),
        ({"search": "2"}, '"search" must be a whole number'),
        ({"format": "1"}, '"format": 1'),
        ({"cap": []}, '"cap" is not an instruction'),
        ({"rules": "rules.toml"}, '"rules" must be an object'),
        ({"objective": "most"}, '"objective" must be'),
        ({"withdrawn": ["abcd"]}, "list of edge ids"),
        ({"withdrawn": ""}, "list of edge ids"),
        ({"caps": [CAP | {"limit_minor": "-5"}]}, '"caps" must be'),
        ({"caps": CAP}, '"caps" must be'),
        ({"caps": [CAP, CAP]}, "twice"),
    ],
)
def test_bad_instructions(given, message):
    with pytest.raises(InputError, match=message):
        Instructions.from_bytes(json.dumps({"format": 1} | given).encode())
