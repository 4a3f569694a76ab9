"""Finding the header of a table under any titles and comments."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from sca.tables.cell_grid import CellGrid, count_filled, is_comment, is_words, used_width
from sca.tables.cell_values import Cell, as_text, is_number
from sca.tables.comments import NOTE
from sca.tables.names import normalise
from sca.tables.unit_rows import are_units

# The header is looked for among this many rows, not counting comments.
SEARCHED_ROWS = 60
_SEARCHED_ROWS_WITH_COMMENTS = 5000
_LABELLED_LINE = re.compile(r"[^:]+:( |$)")  # such as "Species: cod"


def find_header(grid: CellGrid, expect: Sequence[str]) -> int | None:
    """The position of the header among the grid's rows, or None if the data have no header.

    `expect` holds the names of columns that the table is likely to have.
    """
    candidates = _wide_rows(grid)
    if not candidates:
        return None
    if grid.delimiter == " ":
        # Split at spaces, a title such as "Catch by year and age" holds the very names we expect.
        candidates = _without_titles(grid, candidates)
    if expect:
        named = _row_with_expected_names(grid, candidates, expect)
        if named is not None:
            return named
    first = _without_titles(grid, candidates)[0]
    if _has_commented_header_above(grid, first, expect):
        return first - 1
    _, cells = grid.rows[first]
    return first if _could_be_header(cells) else None


def count_expected(cells: Sequence[Cell], expect: Sequence[str]) -> int:
    """How many of the expected names are among the cells, ignoring case and separators."""
    if not expect:
        return 0
    names = {normalise(as_text(cell).lstrip("#")).replace("_", "") for cell in cells}
    return sum(normalise(name).replace("_", "") in names for name in expect)


def uncommented(cells: list[Cell], delimiter: str) -> list[Cell]:
    """The cells of a header that was written as a comment, without the comment's mark."""
    first = as_text(cells[0]).lstrip("#_ \t")
    if delimiter == " ":
        return [*first.split(), *cells[1:]]
    return [first, *cells[1:]]


def _wide_rows(grid: CellGrid) -> list[int]:
    """The positions of the first rows that fill more than half as many cells as a usual row of data."""
    top = [cells for _, cells in grid.rows[:_SEARCHED_ROWS_WITH_COMMENTS]]
    searched = [index for index, cells in enumerate(top) if not is_comment(cells)][:SEARCHED_ROWS]
    if not searched:
        return []
    data_rows = [index for index in searched if not is_words(top[index])]
    if not data_rows:
        data_rows = searched
    widths = Counter(count_filled(top[index]) for index in data_rows)
    usual_width = max(widths, key=lambda width: (widths[width], width))
    return [index for index in searched if count_filled(top[index]) > usual_width // 2]


def _without_titles(grid: CellGrid, candidates: list[int]) -> list[int]:
    """The candidates from the first that is not a title. The last one always stays."""
    for n_titles, (index, next_index) in enumerate(pairwise(candidates)):
        if not _is_title(grid, index, next_index):
            return candidates[n_titles:]
    return candidates[-1:]


def _row_with_expected_names(grid: CellGrid, candidates: list[int], expect: Sequence[str]) -> int | None:
    """The candidate with the most expected names, if these are enough to show that it is the header."""

    def rank(index: int) -> tuple[int, bool]:
        _, cells = grid.rows[index]
        return count_expected(cells, expect), is_words(cells[:1])

    best = max(candidates, key=rank)
    n_matches, _ = rank(best)
    if n_matches > 1:
        return best
    # One match further down may be a label in the data, and the rows above it must not be lost.
    rows_above = [index for index in candidates if index < best and not _is_title(grid, index, best)]
    # Split at spaces, the only expected name may be one word of a longer name.
    could_be_part_of_name = grid.delimiter == " " and len(expect) == 1
    if n_matches == 1 and len(rows_above) < 2 and not could_be_part_of_name:
        return best
    return None


def _has_commented_header_above(grid: CellGrid, index: int, expect: Sequence[str]) -> bool:
    """Whether this row is data whose header is the comment above it, as numpy and Stock Synthesis write tables."""
    if index == 0:
        return False
    (_, above), (_, cells) = grid.rows[index - 1], grid.rows[index]
    if not is_comment(above) or is_words(cells):
        return False
    names = uncommented(above, grid.delimiter)
    if _could_be_header(cells) and count_expected(names, expect) == 0:
        return False
    return used_width(names) == used_width(cells) and _could_be_header(names)


def _could_be_header(cells: Sequence[Cell]) -> bool:
    """Whether the row holds only names, and numbers that could be ages, years or lengths."""
    numbers = [as_text(cell) for cell in cells if is_number(cell)]
    if not all(re.fullmatch(r"\d{1,9}([.,]\d+)?", number) for number in numbers):
        return False
    values = [float(number.replace(",", ".")) for number in numbers]
    if values and is_number(cells[0]):
        # With no name at its start, the row must count up in ones to be told from data.
        return len(values) > 1 and all(after - before == 1 for before, after in pairwise(values))
    distinct_and_whole = len(set(values)) == len(values) and all(value.is_integer() for value in values)
    rising = len(values) > 2 and values == sorted(set(values))
    return distinct_and_whole or rising


def _is_title(grid: CellGrid, index: int, next_index: int) -> bool:
    """Whether a row of several cells is a title, which it is if the next such row makes the better header."""
    (number, cells), (next_number, next_cells) = grid.rows[index], grid.rows[next_index]
    opening = as_text(cells[0])
    if NOTE.match(opening) or _LABELLED_LINE.match(opening):
        return _could_be_header(next_cells) or not is_number(next_cells[0])
    next_is_last = next_index + 1 == len(grid.rows)
    if next_is_last or not _could_be_header(next_cells) or are_units(next_cells):
        return False

    _, cells_below = grid.rows[next_index + 1]
    split_at_spaces = grid.delimiter == " "  # Then any title has several cells.
    is_narrower = count_filled(cells) < count_filled(next_cells)
    if is_words(next_cells):
        if is_words(cells_below):  # The data are words too, so only the number of cells can tell.
            return split_at_spaces and len(cells) != len(next_cells)
        blank_line_follows = next_number > number + 1
        return split_at_spaces or is_narrower or blank_line_follows
    # A header of ages differs from a row of counts by its first cell: a word, over a year.
    heads_years = is_words(next_cells[:1]) and is_number(cells_below[0])
    return heads_years and (split_at_spaces or is_narrower)
