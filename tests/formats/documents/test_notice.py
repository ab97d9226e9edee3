import shutil

import pytest
from lxml import html

import setoff

DAY = "2026-03-31"


def shown(path):
    """Each table row of the page, as the text of its cells."""
    return [[cell.text_content() for cell in row] for row in html.parse(path).xpath("//tbody/tr")]


def test_a_notice_lists_both_sides_with_totals(triangle, tmp_path, table):
    setoff.write_notices(triangle, tmp_path, date=DAY, issuer="Group Treasury")
    assert shown(tmp_path / "Alder.html") == [
        ["Birch", "AB-1", "2026-04-30", "1,100.50", "70.00", "1,030.50"],
        ["Total", "1,100.50", "70.00", "1,030.50"],
        ["Cedar", "CA-1", "", "80.00", "70.00", "10.00"],
        ["Total", "80.00", "70.00", "10.00"],
    ]
    assert all(text in (tmp_path / "Alder.html").read_text("utf-8") for text in (DAY, "Group Treasury"))
    assert table(tmp_path / "Alder.csv", "side id debtor creditor amount set_off remainder currency") == [
        ("payable", "AB-1", "Alder", "Birch", "1100.50", "70.00", "1030.50", "EUR"),
        ("receivable", "CA-1", "Cedar", "Alder", "80.00", "70.00", "10.00", "EUR"),
    ]


def test_a_notice_is_the_same_whatever_others_owe_each_other(cleared, tmp_path):
    own = "id,debtor,creditor,amount,currency\n1,A,B,10,EUR\n2,C,A,10,EUR\n"
    others = ("3,B,C,10,EUR", "1,B,D,50,EUR\n2,D,C,60,EUR\n2,D,B,5,USD\n9,D,D,5,EUR")
    for number, rows in enumerate(others):
        setoff.write_notices(cleared(own + rows), tmp_path / str(number), date=DAY)
    for name in ("A.html", "A.csv"):
        assert (tmp_path / "0" / name).read_bytes() == (tmp_path / "1" / name).read_bytes()


def test_a_lender_sees_what_it_lent_and_a_borrower_what_it_now_owes(cleared, tmp_path, table):
    result = cleared(
        "debtor,creditor,amount\nA,B,40",
        "party,medium,kind,limit\nA,Bank,credit,100\nB,Bank,accept,777\nC,Bank,accept,",
    )
    setoff.write_notices(result, tmp_path)
    assert shown(tmp_path / "A.html")[2:] == [
        ["Drawn on your credit with Bank", "100.00 ", "40.00 "],
        ["You now owe Bank", "40.00 "],
    ]
    assert table(tmp_path / "Bank.csv", "side debtor creditor amount set_off note") == [
        ("new payable", "Bank", "B", "40.00", "0.00", ""),
        ("new receivable", "A", "Bank", "40.00", "0.00", ""),
        ("line", "", "", "", "40.00", "Credited to the balance of B"),
        ("line", "", "", "", "40.00", "Lent to A"),
    ]


def test_rows_left_out_are_told_but_not_a_counterpartys_suspension(cleared, tmp_path, table):
    rows = "id,debtor,creditor,amount\n1,A,B,10\n2,B,A,10\n3,A,C,5\n4,B,A,7000\n5,B,C,9"
    result = cleared(rows, rules={"suspended": ["C"]}, withdraw=["4"])
    setoff.write_notices(result, tmp_path, parties="A")
    assert table(tmp_path / "A.csv", "side id amount note")[2:] == [
        ("left out", "3", "5.00", "not eligible"),
        ("left out", "4", "7000.00", "withdrawn"),
    ]
    assert shown(tmp_path / "A.html")[-2:] == [
        ["C", "3", "payable", "not eligible", "5.00 "],
        ["B", "4", "receivable", "withdrawn", "7,000.00 "],
    ]


def test_converted_currencies_keep_their_own_amounts_and_show_the_rate(cleared, tmp_path):
    rows = "id,debtor,creditor,amount,currency\n1,A,B,1000,JPY\n2,B,A,10,EUR"
    setoff.write_notices(cleared(rows, rates={"JPY": "0.006"}, unit="EUR"), tmp_path)
    assert [row[-3:] for row in shown(tmp_path / "A.html")[::2]] == [
        ["10.00", "6.00", "4.00"],
        ["1,000", "1,000", "0"],
    ]
    assert "1 JPY = 0.006 EUR" in (tmp_path / "A.html").read_text("utf-8")


def test_odd_names_stay_text_in_csv(odd_ring, odd_names, tmp_path, table):
    setoff.write_notices(odd_ring, tmp_path)
    rows = [
        row for path in tmp_path.glob("*.csv") if path.stem != "index" for row in table(path, "id debtor")
    ]
    cells = {cell for row in rows for cell in row}
    assert {cell.removeprefix("'") for cell in cells} == set(odd_names)
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_a_browser_shows_odd_names_as_text_and_loads_nothing(odd_ring, odd_names, tmp_path, table):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is absent")
    setoff.write_notices(odd_ring, tmp_path, issuer="<i>")
    pages = {
        party: tmp_path / name for party, name in table(tmp_path / "index.csv", "party notice_file")[::2]
    }
    with sync_playwright() as playwright:
        page, asked = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        for name in (name for name in odd_names if set(name) & set("<{\u202e") and name[0] not in "=@"):
            asked.clear()
            page.goto(pages[name].as_uri())
            spelt = name.replace("\u202e", "\\u202e")
            assert page.inner_text(".to") == page.inner_text("tbody td:nth-child(2)") == spelt
            assert page.title() == f"Notice of set-off: {spelt}"
            assert (page.locator("script, i, bdi *").count(), len(asked)) == (0, 1)
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto(pages["é" * 150].as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 360
