"""The rows of a file as they stand, before it is known which of them is the header and which are data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sca.tables.cell_values import SPREADSHEET_ERROR, Cell, is_missing, is_number

# A row's number in the file, and its cells.
Row = tuple[int, list[Any]]


@dataclass
class CellGrid:
    """The rows of a text file or a sheet that are not blank."""

    source: str
    rows: list[Row]
    delimiter: str = ""  # "" for a sheet, and " " for text whose columns are aligned with spaces
    quotes_first_cell: bool = False  # whether the last line begins with a quote, as when R writes row names
    notes: tuple[str, ...] = ()


def used_width(cells: Sequence[Cell]) -> int:
    """The number of cells up to the last one that is filled."""
    count = len(cells)
    while count and cells[count - 1] == "":
        count -= 1
    return count


def count_filled(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count("")


def is_comment(cells: Sequence[Cell]) -> bool:
    """Whether the row begins with a # that is not part of a spreadsheet error such as #N/A."""
    first = cells[0]
    if not isinstance(first, str) or not first.startswith("#"):
        return False
    return first.startswith("##") or not SPREADSHEET_ERROR.fullmatch(first)


def is_words(cells: Sequence[Cell]) -> bool:
    """Whether every filled cell is text: not a number, a date, or a mark for a missing value."""
    return all(isinstance(cell, str) and not is_number(cell) and not is_missing(cell) for cell in cells if cell != "")
