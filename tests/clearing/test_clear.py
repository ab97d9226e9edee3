"""What `setoff.clear` does with obligations, one rule at a time."""

import random
from decimal import Decimal

import pytest

import setoff
from benchmarks.whole import interbank
from setoff.clearing.whole import SEARCH, anneal
from tests.networks import offered, owed, random_lines, random_obligations, set_offs, totals

TRIANGLE = "a A B 100; b B C 80; c C A 70"


def reasons(result):
    return dict(result.excluded["id", "reason"].rows())


def test_currencies_clear_apart():
    result = setoff.clear(owed("a A B 10 EUR; b B A 7 USD; c B A 4 EUR; d A B 900 JPY", "currency"))

    assert set_offs(result) == {"a": 4, "b": 0, "c": 4, "d": 0}
    found = [(unit["currency"], unit["discharged"]) for unit in result.summary["units"]]
    assert found == [("EUR", "8.00"), ("JPY", "0"), ("USD", "0.00")]


def test_a_negative_amount_is_a_debt_the_other_way():
    result = setoff.clear(owed("a A B 10; b A B -4; zero A B 0; own A A 5"))

    assert result.setoffs["id", "debtor", "set_off", "reversed"].rows() == [
        ("a", "A", 4, False),
        ("b", "B", 4, True),
    ]
    assert reasons(result) == {"zero": "zero amount", "own": "self-debt"}


def test_no_rows_is_a_normal_result(tmp_path):
    (tmp_path / "empty.csv").write_text("debtor,creditor,amount\n")
    setoff.clear(tmp_path / "empty.csv").write(tmp_path / "out")

    assert totals(setoff.verify(tmp_path / "out", tmp_path / "empty.csv"), "total", "discharged") == [0, 0]


def test_the_oldest_due_date_goes_first_and_then_the_lowest_id():
    rows = owed(
        "INV-10 A B 5 2026-02-01; INV-9 A B 5 2026-02-01; z A B 5 2026-01-01; a A B 5; r B A 12", "due_date"
    )

    assert set_offs(setoff.clear(rows)) == {"z": 5, "INV-9": 5, "INV-10": 2, "a": 0, "r": 12}


def test_two_suppliers_may_use_one_number():
    result = setoff.clear(owed("1 A B 5; 1 B A 3"))

    assert set_offs(result) == {"1@A/B": 3, "1@B/A": 3}
    with pytest.raises(setoff.InputError, match="Give the key of one: 1@A/B, 1@B/A"):
        result.explain("1")


def test_a_total_past_63_bits_names_decimals_which_leaves_the_rest_owed():
    rows = owed("a A B 90000000000000000.75 EUR; b B A 90000000000000000.50 EUR", "currency")

    with pytest.raises(setoff.InputError, match="--decimals 1"):
        setoff.clear(rows)
    assert setoff.clear(rows, decimals=0).setoffs["remainder"].to_list() == [Decimal("0.75"), Decimal("0.50")]


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_row_order_changes_no_byte(seed, whole, tmp_path):
    rng, firms = random.Random(seed), list("ABCDEFGH")
    rows = random_obligations(rng, firms, 20 if whole else 120, largest=4)
    for row in rows:
        row |= {"id": rng.choice([row["id"], None]), "whole": whole and rng.random() < 0.5}
        row["currency"] = rng.choice(["EUR", "USD"])
    lines = [line | {"currency": "EUR"} for line in random_lines(rng, firms, ["Bank", "Coin"])]
    folders = []
    for name in ("first", "second"):
        rng.shuffle(rows)
        rng.shuffle(lines)
        setoff.clear(rows, liquidity=lines).write(tmp_path / name)
        folders.append(
            {p.name: p.read_bytes() for p in (tmp_path / name).iterdir() if p.name != "inputs.json"}
        )

    assert folders[0] == folders[1]


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"due_by": "2026-03-31"}, "not yet due"),
        ({"minimum": "5.01"}, "below minimum"),
        ({"suspended": ["D"]}, "suspended party"),
    ],
)
def test_what_the_rules_leave_out_is_listed(rules, reason):
    rows = owed(
        "a A B 20 2026-03-31; b B A 10 2026-01-01; c B D 5 2026-04-01; d D A 5 2026-04-01", "due_date"
    )

    result = setoff.clear(rows, rules=rules)

    assert set_offs(result) == {"a": 10, "b": 10}
    assert reasons(result) == {"c": reason, "d": reason}


def test_named_limits_replace_the_general_ones():
    rules = {"party_limit": 10, "party_limits": dict.fromkeys("ABC", 50), "pair_limits": {"B": {"C": 30}}}

    assert set_offs(setoff.clear(owed(f"{TRIANGLE}; x X Y 99; y Y X 99"), rules=rules)) == {
        **dict.fromkeys("abc", 30),
        **dict.fromkeys("xy", 10),
    }


def test_a_withdrawn_leg_takes_its_link_along():
    result = setoff.clear(owed("a A B 5 L; b B A 5 L; c A B 3; d B A 3", "link"), withdraw=["a"])

    assert set_offs(result) == {"c": 3, "d": 3}
    assert reasons(result) == {"a": "withdrawn", "b": "broken link"}


def test_withdrawing_an_unknown_obligation_stops_the_run():
    with pytest.raises(setoff.InputError, match='no obligation matches "x"'):
        setoff.clear(owed(TRIANGLE), withdraw=["x"])


def test_contradicting_lines_are_refused():
    with pytest.raises(setoff.InputError, match='the tender line of "A" at "Bank"'):
        setoff.clear(owed(TRIANGLE), liquidity=offered("A Bank tender 5; A Bank tender 6"))


def test_a_line_that_no_cycle_could_use_is_warned_of():
    lines = offered(
        "Alpha Bank tender 5; Beta Bank accept; Alhpa Bank tender 5; Alhpa Bank accept; - Coin cap 3"
    )

    result = setoff.clear(owed("a Alpha Beta 9"), liquidity=lines)

    assert set_offs(result) == {"a": 5}
    assert len(result.warnings) == 3
    assert all('"Alhpa" has no obligation: check the spelling' in text for text in result.warnings[:2])
    assert 'cap line of "Coin"' in result.warnings[2]


def test_a_party_with_no_obligation_can_bridge_two_media():
    lines = offered("A Bank tender 5; Broker Bank accept; Broker Coin tender 4; B Coin accept")

    result = setoff.clear(owed("a A B 9"), liquidity=lines)

    assert (set_offs(result), result.warnings) == ({"a": 4}, ())


def test_paying_a_creditor_with_its_own_credit_is_only_rolled_over():
    result = setoff.clear(owed("a A Bank 9"), liquidity=offered("A Bank credit 5"))

    assert totals(result, "discharged", "rolled_over") == [5, 5]


def test_a_balance_is_not_repaid_through_its_own_line():
    lines = offered("A Bank credit 5")
    first = setoff.clear(owed("a A Bank 5"), liquidity=lines)

    second = setoff.clear(first.new_obligations, liquidity=lines)

    assert second.excluded["reason"].to_list() == ["own line"]


def test_a_currency_with_no_rate_is_never_mixed_in():
    rows = owed("a A B 100 USD; b B A 45 EUR; c B A 1000 CHF", "currency")

    result = setoff.clear(rows, rates={"USD": "0.9"}, unit="EUR")

    assert set_offs(result) == {"a": 50, "b": 45, "c": 0}
    assert result.warnings == ("Cleared apart from EUR, for want of a rate: CHF.",)


def test_with_several_currencies_a_fund_names_its_own():
    rows = owed("a A B 100 USD; b B A 45 EUR", "currency")

    with pytest.raises(setoff.InputError, match="must name its currency"):
        setoff.clear(rows, fund=10)
    assert set_offs(setoff.clear(rows, fund={"EUR": 10})) == {"a": 0, "b": 10}


def test_of_equal_whole_rows_the_oldest_settles():
    rows = owed(
        "c A B 5 2026-01-01 true; a A B 5 2026-01-03 true; b A B 5 2026-01-02 true; r B A 12",
        "due_date whole",
    )

    assert set_offs(setoff.clear(rows)) == {"c": 5, "b": 5, "a": 0, "r": 10}


def test_many_whole_payments_end_near_the_bound_and_say_that_they_are_unproven():
    rows, lines = interbank(1000, 20, 0.05)

    result = setoff.clear(rows, liquidity=lines)

    discharged, bound = totals(result, "discharged", "bound")
    assert Decimal("0.94") * bound < discharged < bound
    assert not result.summary["units"][0]["optimal"]
    # A change in what the search finds must come with a new number for it.
    assert (SEARCH, discharged) == (2, 151_927_868)


@pytest.mark.parametrize(
    ("currency", "limit", "total"), [("EUR", "3", "3.00"), ("JPY", "3", "3"), ("EUR", "3.125", "3.125")]
)
def test_lines_with_no_currency_are_in_that_of_the_obligations(currency, limit, total):
    result = setoff.clear(
        owed(f"a A B 9 {currency}", "currency"), liquidity=offered(f"A M tender {limit}; B M accept")
    )

    assert result.summary["units"][0]["discharged"] == total


def test_whole_numbers_with_no_currency_fill_63_bits():
    large = 9 * 10**17

    assert set_offs(setoff.clear(owed(f"a A B {large}; b B A {large - 1}"))) == {
        "a": large - 1,
        "b": large - 1,
    }


def test_a_credit_note_is_posted_where_its_invoice_is():
    journal = setoff.clear(owed("invoice Buyer Seller 10; note Buyer Seller -4")).journal

    assert journal["party", "account"].rows() == [("Buyer", "payables")] * 2 + [("Seller", "receivables")] * 2


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("A Bank tender 5; B bank accept", 'No party accepts "Bank"'),
        ("B Bank accept", 'No party has a tender or credit at "Bank"'),
        ("- Bank cap 5", '"Bank" gives no credit'),
        ("A Bank tender 5 USD; B Bank accept - USD", "The obligations clear in EUR"),
    ],
)
def test_a_useless_line_is_told_its_cause(lines, cause):
    result = setoff.clear(owed("1 A B 5 EUR", "currency"), liquidity=offered(lines, "currency"))

    assert cause in result.warnings[0]


def test_annealing_warms_up_again_until_every_bank_is_within_its_balance(monkeypatch):
    runs = []

    class Stuck:
        def __init__(self, *program):
            self.real = real(*program)
            self.choice = self.real.choice

        def run(self, temperature, sweeps):
            runs.append(temperature)
            return self.real.run(temperature, sweeps) and runs.count(0.0) > 1

    real = anneal.Annealer
    monkeypatch.setattr(anneal, "Annealer", Stuck)
    rows, lines = interbank(500, 20, 0.05)

    discharged, bound = totals(setoff.clear(rows, liquidity=lines), "discharged", "bound")

    assert runs.count(0.0) == 2
    assert 0 < runs[runs.index(0.0) + 1] < runs[0]
    assert discharged > Decimal("0.85") * bound
