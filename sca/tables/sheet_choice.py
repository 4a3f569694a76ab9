"""Which sheet of a workbook holds the table, when the user names none."""

from collections.abc import Mapping, Sequence

from sca.tables.cell_grid import CellGrid, count_filled
from sca.tables.cell_values import UNCALCULATED, as_text, is_number
from sca.tables.errors import InputError
from sca.tables.header import SEARCHED_ROWS, count_expected, find_header
from sca.tables.names import quoted
from sca.tables.numbered_headers import column_number


def choose_sheet(tops: Mapping[str, CellGrid], source: str, expect: Sequence[str]) -> str:
    """The only sheet that has every expected column or, failing that, the only one that could hold the table.

    `tops` holds the first rows of each sheet that is not empty.
    """
    if len(tops) == 1:
        return next(iter(tops))
    plausible = [name for name, grid in tops.items() if _could_hold_table(grid, expect)]
    complete = [name for name, grid in tops.items() if _has_every_column(grid, expect)]
    if len(complete) == 1:
        return complete[0]
    complete_and_plausible = [name for name in complete if name in plausible]
    if len(complete_and_plausible) == 1:
        return complete_and_plausible[0]
    if len(plausible) == 1 and expect:
        return plausible[0]
    listed = plausible if len(plausible) > 1 else list(tops)
    raise InputError(
        f"{source}: several sheets hold data ({', '.join(map(quoted, listed))}). Name the one to read, as in"
        f" {{ table = {quoted(source)}, sheet = {quoted(listed[0])} }} in a TOML file, or with --sheet in a survey"
        " command. Or save that sheet as a file of its own."
    )


def _has_every_column(grid: CellGrid, expect: Sequence[str]) -> bool:
    return bool(expect) and any(count_expected(cells, expect) == len(expect) for _, cells in grid.rows[:SEARCHED_ROWS])


def _could_hold_table(grid: CellGrid, expect: Sequence[str]) -> bool:
    """Whether values stand under a header that has an expected name, or ages or years across it."""
    position = find_header(grid, expect)
    if position is None:
        return False
    _, header = grid.rows[position]
    body = [cells for _, cells in grid.rows[position + 1 :]]
    values = (cell for cells in body for cell in cells)
    if not any(not isinstance(cell, str) or is_number(cell) or cell == UNCALCULATED for cell in values):
        return False
    is_wide = sum(column_number(as_text(cell)) is not None for cell in header) > 1
    # Years down the side mark a series of data, whatever its columns are called.
    years = [cells[0] for cells in body if count_filled(cells) > 1 and isinstance(cells[0], float | int)]
    is_yearly = "year" in expect and len(years) > 2 and all(1800 < year < 2200 for year in years)
    return bool(count_expected(header, expect)) or is_wide or is_yearly
