import pytest

CLEAN = "id,debtor,creditor,amount\n007,Müller,Šiška,10.50\n008,Šiška,Müller,4\n"
DEBTS = ["007 Müller>Šiška 10.50", "008 Šiška>Müller 4.00"]
HEAD = "id,debtor,creditor,amount\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1250"])
def test_any_encoding_gives_the_same_debts(desk, encoding):
    assert desk.debts(CLEAN.encode(encoding)) == DEBTS


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Kovačič", "cp1250"),
        ("Łódź", "cp1250"),
        ("Société", "cp1252"),
        ("Ромашка", "cp1251"),
        ("Çiğdem Şişli", "cp1254"),
        ("São Müller Peña Ørsted", "cp1252"),
    ],
)
def test_a_code_page_is_inferred_aloud(desk, name, page):
    obligations = desk.read(f"{HEAD}1,{name},B,1".encode(page))
    assert name in obligations.parties
    assert f"read as {page}" in obligations.warnings[0]


def test_a_named_code_page_is_used_and_a_mixture_refused(desk):
    assert desk.debts(HEAD.encode() + b"1,Gar\xe8on,B,1", encoding="cp1252") == ["1 Garèon>B 1.00"]
    assert "a.csv, row 4: mixes UTF-8" in desk.errors(CLEAN.encode() + b"9,M\xfcller,B,1")


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n", "\n,,,\n", "\n  \n")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Open items; all firms\nAs of 31 March, 2026\n\n" + CLEAN,
        CLEAN.replace("id,debtor,creditor,amount", " ID ,DEBTOR,Creditor*,Amount:"),
        CLEAN.replace("007,Müller", '"007", "Mu\u0308ller\u00a0"').replace("008", '"=""008"""'),
        CLEAN.replace("008", HEAD + "008"),
        CLEAN + "Total,,,14.50\n",
        CLEAN + ",,Summe:,14.50\n",
        CLEAN + ",,,14.50\n",
        CLEAN.replace("008", ",Müller Total,,10.50\n008") + ",Grand Total,,14.50",
        CLEAN + "\nExported on 1 April by the accounts office\n\x1a",
    ],
)
def test_layout_changes_nothing(desk, text):
    obligations = desk.read(text)
    assert desk.lines(obligations) == DEBTS
    assert obligations.excluded.is_empty()


def test_the_run_says_how_it_read_the_file(desk):
    (source,) = desk.read("Offene Posten\nKunde;Lieferant;Betrag\nA;B;1,50\nSumme;;1,50").sources
    assert source.read_as == (
        'CSV with semicolons; 1 row; headings in row 2; debtor from "Kunde", creditor from "Lieferant", '
        'amount from "Betrag"; passed over totals in row 4; decimal comma'
    )


def test_names_stay_as_they_are(desk):
    text = HEAD + '1,"Acme, ""Best"" Ltd",Total,1\n' + "2,'=1+1,''t Hooft,1\n"
    text += '3,NA,5" Disks,1\n4,007,"two\nlines",1'
    assert desk.debts(text) == [
        '1 Acme, "Best" Ltd>Total 1.00',
        "2 =1+1>'t Hooft 1.00",
        '3 NA>5" Disks 1.00',
        "4 007>two\nlines 1.00",
    ]


BAD = (
    HEAD
    + '1,A,B,5\n\n2,,B,x\n3,A,B,1,234.50\n"4\n4",A,B\n5,Total Energies,,9\n6\n7,#N/A,B,1\n8,"A,B,1\n9,B,A,2'
)


def test_every_bad_row_is_reported_at_once(desk):
    assert desk.errors(BAD, HEAD + ",,,77\n1.23457E+11,A,B,1").splitlines() == [
        'a.csv, row 4, column "debtor": is blank. Every row needs its debtor.',
        'a.csv, row 4, column "amount": "x" is not an amount.',
        "a.csv, row 5: has more cells than the 4 headings. "
        "Put quotation marks around a value that holds commas.",
        'a.csv, row 6, column "amount": is blank. Every row needs its amount.',
        'a.csv, row 7, column "creditor": is blank. Every row needs its creditor.',
        *(f'a.csv, row 8, column "{n}": is blank. Every row needs its {n}.' for n in HEAD[3:-1].split(",")),
        'a.csv, row 9, column "debtor": holds the spreadsheet error #N/A.',
        "a.csv, row 10: opens a quotation mark that is never closed.",
        *(f'b.csv, row 2, column "{n}": is blank. Every row needs its {n}.' for n in ("debtor", "creditor")),
        'b.csv, row 3, column "id": "1.23457E+11" was rounded by a spreadsheet. '
        "Export it again with all its digits.",
    ]


def test_bad_rows_can_be_skipped_and_are_listed(desk):
    obligations = desk.read(BAD, skip_invalid=True)
    assert desk.lines(obligations) == ["1 A>B 5.00", "9 B>A 2.00"]
    assert desk.left_out(obligations) == [("a.csv", row, "invalid") for row in range(4, 11)]
    assert obligations.excluded.filter(row=4)["amount"].item() == "x"


def test_a_bad_leg_takes_its_link_along(desk):
    text = "debtor,creditor,amount,link\nA,B,x,T\nB,A,1,T\nA,C,1,NULL\nC,A,y,NULL"
    assert desk.debts(text, skip_invalid=True) == ["A>C 1.00"]


@pytest.mark.parametrize(
    "text",
    [
        "debtor,creditor,amount,note\nA,B,1,234.50,\nA,B,2,",
        "debtor,creditor,amount,\nA,B,1,234.50\nA,B,2,",
        "debtor,creditor,amount,currency\nA,B,1,234\nA,B,2,EUR",
        "debtor,creditor,amount,currency\nA,B,1,234.50,\nA,B,2,",
    ],
)
def test_an_amount_split_by_its_comma_is_noticed(desk, text):
    assert desk.errors(text).startswith("a.csv, row 2")


def test_two_stray_quotation_marks_do_not_swallow_rows_in_silence(desk):
    text = 'debtor,creditor,amount,note\nA,B,1,"pipe\nB,C,2,x\nC,A,3,pipe 5"\nA,C,4,'
    assert desk.read(text).warnings[0].startswith("a.csv, row 2: a quoted cell spans lines")


def test_headings_alone_are_no_obligations_and_nothing_at_all_is_an_error(desk):
    assert desk.debts(HEAD) == []
    assert "is empty" in desk.errors("\n")
    assert "has no column for debtor or creditor or amount" in desk.errors("A,B,5\nB,A,4")


def test_look_alike_spaces_and_codes_are_the_plain_ones(desk):
    text = "debtor,creditor,amount,currency\nA\u00a0B,C,1,EUR.\nC,A B,1,ＥＵＲ"
    assert desk.debts(text) == ["A B>C 1.00 EUR", "C>A B 1.00 EUR"]


def test_an_implausible_code_page_is_not_guessed(desk):
    content = f"{HEAD}1,株式会社山田商事,東京電力,1".encode("cp932")
    assert "Name its encoding with --encoding" in desk.errors(content)
    assert desk.debts(content, encoding="cp932") == ["1 株式会社山田商事>東京電力 1.00"]


def test_rows_under_no_headings_or_other_ones_are_never_skipped(desk):
    assert "row 1: looks like data" in desk.errors("1,A,B,5\n" + CLEAN, skip_invalid=True)
    for headings in ("id,creditor,debtor,amount", "creditor,debtor,id,amount"):
        assert "row 4: starts a second table" in desk.errors(f"{CLEAN}{headings}\n2,A,B,3", skip_invalid=True)
