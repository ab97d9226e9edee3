"""Staying near an earlier result: against linear programs and brute force, and then case by case."""

import itertools
import random
from collections import Counter
from decimal import Decimal

import pytest

import setoff
from tests.clearing.test_optimality import FIELDS, FIRMS, lexicographic
from tests.networks import offered, owed, random_lines, random_obligations, set_offs, totals

#: A's debt to B can come back through C or through D, and either way 30 is set off.
FORK = "ab A B 10; bc B C 10; ca C A 10; bd B D 10; da D A 10"
ROUTES = {"C": {"bc", "ca"}, "D": {"bd", "da"}}
route = pytest.mark.parametrize("way", ROUTES)


def through(way, rows=None, **terms):
    """A result that had to take this way."""
    (other,) = set(ROUTES) - {way}
    return setoff.clear(rows or owed(FORK), rules={"suspended": [other]}, **terms)


def touched(result):
    return {key for key, amount in set_offs(result).items() if amount}


def change(result):
    (unit,) = result.summary["units"]
    return Decimal(unit["changed"]), unit["obligations_changed"]


def by_share(result, share):
    found = Counter()
    for row in result.setoffs.iter_rows(named=True):
        found[share(row)] += row["set_off"]
    return found


def by_line(result):
    rows = result.liquidity["party", "medium", "kind", "used"].rows()
    return Counter({tuple(line): used for *line, used in rows if line[2] != "cap"})


def distance(one, other):
    return sum(abs(one[key] - other[key]) for key in {*one, *other})


def measures(rows, lines, earlier, share):
    """For the program: the numbers of the edges of each pair, then of each line, with the earlier total."""
    named = [(line["party"], line["medium"], line["kind"]) for line in lines if line["kind"] != "cap"]
    return [
        [
            ([n for n, own in enumerate(keys, first) if own == key], int(before[key]))
            for key in {*keys, *before}
        ]
        for keys, first, before in (
            ([share(row) for row in rows], 0, by_share(earlier, share)),
            (named, len(rows), by_line(earlier)),
        )
    ]


def revised(rng, rows, parties, largest):
    """Some rows go, some change their amount, some come, and the order is another."""
    kept = [row | {"amount": rng.randint(1, largest)} if rng.random() < 0.15 else row for row in rows]
    kept = [row for row in kept if rng.random() < 0.85]
    kept += [row | {"id": f"new{row['id']}"} for row in random_obligations(rng, parties, 2, largest)]
    return rng.sample(kept, len(kept))


@pytest.mark.parametrize("seed", range(40))
def test_the_distance_is_the_least_that_a_linear_program_finds(seed):
    rng, cash = random.Random(seed), seed % 2 == 1
    parties = [*FIRMS, "Bank"]
    before = [
        row | {"venue": rng.choice(["X", "Y", None])} for row in random_obligations(rng, parties, 24, 9)
    ]
    rows = [{"venue": None} | row for row in revised(rng, before, parties, 9)]
    rows = [row | {"id": f"n{number}"} for number, row in enumerate(rows)] if seed % 3 == 0 else rows
    lines = random_lines(rng, FIRMS, ["Bank", "Coin"][: rng.randint(0, 2)], largest=5)
    rules = {
        name: rng.randint(5, 20) for name in ("party_limit", "pair_limit") if not cash and rng.random() < 0.4
    }
    terms = {"rules": rules, "objective": "cash" if cash else "discharge"}
    earlier = setoff.clear(before, liquidity=[line for line in lines if rng.random() < 0.8] or None, **terms)

    def pair(row):
        return row["debtor"], row["creditor"], row["venue"] if cash else None

    result = setoff.clear(rows, liquidity=lines or None, near=earlier, **terms)

    moved = distance(by_share(result, pair), by_share(earlier, pair))
    found = [*totals(result, *["cash_after_setoff"] * cash, *FIELDS), moved]
    found.append(distance(by_line(result), by_line(earlier)))
    assert found == lexicographic(rows, lines, rules, cash=cash, near=measures(rows, lines, earlier, pair))
    assert change(result)[0] == moved


@pytest.mark.parametrize("seed", range(15))
def test_with_few_whole_rows_the_distance_is_the_least_of_every_choice(seed):
    rng = random.Random(seed)
    before = [row | {"whole": n < 4} for n, row in enumerate(random_obligations(rng, FIRMS[:4], 12, 3))]
    rows = [{"whole": False} | row for row in revised(rng, before[4:], FIRMS[:4], 3)] + before[:4]
    earlier = setoff.clear(before)

    def share(row):
        return row["id"] if row["whole"] else (row["debtor"], row["creditor"])

    whole = {n: (0, row["amount"]) for n, row in enumerate(rows) if row["whole"]}
    near = measures(rows, [], earlier, share)[:1]
    choices = (dict(zip(whole, choice, strict=True)) for choice in itertools.product(*whole.values()))
    outcomes = filter(None, (lexicographic(rows, fixed=fixed, near=near) for fixed in choices))

    result = setoff.clear(rows, near=earlier)

    assert totals(result, *FIELDS, "changed") == min(outcomes, key=lambda values: [-values[0], values[-1]])


@pytest.mark.parametrize("seed", range(8))
def test_withdrawing_what_was_not_touched_changes_nothing(seed):
    rng = random.Random(seed)
    firms = [f"F{number}" for number in range(25)]
    rows = random_obligations(rng, firms, 90)
    terms = {}
    if seed % 2:
        rows = [row | {"currency": rng.choice(["EUR", "USD", "JPY"])} for row in rows]
        terms = {"rates": {"USD": "0.9137", "JPY": "0.613"}, "unit": "EUR"}
        lines = [line | {"currency": rng.choice(["EUR", "USD"])} for line in random_lines(rng, firms, ["F0"])]
        terms["liquidity"] = lines
    earlier = setoff.clear(rows, **terms)
    idle = [key for key, flow in earlier._settlement.rows["key", "flow_minor"].rows() if not flow][::2]

    result = setoff.clear(rows, withdraw=idle, near=earlier, **terms)

    assert idle
    assert set_offs(result) == {key: amount for key, amount in set_offs(earlier).items() if key not in idle}
    assert (by_line(result), change(result)) == (by_line(earlier), (0, 0))


@pytest.mark.parametrize("seed", range(3))
def test_many_whole_rows_stay_as_they_were_unless_more_can_be_set_off(seed):
    rng = random.Random(seed)
    rows = random_obligations(rng, [f"F{number}" for number in range(15)], 80, 9)
    rows = [row | {"whole": number < 30} for number, row in enumerate(rows)]
    earlier = setoff.clear(rows)
    idle = [key for key, amount in set_offs(earlier).items() if not amount][:5]

    plain, result = (setoff.clear(rows, withdraw=idle, near=near) for near in (None, earlier))

    assert totals(result, "discharged") >= max(totals(plain, "discharged"), totals(earlier, "discharged"))
    assert change(result) == (0, 0) or totals(result, "discharged") > totals(earlier, "discharged")


@route
@pytest.mark.parametrize("whole", ["false", "true"])
def test_renumbered_rows_keep_their_way(way, whole):
    rows = [row | {"whole": whole} for row in owed(FORK)]

    result = setoff.clear([row | {"id": row["id"].upper()} for row in rows], near=through(way, rows))

    assert touched(result) == {key.upper() for key in {"ab", *ROUTES[way]}}
    assert change(result) == (0, 6)


@route
def test_linked_rows_keep_their_way(way):
    rows = [row | {"link": {"bc": "c", "ca": "c", "bd": "d", "da": "d"}.get(row["id"])} for row in owed(FORK)]

    assert touched(setoff.clear(rows, near=through(way, rows))) == {"ab", *ROUTES[way]}


def test_nearness_costs_no_discharge():
    result = setoff.clear(owed(f"{FORK}; be B E 10; ef E F 10; fa F A 10"), near=through("C"))

    assert (touched(result), change(result)) == ({"ab", "be", "ef", "fa"}, (50, 5))


def test_a_pair_shares_its_total_in_the_usual_order():
    result = setoff.clear(owed(f"{FORK}; a0 B D 4"), near=through("D"))

    assert set_offs(result) == {"ab": 10, "a0": 4, "bd": 6, "da": 10, "bc": 0, "ca": 0}
    assert change(result) == (0, 2)


def test_a_pair_that_is_gone_counts_as_changed():
    result = setoff.clear(owed(FORK), withdraw=["ca"], near=through("C"))

    assert (touched(result), change(result)) == ({"ab", "bd", "da"}, (40, 4))


@pytest.mark.parametrize("medium", ["Bank", "Coin"])
def test_the_same_medium_pays(medium):
    lines = offered("A Bank tender 5; B Bank accept; A Coin tender 5; B Coin accept")
    earlier = setoff.clear(owed("1 A B 5"), liquidity=[line for line in lines if line["medium"] == medium])

    assert +by_line(setoff.clear(owed("1 A B 5"), liquidity=lines, near=earlier)) == by_line(earlier)


@route
@pytest.mark.parametrize(
    ("before", "now", "moved"),
    [
        ({"rates": {"USD": "0.9"}, "unit": "EUR"}, {"rates": {"USD": "0.8"}, "unit": "EUR"}, 0),
        ({"rates": {"USD": "150"}, "unit": "JPY"}, {"rates": {"USD": "0.8"}, "unit": "EUR"}, 0),
        ({"rates": {"USD": "0.9"}, "unit": "EUR"}, {}, 0),
        ({}, {"rates": {"USD": "0.9"}, "unit": "EUR"}, 0),
        ({}, {"decimals": 0}, "1.50"),
        ({"objective": "cash"}, {}, 0),
    ],
)
def test_other_terms_keep_the_way(way, before, now, moved):
    rows = [row | {"currency": "USD", "amount": "10.50"} for row in owed(FORK)]

    result = setoff.clear(rows, near=through(way, rows, **before), **now)

    assert (touched(result), change(result)[0]) == ({"ab", *ROUTES[way]}, Decimal(moved))


@route
def test_scales_may_differ(way):
    finer = owed(f"{FORK}; x X Y 0.0001")

    for before, now in ((finer, owed(FORK)), (owed(FORK), finer)):
        assert change(setoff.clear(now, near=through(way, before))) == (0, 0)


@route
def test_each_currency_may_fill_63_bits(way):
    rows = [
        row | {"id": row["id"] + code, "currency": code, "amount": 18 * 10**15}
        for row in owed(FORK)
        for code in ("EUR", "GBP", "USD")
    ]

    units = setoff.clear(rows, near=through(way, rows)).summary["units"]

    assert [(unit["changed"], unit["obligations_changed"]) for unit in units] == [("0.00", 0)] * 3


@route
def test_merged_spellings_are_one_party_across_runs(way):
    reading, rows = setoff.Reading(merge_spellings=True), owed(FORK.lower())

    assert change(setoff.clear(rows, near=through(way), reading=reading)) == (0, 0)


def test_an_unrelated_result_is_warned_of_and_changes_nothing():
    rows = [row | {"currency": "EUR"} for row in owed(FORK)]

    result = setoff.clear(rows, near=through("C"))

    assert set_offs(result) == set_offs(setoff.clear(rows))
    assert "nothing to stay near" in result.warnings[-1]


def test_either_run_may_be_empty():
    nothing = setoff.clear(owed(FORK), rules={"minimum": 11})

    assert change(setoff.clear(owed(FORK), near=nothing)) == (30, 3)
    assert change(setoff.clear(owed(FORK), rules={"minimum": 11}, near=through("C"))) == (30, 3)


def test_near_takes_only_a_result():
    with pytest.raises(setoff.InputError, match="a result or its folder, not a list"):
        setoff.clear(owed(FORK), near=owed(FORK))
