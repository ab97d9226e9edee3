import pytest

import setoff
from setoff.analysis.providers import path_length
from tests.networks import owed

# P borrows from B and lends to A in round amounts, which closes one ring. C and D owe each other.
ROUND = owed("1 A P 20000; 2 P B 10000; 3 B A 8000; 4 C D 1000; 5 D C 1000; 6 C P 500; 7 E F 9500")
QUIET = owed("1 A P 10000; 2 P B 10000; 3 A G 15000; 4 G A 5000")


def unit_of(obligations, **options):
    (unit,) = setoff.providers(obligations, **options).summary["units"]
    return unit


def some(entry, expected):
    return {name: entry[name] for name in expected}


def test_the_path_length_is_the_papers():
    assert round(path_length(23_895), 2) == 4.36
    assert round(path_length(16_000), 2) == 4.26
    assert path_length(2) is None


def test_one_round_to_check_by_eye():
    expected = {
        "total": "50000.00",
        "cleared": "26000.00",
        "providers": 1,
        "bridges": 2,
        "provider_obligations": 2,
        "provider_volume_share": 0.6,
        "provider_cleared_share": round(16 / 26, 6),
        "exit_debt_share": 0.61,
        "cleared_after_exit": "2000.00",
        "exit_loss_share": round(24 / 26, 6),
        "largest_providers": [{"party": "P", "debts_discharged": "8000.00"}],
    }

    assert some(unit_of(ROUND)["rounds"][0], expected) == expected


@pytest.mark.parametrize(("multiple", "obligations"), [(20000, 1), ("1000", 5), ("0.003", 0), ("0.005", 7)])
def test_the_multiple_can_be_chosen(multiple, obligations):
    assert unit_of(ROUND, multiple=multiple)["rounds"][0]["provider_obligations"] == obligations


def test_a_list_replaces_the_proxy():
    found = setoff.providers(ROUND, providers=["C", "Nobody"])

    expected = {"providers": 1, "provider_volume_share": 0.05, "cleared_after_exit": "24000.00"}
    assert some(found.summary["units"][0]["rounds"][0], expected) == expected
    assert found.warnings == ('Listed providers in no round: "Nobody".',)


def test_the_share_of_cleared_value_has_a_range_when_set_offs_tie():
    (entry,) = unit_of(owed("1 A B 10000; 2 A B 10001; 3 B A 9999"))["rounds"]

    assert (entry["provider_cleared_share_least"], entry["provider_cleared_share_most"]) == (0, 0.5)


def test_many_rounds_by_name_or_by_month():
    dated = [row | {"issue_date": "2026-02-28"} for row in ROUND]
    dated += [row | {"id": f"q{row['id']}", "issue_date": "2026-03-01"} for row in QUIET]

    unit = unit_of({"2026-02": ROUND, "2026-03": QUIET})

    assert unit_of(dated, rounds="month") == unit
    assert (unit["parties"], unit["obligations"], unit["volume_per_round"]) == (8, 11, "45000.00")
    assert unit["measures"][1] == {
        "measure": "provider_volume_share",
        "rounds": 2,
        "mean": 0.55,
        "deviation": 0.070711,
        "min": 0.5,
        "median": 0.55,
        "max": 0.6,
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"multiple": 0}, "above zero"),
        ({"multiple": 5, "providers": ["P"]}, "Give one of them"),
        ({"providers": ["p"]}, "None of the listed providers"),
        ({"rounds": "month"}, "belongs to no month"),
        ({"rounds": "week"}, "The rounds must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(setoff.InputError, match=message):
        setoff.providers(ROUND, **options)
