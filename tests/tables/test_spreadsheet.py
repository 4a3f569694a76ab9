import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from sca.tables import InputError, read_table, workbook_scan


def save(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "data.xlsx")
    return path / "data.xlsx"


def save_ods(path, rows):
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
            f"</table:table-row>{rows}</table:table></office:spreadsheet></office:body></office:document-content>",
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
