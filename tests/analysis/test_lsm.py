import random
from itertools import product

import pytest

import setoff
from setoff.analysis.lsm import compare, queues
from tests.networks import owed

MECHANISMS = ["fifo", "bypass", "bilateral", "gridlock", "clearing_whole", "clearing_divisible"]


def outcomes(payments, column="settled", **options):
    table = setoff.lsm(owed(payments), **options).table("mechanisms")
    assert table["mechanism"].to_list() == MECHANISMS
    return table[column].to_list()


@pytest.mark.parametrize(
    ("payments", "balances", "settled"),
    [
        pytest.param(
            "1 B C 5; 2 A B 5", {"A": 5}, [10, 10, 10, 10, 10, 10], id="a receipt releases the queue"
        ),
        pytest.param("1 A B 9; 2 A C 3", {"A": 4}, [0, 3, 0, 0, 3, 4], id="a large payment blocks"),
        pytest.param("1 A B 9; 2 B A 8", {"A": 1}, [0, 0, 17, 17, 17, 17], id="two wait for each other"),
        pytest.param("1 A B 9; 2 B C 9; 3 C A 8", {"A": 1}, [0, 0, 0, 26, 26, 26], id="three do"),
        pytest.param(
            "1 A D 9; 2 A B 5; 3 B A 5", {"A": 0}, [0, 0, 10, 0, 10, 10], id="a pair behind a block"
        ),
        pytest.param(
            "1 A D 9; 2 A B 5; 3 B C 5; 4 C A 5", {"A": 0}, [0, 0, 0, 0, 15, 15], id="a ring behind a block"
        ),
        pytest.param("1 A B 9; 2 B C 8; 3 C A 7", {"A": 0}, [0, 0, 0, 0, 0, 21], id="only splitting helps"),
        pytest.param(
            "1 A B 9; 2 B A 8; 3 B C 1", {"A": 1}, [0, 0, 18, 18, 18, 18], id="an offset releases the queue"
        ),
    ],
)
def test_cases_to_check_by_eye(payments, balances, settled):
    assert outcomes(payments, balances=balances) == settled


def test_queues_use_liquidity_that_a_batch_does_not():
    there_and_back = {"payments": "1 A B 10; 2 B A 7", "balances": {"A": 50}}

    assert outcomes(column="liquidity_used", **there_and_back) == [10, 10, 10, 10, 3, 3]
    assert outcomes(column="net_liquidity", **there_and_back) == [3] * 6


def test_the_order_of_arrival():
    payments = "P10 A B 9; P9 A C 3"

    assert outcomes(payments, balances={"A": 4})[0] == 0
    assert outcomes(payments, balances={"A": 4}, order="id")[0] == 3
    dated = owed("1 A B 9 2026-01-02; 2 A C 3 2026-01-01", "issue_date")
    assert setoff.lsm(dated, balances={"A": 4}).table("mechanisms")["settled"][0] == 3


def test_files_arrive_in_the_order_given(tmp_path):
    for name, row in (("z.csv", "2,A,C,3"), ("a.csv", "1,A,B,9")):
        (tmp_path / name).write_text(f"id,debtor,creditor,amount\n{row}\n")

    found = setoff.lsm([tmp_path / "z.csv", tmp_path / "a.csv"], balances={"A": 4})

    assert found.table("mechanisms")["settled"][0] == 3


def test_without_balances_each_party_holds_a_share_of_what_it_pays():
    assert outcomes("1 A B 10; 2 A C 90")[0] == 10
    assert outcomes("1 A B 10; 2 A C 90", balance_share="100%")[0] == 100
    with pytest.raises(setoff.InputError, match="Give one"):
        outcomes("1 A B 10", balances={"A": 1}, balance_share="5%")


def test_merged_spellings_reach_the_balances():
    assert (
        outcomes("1 Acme B 10", balances={"ACME": 10}, reading=setoff.Reading(merge_spellings=True))[0] == 10
    )


def test_whole_clearing_is_never_behind_a_queue(monkeypatch):
    def settles_nothing_at_first(network, amounts, balances, whole):
        paid, proven = real(network, amounts, balances, whole)
        return (0 * paid, False) if whole and amounts is network.amounts else (paid, proven)

    real = compare._clear
    monkeypatch.setattr(compare, "_clear", settles_nothing_at_first)

    assert outcomes("1 A D 9; 2 A B 5; 3 B C 5; 4 C A 5; 5 E F 2", balances={"E": 2}) == [2, 2, 2, 2, 17, 17]


def test_a_balance_of_an_unknown_party_is_warned_of():
    assert '"a"' in setoff.lsm(owed("1 A B 10"), balances={"a": 10}).warnings[-1]


def random_day(rng, count=9):
    ends = [rng.sample(range(4), 2) for _ in range(count)]
    amounts, opening = [rng.randint(1, 9) for _ in ends], [rng.randint(0, 6) for _ in range(4)]
    return queues.Day(*zip(*ends, strict=True), amounts, opening)


def closing(day, settled):
    balances = list(day.opening)
    for payment in settled:
        balances[day.payers[payment]] -= day.amounts[payment]
        balances[day.payees[payment]] += day.amounts[payment]
    return balances


def test_the_queues_against_their_definitions():
    for seed in range(200):
        day = random_day(random.Random(seed))
        runs = {run: run(day) for run in (queues.fifo, queues.bypass, queues.bilateral, queues.gridlock)}
        settled = {run: {p for p, done in enumerate(runs[run].settled) if done} for run in runs}
        own = [[p for p, payer in enumerate(day.payers) if payer == party] for party in range(4)]
        prefixes = (
            {p for queue, length in zip(own, lengths, strict=True) for p in queue[:length]}
            for lengths in product(*(range(len(queue) + 1) for queue in own))
        )

        assert settled[queues.gridlock] == max((s for s in prefixes if min(closing(day, s)) >= 0), key=len)
        assert settled[queues.fifo] <= settled[queues.bilateral] & settled[queues.gridlock]
        for run, accounts in runs.items():
            assert accounts.balances == closing(day, settled[run])
            assert min(accounts.lowest) >= 0
            for party, queue in enumerate(own):
                waiting = [day.amounts[p] for p in queue if p not in settled[run]]
                eligible = waiting if run is queues.bypass else waiting[:1]
                assert all(amount > accounts.balances[party] for amount in eligible)


@pytest.mark.parametrize("seed", range(6))
def test_clearing_whole_payments_against_brute_force(seed):
    day = random_day(random.Random(seed))
    payments = ";".join(f"{n} P{day.payers[n]} P{day.payees[n]} {day.amounts[n]}" for n in range(9))
    subsets = ([p for p in range(9) if mask >> p & 1] for mask in range(2**9))

    *queued, whole, divisible = outcomes(payments, balances={f"P{n}": b for n, b in enumerate(day.opening)})

    assert whole == max(sum(day.amounts[p] for p in s) for s in subsets if min(closing(day, s)) >= 0)
    assert max(queued) <= whole <= divisible
