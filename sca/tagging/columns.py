"""Opening a table whose columns go by several names, and accounting for what was read from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sca.tables import InputError, Table, as_table, match_name
from sca.tables.names import quoted

MOST_FISH = 10**9


@dataclass(frozen=True)
class TableUse:
    """What one setting, such as "releases", read from its table."""

    setting: str
    source: str
    rows: int
    read: Mapping[str, str]  # each column's usual name, and its header as typed
    unread: tuple[str, ...]
    remarks: tuple[str, ...]  # the table reader's, such as a row of totals left out

    def notes(self, consequence: str = "") -> list[str]:
        """The remarks, and the columns that are ignored, since one may be an optional column under another name."""
        if not self.unread:
            return list(self.remarks)
        names = ", ".join(map(quoted, self.unread))
        return [*self.remarks, f"{self.source}: columns that are not used: {names}. {consequence}".strip()]


def table_use(setting: str, table: Table, columns: Iterable[str]) -> TableUse:
    """The account of a table from which these columns are read, wherever it has them."""
    headers = dict(zip(table.columns, table.headers, strict=True))
    found = {name: match for name in columns if (match := match_name(name, table.columns)) is not None}
    read = {name: header for column, header in headers.items() for name in found if found[name] == column}
    unread = tuple(header for column, header in headers.items() if column not in found.values())
    return TableUse(setting, table.source, len(table), read, unread, table.notes)


def known_headers(aliases: Mapping[str, Sequence[str]]) -> list[str]:
    return [*aliases, *(other for others in aliases.values() for other in others)]


def open_table(source: Any, name: str, aliases: Mapping[str, Sequence[str]], expect: Sequence[str] = ()) -> Table:
    """A table with its columns under their usual names, and without any row of totals."""
    table = as_table(source, name, expect=[*known_headers(aliases), *expect])
    for column, others in aliases.items():
        found = [other for other in others if table.has(other)]
        if found and not table.has(column):
            table = table.rename({column: found[0]})
    for column in [*table.columns[:1], *filter(table.has, ("group", "fate", "sector", "release_age", "state"))]:
        table = table.without_totals(column)
    if not len(table):
        raise InputError(f"{table.source}: there are no rows under the header. Add the data.")
    return table


def numbers_of_fish(table: Table, column: str) -> np.ndarray:
    """A column of counts, which must be whole."""
    values = table.counts(column, maximum=MOST_FISH)
    if (values != np.round(values)).any():
        # This refuses each by its row and by the header that it stands under.
        table.take(values != np.round(values)).integers(column)
    return values.astype(np.int64)


def without_fillers(table: Table, impossible: np.ndarray) -> Table:
    """Without the cells that come before their release and hold a blank or a negative number in place of `n`."""
    filler = np.zeros(len(table), bool)
    filler[impossible] = ~(table.take(impossible).numbers("n", missing=True) >= 0)
    return table.take(~filler)
