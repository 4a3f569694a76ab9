"""Reading one sheet of a workbook."""

import datetime
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sca.tables.cell_grid import CellGrid, Row, count_filled
from sca.tables.cell_values import UNCALCULATED, Cell, is_number
from sca.tables.errors import InputError
from sca.tables.names import did_you_mean, match_name, quoted
from sca.tables.sheet_choice import choose_sheet
from sca.tables.size_limits import check_size
from sca.tables.workbook_scan import TOP_ROWS, ErrorCells, scan_workbook, scan_xls


def is_workbook(data: bytes) -> bool:
    """Whether the file begins as a zip archive (.xlsx, .xlsb, .ods) or an Excel 97 file (.xls) does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can make the Rust reader panic, which is no Exception.
        cause = re.sub(r"\s+", " ", str(error))[:100]
        raise InputError(
            f"{source}: this cannot be read as a workbook ({cause}). It may be damaged or have a password."
            " Save it again as .xlsx or CSV."
        ) from None


def read_sheet(data: bytes, source: str, sheet: str | None, expect: Sequence[str]) -> CellGrid:
    """The named sheet, or else the one that holds the table. No fault in another sheet's cells or size stops it."""
    with _refusing_damage(source):
        return _read_sheet(data, source, sheet, expect)


def _read_sheet(data: bytes, source: str, sheet: str | None, expect: Sequence[str]) -> CellGrid:
    from python_calamine import CalamineWorkbook

    scan = scan_workbook(data, source)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(scan.data))
    names = workbook.sheet_names
    errors = scan.errors
    if not data.startswith(b"PK"):
        errors = dict(zip(names, scan_xls(data), strict=False))
    notes = []
    if sheet is not None:
        chosen = match_name(sheet, names)
        if chosen is None:
            raise InputError(f"{source}: there is no sheet {quoted(sheet)}.{did_you_mean(sheet, names)}")
    elif len(names) == 1:
        chosen = names[0]
    else:
        tops = {name: _top(workbook, name, errors.get(name, {})) for name in names}
        tops = {name: top for name, top in tops.items() if top.rows or name in scan.too_large}
        if not tops:
            return CellGrid(source, [])
        chosen = choose_sheet(tops, source, expect)
        others = [quoted(name) for name in tops if name != chosen]
        if others:
            notes.append(f"{source}: read the sheet {quoted(chosen)}, and not {', '.join(others)}.")
    if chosen in scan.too_large:
        raise scan.too_large[chosen]
    return replace(_grid(workbook, chosen, source, errors.get(chosen, {})), notes=tuple(notes))


def sheets_with_numbers(data: bytes, source: str) -> list[str]:
    """The sheets of a workbook whose first rows hold a table of numbers, as a list of contents does not."""
    from python_calamine import CalamineWorkbook

    with _refusing_damage(source):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(scan_workbook(data, source).data))
        tops = {name: _top(workbook, name, {}).rows for name in workbook.sheet_names}
    return [name for name, rows in tops.items() if _has_block_of_numbers(rows)]


def _has_block_of_numbers(rows: list[Row]) -> bool:
    """Whether at least two rows hold at least two numbers each."""
    numbers_per_row = [sum(map(is_number, cells)) for _, cells in rows]
    return sum(count >= 2 for count in numbers_per_row) >= 2


def _top(workbook: Any, name: str, errors: ErrorCells) -> CellGrid:
    """Enough of a sheet to see what it holds. It begins at the first filled row and column."""
    rows = [[_cell(value) for value in row] for row in workbook.get_sheet_by_name(name).to_python(nrows=TOP_ROWS)]
    if UNCALCULATED in errors.values():
        # Formulas that were never calculated read as blanks, but may be the table's only values. Let a row show them.
        width = max([1, *map(len, rows)])
        rows.append([UNCALCULATED] * width)
    return CellGrid(name, _filled_rows(rows))


def _grid(workbook: Any, name: str, source: str, errors: ErrorCells) -> CellGrid:
    """The whole sheet, with its error cells, and without any blank columns at its left."""
    source = f"{source}, sheet {quoted(name)}"
    sheet = workbook.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_size(source, last_row + 1, last_column + 1, (last_row + 1) * (last_column + 1))
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    _restore_errors(rows, last_column + 1, errors)
    filled_rows = _filled_rows(rows)
    left_margin = min((_first_filled(cells) for _, cells in filled_rows), default=0)
    return CellGrid(source, [(number, cells[left_margin:]) for number, cells in filled_rows])


def _restore_errors(rows: list[list[Cell]], width: int, errors: ErrorCells) -> None:
    """Write the errors, in place, into the cells that the workbook reader gave as blanks or placeholders."""
    # Formulas with no stored result may lie beyond the last cell that the reader saw.
    height = len(rows)
    for (row, column), text in errors.items():
        if text == UNCALCULATED:
            height = max(height, row + 1)
            width = max(width, column + 1)
    rows.extend([] for _ in range(height - len(rows)))
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    for (row, column), text in errors.items():
        is_inside = row < height and column < width
        if is_inside and (rows[row][column] == "" or text == UNCALCULATED):
            rows[row][column] = text


def _filled_rows(rows: list[list[Cell]]) -> list[Row]:
    return [(number, cells) for number, cells in enumerate(rows, 1) if count_filled(cells) > 0]


def _first_filled(cells: list[Cell]) -> int:
    return next(index for index, cell in enumerate(cells) if cell != "")


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int | datetime.date):
        return value
    return str(value).replace("\xa0", " ").strip()
