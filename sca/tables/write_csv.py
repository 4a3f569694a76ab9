"""CSV in which text stays text and numbers keep every digit."""

from __future__ import annotations

import csv
import io
import re
from typing import TYPE_CHECKING

from sca.tables.cell_values import guard
from sca.tables.frames import frame_columns

if TYPE_CHECKING:
    import pandas as pd


def csv_text(frame: pd.DataFrame) -> str:
    """Comma-separated text. An apostrophe guards text that a spreadsheet would run; `read_table` removes it."""
    headers, columns = frame_columns(frame)
    texts = (text for column in (headers, *columns) for text in column if isinstance(text, str))
    # Where the list separator is a semicolon or tab, an unquoted one would start a new, unguarded cell.
    holds_other_delimiter = re.search(r"[;\t\r|]", "".join(texts))
    buffer = io.StringIO()
    writer = csv.writer(
        buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if holds_other_delimiter else csv.QUOTE_MINIMAL
    )
    writer.writerow(map(guard, headers))
    guarded = [[guard(cell) if isinstance(cell, str) else cell for cell in column] for column in columns]
    for row in zip(*guarded, strict=True):
        if row.count(None) == len(row):
            writer.writerow(["NA"] * len(row))  # A row of empty cells would be read back as no row at all.
        else:
            writer.writerow(row)
    return buffer.getvalue()
