import random
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from lxml import etree

import setoff
from setoff.formats.documents.own import own_statement
from setoff.formats.documents.statement import Contact, Entry
from setoff.formats.documents.transfers import PaymentOptions, plan_transfers

DAY = date(2026, 3, 31)
CONTACTS = {"A": Contact(iban="DE89370400440532013000"), "B": Contact(iban="NL91ABNA0417164300")}


def plan(party, *entries, **options):
    statement = own_statement(party, {"EUR": 2}, entries, contacts=CONTACTS)
    return plan_transfers(statement, PaymentOptions(DAY, **options))


def bill(number, amount_minor, **more):
    return Entry(number, "A", "B", "EUR", amount_minor, 0, **more)


def credit_note(number, amount_minor):
    return Entry(number, "B", "A", "EUR", amount_minor, 0, reversed=True)


def test_a_credit_note_is_deducted_by_the_buyer_and_not_also_refunded():
    entries = (bill("1", 100), bill("2", 500), credit_note("C", 150))
    (transfer,) = plan("A", *entries).transfers
    assert (transfer.amount_minor, transfer.remittance) == (450, "1, less C, 2")
    assert (plan("B", *entries).transfers, plan("B", *entries).unpaid) == ([], [])


def test_what_is_left_of_a_credit_note_is_listed_for_the_seller():
    entries = (bill("1", 100), credit_note("C", 150))
    assert plan("A", *entries).transfers == plan("B", *entries).transfers == []
    assert [(each.entry.id, each.amount_minor) for each in plan("B", *entries).unpaid] == [("C", 50)]


def test_every_invoice_is_named_however_many_there_are():
    numbers = [f"INVOICE-2026-{n:04}" for n in range(50)]
    transfers = plan("A", *(bill(number, 100) for number in numbers)).transfers
    assert ", ".join(transfer.remittance for transfer in transfers).split(", ") == numbers
    assert len({transfer.id for transfer in transfers}) == len(transfers) == 8


def test_due_dates_are_kept_on_request_and_never_lie_in_the_past():
    entries = (bill("1", 1, due_date=date(2026, 1, 1)), bill("2", 2, due_date=date(2026, 6, 1)), bill("3", 4))
    assert [(t.day, t.amount_minor) for t in plan("A", *entries).transfers] == [(DAY, 7)]
    assert [(t.day, t.amount_minor) for t in plan("A", *entries, on_due_date=True).transfers] == [
        (DAY, 5),
        (date(2026, 6, 1), 2),
    ]


@pytest.mark.parametrize(
    ("row", "contacts", "unpaid", "reason"),
    [
        ({}, {"A": {}}, "5", "the debtor has no IBAN"),
        ({}, {"B": {"iban": "NL92ABNA0417164300"}}, "5", "the creditor has an IBAN with wrong check digits"),
        ({}, {"B": {"iban": "NL91ABNA0417164300", "bic": "ABN"}}, "5", "the creditor has a BIC"),
        ({"currency": ""}, {}, "5", "--currency"),
        ({"currency": "USDC"}, {}, "5", "banks do not transfer"),
        ({"currency": "XAU"}, {}, "5", "banks do not transfer"),
        ({"venue": "CCP"}, {}, "5", "its venue"),
        ({"link": "trade"}, {}, "5", "its link"),
        ({"amount": "0.004"}, {}, "0.004", "smallest coin"),
        ({"amount": "100000000000000"}, {}, "100000000000000", "more digits"),
    ],
)
def test_what_cannot_be_paid_is_listed_with_its_reason(
    cleared, tmp_path, table, row, contacts, unpaid, reason
):
    row = {"id": "1", "debtor": "A", "creditor": "B", "amount": "5", "currency": "EUR"} | row
    (listed,) = setoff.write_payments(cleared([row], contacts=contacts), tmp_path).to_dicts()
    assert listed["unpaid"] == Decimal(unpaid)
    assert reason in listed["reason"]
    assert table(tmp_path / "unpaid.csv", "id reason") == [("1", listed["reason"])]
    assert not list(tmp_path.glob("*.xml"))


@pytest.mark.parametrize("seed", range(4))
def test_transfers_and_the_unpaid_list_settle_every_net_position(cleared, tmp_path, table, seed):
    draw, rows = random.Random(seed), []
    for number in range(200):
        debtor, creditor = draw.sample("ABCDE", 2)
        amount = Decimal(draw.randint(-30_000, 100_000)).scaleb(-3)
        rows.append({"id": f"I-{number}", "debtor": debtor, "creditor": creditor, "amount": str(amount)})
    # A limit leaves credit notes and invoices open between one pair.
    result = cleared(rows, contacts={"E": {}}, rules={"pair_limit": "20"})
    unpaid = setoff.write_payments(result, tmp_path, currency="EUR")
    transfers = [
        (document.findtext(".//{*}Dbtr/{*}Nm"), each.findtext(".//{*}Nm"), each.findtext(".//{*}InstdAmt"))
        for document in map(etree.parse, tmp_path.glob("*.xml"))
        for each in document.iterfind(".//{*}CdtTrfTxInf")
    ]
    net = Counter()
    for sign, edges in (
        (1, [(row["debtor"], row["creditor"], row["amount"]) for row in rows]),
        (-1, transfers + unpaid.select("debtor", "creditor", "unpaid").rows()),
    ):
        for debtor, creditor, amount in edges:
            net[debtor] += sign * Decimal(amount)
            net[creditor] -= sign * Decimal(amount)
    assert net == dict.fromkeys("ABCDE", 0)
    paid = [[*map(Decimal, row)] for row in table(tmp_path / "paid.csv", "paid credited")]
    assert sum(cash for cash, _ in paid) == sum(Decimal(amount) for *_, amount in transfers)
    assert any(credited for _, credited in paid)
