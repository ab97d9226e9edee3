"""Payment files on the command line, and the folder that they are written to."""

from pathlib import Path

import pytest
from lxml import etree

from setoff.cli.network import payment_folder
from tests.cli.test_network import guild, run  # noqa: F401
from tests.network.client.lying import IBANS


@pytest.fixture
def member(guild, run):  # noqa: F811
    """A's commands. It owes B 1,000."""

    def member_(line, as_="A", status=0):
        return run(f"member {line} --as {as_}", status=status)

    member_(f"account {IBANS[0]}")
    member_(f"account {IBANS[1]}", "B")
    bill(member_, "1000 --id N1 --due 2030-01-31")
    return member_


def bill(member, words):
    member(f"bill A {words}", "B")
    member("confirm --all")


def on_disk(folder="payments"):
    return {
        path.relative_to(folder).as_posix(): etree.parse(path).findtext(".//{*}CtrlSum")
        for path in Path(folder).rglob("*.xml")
    }


def test_an_earlier_file_stays_on_disk_and_a_lost_one_is_fetched_again(member):
    member("payments --withdraw")
    bill(member, "300 --id N2")
    member("payments")
    assert "Its number is 2" in member("payments --withdraw")
    assert on_disk() == {"earlier/file-1-EUR.xml": "1000.00", "payments-EUR.xml": "300.00"}
    lost = Path("payments/payments-EUR.xml").read_bytes()
    Path("payments/payments-EUR.xml").unlink()

    assert "in payment file 1, 2" in member("payments --withdraw", status=2)
    member("payment-files 2")

    assert Path("payments-2/payments-EUR.xml").read_bytes() == lost
    assert [edge["kept_out"] for edge in member("edges --json")["edges"]] == [
        "It is in payment file 1.",
        "It is in payment file 2.",
    ]

    member("payment-files 2 --void")
    assert "is void" in member("payment-files 2", status=2)
    assert "Its number is 3, and it transfers 300.00 EUR" in member("payments --withdraw")
    listed = member("payment-files --json")["files"]
    assert [(one["number"], one["void"]) for one in listed] == [(1, False), (2, True), (3, False)]
    assert "Void" in member("payment-files")


def test_a_file_that_the_book_does_not_know_stays_on_disk(member):
    member("payments")
    Path("payments/draft.json").unlink()
    unknown = Path("payments/payments-EUR.xml").read_bytes()

    for line in ("payments --withdraw", "payments --again"):
        member(line)

    assert [path.read_bytes() for path in Path("payments/earlier").glob("payments-EUR~*")] == [unknown]
    assert len(on_disk()) == 3


def test_a_draft_with_the_same_bytes_does_not_stand_in_for_an_earlier_file(tmp_path):
    (tmp_path / "payments-EUR.xml").write_bytes(b"sent")

    kept = payment_folder.earlier(tmp_path, [], {"payments-EUR.xml": b"sent", "draft.json": b"[]"})

    assert list(kept.values()) == [b"sent"]


def test_a_file_that_could_not_be_written_says_how_to_fetch_it(member, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(payment_folder, "contents", full)
        assert "`setoff member payment-files 1`" in member("payments --withdraw", status=2)

    member("payment-files 1 --out payments")
    assert on_disk() == {"payments-EUR.xml": "1000.00"}


def test_only_the_draft_that_was_checked_becomes_a_file(member):
    assert "has no draft" in member("payments --withdraw --checked", status=2)
    member("payments")
    bill(member, "9000 --id N2 --due 2030-03-01")
    member(f"account {IBANS[2]}", "B")

    assert "B has changed its IBAN" in member("payments --withdraw --checked", status=2)
    assert "accept-account" in member("payments --withdraw --out other")
    assert "Nothing was accepted" in member(f"accept-account B {IBANS[1]}", status=2)
    member(f"accept-account B {IBANS[2]}")
    refused = member("payments --withdraw --checked", status=2)
    assert f"B is now paid at {IBANS[2]}" in refused and '"N2" of B, 9,000.00 EUR, is new' in refused
    assert member("payment-files --json")["files"] == []

    assert "In all, 9,000.00 EUR" in member("payments N2")
    assert "In all, 1,000.00 EUR" in member("payments --due-by 2030-01-31")
    member("payments --due-by 2030-01-31 --withdraw --checked")
    assert on_disk() == {"payments-EUR.xml": "1000.00"}


def test_a_file_that_differs_from_the_draft_says_how(member):
    assert "has passed" in member("payments --date 2020-01-01")
    bill(member, "300 --id N2")

    made = member("payments --withdraw")

    assert "payment-files 1 --void" in made and '"N2" of B, 300.00 EUR, is new' in made
