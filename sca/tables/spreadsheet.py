"""Reading one sheet of a workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

from sca.tables.cells import UNCALCULATED, Cell
from sca.tables.errors import InputError
from sca.tables.grid import Grid, check_size
from sca.tables.header import expected_count
from sca.tables.names import did_you_mean, match_name, quoted
from sca.tables.workbook_scan import scan_workbook, scan_xls


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(data: bytes, source: str, sheet: str | None, expect: Sequence[str]) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        errors = scan_workbook(zipfile.ZipFile(io.BytesIO(data)), source) if data.startswith(b"PK") else {}
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if not data.startswith(b"PK"):
            errors = dict(zip(names, scan_xls(data), strict=False))
        if sheet is not None:
            match = match_name(sheet, names)
            if match is None:
                raise InputError(f"{source}: there is no sheet {quoted(sheet)}.{did_you_mean(sheet, names)}")
            names = [match]
        grids = {name: _grid(workbook, name, source, errors.get(name, {})) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can make the Rust reader panic, which is no Exception.
        cause = re.sub(r"\s+", " ", str(error))[:100]
        raise InputError(
            f"{source}: this cannot be read as a workbook ({cause}). It may be damaged or have a password."
            " Save it again as .xlsx or CSV."
        ) from None
    filled = [name for name, grid in grids.items() if grid.rows]
    if len(filled) > 1:
        fitting = [
            name
            for name in filled
            if expect and any(expected_count(cells, expect) == len(expect) for _, cells in grids[name].rows[:60])
        ]
        if len(fitting) != 1:
            raise InputError(
                f"{source}: several sheets hold data ({', '.join(map(quoted, filled))}). Name the one to read."
            )
        filled = fitting
    return grids[filled[0]] if filled else Grid(source, [])


def _grid(workbook: Any, name: str, source: str, errors: dict[tuple[int, int], str]) -> Grid:
    source = f"{source}, sheet {quoted(name)}"
    sheet = workbook.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_size(source, last_row + 1, last_column + 1, (last_row + 1) * (last_column + 1))
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # Formulas with no stored result may lie beyond the last cell that the reader saw.
    height = max([len(rows), *(row + 1 for (row, _), text in errors.items() if text == UNCALCULATED)])
    width = max([last_column + 1, *(column + 1 for (_, column), text in errors.items() if text == UNCALCULATED)])
    for cells in rows:
        cells += [""] * (width - len(cells))
    rows += [[""] * width for _ in range(height - len(rows))]
    for (row, column), text in errors.items():
        if row < height and column < width and rows[row][column] == "":
            rows[row][column] = text
    filled = [(number, cells) for number, cells in enumerate(rows, 1) if cells.count("") < len(cells)]
    margin = min((next(index for index, cell in enumerate(cells) if cell != "") for _, cells in filled), default=0)
    return Grid(source, [(number, cells[margin:]) for number, cells in filled])


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, float | int | datetime.date) else str(value).replace("\xa0", " ").strip()
