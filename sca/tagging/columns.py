"""Opening a table whose columns go by several names."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from sca.tables import InputError, Table, as_table, match_name
from sca.tables.errors import refuse_each
from sca.tables.names import quoted

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum):?", re.IGNORECASE)


def open_table(source: Any, name: str, aliases: Mapping[str, Sequence[str]], expect: Sequence[str] = ()) -> Table:
    """A table with its columns under their usual names."""
    table = as_table(
        source, name, expect=[*aliases, *(other for others in aliases.values() for other in others), *expect]
    )
    for column, others in aliases.items():
        found = [other for other in others if table.has(other)]
        if found and not table.has(column):
            table = table.rename({column: found[0]})
    if not len(table):
        raise InputError(f"{table.source}: there are no rows under the header. Add the data.")
    refuse_each(
        [row for row, text in enumerate(table.labels(table.columns[0], missing=True)) if _TOTAL.fullmatch(text)],
        lambda row: f"{table.where(row)}: this is a row of totals, which would be counted again. Remove it.",
        table.source,
    )
    return table


def unread_columns(table: Table, known: Sequence[str]) -> list[str]:
    """A notice of the columns that are ignored, since one may be an optional column under another name."""
    numbered = table.numbered_columns().values()
    unread = [
        quoted(header)
        for header, column in zip(table.headers, table.columns, strict=True)
        if match_name(column, known) is None and column not in numbered
    ]
    return [f"{table.source}: columns that are not used: {', '.join(unread)}."] if unread else []
