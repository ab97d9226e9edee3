"""Payment files are numbered and kept, hold what was checked, and pay each invoice once."""

from contextlib import closing
from datetime import date

import pytest
from lxml import etree

import setoff
from setoff.network.client.book.filings import Filings
from setoff.network.client.book.remittances import Doubt, Remittances
from setoff.privacy.keyfile import load_keys
from setoff.privacy.keys import Keys
from tests.network.client.lying import IBANS, give_accounts, reasons, transfers
from tests.network.world import World, create, refusals

NEW = "GB82WEST12345698765432"


@pytest.fixture
def world(tmp_path):
    with closing(World(create(tmp_path / "network"), tmp_path)) as made:
        yield made


@pytest.fixture
def a(world):
    """It owes B 1,000."""
    world.owe("1 A B 1000")
    give_accounts(world)
    return world["A"]


def to_b(payments):
    assert transfers(payments).keys() <= {IBANS[1]}
    return transfers(payments).get(IBANS[1])


def latest(member, number="1"):
    return [edge for edge in member.edges(status=None) if edge.id == number][-1]


def credit_note(world, amount):
    world.record([{"id": "CN", "debtor": "A", "creditor": "B", "amount": -amount}])


def test_a_lost_file_is_fetched_again_and_the_one_before_it_is_not_paid_twice(world, a, tmp_path):
    first = a.payments(withdraw=True)
    world.owe("2 A B 300")
    lost = a.payments(withdraw=True)

    restarted = world.network.member(load_keys(tmp_path / "A.keys"))
    kept = restarted.payment_files()

    assert [(one.number, one.files) for one in kept] == [(1, first.files), (2, lost.files)]
    assert [(to_b(one), one.totals) for one in kept] == [("1000.00", {"EUR": 1000}), ("300.00", {"EUR": 300})]
    assert (restarted.payments(withdraw=True).number, len(restarted.payment_files())) == (None, 2)
    assert [edge.kept_out for edge in a.edges()] == ["It is in payment file 1.", "It is in payment file 2."]

    restarted.void_payments(2)
    anew = restarted.payments(withdraw=True)
    assert (anew.number, to_b(anew)) == (3, "300.00")


def test_another_invoice_and_a_new_iban_after_the_check_are_asked_about(world, a):
    checked = a.payments()
    world.owe("2 A B 9000")
    world["B"].set_account(NEW)

    with pytest.raises(setoff.InputError, match=f"B has changed its IBAN from {IBANS[1]} to {NEW}"):
        a.payments(withdraw=True, checked=checked)
    assert a.payments(withdraw=True).files == {}

    (question,) = a.questions()
    assert (question.kind, question.iban, refusals(a.confirm([question]))) == ("account", NEW, [None])
    with pytest.raises(setoff.InputError) as error:
        a.payments(withdraw=True, checked=checked)
    assert f"B is now paid at {NEW}" in str(error.value)
    assert 'Invoice "2" of B, 9,000.00 EUR, is new.' in str(error.value)
    assert (a.payment_files(), a.questions(), {e.withdrawn for e in a.edges()}) == ([], [], {"none"})

    assert transfers(a.payments(withdraw=True, checked=a.payments())) == {NEW: "10000.00"}


def test_only_the_iban_that_was_checked_can_be_accepted(world, a):
    a.payments()
    world["B"].set_account(NEW)
    (question,) = a.questions()
    world["B"].set_account(IBANS[2])

    assert refusals(a.confirm([question])) == ["stale_account"]
    with pytest.raises(setoff.InputError, match=r"Check the name. These have a new one: B"):
        a.accept_account("b", IBANS[2])
    assert a.payments().files == {}

    a.accept_account("B", f"{IBANS[2][:4]} {IBANS[2][4:].lower()}")
    assert transfers(a.payments()) == {IBANS[2]: "1000.00"}
    world["B"].set_account(IBANS[1])
    assert a.payments().files == {}


def test_a_set_off_or_another_day_after_the_check_makes_no_file(world, a):
    checked = a.payments(date(2099, 1, 2))
    with pytest.raises(setoff.InputError, match=r"is now paid on .*, and was on 2099-01-02"):
        a.payments(withdraw=True, checked=checked)

    world.owe("2 B A 600")
    world.operator.run_round()
    with pytest.raises(setoff.InputError, match=r"is now 400.00 EUR, and was 1,000.00 EUR"):
        a.payments(date(2099, 1, 2), withdraw=True, checked=checked)

    assert a.payments(withdraw=True, checked=a.payments(date(2020, 1, 2))).number == 1


def test_one_check_makes_one_file(a):
    checked = a.payments()
    a.payments(withdraw=True, checked=checked)

    with pytest.raises(setoff.InputError, match="since payment file 1 pays it"):
        a.payments(withdraw=True, checked=checked)


def test_invoices_are_chosen_by_name_or_by_due_date(world, a):
    world.owe("2 A B 20", due_date="2030-01-31")
    world.owe("3 A B 3\n4 B A 4", due_date="2030-02-01")
    edges, january = {edge.id: edge for edge in a.edges()}, date(2030, 1, 31)

    assert to_b(a.payments(due_by=january)) == "1020.00"
    assert a.payments(only=[], withdraw=True).files == {}
    assert to_b(a.payments(only=[edges["2"], edges["3"].edge], withdraw=True)) == "23.00"
    assert [edge.id for edge in a.edges() if edge.withdrawn == "all"] == ["2", "3"]
    for only, cause in {
        "1": "not the id of an open invoice",
        edges["2"].edge: "is in payment file 1",
        edges["3"].edge: "not due until 2030-02-01",
        edges["4"].edge: "not yours to pay",
    }.items():
        with pytest.raises(setoff.InputError, match=cause):
            a.payments(only=[only], due_by=january)


def test_a_void_file_frees_its_invoices_for_rounds_and_leaves_a_hold(world, a):
    world.owe("2 A B 50\n3 B A 2000")
    a.payments(withdraw=True)
    a.withdraw([latest(a, "2")], "all")
    assert latest(a, "2").kept_out == "It is in payment file 1. It is also on hold."
    assert world.operator.run_round().outcomes[0].discharged == 0

    for _ in range(2):
        a.void_payments(1)

    assert [(e.withdrawn, e.kept_out) for e in a.edges()][:2] == [("none", None), ("all", None)]
    assert world.operator.run_round().outcomes[0].discharged == 2000
    assert [one.void for one in a.payment_files()] == [True]
    with pytest.raises(setoff.InputError, match=r"no payment file 2. The latest is 1"):
        a.void_payments(2)


def test_lifting_a_hold_leaves_the_invoice_in_its_file(a):
    a.withdraw([latest(a)], "all")
    assert (a.payments().files, to_b(a.payments(withdraw=True, again=True))) == ({}, "1000.00")

    a.withdraw([latest(a)], "none")

    assert (a.payments().files, latest(a).kept_out) == ({}, "It is in payment file 1.")


def test_a_file_that_pays_again_takes_the_place_of_the_first(a):
    a.payments(withdraw=True)
    second = a.payments(withdraw=True, again=True)

    assert [line.was_in_file for line in second.lines] == [1]
    assert ["may pay twice" in (one.warning or "") for one in a.payment_files()] == [True, False]
    a.void_payments(2)
    assert (a.payments().files, latest(a).kept_out) == ({}, "It is in payment file 1.")


def test_a_file_of_which_a_payment_is_recorded_cannot_be_voided(world, a):
    a.payments(withdraw=True)
    world["B"].record_payment(latest(a), 400)

    with pytest.raises(setoff.InputError, match=r'B has recorded 400.00 EUR as paid on "1"'):
        a.void_payments(1)
    assert a.payments().files == {}


def test_a_correction_waits_for_the_payment_and_then_only_the_difference_is_paid(world, a):
    b = world["B"]
    a.payments(withdraw=True)
    b.amend(latest(b), 1200)
    with pytest.raises(setoff.InputError, match="void the payment file"):
        a.amend(latest(a), 1200)

    b.record_payment(latest(b), 1000)
    for member in (b, a):
        member.amend(latest(member), 1200)

    assert (to_b(a.payments()), a.payment_files()[0].waiting, latest(a).withdrawn) == ("200.00", 0, "none")


def test_a_correction_in_the_inbox_cannot_free_what_a_file_pays(world, a):
    a.payments(withdraw=True)
    world["B"].amend(latest(world["B"]), 900)

    assert refusals(a.confirm(a.inbox())) == ["cannot_correct"]
    assert a.payments().files == {}


def test_a_credit_note_is_deducted_once(world, a):
    world.owe("2 A B 500")
    credit_note(world, 1200)

    first = a.payments(only=[latest(a)], withdraw=True)
    assert (first.files, [line.signed_amount for line in first.lines]) == ({}, [1000, -1000])
    assert to_b(a.payments(withdraw=True)) == "300.00"

    a.void_payments(1)
    assert [line.signed_amount for line in a.payments().lines] == [1000, -1000]


def test_a_transfer_is_found_by_its_end_to_end_id(world, a):
    credit_note(world, 200)
    made = a.payments(withdraw=True)
    world["B"].record_payment(latest(a), 300)
    bill, note = (bytes.fromhex(latest(a, number).edge) for number in ("1", "CN"))

    with a._signer.keeper.current() as book:
        filings = Filings(book.database)
        found = filings.transfer(etree.fromstring(made.files["EUR"]).findtext(".//{*}EndToEndId"))
        assert found == (1, False, "B", "EUR", 80000, [(bill, 100000), (note, 20000)])
        assert (filings.file_of(bill), filings.unrecorded_minor(book.edge(bill))) == (1, 70000)
        assert filings.transfer("NOTPROVIDED") is None


def doubted_by_reconciling(a, _):
    with a._signer.keeper.current() as book:
        (own,) = book.live_edges()
        Remittances(book.database).note_doubt(own.edge.id, Doubt(0, 100000, "Your ledger lacks it."))


DOUBTS = {
    "A has said that it paid, and B has yet to confirm that": lambda a, _: a.record_payment(latest(a), 1),
    "a correction of it waits": lambda _, b: b.amend(latest(b), 900),
    "a correction of it waits to be confirmed": lambda a, _: a.amend(latest(a), 900),
    "B asks to cancel it": lambda _, b: b.cancel(latest(b)),
    "A asks to cancel it": lambda a, _: a.cancel(latest(a)),
    "reconciling has left it in doubt. Your ledger lacks it.": doubted_by_reconciling,
}


@pytest.mark.parametrize("why", DOUBTS)
def test_an_invoice_in_doubt_is_left_out_with_the_reason(world, a, why):
    DOUBTS[why](a, world["B"])

    made = a.payments(withdraw=True, again=True)

    (reason,) = reasons(made)
    assert (made.files, made.number, latest(a).withdrawn) == ({}, None, "none")
    assert why in reason


def test_what_reconciling_holds_has_its_reason_until_it_is_put_back(a):
    a.withdraw([latest(a)])
    doubted_by_reconciling(a, None)
    assert ["Your ledger lacks it." in reason for reason in reasons(a.payments())] == [True]

    a.withdraw([latest(a)], "none")

    assert to_b(a.payments()) == "1000.00"


def test_what_was_said_to_be_paid_on_another_machine_is_left_out(world, a):
    a.record_payment(latest(a))

    made = world.network.member(Keys(world.keys["A"].secret)).payments()

    assert (made.files, reasons(made)) == ({}, ["A has said that it paid, and B has yet to confirm that"])


def test_a_doubt_ends_with_its_answer(world, a):
    b = world["B"]
    b.cancel(latest(b))
    a.dispute(a.questions(), "It is owed.")
    b.amend(latest(b), 900)
    a.dispute(a.inbox(), "No.")
    assert to_b(a.payments()) == "1000.00"

    a.record_payment(latest(a), 700)
    b.confirm(b.questions())
    assert to_b(a.payments()) == "300.00"


def test_a_credit_note_in_doubt_is_named_and_not_deducted(world, a):
    credit_note(world, 200)
    world["B"].cancel(latest(a, "CN"))

    made = a.payments()

    assert (to_b(made), [(edge.id, amount) for edge, amount, _ in made.unpaid]) == ("1000.00", [("CN", 200)])
