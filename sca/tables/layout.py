"""Finding the table in a grid: its header under any titles, and its rows among comments and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from sca.tables.cells import SPREADSHEET_ERROR, Cell, as_text, decimal_marks, is_missing, is_number, unguard
from sca.tables.errors import InputError, refuse_each
from sca.tables.grid import Grid, Row, check_size
from sca.tables.names import normalise, quoted
from sca.tables.table import Table, column_number

_SEARCHED_ROWS = 60
_NOTE = re.compile(
    r"(sources?|notes?|nb|footnotes?|comments?)\s*[:.]|[*†]+\s*\w|(exported|generated|downloaded) ", re.I
)


def extent(cells: Sequence[Cell]) -> int:
    """The number of cells up to the last one that is filled."""
    count = len(cells)
    while count and cells[count - 1] == "":
        count -= 1
    return count


def is_comment(cells: Sequence[Cell]) -> bool:
    first = cells[0]
    return isinstance(first, str) and first[:1] == "#" and (first[1:2] == "#" or not SPREADSHEET_ERROR.fullmatch(first))


def expected_count(cells: Sequence[Cell], expect: Sequence[str]) -> int:
    if not expect:
        return 0
    names = {normalise(as_text(cell).lstrip("#")).replace("_", "") for cell in cells}
    return sum(normalise(name).replace("_", "") in names for name in expect)


def _filled(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count("")


def _is_words(cells: Sequence[Cell]) -> bool:
    return all(cell == "" or (isinstance(cell, str) and not is_number(cell) and not is_missing(cell)) for cell in cells)


def _could_be_header(cells: Sequence[Cell]) -> bool:
    """Names, or ages or years in order. Any other number marks a row of data."""
    numbers = [as_text(cell) for cell in cells if is_number(cell)]
    if not all(re.fullmatch(r"\d{1,9}([.,]\d+)?", number) for number in numbers):
        return False
    values = [float(number.replace(",", ".")) for number in numbers]
    if values and is_number(cells[0]):
        return len(values) > 1 and all(after - before == 1 for before, after in pairwise(values))
    whole = all(value.is_integer() for value in values)
    return (whole and len(set(values)) == len(values)) or (len(values) > 2 and values == sorted(set(values)))


def find_header(grid: Grid, expect: Sequence[str]) -> int | None:
    """The position of the header among the grid's rows."""
    rows = grid.rows
    plain = [index for index, (_, cells) in enumerate(rows[:5000]) if not is_comment(cells)][:_SEARCHED_ROWS]
    if not plain:
        return None
    counts = Counter(_filled(rows[index][1]) for index in plain if not _is_words(rows[index][1]))
    counts = counts or Counter(_filled(rows[index][1]) for index in plain)
    usual = max(counts, key=lambda count: (counts[count], count))
    least = max(min(usual, 2), usual // 2 + 1 if usual > 2 else 0)
    wide = [index for index in plain if _filled(rows[index][1]) >= least]
    if expect:
        best = max(wide, key=lambda index: (expected_count(rows[index][1], expect), _is_words(rows[index][1][:1])))
        hits = expected_count(rows[best][1], expect)
        # A lone match further down may be a label in the data, and the rows above it must not be lost.
        above = [index for index in wide if index < best and not _is_title(grid, index, best)]
        if hits > 1 or (hits and len(above) < 2 and (grid.delimiter != " " or len(expect) > 1)):
            return best
    first = next((index for index, after in pairwise(wide) if not _is_title(grid, index, after)), wide[-1])
    # numpy and Stock Synthesis write the header as a comment.
    if first and is_comment(rows[first - 1][1]) and not _is_words(rows[first][1]):
        commented = _uncommented(rows[first - 1][1], grid.delimiter)
        named = expected_count(commented, expect) or not _could_be_header(rows[first][1])
        if named and extent(commented) == extent(rows[first][1]) and _could_be_header(commented):
            return first - 1
    return first if _could_be_header(rows[first][1]) else None


def _is_title(grid: Grid, index: int, after: int) -> bool:
    """Whether a row of several cells is a title, given the next such row."""
    (number, cells), (next_number, following) = grid.rows[index], grid.rows[after]
    if _NOTE.match(as_text(cells[0])) or re.match(r"[^:]+:( |$)", as_text(cells[0])):
        return _could_be_header(following) or not is_number(following[0])
    if after + 1 == len(grid.rows) or not _could_be_header(following):
        return False
    below, aligned = grid.rows[after + 1][1], grid.delimiter == " "
    if _is_words(following):
        if _is_words(below):
            return aligned and len(cells) != len(following)
        return aligned or _filled(cells) < _filled(following) or next_number > number + 1
    # A header of ages differs from a row of counts by its first cell: a word, over a year.
    heads_years = _is_words(following[:1]) and is_number(below[0])
    return heads_years and (aligned or _filled(cells) < _filled(following))


def _uncommented(cells: list[Cell], delimiter: str) -> list[Cell]:
    first = as_text(cells[0]).lstrip("#_ \t")
    return [*(first.split() if delimiter == " " else [first]), *cells[1:]]


def build_table(grid: Grid, expect: Sequence[str]) -> Table:
    source = grid.source
    if all(is_comment(cells) for _, cells in grid.rows):
        raise InputError(f"{source}: there is no table here. It needs a row of column names, then rows of data.")
    position = find_header(grid, expect)
    if position is None:
        names = f" ({', '.join(expect)})" if expect else ""
        raise InputError(f"{source}: the data have no header. Add a row of column names{names} above them.")
    header = grid.rows[position][1]
    header = _uncommented(header, grid.delimiter) if is_comment(header) else header
    if len(header) > 1 and as_text(header[-1]).startswith("# ") and grid.delimiter == " ":
        header = header[:-1]
    headers = [unguard(" ".join(as_text(cell).split())) for cell in header]
    body = _without_notes(_without_comments(grid.rows[position + 1 :], extent(headers)), extent(headers))
    if _has_row_names(grid, headers, body):
        headers.insert(0, "")
    check_size(source, cells=len(body) * len(headers))
    _even_out(source, headers, body)
    columns = list(zip(*(cells for _, cells in body), strict=True)) or [() for _ in headers]
    numbers = tuple(number for number, _ in body)
    named = _name_columns(source, headers, columns, numbers, expect)
    marks = decimal_marks(cells for _, cells in named)
    # Semicolons hint at decimal commas, so "1.234" there needs proof. A comma-separated file hints at the opposite.
    unsure = len(marks) == 2 or (not marks and grid.delimiter == ";")
    decimal = "" if unsure else marks or "."
    grouping = marks == "." or (marks == "," and grid.delimiter != ",")
    return Table(
        source, tuple(name for name, _ in named), numbers, tuple(cells for _, cells in named), decimal, grouping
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
        return holds_labels and is_label and len(cells) >= width and not _is_words(cells)

    return [(number, cells) for number, cells in body if number not in marked or is_data(cells)]


def _without_notes(body: list[Row], width: int) -> list[Row]:
    """Drop notes under the table. A row that might be damaged data stays, to be refused by name."""
    if width < 2 or len(body) < 2:
        return body
    under_numbers = is_number(body[0][1][0])
    start = len(body)
    while start > max(1, len(body) - _SEARCHED_ROWS) and _could_be_note(body[start - 1][1], width, under_numbers):
        start -= 1
    single_spaced = start < 2 or body[1][0] == body[0][0] + 1
    for end in range(start, len(body)):
        number, cells = body[end]
        text = " ".join(map(as_text, cells)).strip()
        # Under a column of labels, a few words may be one more label whose values are missing.
        set_apart = single_spaced and number > body[end - 1][0] + 1 and not _is_words(body[0][1])
        is_prose = _filled(cells) == 1 and len(text.split()) >= (3 if len(cells) < width else 6)
        is_new = under_numbers or all(row[0] != cells[0] for _, row in body[:end])
        if _NOTE.match(text) or (is_new and (under_numbers or set_apart or is_prose)):
            return body[:end]
    return body


def _could_be_note(cells: list[Cell], width: int, under_numbers: bool) -> bool:
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str) or is_missing(first) or is_number(first) or SPREADSHEET_ERROR.match(first):
        return False
    if not re.search(r"[^\W\d]{2}", first) or (first[0].isdigit() and _filled(cells) > 1):
        return False
    if _is_words(cells):
        return cells[0] != "" or _filled(cells) == 1
    # "Source: NOAA, 2020" holds a number, but does not fill the row.
    return bool(_NOTE.match(first) or (under_numbers and " " in first)) and (len(cells) != width or ":" in first)


def _has_row_names(grid: Grid, headers: list[str], body: list[Row]) -> bool:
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
        if len(cells) < needed or extent(cells) > width:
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
        elif not _filled(cells):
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
