"""Small networks with known answers, and the real ones."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import pytest

import setoff

CASES = sorted((Path(__file__).parents[1] / "cases").iterdir())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(case, tmp_path):
    expected = json.loads((case / "expected.json").read_text())
    flags = expected.get("options", [])
    options = {flag.removeprefix("--"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    lines = case / "liquidity.csv" if (case / "liquidity.csv").exists() else None
    if "venues" in expected:
        options["objective"] = "cash"
        expected["totals"] = {
            name.replace("cash_floor", "net_debt"): x for name, x in expected["venues"].items()
        }
    setoff.clear(case / "obligations.csv", liquidity=lines, **options).write(tmp_path / "out")

    result = setoff.verify(tmp_path / "out", case / "obligations.csv", liquidity=lines)

    units = result.summary["units"]
    assert all(unit["optimal"] for unit in units)
    for name, amount in expected.get("totals", {}).items():
        assert Decimal(units[0][name]) == Decimal(amount), name
    if "set_off" in expected:
        found = dict(result.setoffs["id", "set_off"].rows())
        assert found == {id_: Decimal(amount) for id_, amount in expected["set_off"].items()}
    if "new_obligations" in expected:
        created = [
            (row["debtor"], row["creditor"], Decimal(row["amount"])) for row in expected["new_obligations"]
        ]
        assert sorted(result.new_obligations["debtor", "creditor", "amount"].rows()) == sorted(created)


@pytest.mark.parametrize(
    "name",
    ["bis_claims_2022q4", "ripple_credit", "sarafu_debt", "uk_industry_payments_2022_2024", "us_bea_io_2017"],
)
def test_real_network(name, outside_data, tmp_path):
    path = outside_data / "networks" / f"{name}.csv"
    with path.with_name("expected.csv").open() as file:
        (expected,) = (row for row in csv.DictReader(file) if row["file"] == path.name)
    setoff.clear(path).write(tmp_path / "out")

    (unit,) = setoff.verify(tmp_path / "out", path).summary["units"]

    assert (unit["obligations"], unit["parties"]) == (int(expected["rows"]), int(expected["parties"]))
    for field in ("total", "net_debt", "bilateral_only", "discharged"):
        assert unit[field] == expected[field], field
