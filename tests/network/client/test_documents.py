from datetime import date

import pytest
from lxml import etree

import setoff
from tests.network.world import CASES, owed, refusals


def test_the_journal_is_that_of_clearing_the_same_files(world, tmp_path):
    case = CASES / "funds-before-credit"
    world.load_case(case.name)
    world.operator.run_round()
    notices = {name: member.notice(1) for name, member in world.members.items()}
    result = setoff.clear(
        case / "obligations.csv", liquidity=case / "liquidity.csv", reading=setoff.Reading(currency="EUR")
    )

    setoff.write_journals(result, tmp_path / "journals", date=next(iter(notices.values())).day)

    written = {
        path.stem: path.read_bytes() for path in (tmp_path / "journals").glob("*.csv") if path.stem != "index"
    }
    assert len(written) > 2
    assert {name: sorted(notices[name].journal().splitlines()) for name in written} == {
        name: sorted(content.splitlines()) for name, content in written.items()
    }


def test_payment_files_pay_what_remains_and_can_keep_it_out_of_rounds(triangle):
    a = triangle["A"]
    triangle.operator.run_round()
    triangle.owe("4 A C 9\n5 B A 30")
    a.set_account("DE89 3704 0044 0532 0130 00")
    triangle["B"].set_account("NL91ABNA0417164300", name="B GmbH")
    with pytest.raises(setoff.RefusedError, match="check digits"):
        triangle["C"].set_account("NL91ABNA0417164301")

    made = a.payments(date(2030, 1, 2), withdraw=True)

    document = etree.fromstring(made.files["EUR"])
    assert [element.text for element in document.iterfind(".//{*}InstdAmt")] == ["30.00"]
    assert document.findtext(".//{*}Cdtr/{*}Nm") == "B GmbH"
    assert made.unpaid_csv().splitlines()[1:] == [b"4,A,C,9.00,EUR,the creditor has no IBAN"]
    triangle.operator.run_round()
    assert owed(a)["1"] == 30
    assert [(one.round, one.saved) for one in a.rounds()] == [(1, {"EUR": 70})]


def test_a_medium_countersigns_acceptances_and_covered_tenders_but_no_credit(world):
    a, b, bank = world.join("A", "B", "Bank")
    world.owe("1 A B 100")
    balances = [{"party": "A", "balance": "100"}]
    first = a.tender("Bank", 60).subject
    a.tender("Bank", 50)
    a.request_credit("Bank", 5)
    b.accept("Bank")
    b.tender("Bank", 1)

    assert refusals(bank.countersign(balances)) == [None, None]
    assert world.operator.run_round().outcomes[0].discharged == 60
    assert bank.countersign(balances) == []
    bank.cancel(first)
    assert refusals(bank.countersign(balances)) == [None]
    assert [(p.legs[0].kind, p.legs[0].party) for p in bank.inbox()] == [("credit", "A"), ("tender", "B")]


def test_the_record_and_the_book_give_the_same_edges(triangle):
    triangle.operator.run_round()
    triangle["B"].record_payment(triangle.edge("B", "1"), 4)

    assert triangle["A"].recorded() == list(triangle["A"].edges(status=None))


def test_a_holder_cannot_spend_a_balance_again_by_cancelling_its_tender(world):
    a, b, bank = world.join("A", "B", "Bank")
    world.owe("1 A B 60")
    balances = [{"party": "A", "balance": "100"}]
    spent = a.tender("Bank", 100).subject
    b.accept("Bank")
    bank.countersign(balances)
    world.operator.run_round()
    a.cancel(spent)
    a.tender("Bank", 41)
    rest = a.tender("Bank", 40).subject
    b.accept("Bank", memo="1 token is 1,000 EUR")

    assert [receipt.subject for receipt in bank.countersign(balances)] == [rest]
    bank.cancel(rest)
    assert len(bank.countersign([{"party": "A", "balance": "41"}])) == 1


def test_only_what_a_file_pays_stays_withdrawn(triangle, monkeypatch):
    a = triangle["A"]
    a.set_account("DE89370400440532013000")
    triangle["B"].propose([{"id": "CN", "debtor": "A", "creditor": "B", "amount": -20}])
    triangle.confirm_all()
    assert a.payments(withdraw=True).paid == []
    triangle["B"].set_account("NL91ABNA0417164300")

    def too_long(_):
        raise setoff.RefusedError("round_in_progress", "")

    with monkeypatch.context() as patch, pytest.raises(setoff.RefusedError):
        patch.setattr("setoff.network.client.payments._wait_for_round", too_long)
        a.payments(withdraw=True)

    assert b">80.00<" in a.payments(withdraw=True).files["EUR"]
