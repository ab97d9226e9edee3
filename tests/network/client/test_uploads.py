from datetime import date
from decimal import Decimal

import pytest

import setoff
from setoff import InputError
from tests.network.client.databases import database, on_postgresql  # noqa: F401
from tests.network.client.lying import give_accounts
from tests.network.world import owed


def verdicts(upload):
    return {row.id: row.verdict for row in upload.rows}


def ledger(tmp_path, side, owner, text):
    path = tmp_path / f"{side}.csv"
    path.write_text(text.strip().replace("    ", "") + "\n")
    return [], setoff.Reading(**{side: {str(path): owner}})


@on_postgresql
def test_a_ledger_is_matched_against_the_inbox(world, tmp_path):
    a, b = world.join("A", "B")
    theirs = ledger(tmp_path, "receivables", "B", """
        Customer,Invoice,Amount,Due date
        A,same,100.00,2030-01-31
        A,no date here,5.00,2030-01-31
        A,amount,850.00,2030-01-31
        A,date,7.00,2030-01-31
        A,credit,-20.00,2030-01-31
        A,not in ledger,9.00,2030-01-31
        Outsider,cash sale,3.00,2030-01-31
    """)  # fmt: skip
    mine = ledger(tmp_path, "payables", "A", """
        Lieferant;Rechnungsnummer;Betrag;Fälligkeitsdatum
        B;same;100,00;31.01.2030
        B;no date here;5,00;
        B;amount;805,00;31.01.2030
        B;date;7,00;28.02.2030
        B;credit;-20,00;31.01.2030
        B;only here;1,00;31.01.2030
    """)  # fmt: skip
    assert b.propose(*theirs).counts == {"proposed": 6, "left out": 1}

    read = a.read(*mine)
    assert (a.status().inbox, owed(a)) == (6, {})
    done = a.send(read, propose=False, dispute=True)

    assert read.counts == {"matches": 3, "differs": 2, "new": 1}
    assert verdicts(done)["only here"] == "new"
    assert owed(a) == {"same": 100, "no date here": 5, "credit": 20}
    credit = world.edge("A", "credit")
    assert (credit.debtor, credit.reversed, credit.due_date) == ("B", True, date(2030, 1, 31))
    assert sorted(p.reason for p in b.proposals("ended")) == [
        "The amount is 805.00 EUR in the ledger and 850.00 EUR in the proposal.",
        "The due date is 2030-02-28 in the ledger and 2030-01-31 in the proposal.",
    ]
    assert [p.legs[0].id for p in a.inbox()] == ["not in ledger"]
    assert a.propose(*mine).counts == {"known": 3, "proposed": 3}
    assert a.propose(*mine).counts == {"known": 6}


def test_a_ledger_does_not_confirm_terms_that_it_does_not_state(world):
    a, b = world.join("A", "B")
    bill = {"debtor": "A", "creditor": "B", "amount": 5}
    extras = {
        "whole": {"whole": True},
        "venue": {"venue": "CCP"},
        "bonds": {"currency": "BOND"},
        "link": {"link": "L"},
    }
    for number, extra in extras.items():
        b.propose([bill | {"id": number} | extra])

    assert a.propose([bill | {"id": number} for number in extras]).counts == {"differs": 4}


def test_bad_rows_stop_an_upload_before_anything_is_signed(world, tmp_path):
    a, b = world.join("A", "B")
    path = tmp_path / "bills.csv"
    rows = [
        "1,A,B,5,EUR",
        ",A,B,6,EUR",
        "3,A,B,1.5,BOND",
        f"{'x' * 300},A,B,5,EUR",
        "5,A,B,1e14,EUR",
        "6,A,B,5,USD",
        "7,A,A,5,EUR",
    ]
    path.write_text("\n".join(["id,debtor,creditor,amount,currency", *rows]).replace("1e14", "1" + "0" * 14))

    with pytest.raises(setoff.InputError) as raised:
        a.propose(path)

    causes = {problem.row: problem.cause for problem in raised.value.problems}
    assert sorted(causes) == [3, 4, 5, 6]
    assert all(
        words in causes[row]
        for row, words in ((3, "no invoice number"), (4, "0 decimals"), (5, "255 bytes"), (6, "at most"))
    )
    assert b.inbox() == []
    assert a.propose(path, setoff.Reading(skip_invalid=True)).counts == {"proposed": 1, "left out": 6}


@on_postgresql
def test_users_text_stays_text(world):
    names = ["Robert'); DROP TABLE edges;--", "=Č&<ü> %_\\ 株式会社"]
    a, b = world.join(*names)
    number = '=HYPERLINK("x")<script>'
    world.record(
        [
            {"id": number, "debtor": d, "creditor": c, "amount": Decimal("0.01")}
            for d, c in (names, names[::-1])
        ]
    )
    world.operator.run_round()

    assert [edge.id for edge in a.edges(status="settled", search="%_\\")] == [number] * 2
    notice = b.notice(1)
    assert "<script>" not in notice.html()
    assert b",=" not in notice.csv() + notice.journal()
    assert b',"=' not in notice.csv() + notice.journal()


@on_postgresql
def test_a_large_file_goes_in_batches(world, monkeypatch):
    monkeypatch.setattr("setoff.network.client.consents._EDGES", 7)
    monkeypatch.setattr("setoff.network.client.transport.MAX_PAGE", 6)

    world.record([{"id": f"N{n}", "debtor": "A", "creditor": "B", "amount": n + 1} for n in range(30)])

    assert owed(world["A"]) == {f"N{n}": n + 1 for n in range(30)}


def test_a_ledger_that_has_changed_since_it_was_signed_is_not_passed_over(triangle, tmp_path):
    b, bill = triangle["B"], {"id": "1", "debtor": "A", "creditor": "B", "amount": 100}
    triangle.operator.run_round()
    b.propose([bill | {"id": "dated", "due_date": "2030-01-31"}])

    for change, verdict, words in (
        ({}, "known", "before"),
        ({"amount": 30}, "known", "before"),
        ({"amount": 29}, "left out", "has 29.00 EUR open, and rounds can still set off 30.00 EUR"),
        ({"amount": 101}, "left out", "101.00 EUR in the ledger and 100.00 EUR as you signed it"),
        ({"amount": -30}, "left out", "The debtor is B in the ledger and A"),
        ({"currency": "BOND"}, "left out", "100 BOND in the ledger"),
        ({"id": "dated", "due_date": "2031-01-31"}, "left out", "The due date is 2031-01-31"),
    ):
        (row,) = b.propose([bill | change]).rows
        assert (row.verdict, words in row.detail) == (verdict, True), row
    grown = b.propose([bill | {"link": "L"}, bill | {"id": "leg", "link": "L"}])
    assert grown.counts == {"left out": 2}
    paid = ledger(tmp_path, "receivables", "B", "Customer,Invoice,Amount,Status\nA,1,100,paid\nA,9,5,paid")
    assert [text for text in b.read(*paid).warnings if 'the ledger has closed: "1".' in text]


def test_one_document_in_two_spellings_is_signed_once(world):
    a, b = world.join("A", "B")
    bill = {"id": "INV-0042", "debtor": "A", "creditor": "B", "amount": 20}
    negative = bill | {"id": "CN", "amount": -20}
    swapped = bill | {"id": "CN", "debtor": "B", "creditor": "A", "type": "credit note"}
    b.propose([bill, negative | {"type": "credit note"}])

    assert verdicts(a.propose([bill | {"id": "inv 42"}, negative])) == {
        "inv 42": "left out",
        "CN": "confirmed",
    }
    assert [a.propose([form]).counts for form in (negative, swapped)] == [{"known": 1}] * 2
    assert verdicts(a.propose([bill, bill | {"id": "inv 42"}])) == {
        "INV-0042": "confirmed",
        "inv 42": "proposed",
    }


@on_postgresql
def test_a_third_partys_link_does_not_hide_the_true_proposal(world):
    a, b, c = world.join("A", "B", "C")
    bill = {"id": "1", "debtor": "A", "creditor": "B", "amount": 5}
    b.propose([bill])
    c.propose([bill | {"link": "L"}, bill | {"id": "2", "creditor": "C", "link": "L"}])

    assert (a.propose([bill]).counts, owed(a)) == ({"confirmed": 1}, {"1": 5})


@on_postgresql
def test_a_proposal_of_a_suspended_member_is_refused_as_that(world):
    a, b = world.join("A", "B")
    b.propose([{"id": "1", "debtor": "A", "creditor": "B", "amount": 5}])
    world.operator.suspend("B")

    assert a.confirm(a.inbox())[0].refusal == "member_suspended"


def invoice(number, amount, creditor="Elm", **more):
    return {"id": number, "debtor": "Ash", "creditor": creditor, "amount": amount} | more


@pytest.mark.parametrize("first", ["Elm", "Ash"])
def test_two_ledgers_numbers_for_one_invoice_are_signed_once_also_after_a_set_off(world, first):
    world.owe("1 Elm Ash 100")
    give_accounts(world)
    dated = {"issue_date": date(2026, 3, 2), "due_date": date(2026, 4, 1)}
    numbers = {"Elm": ("INV-0042", "RE-2026-0077"), "Ash": ("inv 42", "2026-0077")}

    def upload(amounts):
        for name in sorted(numbers, key=lambda name: name != first):
            world[name].propose(
                [invoice(*pair, **dated) for pair in zip(numbers[name], amounts, strict=True)]
            )
        world.confirm_all()

    upload(["500.00", "777.77"])
    world.operator.run_round()
    upload([owed(world["Ash"])[number] for number in numbers[first]])
    upload(["500.00", "777.77"])

    assert world["Ash"].payments().totals == {"EUR": Decimal("1177.77")}


def test_a_ledger_with_an_applied_credit_note_is_not_told_to_record_a_payment(world):
    world.owe("R-1 Ash Elm 1000\nG-1 Ash Elm -200")
    (row,) = world["Elm"].propose([invoice("R-1", 800)]).rows
    assert "Reconcile your open items, which tells a payment from a credit note" in row.detail


@on_postgresql
def test_a_disputed_invoice_that_is_uploaded_again_is_marked_for_both(world):
    ash, elm = world.join("Ash", "Elm")
    elm.propose([invoice("R-1", 100)])
    ash.dispute(ash.inbox(), "Never delivered.")

    again = elm.propose([invoice("R-1", 100)])

    assert again.rows[0].detail == "Ash has disputed it before. Never delivered."
    assert [one.warning for one in ash.inbox()] == ["You have disputed this invoice before: Never delivered."]


def test_a_number_that_is_used_again_a_year_later_is_another_invoice(world):
    world.record([invoice("42", 100, issue_date=date(2025, 3, 2))])
    world["Elm"].record_payment(world.edge("Elm", "42"))
    later = [invoice("42", 250, issue_date=date(2026, 3, 2))]

    counts = [world[name].propose(later).counts for name in ("Elm", "Ash", "Elm")]

    assert counts == [{"proposed": 1}, {"confirmed": 1}, {"known": 1}]
    assert owed(world["Ash"]) == {"42": 0, "42 (2026)": 250}


@pytest.mark.parametrize("name", ["Elm & Söhne GmbH", "DE811907980"])
def test_another_name_for_a_member_is_suggested_and_remembered_once_taken(world, name):
    ash, elm = world.join("Ash", "Elm")
    elm.propose([invoice("R-1", 100)])
    ledger = [invoice("R-1", 100, name), invoice("R-2", 70, name), invoice("7", 5, "Stranger")]

    first = ash.propose(ledger)
    assert (first.counts, first.suggestions) == ({"left out": 3}, {name: "Elm"})
    ash.alias(name, "Elm")

    assert ash.propose(ledger).counts == {"confirmed": 1, "proposed": 1, "left out": 1}
    assert ash.aliases() == {name: "Elm"}
    with pytest.raises(InputError, match="is the name of a member"):
        ash.alias("Elm", "Ash")


def test_a_short_number_with_a_letter_is_another_series(world):
    world.owe("1 Ash Elm 100")
    assert world["Elm"].propose([invoice("W1", 40)]).counts == {"proposed": 1}
