import random
from decimal import Decimal

import pytest


def table(*amounts, separator=";"):
    return "\n".join(["debtor,creditor,amount".replace(",", separator)] + [
        separator.join(("A", "B", amount)) for amount in amounts
    ])  # fmt: skip


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("1.234,56", "A>B 1234.56"),
        ("1 234,56", "A>B 1234.56"),
        ("1\u202f234\u00a0567,5", "A>B 1234567.50"),
        ("1'234.56", "A>B 1234.56"),
        ("12,34,567.80", "A>B 1234567.80"),
        ("1.234.567", "A>B 1234567.00"),
        ("0,125", "A>B 0.125"),
        ("1234.567", "A>B 1234.567"),
        ("€1,234.56", "A>B 1234.56 EUR"),
        ("1.234,56 eur", "A>B 1234.56 EUR"),
        ("CHF 12.–", "A>B 12.00 CHF"),
        ("1.234,-", "A>B 1234.00"),
        ("SFr.12", "A>B 12.00 CHF"),
        ("+.5", "A>B 0.50"),
        ("(50.00)", "B>A 50.00"),
        ("£ (50.00)", "B>A 50.00 GBP"),
        ("50.00-", "B>A 50.00"),
        ("−50,5", "B>A 50.50"),
        ("-€7", "B>A 7.00 EUR"),
        ("1.5e3", "A>B 1500.00"),
        ("12.5000", "A>B 12.50"),
        ("12.50000000000000000000000", "A>B 12.50"),
        ("0.30000000000000004", "A>B 0.30"),
        ("1234,55999999999", "A>B 1234.56"),
        ("0.09999999997671694", "A>B 0.10"),
        ("321.50300000000004", "A>B 321.503"),
        ("90071992547409.93", "A>B 90071992547409.93"),
        ("123456789012.34567", "A>B 123456789012.34567"),
        ("0.000000001", "A>B 0.000000001"),
        ("1.000000000000000001", "A>B 1.000000000000000001"),
    ],
)
def test_an_amount_is_read_exactly(desk, written, meant):
    assert desk.debts(table(written)) == [meant]


def test_what_is_no_amount_is_named_with_its_row(desk):
    bad = [
        "ten",
        "1,2,3",
        "12 34",
        "--5",
        "(5",
        "(-5)",
        "5%",
        "1O0",
        "50 CR",
        "NaN",
        "inf",
        "1_000",
        "٣",
        "#5",
    ]
    bad += [
        "5 3x",
        "€5 USD",
        "1e",
        "0x10",
        "1.23457E+11",
        "1" * 19,
        "1e999",
        "0." + "1" * 19,
        "#REF!",
        "2026-01-03",
    ]
    lines = desk.errors(table("1.50", *bad)).splitlines()
    assert [line.split(":")[0] for line in lines] == [
        f'a.csv, row {n + 3}, column "amount"' for n in range(len(bad))
    ]


@pytest.mark.parametrize(
    ("amounts", "separator"), [(["1.234", "7"], ";"), (["1,234"], "\t"), (['"1,234"'], ",")]
)
def test_a_number_that_could_be_two_is_never_guessed(desk, amounts, separator):
    text = table(*amounts, separator=separator)
    for skip_invalid in (False, True):
        assert "could be 1234 or 1.234. Say which with --decimal-mark" in desk.errors(
            text, skip_invalid=skip_invalid
        )
    assert {desk.debts(text, decimal_mark=mark)[0] for mark in ".,"} == {"A>B 1.234", "A>B 1234.00"}


def test_the_rest_of_the_column_settles_the_mark(desk):
    assert desk.debts(table("1.234", "0,50")) == ["A>B 0.50", "A>B 1234.00"]
    assert desk.debts(table("1.234", "0.50")) == ["A>B 0.500", "A>B 1.234"]
    assert desk.debts(table("1.005", separator=",")) == ["A>B 1.005"]
    assert "--decimal-mark" in desk.errors(table("1.005", '"2,50"', separator=","))
    assert 'row 4, column "amount": "3,5" has a decimal comma' in desk.errors(table("1.5", "2.5", "3,5"))


def test_the_flag_for_one_file_does_not_spoil_a_clean_one(desk):
    clean = table("1.005", "4.35", separator=",")
    assert desk.debts(table("2.000"), clean, decimal_mark=",") == ["A>B 1.005", "A>B 2000.000", "A>B 4.350"]


def test_each_currency_has_its_own_scale(desk):
    text = (
        "debtor,creditor,amount,currency\nA,B,5.00,jpy\nA,B,1,KWD\nA,B,2.500,BOND\nA,B,1.00000000000001,ETH"
    )
    assert desk.debts(text) == ["A>B 1.000 KWD", "A>B 1.00000000000001 ETH", "A>B 2.500 BOND", "A>B 5 JPY"]


def test_a_currency_comes_from_the_sign_the_heading_or_the_option(desk):
    assert desk.debts(table("€1.50", "2.50")) == ["A>B 1.50 EUR", "A>B 2.50 EUR"]
    assert desk.debts("debtor,creditor,Amount (CHF)\nA,B,1", currency="EUR") == ["A>B 1.00 CHF"]
    assert desk.debts(table("$1.50"), currency="aud") == ["A>B 1.50 AUD"]
    assert "is in EUR, but the row's currency is USD" in desk.errors("from,to,amount,currency\nA,B,€1,USD")
    assert "Name it with --currency" in desk.read(table("1"), table("€2")).warnings[0]


def test_a_dash_is_zero(desk):
    assert desk.left_out(desk.read(table("1.50", " - ", "€ -"))) == [
        ("a.csv", n, "zero amount") for n in (3, 4)
    ]


@pytest.mark.parametrize(("gap", "mark"), [(".", ","), (",", "."), (" ", ","), ("'", "."), ("", ",")])
def test_random_amounts_survive_every_spelling(desk, gap, mark):
    draw = random.Random(4)
    amounts = [Decimal(draw.randrange(1, 10 ** draw.randrange(1, 19))).scaleb(-2) for _ in range(300)]
    written = [f"{amount:,.2f}".translate({ord(","): gap, ord("."): mark}) for amount in amounts]
    assert desk.debts(table(*written)) == sorted(f"A>B {amount}" for amount in amounts)


def test_sums_of_floats_come_back_as_cents(desk):
    draw = random.Random(5)
    cents = [[draw.randrange(1, 10 ** draw.randrange(1, 12)) for _ in range(4)] for _ in range(500)]
    records = [("A", "B", sum(part / 100 for part in parts)) for parts in cents]
    assert sorted(desk.read(source=records).rows["amount_minor"]) == sorted(map(sum, cents))


def test_bare_amounts_take_the_option_before_a_neighbours_currency(desk):
    text = "id,debtor,creditor,amount\n1,A,B,100 USD\n2,B,A,50\n"

    assert desk.debts(text, currency="EUR") == ["1 A>B 100.00 USD", "2 B>A 50.00 EUR"]
    assert "took 1 amount with no currency as USD, like the first" in desk.read(text).sources[0].read_as
    assert "took 1 amount with no currency as USD" in desk.read(text + "3,A,B,1 USD").warnings[0]


def test_pence_are_not_pounds(desk):
    obligations = desk.read("debtor,creditor,amount,currency\nA,B,100,GBp\nB,A,50,gbp\n")

    assert desk.lines(obligations) == ["A>B 100 GBp", "B>A 50.00 GBP"]
    assert "cleared apart" in obligations.warnings[0]


def test_amounts_finer_than_their_currency_are_warned_of(desk):
    text = "debtor,creditor,amount,currency\nA,B,2.500,EUR\nB,A,1.234,EUR\nB,A,1.234,BTC\n"

    (said,) = desk.read(text).warnings

    assert "EUR with more than 2 decimals: 1, such as 1.234 in a.csv, row 3." in said
