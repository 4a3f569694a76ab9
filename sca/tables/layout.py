"""From a grid to a Table: the rows of data among comments and notes, under the right column names."""

import re
from collections.abc import Sequence
from operator import itemgetter

from sca.tables.cells import (
    NEVER_CALCULATED,
    SPREADSHEET_ERROR,
    UNCALCULATED,
    Cell,
    as_text,
    decimal_marks,
    is_missing,
    is_number,
    unguard,
)
from sca.tables.errors import InputError, refuse_each
from sca.tables.grid import CellGrid, Row, check_size
from sca.tables.header import (
    NOTE,
    SEARCHED_ROWS,
    expected_count,
    extent,
    filled,
    find_header,
    is_comment,
    is_words,
    uncommented,
)
from sca.tables.margins import is_total_label, without_margins
from sca.tables.names import quoted
from sca.tables.table import Table, column_number


def build_table(grid: CellGrid, expect: Sequence[str]) -> Table:
    source = grid.source
    if all(is_comment(cells) for _, cells in grid.rows):
        raise InputError(f"{source}: there is no table here. It needs a row of column names, then rows of data.")
    position = find_header(grid, expect)
    if position is None:
        names = f" ({', '.join(expect)})" if expect else ""
        raise InputError(f"{source}: the data have no header. Add a row of column names{names} above them.")
    header = grid.rows[position][1]
    if UNCALCULATED in header:
        raise InputError(f"{source}, row {grid.rows[position][0]}: in the header, {NEVER_CALCULATED}")
    header = uncommented(header, grid.delimiter) if is_comment(header) else header
    if len(header) > 1 and as_text(header[-1]).startswith("# ") and grid.delimiter == " ":
        header = header[:-1]
    headers = [unguard(" ".join(as_text(cell).split())) for cell in header]
    body = _without_notes(_without_comments(grid.rows[position + 1 :], extent(headers)), extent(headers))
    if _has_row_names(grid, headers, body):
        headers.insert(0, "")
    check_size(source, cells=len(body) * len(headers))
    _even_out(source, headers, body)
    row_cells = [cells for _, cells in body]
    columns = [tuple(map(itemgetter(position), row_cells)) for position in range(len(headers))]
    columns, numbers, notes = without_margins(source, headers, columns, tuple(number for number, _ in body))
    named = _name_columns(source, headers, columns, numbers, expect)
    marks = decimal_marks(cells for _, cells in named)
    # Semicolons hint at decimal commas, so "1.234" there needs proof. A comma-separated file hints at the opposite.
    unsure = len(marks) == 2 or (not marks and grid.delimiter == ";")
    decimal = "" if unsure else marks or "."
    grouping = marks == "." or (marks == "," and grid.delimiter != ",")
    return Table(
        source,
        tuple(name for name, _ in named),
        numbers,
        tuple(cells for _, cells in named),
        decimal,
        grouping,
        notes=grid.notes + notes,
        _delimiter=grid.delimiter,
    )


def _without_comments(body: list[Row], width: int) -> list[Row]:
    """Drop comment rows, but keep a full row whose label begins with #, such as "#2 trawl"."""
    marked = {
        number for number, cells in body if cells[0].__class__ is str and cells[0][:1] == "#" and is_comment(cells)
    }
    if not marked:
        return body
    others = {cells[0] for number, cells in body if number not in marked}
    holds_labels = not any(map(is_number, others))

    def is_data(cells: list[Cell]) -> bool:
        label = as_text(cells[0])[1:]
        is_label = label[:1].strip() not in ("", "#") and label not in others
        return holds_labels and is_label and len(cells) >= width and not is_words(cells)

    return [(number, cells) for number, cells in body if number not in marked or is_data(cells)]


def _without_notes(body: list[Row], width: int) -> list[Row]:
    """Drop notes under the table. A row that might be damaged data stays, to be refused by name."""
    if width < 2 or len(body) < 2:
        return body
    under_numbers = is_number(body[0][1][0])
    start = len(body)
    while start > max(1, len(body) - SEARCHED_ROWS) and _could_be_note(body[start - 1][1], width, under_numbers):
        start -= 1
    single_spaced = start < 2 or body[1][0] == body[0][0] + 1
    for end in range(start, len(body)):
        number, cells = body[end]
        text = " ".join(map(as_text, cells)).strip()
        # Under a column of labels, a few words may be one more label whose values are missing.
        set_apart = single_spaced and number > body[end - 1][0] + 1 and not is_words(body[0][1])
        is_prose = filled(cells) == 1 and len(text.split()) >= (3 if len(cells) < width else 6)
        is_new = under_numbers or all(row[0] != cells[0] for _, row in body[:end])
        if NOTE.match(text) or (is_new and (under_numbers or set_apart or is_prose)):
            # A short row of totals can pass for a note. It stays, to be left out by name.
            return body[:end] + [row for row in body[end:] if under_numbers and _is_totals_row(row[1], width)]
    return body


def _is_totals_row(cells: list[Cell], width: int) -> bool:
    return is_total_label(cells[0]) and extent(cells) <= width and not is_words(cells)


def _could_be_note(cells: list[Cell], width: int, under_numbers: bool) -> bool:
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str) or is_missing(first) or is_number(first) or SPREADSHEET_ERROR.match(first):
        return False
    if not re.search(r"[^\W\d]{2}", first) or (first[0].isdigit() and filled(cells) > 1):
        return False
    if is_words(cells):
        return cells[0] != "" or filled(cells) == 1
    # "Source: NOAA, 2020" holds a number, but does not fill the row.
    return bool(NOTE.match(first) or (under_numbers and " " in first)) and (len(cells) != width or ":" in first)


def _has_row_names(grid: CellGrid, headers: list[str], body: list[Row]) -> bool:
    """R's write.table gives the row names no header cell, so every row is one cell longer than the header."""
    if not body or not grid.delimiter or any(len(cells) != len(headers) + 1 for _, cells in body):
        return False
    names = [cells[0] for _, cells in body]
    if len(set(names)) < len(names) or all(cells[-1] == "" or is_comment(cells[-1:]) for _, cells in body):
        return False
    numbered = all(column_number(header) is not None for header in headers)
    # With commas, the extra cell is as likely to be half of a number with a decimal comma.
    return grid.quotes_first_cell or numbered or (grid.delimiter != "," and _is_row_count(names))


def _is_row_count(cells: Sequence[Cell]) -> bool:
    texts = list(map(as_text, cells))
    return any(texts == list(map(str, range(start, start + len(texts)))) for start in (0, 1))


def _even_out(source: str, headers: list[str], body: list[Row]) -> None:
    """Give every row the header's length, where only blanks or a comment make the difference."""
    width, needed = len(headers), extent(headers)
    ragged = []
    for number, cells in body:
        if len(cells) == width:
            continue
        hashes = (index for index in range(needed - 1, len(cells)) if "#" in as_text(cells[index]))
        comment = next(hashes, None)
        if comment is not None and is_comment(cells[comment:]) and comment >= needed:
            del cells[comment:]
        elif comment is not None and is_number(cells[comment]):
            del cells[comment + 1 :]
        is_short_total = _is_totals_row(cells, needed) and any(is_number(row[0]) for _, row in body[:2])
        is_short_units = number == body[0][0] and cells[0] == "" and is_words(cells)
        if (len(cells) < needed and not (is_short_total or is_short_units)) or extent(cells) > width:
            ragged.append((number, len(cells) if len(cells) < needed else extent(cells)))
        cells[:] = cells[:width] + [""] * (width - len(cells))

    def describe(fault: tuple[int, int]) -> str:
        number, count = fault
        cure = (
            "Write NA for a missing value." if count < needed else "Put quotes round a value that holds the delimiter."
        )
        return (
            f"{source}, row {number}: the row has {count} cell{'s' * (count != 1)}, but the header has {needed}. {cure}"
        )

    refuse_each(ragged, describe, source)


def _name_columns(
    source: str, headers: list[str], columns: list[tuple[Cell, ...]], rows: tuple[int, ...], expect: Sequence[str]
) -> list[tuple[str, tuple[Cell, ...]]]:
    """Pair headers with columns. A column with no header is blank, row names, remarks in the margin, or a fault."""
    named: list[tuple[str, tuple[Cell, ...]]] = []
    for position, (header, cells) in enumerate(zip(headers, columns, strict=True)):
        if header and not (position == 0 and header == "Unnamed: 0"):
            named.append((header, cells))
        elif not filled(cells):
            continue
        elif not named:
            wide = all(column_number(other) is not None for other in headers if other)
            years = all(re.fullmatch(r"(1[89]|2[01])\d\d", as_text(cell)) for cell in cells)
            if years and (wide or "year" in expect) and not expected_count(headers, ["year"]):
                named.append(("year", cells))
            elif wide or not _is_row_count(cells):
                named.append(("row_name", cells))
        elif (index := next((index for index, cell in enumerate(cells) if is_number(cell)), None)) is not None:
            raise InputError(
                f"{source}, row {rows[index]}: column {position + 1} holds {quoted(as_text(cells[index]))} but has no"
                " name in the header. Name the column, or remove the value."
            )
    return named
