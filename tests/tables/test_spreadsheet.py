import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from sca.tables import InputError, read_table, workbook_scan


def save(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "data.xlsx")
    return path / "data.xlsx"


def save_ods(path, rows, other_sheet=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path / "data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="a">'
            '<table:table-row><table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
            f"</table:table-row>{rows}</table:table>{other_sheet}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path / "data.ods"


def test_a_sheet_with_a_title_a_margin_and_notes(tmp_path):
    rows = [
        ["Catch at age"],
        [],
        [None, "Year", "Date", 1, "2+"],
        [None, 2001, datetime.datetime(2001, 3, 4, 5), 1.234, "7"],
    ]
    path = save(tmp_path, about=[["Read me"]], Catch=[*rows, [], ["Source: logbooks"]])
    for table in (read_table(path, "catch"), read_table(path, expect=["year"])):
        assert table.melt("age", "n").numbers("n").tolist() == [1.234, 7]
        assert table.dates("date")[0] == np.datetime64("2001-03-04")
        assert table.where(0) == 'data.xlsx, sheet "Catch", row 4'
    with pytest.raises(InputError, match="several sheets"):
        read_table(path)
    with pytest.raises(InputError, match='Did you mean "Catch"'):
        read_table(path, "cach")


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "=1+1"])
@pytest.mark.parametrize("last", [[], [[2003, 1]]])
def test_errors_and_uncalculated_formulas_do_not_pass_for_missing_values(tmp_path, cell, last):
    table = read_table(save(tmp_path, a=[["year", "x"], [2001, None], [2002, cell], *last]))
    with pytest.raises(InputError, match=r"row 3.*spreadsheet error"):
        table.numbers("x", missing=True)


def test_an_uncalculated_last_row_is_not_lost(tmp_path):
    table = read_table(save(tmp_path, a=[["year", "x"], [2001, 1], ["=A2+1", "=B2*2"]]))
    with pytest.raises(InputError, match=r"row 3.*spreadsheet error"):
        table.numbers("x", missing=True)


def test_xls():
    path = Path(__file__).parent / "data" / "two_sheets.xls"
    np.testing.assert_array_equal(read_table(path, "clean").numbers("catch", missing=True), [1.5, np.nan, 4])
    with pytest.raises(InputError, match=r"row 3.*spreadsheet error"):
        read_table(path, "broken").numbers("catch", missing=True)


def test_ods(tmp_path):
    row = '<table:table-row table:number-rows-repeated="{}"><table:table-cell office:value-type="float" office:value="1.5"/></table:table-row>'  # noqa: E501
    assert read_table(save_ods(tmp_path, row.format(2))).numbers("x").tolist() == [1.5, 1.5]
    with pytest.raises(InputError, match="over the limit"):
        read_table(save_ods(tmp_path, row.format(10**9)))


def test_vast_or_damaged_workbooks_are_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path := tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        read_table(path)
    monkeypatch.setattr(workbook_scan, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read_table(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_table(path)


STOCK_COLUMNS = ("year", "age", "value", "cv", "sample_size")
SERIES = [["Year", "Trawl"], [2001, 1.5], [2002, 2.5], [2003, 2]]


@pytest.mark.parametrize(
    "other",
    [
        [["Compiled in March"]],
        [["column", "meaning"], ["year", "the calendar year"], ["value", "fish per tow"]],
        [["station", "depth"], [1, 20], [2, 35]],
        [["Version", 3], ["Revised", datetime.date(2020, 1, 1)]],
    ],
)
def test_the_only_sheet_that_could_hold_the_table_is_read_with_a_note(tmp_path, other):
    table = read_table(save(tmp_path, About=other, Data=SERIES), expect=STOCK_COLUMNS)
    assert table.numbers("trawl").tolist() == [1.5, 2.5, 2]
    assert table.notes == ('data.xlsx: read the sheet "Data", and not "About".',)


@pytest.mark.parametrize("rival", [SERIES, [["Yr", "Trawl"], *SERIES[1:]], [[None, 1, 2], [2001, 0.4, 0.6]]])
def test_two_plausible_sheets_are_never_chosen_between(tmp_path, rival):
    path = save(tmp_path, About=[["Read me"]], Old=rival, New=SERIES)
    with pytest.raises(InputError, match=r'\("Old", "New"\).*table = "data.xlsx", sheet = "Old"'):
        read_table(path, expect=STOCK_COLUMNS)
    assert read_table(path, "new", STOCK_COLUMNS).notes == ()


@pytest.mark.parametrize("stray", ["XFD1", "XFD1048576", "AZ1000000"])
def test_a_stray_cell_stops_only_its_own_sheet(tmp_path, stray):
    book = openpyxl.load_workbook(path := save(tmp_path, Data=SERIES, Scratch=[["to do"]]))
    book["Scratch"][stray] = 1
    book.save(path)
    assert len(read_table(path, "Data")) == len(read_table(path, expect=STOCK_COLUMNS)) == 3
    with pytest.raises(InputError, match=r"Scratch.*stray cells"):
        read_table(path, "Scratch")
    for row, cells in enumerate(SERIES, 3):
        for column, value in enumerate(cells, 1):
            book["Scratch"].cell(row, column, value)
    book.save(path)
    with pytest.raises(InputError, match="several sheets"):
        read_table(path, expect=STOCK_COLUMNS)


def test_a_vast_ods_sheet_stops_only_itself(tmp_path):
    row = '<table:table-row table:number-rows-repeated="{}"><table:table-cell office:value-type="float" office:value="1.5"/></table:table-row>'  # noqa: E501
    path = save_ods(tmp_path, row.format(2), f'<table:table table:name="b">{row.format(10**9)}</table:table>')
    assert len(read_table(path, "a")) == len(read_table(path, expect=["x"])) == 2
    with pytest.raises(InputError, match=r'sheet "b".*over the limit'):
        read_table(path, "b")


def write_formulas(path, write, mode="auto"):
    with xlsxwriter.Workbook(path / "data.xlsx") as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        for number, cells in enumerate([["year", "x"], [2001, 0], [2002, 4], [2003, 5]]):
            sheet.write_row(number, 0, cells)
        write(sheet)
    return path / "data.xlsx"


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_the_placeholder_of_a_formula_is_not_taken_for_zero(tmp_path, mode):
    table = read_table(write_formulas(tmp_path, lambda sheet: sheet.write_formula("B3", "=2*2"), mode))
    with pytest.raises(InputError, match=r'row 3, column "x": a formula was never calculated.*recalculate') as refusal:
        table.numbers("x", missing=True)
    assert len(refusal.value.problems) == 1
    assert table.integers("year").tolist() == [2001, 2002, 2003]


def test_placeholders_from_pandas_in_arrays_and_in_the_header(tmp_path):
    pd.DataFrame({"year": [2001, 2002], "x": [1, "=B2*2"]}).to_excel(tmp_path / "p.xlsx", engine="xlsxwriter")
    with pytest.raises(InputError, match=r"row 3.*never calculated"):
        read_table(tmp_path / "p.xlsx").numbers("x")
    path = write_formulas(tmp_path, lambda sheet: sheet.write_array_formula("B3:B4", "{=A3:A4}"))
    with pytest.raises(InputError, match=r"(?s)row 3.*row 4"):
        read_table(path).numbers("x")
    with pytest.raises(InputError, match="row 1: in the header, a formula was never calculated"):
        read_table(write_formulas(tmp_path, lambda sheet: sheet.write_formula("B1", "=1+1")))


def test_stated_and_calculated_results_are_read(tmp_path):
    path = write_formulas(tmp_path, lambda sheet: sheet.write_formula("B3", "=1/4", None, 0.25))
    assert read_table(path).numbers("x").tolist() == [0, 0.25, 5]
    path = write_formulas(tmp_path, lambda sheet: sheet.write_formula("B3", "=2-2"))
    with zipfile.ZipFile(path) as written, zipfile.ZipFile(tmp_path / "calculated.xlsx", "w") as calculated:
        for member in written.namelist():
            calculated.writestr(member, written.read(member).replace(b' fullCalcOnLoad="1"', b""))
    assert read_table(tmp_path / "calculated.xlsx").numbers("x").tolist() == [0, 0, 5]
