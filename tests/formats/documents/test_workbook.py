from datetime import datetime

import fastexcel
import openpyxl
import pytest

import setoff
from setoff.formats.documents import workbook


@pytest.fixture
def book(tmp_path):
    def write(result):
        setoff.write_workbook(result, tmp_path / "result.xlsx")
        return openpyxl.load_workbook(tmp_path / "result.xlsx")

    return write


def column(sheet, heading):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == heading)


def values(sheet, heading):
    return [cell.value for cell in column(sheet, heading)]


def test_amounts_are_numbers_and_dates_are_dates(triangle, book):
    sheets = book(triangle)
    assert sheets.sheetnames[:4] == ["Summary", "Set-offs", "Parties", "Journal"]
    summary = dict(zip(*sheets["Summary"].iter_rows(3, 4, values_only=True), strict=True))
    assert (summary["Owed before set-off"], summary["Discharged"]) == (1250.5, 210)
    assert values(sheets["Set-offs"], "remainder") == [1030.5, 0, 10]
    assert column(sheets["Set-offs"], "remainder")[0].number_format == "#,##0.00"
    assert values(sheets["Set-offs"], "due_date") == [datetime(2026, 4, 30), datetime(2026, 5, 15), None]


def test_liquidity_and_rows_left_out_have_sheets(cleared, book):
    lines = "party,medium,kind,limit\nA,Bank,credit,100\nB,Bank,accept,"
    sheets = book(cleared("id,debtor,creditor,amount\n1,A,B,40\n2,C,C,5", lines))
    assert values(sheets["Liquidity"], "used") == values(sheets["New obligations"], "amount") == [40, 40]
    assert values(sheets["Excluded"], "reason") == ["self-debt"]


def test_odd_names_are_text_and_nothing_is_a_formula_or_a_link(odd_ring, odd_names, book, tmp_path):
    cells = [cell for sheet in book(odd_ring) for row in sheet.rows for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    read = fastexcel.read_excel(tmp_path / "result.xlsx").load_sheet("Set-offs").to_polars()
    assert sorted(read["id"]) == sorted(read["creditor"]) == sorted(odd_names)


def test_a_figure_that_excel_would_round_is_kept_as_text(cleared, book):
    sheets = book(cleared("debtor,creditor,amount\nA,B,12345678901234.56\nA,C,1234567890123.45"))
    assert values(sheets["Set-offs"], "amount") == ["12345678901234.56", 1234567890123.45]
    assert any("stored in full" in str(cell.value) for cell in sheets["Summary"]["A"])


def test_a_long_table_goes_on_in_further_sheets(triangle, book, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 3)
    sheets = book(triangle)
    assert [values(sheets[name], "id") for name in ("Set-offs", "Set-offs 2")] == [["AB-1", "BC-1"], ["CA-1"]]


def test_a_workbook_that_someone_saved_is_not_replaced(triangle, book, tmp_path):
    book(triangle)
    sheets = book(triangle)
    sheets.properties.lastModifiedBy = "treasurer"
    sheets.save(tmp_path / "result.xlsx")
    with pytest.raises(setoff.InputError, match="Name another file"):
        book(triangle)
