from datetime import date
from decimal import Decimal

import pytest

from setoff import InputError
from setoff.formats.rules import read_rules, rules_to_json

RULES = """
due_by = 2026-03-31
minimum = 0.10
suspended = ["Müller"]
party_limit = { EUR = 500, USD = "600.25" }
[pair_limits."A. Ltd"]
B = 7
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_rules_are_read_exactly(encoding, tmp_path):
    (tmp_path / "rules.toml").write_text(RULES, encoding)

    rules = read_rules(tmp_path / "rules.toml")

    assert (rules.due_by, rules.suspended) == (date(2026, 3, 31), {"Müller"})
    assert rules.minimum == {"": Decimal("0.10")}
    assert rules.party_limit == {"EUR": 500, "USD": Decimal("600.25")}
    assert rules.pair_limits == {("A. Ltd", "B"): {"": 7}}
    assert read_rules(rules_to_json(rules)) == rules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minimun = 5", '"minimun" is not a rule'),
        ("minimum = -5", "must be zero or more"),
        ('minimum = "1,5"', "must be a number"),
        ("minimum = true", "must be a number"),
        ("minimum = nan", "must be zero or more"),
        ('due_by = "03/04/2026"', "must be a date"),
        ('suspended = "A"', "must be a list"),
        ("[party_limits]\nA = 1\nminimum = 5", "Move it above"),
        ("format = 2", "newer release"),
        ("minimum 5", "line 1"),
    ],
)
def test_bad_rules_name_the_file_and_the_cause(text, message, tmp_path):
    (tmp_path / "rules.toml").write_text(text)

    with pytest.raises(InputError, match=rf"rules\.toml: .*{message}"):
        read_rules(tmp_path / "rules.toml")
