import tempfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from setoff.formats.reading.obligations import read_obligations
from tests.network.world import owed, until

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def add(world, portal):
    world.join("A", "B")
    return portal().visit("A", "/add")


def test_a_ledger_confirms_what_agrees_and_disputes_what_differs(add, world):
    world["B"].propose([{"id": n, "debtor": "A", "creditor": "B", "amount": "10"} for n in ("N1", "N2")])
    ledger = b"Supplier,Invoice,Amount\nB,N1,10\nB,N2,12\nB,N3,7\nB,,8\n"
    draft = add.press("Read the files", files={"files": ("../../x/ledger.csv", ledger)}, kind="payables")
    assert "2 invoices ready to sign You owe 17.00 EUR" in draft.text
    assert "12.00 EUR in the ledger and 10.00 EUR in the proposal" in draft.rows[0]
    assert "ledger.csv, row 5" in draft.rows[1] and "It has no invoice number" in draft.rows[1]
    assert tempfile.gettempdir() not in draft.text and len(world["A"].inbox()) == 2
    done = draft.press("Sign and send", dispute="on")
    assert (
        "1 invoice sent to the other firm to confirm. 1 invoice confirmed. 1 invoice disputed." in done.text
    )
    until(lambda: owed(world["A"]) == {"N1": 10})


def test_a_doubt_is_settled_without_uploading_again(add):
    ledger = b"Customer;Invoice;Amount;Due date\nBee Ltd;N1;1.250;03/04/2030\n"
    draft = add.press("Read the files", files={"files": ("sales.csv", ledger)}, kind="receivables")
    assert 'under "Amounts are written"' in draft.text and "--" not in draft.text
    names = {"names": ("names.csv", b"party,alias\nB,Bee Ltd\n")}
    draft = draft.press("Read them again", files=names, decimal_mark=",")
    assert 'under "Dates are written"' in draft.text
    (row,) = draft.press("Read them again", date_order="dmy").rows
    assert "B owes you" in row and "3 Apr 2030 1,250.00 EUR New" in row


def test_files_with_one_name_are_all_read(add):
    files = [("files", (name, f"debtor,creditor,id,amount\nA,B,N{n},1\n")) for n, name in enumerate("aaA.")]
    assert "4 invoices ready" in add.press("Read the files", files=files, kind="both").text


def test_an_e_invoice_is_read_beside_a_file_that_is_not_one(world, portal):
    path = EXAMPLES / "treasury" / "einvoice.xml"
    ((debtor, creditor, number),) = read_obligations(path).rows.select("debtor", "creditor", "id").rows()
    world.join(debtor, creditor)
    files = [
        ("files", ("invoice.xml", path.read_bytes())),
        ("files", ("broken.xml", b"<?xml version='1.0'?><a")),
    ]
    draft = portal().visit(creditor, "/add").press("Read the files", files=files, kind="both")
    assert "broken.xml" in draft.rows[0] and "Cannot be read" in draft.rows[0]
    draft.press("Sign and send")
    assert [one.legs[0].id for one in world[debtor].inbox()] == [number]


def test_one_invoice_by_hand(add, world):
    given = {"side": "debtor", "party": "B", "number": "007", "currency": "EUR", "due": "2030-01-31"}
    page = add.press("Sign and send", amount="12.3456", **given)
    assert "more than the 2 decimals" in page.text
    assert "Sent to B" in page.press("Sign and send", amount="1,200.50").text
    (leg,) = world["B"].inbox()[0].legs
    assert (leg.id, leg.debtor, leg.amount, leg.due_date) == (
        "007",
        "A",
        Decimal("1200.50"),
        date(2030, 1, 31),
    )
    assert "signed this invoice before" in add.press("Sign and send", amount="5", **given).text


def test_a_suggested_name_is_taken_with_one_button_and_the_files_are_read_again(world, portal):
    world.join("Ash", "Elm")
    ledger = {"files": ("sales.csv", "Invoice,Customer,Amount\nR-1,Elm & Söhne GmbH,100\n".encode())}
    draft = portal().visit("Ash", "/add").press("Read the files", files=ledger, kind="receivables")
    assert "Nothing to sign" in draft.text

    assert "1 invoice ready to sign" in draft.press("This is Elm").text
    assert "Elm & Söhne GmbH stands for Elm" in draft.user.visit("Ash", "/reconcile").text
