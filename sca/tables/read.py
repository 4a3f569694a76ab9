"""Reading a table from a text file, a workbook or a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from sca.tables.delimited import split_text
from sca.tables.errors import InputError
from sca.tables.grid_to_table import build_table
from sca.tables.names import quoted
from sca.tables.spreadsheet import is_workbook, read_sheet
from sca.tables.table import Table
from sca.tables.text_files import PathLike, decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd


def read_table(path: PathLike, sheet: str | None = None, expect: Iterable[str] = ()) -> Table:
    """Read delimited text or a sheet of a workbook. The content decides which, not the file's name.

    `expect` holds column names that help to find the header under title lines. They are not required.
    """
    source, names = Path(path).name, tuple(expect)
    data = read_bytes(path)
    if is_workbook(data):
        return build_table(read_sheet(data, source, sheet, names), names)
    if sheet is not None:
        raise InputError(f"{source}: this is a text file, so it has no sheet {quoted(sheet)}. Leave the sheet out.")
    return build_table(split_text(decode(data, source), source, names), names)


def as_table(
    source: PathLike | Table | pd.DataFrame, name: str = "table", sheet: str | None = None, expect: Iterable[str] = ()
) -> Table:
    """A Table from a path, a Table or a DataFrame. Messages call a DataFrame by `name`."""
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        return read_table(source, sheet, expect)
    import pandas as pd

    if isinstance(source, pd.Series):
        source = source.to_frame()
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"{name}: give a file's path or a DataFrame, not {type(source).__name__}.")
    return Table.from_frame(source, name)
