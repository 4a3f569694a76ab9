"""Finding the header of a table under any titles and comments."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from sca.tables.cells import SPREADSHEET_ERROR, Cell, as_text, is_missing, is_number
from sca.tables.grid import CellGrid
from sca.tables.margins import are_units
from sca.tables.names import normalise

SEARCHED_ROWS = 60
NOTE = re.compile(r"(sources?|notes?|nb|footnotes?|comments?)\s*[:.]|[*†]+\s*\w|(exported|generated|downloaded) ", re.I)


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


def filled(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count("")


def is_words(cells: Sequence[Cell]) -> bool:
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


def find_header(grid: CellGrid, expect: Sequence[str]) -> int | None:
    """The position of the header among the grid's rows."""
    rows = grid.rows
    plain = [index for index, (_, cells) in enumerate(rows[:5000]) if not is_comment(cells)][:SEARCHED_ROWS]
    if not plain:
        return None
    counts = Counter(filled(rows[index][1]) for index in plain if not is_words(rows[index][1]))
    counts = counts or Counter(filled(rows[index][1]) for index in plain)
    usual = max(counts, key=lambda count: (counts[count], count))
    least = max(min(usual, 2), usual // 2 + 1 if usual > 2 else 0)
    wide = [index for index in plain if filled(rows[index][1]) >= least]
    if grid.delimiter == " ":
        # Split at spaces, a title such as "Catch by year and age" holds the very names we expect.
        wide = wide[next((n for n, pair in enumerate(pairwise(wide)) if not _is_title(grid, *pair)), -1) :]
    if expect:
        best = max(wide, key=lambda index: (expected_count(rows[index][1], expect), is_words(rows[index][1][:1])))
        hits = expected_count(rows[best][1], expect)
        # A lone match further down may be a label in the data, and the rows above it must not be lost.
        above = [index for index in wide if index < best and not _is_title(grid, index, best)]
        if hits > 1 or (hits and len(above) < 2 and (grid.delimiter != " " or len(expect) > 1)):
            return best
    first = next((index for index, after in pairwise(wide) if not _is_title(grid, index, after)), wide[-1])
    # numpy and Stock Synthesis write the header as a comment.
    if first and is_comment(rows[first - 1][1]) and not is_words(rows[first][1]):
        commented = uncommented(rows[first - 1][1], grid.delimiter)
        named = expected_count(commented, expect) or not _could_be_header(rows[first][1])
        if named and extent(commented) == extent(rows[first][1]) and _could_be_header(commented):
            return first - 1
    return first if _could_be_header(rows[first][1]) else None


def _is_title(grid: CellGrid, index: int, after: int) -> bool:
    """Whether a row of several cells is a title, given the next such row."""
    (number, cells), (next_number, following) = grid.rows[index], grid.rows[after]
    if NOTE.match(as_text(cells[0])) or re.match(r"[^:]+:( |$)", as_text(cells[0])):
        return _could_be_header(following) or not is_number(following[0])
    if after + 1 == len(grid.rows) or not _could_be_header(following) or are_units(following):
        return False
    below, aligned = grid.rows[after + 1][1], grid.delimiter == " "
    if is_words(following):
        if is_words(below):
            return aligned and len(cells) != len(following)
        return aligned or filled(cells) < filled(following) or next_number > number + 1
    # A header of ages differs from a row of counts by its first cell: a word, over a year.
    heads_years = is_words(following[:1]) and is_number(below[0])
    return heads_years and (aligned or filled(cells) < filled(following))


def uncommented(cells: list[Cell], delimiter: str) -> list[Cell]:
    first = as_text(cells[0]).lstrip("#_ \t")
    return [*(first.split() if delimiter == " " else [first]), *cells[1:]]
