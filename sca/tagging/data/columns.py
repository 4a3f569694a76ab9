"""Open a table whose columns go by several names, and keep an account of what was read from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sca.tables import InputError, Table, as_table, match_name
from sca.tables.names import normalise, quoted

MOST_FISH = 10**9


@dataclass(frozen=True)
class TableUse:
    """What one setting, such as "releases", read from its table."""

    setting: str
    source: str
    rows: int
    read: Mapping[str, str]  # each column's usual name, and its header as typed
    unread: tuple[str, ...]  # the headers of the other columns
    remarks: tuple[str, ...]  # the table reader's, such as a row of totals left out

    def notes(self, consequence: str = "") -> list[str]:
        """The remarks, and a note of the unread columns, since one of them may be an optional column misnamed."""
        if not self.unread:
            return list(self.remarks)
        names = ", ".join(map(quoted, self.unread))
        return [*self.remarks, f"{self.source}: columns that are not used: {names}. {consequence}".strip()]


def table_use(setting: str, table: Table, columns: Iterable[str]) -> TableUse:
    """The account of a table from which these columns are read, wherever it has them."""
    column_by_name = {name: match_name(name, table.columns) for name in columns}
    read: dict[str, str] = {}
    unread = []
    for column, header in zip(table.columns, table.headers, strict=True):
        names = [name for name, match in column_by_name.items() if match == column]
        read |= dict.fromkeys(names, header)
        if not names:
            unread.append(header)
    return TableUse(setting, table.source, len(table), read, tuple(unread), table.notes)


def known_headers(aliases: Mapping[str, Sequence[str]]) -> list[str]:
    """The usual names of the columns, followed by all their other names."""
    return [*aliases, *(other for others in aliases.values() for other in others)]


def open_table(source: Any, name: str, aliases: Mapping[str, Sequence[str]], expect: Sequence[str] = ()) -> Table:
    """A table with its columns under their usual names, and without any row of totals."""
    table = as_table(source, name, expect=[*known_headers(aliases), *expect])
    for column, others in aliases.items():
        present = [other for other in others if table.has(other)]
        if present and not table.has(column):
            table = table.rename({column: present[0]})
    for column in [*table.columns[:1], *filter(table.has, ("group", "fate", "sector", "release_age", "state"))]:
        table = table.without_totals(column)
    if not len(table):
        raise InputError(f"{table.source}: there are no rows under the header. Add the data.")
    return table


def numbers_of_fish(table: Table, column: str) -> np.ndarray:
    """A column of counts, which must be whole."""
    values = table.counts(column, maximum=MOST_FISH)
    fractional = values != np.round(values)
    if fractional.any():
        # Reading them as integers refuses each one by its row, and by the header that it stands under.
        table.take(fractional).integers(column)
    return values.astype(np.int64)


def without_fillers(table: Table, before_release: np.ndarray) -> Table:
    """The table without the cells that come before their release and hold a blank or a negative number as `n`."""
    is_count = table.take(before_release).numbers("n", missing=True) >= 0  # false for a blank, which is NaN
    is_filler = np.zeros(len(table), bool)
    is_filler[before_release] = ~is_count
    return table.take(~is_filler)


def first_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name, its first spelling. Names that differ only in letter case or separators are one name."""
    first: dict[str, str] = {}
    return {name: first.setdefault(normalise(name), name) for name in names}
