import polars as pl
import pytest

import setoff
from setoff.analysis.synthetic.presets import PRESETS


def test_may_2016_is_calibrated_to_the_paper():
    (entry,) = setoff.providers(setoff.generate("may-2016")).summary["units"][0]["rounds"]

    assert (entry["parties"], entry["obligations"], entry["total"]) == (23_895, 94_683, "381000000.00")
    assert entry["cleared_share"] == pytest.approx(0.067, abs=0.002)
    assert entry["provider_volume_share"] == pytest.approx(0.083, abs=0.001)
    assert entry["provider_cleared_share"] == pytest.approx(0.276, abs=0.015)
    assert entry["adjusted_contribution"] == pytest.approx(0.361, abs=0.001)
    assert entry["exit_loss_share"] == pytest.approx(0.477, abs=0.015)


def test_ccps_share_members_and_gain_from_trade_credit():
    found = setoff.venues(setoff.generate("ccps"))

    (unit,) = found.summary["units"]
    assert found.table("shared_members").height == 10
    assert found.table("members")["venues"].unique().sort().to_list() == [1, 2, 3, 4, 5]
    assert float(unit["trade_credit_saves"]) > float(unit["trade_credit_saves_alone"]) > 0


@pytest.mark.parametrize("preset", PRESETS)
def test_every_size_gives_labelled_valid_rows(preset):
    for count in (*range(10, 30), 333, 3000):
        rows = setoff.generate(preset, obligations=count, seed=count)

        valid = pl.col("id").str.starts_with("synthetic-"), pl.col("debtor") != pl.col("creditor")
        assert rows.filter(*valid, pl.col("amount") > 0).height == rows.height == count


@pytest.mark.parametrize("preset", PRESETS)
def test_the_seed_decides(preset):
    first, again, other = (setoff.generate(preset, obligations=200, seed=seed) for seed in (1, 1, 2))

    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("preset", "options", "message"),
    [
        ("june", {}, "Choose one of may-2016"),
        ("ccps", {"obligations": 10**9}, "from 10 to 10,000,000"),
        ("ccps", {"seed": -1}, "--seed must be"),
    ],
)
def test_refusals(preset, options, message):
    with pytest.raises(setoff.InputError, match=message):
        setoff.generate(preset, **options)
