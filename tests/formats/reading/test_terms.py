from decimal import Decimal

import pytest

from setoff.formats.reading import terms
from setoff.formats.reading.options import Reading, reading_from_json, reading_to_json
from setoff.model.errors import InputError
from setoff.model.terms import Rules, Terms


def test_liquidity_is_read_as_tolerantly_as_obligations(desk):
    text = "Lines\nParty;Medium;Kind;Limit;Currency\nACME;Bank;Tender;1.000,5;eur\n\n"
    text += "B;Bank;accept;;EUR\n;Bank;cap;7;EUR"
    reading = Reading(parties=desk.write("parties.csv", "party,alias\nAcme,ACME"))
    liquidity = terms.read_liquidity(desk.write("l.csv", text.encode("utf-16")), reading)
    assert liquidity.lines["party", "kind", "limit_minor", "currency", "row"].rows() == [
        ("Acme", "tender", 100050, "EUR", 3), ("B", "accept", None, "EUR", 5), (None, "cap", 700, "EUR", 6),
    ]  # fmt: skip
    assert terms.party_name(" ACME ", reading) == "Acme"


def test_bad_liquidity_always_stops_the_run():
    rows = [
        ("A", "M", "loan", 1),
        ("A", "M", "credit", None),
        ("A", "M", "tender", -1),
        (None, "M", "accept", 1),
    ]
    rows += [("A", "M", "cap", 1), ("A", "M", "accept", "-"), ("A", "M", "accept", "#REF!")]
    with pytest.raises(InputError) as caught:
        terms.read_liquidity(rows, Reading(skip_invalid=True))
    columns = ["kind", "limit", "limit", "party", "party", "limit", "limit"]
    assert [(problem.row, problem.column) for problem in caught.value.problems] == list(enumerate(columns, 1))


def test_balances_are_tenders():
    lines = terms.read_balances({"A": 0, "B": "1.5"}, "RTGS").lines
    assert lines["party", "medium", "kind", "limit_minor"].rows() == [
        ("A", "RTGS", "tender", 0),
        ("B", "RTGS", "tender", 150),
    ]
    with pytest.raises(InputError, match=r"row 2.*is negative"):
        terms.read_balances([{"party": "A", "balance": 1}, {"party": "B", "balance": -1}], "RTGS")


def test_rates(desk):
    for source in ({"usd": 1.085}, desk.write("r.csv", "currency,rate\nUSD,1.085\nUSD,1.0850")):
        rates = terms.read_rates(source, "eur", Reading(decimal_mark=","))
        assert (rates.unit, rates.per_currency) == ("EUR", {"USD": Decimal("1.085")})
    for text, error in (
        ("USD;1,085", "--decimal-mark"),
        ("USD;0", "more than zero"),
        ("USD;1\nusd;2", "second rate"),
    ):
        with pytest.raises(InputError, match=error):
            terms.read_rates(desk.write("r.csv", "currency;rate\n" + text), "EUR")


def test_lists_need_no_heading(desk):
    for source in (
        ["007", "Total"],
        desk.write("a", "007\n\nTotal\n"),
        desk.write("b", "ID,debtor\n007,A\nTotal,"),
    ):
        assert terms.read_withdrawn(source)["id"].to_list() == ["007", "Total"]
    for source in (["Acme, Inc."], desk.write("a", "Acme, Inc.\n"), desk.write("b", 'party\n"Acme, Inc."')):
        assert terms.read_names(source) == ["Acme, Inc."]
    assert terms.read_withdrawn([]).is_empty()


def test_merged_spellings_reach_the_terms(desk):
    obligations = desk.read("debtor,creditor,amount\nAcme Ltd,B,1", merge_spellings=True)
    liquidity = terms.read_liquidity([("ACME LTD", "Bank", "tender", 1), ("b", "bank", "accept", None)])
    spelt = terms.spelt_like(Terms(liquidity, rules=Rules(suspended=frozenset("b"))), obligations)
    assert spelt.liquidity.lines["party", "medium"].rows() == [("Acme Ltd", "Bank"), ("B", "Bank")]
    assert spelt.rules.suspended == {"B"}


def test_stored_options_come_back_and_newer_ones_are_refused():
    stored = {"format": 1, "skip_invalid": True, "columns": {"id": "Nr"}, "payables": {"a.csv": "A"}}
    assert reading_to_json(reading_from_json(stored)) == stored
    with pytest.raises(InputError, match="newer release"):
        reading_from_json(stored | {"format": 2})


def test_the_currency_of_a_line_under_an_unknown_heading_stops_the_run(desk):
    path = desk.write("l.csv", "party,medium,kind,limit,Document currency\nA,Bank,credit,5,USD\n")

    for read in (terms.read_liquidity, lambda path: terms.read_balances(path, "Bank")):
        with pytest.raises(InputError, match=r'"Document currency": holds USD.*call the column "currency"'):
            read(path)
