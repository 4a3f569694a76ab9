"""The limits on the size of a table, which are checked before it is held in memory."""

from sca.tables.errors import InputError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000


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
