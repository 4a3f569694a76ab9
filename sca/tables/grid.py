"""The rows of a file before its header is known, and the limits on their size."""

from dataclasses import dataclass
from typing import Any

from sca.tables.errors import InputError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000

# A row's number in the file, and its cells.
Row = tuple[int, list[Any]]


@dataclass
class CellGrid:
    """The rows that are not blank. `delimiter` is "" for a spreadsheet and " " for aligned text."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    quotes_first_cell: bool = False
    notes: tuple[str, ...] = ()


def check_size(source: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{source}: the table spans {count:,} {unit}, over the limit of {limit:,}."
                " Keep only what the analysis needs, and delete stray cells far from the data."
            )
