import io
from datetime import date

import openpyxl
import xlsxwriter

HEAD = ["id", "debtor", "creditor", "amount"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_report_reads_like_a_clean_file(desk):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet("Cover").write("A1", "Open items")
        sheet = book.add_worksheet("Data")
        sheet.merge_range("B2:E2", "Group netting")
        sheet.write_row("B4", [*HEAD, "Due date"])
        sheet.write_row("B5", ["007", "A", 1001, 1.005, "24.03.2026"])
        sheet.write("B7", 42, book.add_format({"num_format": "00000"}))
        sheet.write_row("C7", [1001, "A", 0.1 + 0.2])
        sheet.write("F7", date(2026, 4, 3), book.add_format({"num_format": "mm/dd/yyyy"}))
        sheet.write_row("B8", [9, "A", "C", "1.234,56", 46105])
        sheet.write("B9", "Total")
        sheet.write_formula("E9", "=SUM(E5:E8)", value=1.305)
    obligations = desk.read(file.getvalue())
    assert desk.lines(obligations) == ["00042 1001>A 0.300", "007 A>1001 1.005", "9 A>C 1234.560"]
    assert obligations.rows.sort("row")["row", "due_date"].rows() == [
        (5, date(2026, 3, 24)), (7, date(2026, 4, 3)), (8, date(2026, 3, 24)),
    ]  # fmt: skip


def test_cells_without_a_value_are_bad_rows(desk):
    rows = [
        HEAD,
        [1, "A", "B", "=1+1"],
        [2, "#N/A", "B", 1],
        [3, "A", "B", date(2026, 1, 2)],
        [4, "A", "B", True],
    ]
    errors = desk.errors(workbook(Data=rows)).splitlines()
    assert 'row 2, column "amount": holds a formula with no result' in errors[0]
    assert 'row 3, column "debtor": holds the spreadsheet error #N/A' in errors[1]
    assert ["is not an amount" in error for error in errors[2:]] == [True, True]


def test_of_several_sheets_the_user_chooses(desk):
    content = workbook(May=[HEAD, [1, "A", "B", 1]], June=[HEAD, [2, "B", "A", 2]])
    assert "several sheets that could be meant: May, June" in desk.errors(content)
    assert desk.debts(content, sheet="june") == ["2 B>A 2.00"]
    assert desk.debts(content, sheet="*") == ["1 A>B 1.00", "2 B>A 2.00"]
    assert 'has no sheet "July"' in desk.errors(content, sheet="July")


def test_other_office_files_are_refused_with_advice(desk):
    assert "Save it as xlsx or CSV" in desk.errors(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "damaged or incomplete" in desk.errors(workbook(Data=[HEAD])[:-200])


def formatted(*formats, more=()):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEAD, *more[:1]])
        for row, code in enumerate(formats, 1):
            sheet.write_row(row, 0, [row, "A", "B", None, *more[1:]])
            sheet.write(row, 3, 5, book.add_format({"num_format": code}))
    return file.getvalue()


def test_currencies_that_only_the_cell_formats_show(desk):
    euro = '_-* #,##0.00\\ [$€-407]_-;\\-* #,##0.00\\ [$€-407]_-;_-* "-"??_-'
    mixed = formatted(
        euro, '"CHF" #,##0.00;[Red]-0.00', "[$£-809]0.00", "[$USD]\\ 0", "[$$-409]0.00", "0.000"
    )
    assert desk.debts(mixed) == [
        "1 A>B 5.00 EUR", "2 A>B 5.00 CHF", "3 A>B 5.00 GBP", "4 A>B 5.00 USD", "5 A>B 5 $", "6 A>B 5.00",
    ]  # fmt: skip
    assert desk.debts(formatted(euro, "0.00")) == ["1 A>B 5.00 EUR", "2 A>B 5.00 EUR"]
    assert desk.debts(formatted(euro), currency="CHF") == ["1 A>B 5.00 CHF"]
    assert desk.debts(formatted(euro, more=["currency", "SEK"])) == ["1 A>B 5.00 SEK"]


def test_a_format_on_some_cells_does_not_yield_to_the_option(desk):
    assert desk.debts(formatted("[$£-809]0.00", "0.00"), currency="EUR") == [
        "1 A>B 5.00 GBP",
        "2 A>B 5.00 EUR",
    ]


def test_formulas_that_were_never_calculated_are_not_zero(desk):
    def with_results(*results):
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEAD)
            for row, result in enumerate(results, 1):
                sheet.write_row(row, 0, [row, "A", "B"])
                sheet.write_formula(row, 3, "=40*2.5", value=result)
        return file.getvalue()

    assert 'row 2, column "amount": holds a formula with no result' in desk.errors(with_results(0))
    assert desk.debts(with_results(100, 0)) == ["1 A>B 100.00"]
