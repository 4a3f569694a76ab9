"""Building a Table from the rows of a file: the rows of data, all of one length, under the right column names."""

import re
from collections.abc import Sequence
from operator import itemgetter

from sca.tables.cell_grid import CellGrid, Row, count_filled, is_comment, is_words, used_width
from sca.tables.cell_values import NEVER_CALCULATED, UNCALCULATED, Cell, Columns, as_text, is_number, unguard
from sca.tables.comments import is_totals_row, without_comments, without_footnotes
from sca.tables.data_rows import without_units_and_totals
from sca.tables.errors import InputError, refuse_each
from sca.tables.header import count_expected, find_header, uncommented
from sca.tables.names import quoted
from sca.tables.number_format import NumberFormat
from sca.tables.numbered_headers import column_number
from sca.tables.size_limits import check_size
from sca.tables.table import Table

_YEAR = re.compile(r"(1[89]|2[01])\d\d")
_PANDAS_INDEX_HEADER = "Unnamed: 0"


def build_table(grid: CellGrid, expect: Sequence[str]) -> Table:
    """The table that the grid holds. `expect` holds column names that help to find its header."""
    source = grid.source
    header_index = _require_header(grid, expect)
    headers = _header_names(grid, header_index)
    width = used_width(headers)
    body = without_comments(grid.rows[header_index + 1 :], width)
    body = without_footnotes(body, width)
    if _has_row_names(grid, headers, body):
        headers.insert(0, "")
    check_size(source, cells=len(body) * len(headers))
    _even_out(source, headers, body)

    row_numbers = tuple(number for number, _ in body)
    row_cells = [cells for _, cells in body]
    columns = [tuple(map(itemgetter(position), row_cells)) for position in range(len(headers))]
    columns, row_numbers, notes = without_units_and_totals(source, headers, columns, row_numbers)
    names, named_columns = _name_columns(source, headers, columns, row_numbers, expect)
    number_format = NumberFormat.of_file(named_columns, grid.delimiter)
    return Table(source, tuple(names), row_numbers, tuple(named_columns), number_format, notes=grid.notes + notes)


def _require_header(grid: CellGrid, expect: Sequence[str]) -> int:
    if all(is_comment(cells) for _, cells in grid.rows):
        raise InputError(f"{grid.source}: there is no table here. It needs a row of column names, then rows of data.")
    index = find_header(grid, expect)
    if index is None:
        names = f" ({', '.join(expect)})" if expect else ""
        raise InputError(f"{grid.source}: the data have no header. Add a row of column names{names} above them.")
    return index


def _header_names(grid: CellGrid, index: int) -> list[str]:
    number, cells = grid.rows[index]
    if UNCALCULATED in cells:
        raise InputError(f"{grid.source}, row {number}: in the header, {NEVER_CALCULATED}")
    if is_comment(cells):
        cells = uncommented(cells, grid.delimiter)
    ends_with_comment = len(cells) > 1 and as_text(cells[-1]).startswith("# ")
    if ends_with_comment and grid.delimiter == " ":
        cells = cells[:-1]
    single_spaced = [" ".join(as_text(cell).split()) for cell in cells]
    return [unguard(name) for name in single_spaced]


def _has_row_names(grid: CellGrid, headers: list[str], body: list[Row]) -> bool:
    """R's write.table gives the row names no header cell, so every row is one cell longer than the header."""
    is_sheet = grid.delimiter == ""
    if is_sheet or not body or any(len(cells) != len(headers) + 1 for _, cells in body):
        return False
    names = [cells[0] for _, cells in body]
    if len(set(names)) < len(names):
        return False
    if all(cells[-1] == "" or is_comment(cells[-1:]) for _, cells in body):
        return False
    if grid.quotes_first_cell or all(column_number(header) is not None for header in headers):
        return True
    # With commas, the extra cell is as likely to be half of a number with a decimal comma.
    return grid.delimiter != "," and _counts_the_rows(names)


def _counts_the_rows(cells: Sequence[Cell]) -> bool:
    """Whether the cells are 0, 1, 2... as pandas numbers its rows, or 1, 2, 3... as R does."""
    texts = list(map(as_text, cells))
    counting = [str(number) for number in range(len(texts) + 1)]
    return texts in (counting[:-1], counting[1:])


def _even_out(source: str, headers: list[str], body: list[Row]) -> None:
    """Give every row the header's length, in place. Refuse rows that differ by more than blanks or a comment."""
    width, needed = len(headers), used_width(headers)
    ragged = []  # each row's number, and its count of cells
    for number, cells in body:
        if len(cells) == width:
            continue
        _cut_trailing_comment(cells, needed)
        if len(cells) < needed:
            if not _may_be_short((number, cells), body, needed):
                ragged.append((number, len(cells)))
        elif used_width(cells) > width:
            ragged.append((number, used_width(cells)))
        del cells[width:]
        cells.extend([""] * (width - len(cells)))

    def describe(fault: tuple[int, int]) -> str:
        number, count = fault
        counted = "1 cell" if count == 1 else f"{count} cells"
        cause = f"{source}, row {number}: the row has {counted}, but the header has {needed}."
        if count < needed:
            return f"{cause} Write NA for a missing value."
        return f"{cause} Put quotes round a value that holds the delimiter."

    refuse_each(ragged, describe, source)


def _cut_trailing_comment(cells: list[Cell], needed: int) -> None:
    """Remove, in place, the cells of a comment that follows the `needed` cells of data."""
    for index in range(needed - 1, len(cells)):
        if "#" in as_text(cells[index]):
            if index >= needed and is_comment(cells[index:]):
                del cells[index:]
            elif is_number(cells[index]):  # The comment begins in the cell of a number, as in "12 # revised".
                del cells[index + 1 :]
            return


def _may_be_short(row: Row, body: list[Row], needed: int) -> bool:
    """Rows of units and of totals need not fill every column, as they are left out later."""
    number, cells = row
    first_number, _ = body[0]
    is_units = number == first_number and cells[0] == "" and is_words(cells)
    is_totals = is_totals_row(cells, needed) and any(is_number(top_cells[0]) for _, top_cells in body[:2])
    return is_units or is_totals


def _name_columns(
    source: str, headers: list[str], columns: Columns, rows: tuple[int, ...], expect: Sequence[str]
) -> tuple[list[str], list[tuple[Cell, ...]]]:
    """The names and the columns to keep. One with no header is blank, row names, remarks at the side, or a fault."""
    names: list[str] = []
    kept = []
    for position, (header, cells) in enumerate(zip(headers, columns, strict=True)):
        name = header
        if position == 0 and header == _PANDAS_INDEX_HEADER:
            name = ""
        if not name and count_filled(cells) > 0:
            if names:
                _refuse_unnamed_numbers(source, position, cells, rows)
            else:
                name = _name_for_first_column(headers, cells, expect)
        if name:
            names.append(name)
            kept.append(cells)
    return names, kept


def _name_for_first_column(headers: list[str], cells: Sequence[Cell], expect: Sequence[str]) -> str:
    """What to call a first column that has no header, or "" if it only counts the rows and is to be dropped."""
    is_wide = all(column_number(header) is not None for header in headers if header)
    lacks_years = (is_wide or "year" in expect) and count_expected(headers, ["year"]) == 0
    if lacks_years and all(_YEAR.fullmatch(as_text(cell)) for cell in cells):
        return "year"
    if is_wide or not _counts_the_rows(cells):
        return "row_name"
    return ""


def _refuse_unnamed_numbers(source: str, position: int, cells: Sequence[Cell], rows: tuple[int, ...]) -> None:
    for row, cell in zip(rows, cells, strict=True):
        if is_number(cell):
            raise InputError(
                f"{source}, row {row}: column {position + 1} holds {quoted(as_text(cell))} but has no name in the"
                " header. Name the column, or remove the value."
            )
