"""Excel workbooks in which text stays text and numbers keep every digit."""

from __future__ import annotations

import datetime
import io
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sca.tables.errors import InputError
from sca.tables.frames import frame_columns

if TYPE_CHECKING:
    import pandas as pd

# Excel's limits on a sheet and on its name.
_MAX_SHEET_ROWS = 1_048_576
_MAX_SHEET_COLUMNS = 16_384
_MAX_NAME_LENGTH = 31
_BARRED_FROM_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]")


def workbook_bytes(sheets: Mapping[str, pd.DataFrame], notes: str | None = None) -> bytes:
    """An .xlsx workbook: a contents sheet that holds the notes, then a sheet for each table."""
    import xlsxwriter

    buffer = io.BytesIO()
    workbook = xlsxwriter.Workbook(buffer, {"in_memory": True})
    workbook.set_properties({"created": datetime.datetime(2000, 1, 1)})  # The same tables give the same bytes.
    header_style = workbook.add_format({"bold": True, "bottom": 1})
    contents = workbook.add_worksheet("Contents")
    first_row = _begin_contents(contents, notes, header_style)
    taken = {"contents", "history"}  # Excel reserves the name History.
    for row, (title, frame) in enumerate(sheets.items(), first_row):
        headers, columns = frame_columns(frame)
        if len(frame) >= _MAX_SHEET_ROWS or len(headers) > _MAX_SHEET_COLUMNS:
            raise InputError(f'Table "{title}" is too large for a spreadsheet. Write it as CSV.')
        name = _sheet_name(str(title), taken)
        taken.add(name.lower())
        escaped_name = name.replace("'", "''")
        contents.write_url(row, 0, f"internal:'{escaped_name}'!A1")
        _write_cell(contents, row, 0, name, workbook.get_default_url_format())
        _write_cell(contents, row, 1, str(title))
        contents.write_number(row, 2, len(frame))
        _write_table(workbook.add_worksheet(name), headers, columns, header_style)
    workbook.close()
    return buffer.getvalue()


def _begin_contents(sheet: Any, notes: str | None, header_style: Any) -> int:
    """Write the notes, a blank row and the header of the list of sheets. Return the row below that header."""
    sheet.set_column(0, 1, 45)
    lines = [*notes.splitlines(), ""] if notes else []
    for row, line in enumerate(lines):
        if line:
            _write_cell(sheet, row, 0, line)
    sheet.write_row(len(lines), 0, ["Sheet", "Table", "Rows"], header_style)
    return len(lines) + 1


def _write_table(sheet: Any, headers: list[str], columns: list[list[Any]], header_style: Any) -> None:
    sheet.freeze_panes(1, 0)
    for column, (header, values) in enumerate(zip(headers, columns, strict=True)):
        sheet.set_column(column, column, _column_width(header, values))
        _write_cell(sheet, 0, column, header, header_style)
        for row, value in enumerate(values, 1):
            _write_cell(sheet, row, column, value)


def _column_width(header: str, values: list[Any]) -> int:
    """A width, from 12 to 60 characters, that fits the header and the text of the first rows."""
    texts = [header, *(value for value in values[:200] if isinstance(value, str))]
    needed = max(map(len, texts)) + 2
    return min(max(needed, 12), 60)


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif value is not None:
        text = str(value)
        # xlsxwriter passes text shaped like its own rich-text markup into the file unescaped.
        if text.startswith("<r>") and text.endswith("</r>"):
            text += " "
        sheet.write_string(row, column, text, style)


def _sheet_name(title: str, taken: set[str]) -> str:
    """The title as a name that Excel allows, numbered if its lower-case form is already taken."""
    stem = _BARRED_FROM_NAMES.sub("_", title)[:_MAX_NAME_LENGTH].strip("' ")
    if not stem:
        stem = "Table"
    name, copy = stem, 1
    while name.lower() in taken:
        copy += 1
        suffix = f" {copy}"
        name = stem[: _MAX_NAME_LENGTH - len(suffix)] + suffix
    return name
