"""Open a table of samples and read the columns that several methods share: groups, seasons, counts and efforts."""

import calendar
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sca.surveys.samples.cell_text import fold
from sca.surveys.samples.placeholders import placeholder_notes
from sca.surveys.samples.result import TableNote, listing
from sca.tables import InputError, Table, as_table, match_name
from sca.tables.errors import refuse_each
from sca.tables.names import normalise, quoted

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str] | Table
Names = str | Sequence[str]

_DASHES = ("-", "--", "–", "—", ".")
_BLANKS = ("", "NA", "N/A", "n/a", "NaN", *_DASHES)
_COUNT_COLUMNS = ("count", "frequency", "freq", "n_aged", "n_measured")


def open_table(source: Source, name: str, *required: str | None, expect: Iterable[str] = ()) -> Table:
    """The table without its rows of totals. Once its columns are read, add `table_notes` to the result's notes."""
    columns = [column for column in required if column is not None]
    table = as_table(source, name, expect=[*columns, *expect]).afresh().without_proven_totals()
    table.require(*columns)
    if not len(table):
        raise InputError(f"{table.source}: the table has no rows. Add the data below the header.")
    return table


def table_notes(table: Table, advice: str, purpose: str = "", besides: Sequence[str] = ()) -> list[str]:
    """What the reader left out of a table, and the columns of numbers that nothing has read.

    `advice` says how to use such a column. Those in `besides` have a note of their own, or need none.
    """
    notes = list(table.notes)
    unread = [quoted(header) for header in table.unread_numbers() if match_name(header, besides) is None]
    if unread:
        notes.append(f"{table.source}: columns of numbers that are not used{purpose}: {', '.join(unread)}. {advice}")
    return [TableNote(note) for note in notes]


def rows_as_given(source: Source, table: Table) -> pd.DataFrame:
    """The rows that were read, with the user's own index and types if they came as a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return source.iloc[np.array(table.rows) - 1].copy()
    return table.to_frame()


def names(columns: Names | None) -> list[str]:
    """The names of grouping columns, each once, spelt as the tables of a result head them."""
    if columns is None:
        return []
    if isinstance(columns, str):
        columns = [columns]
    return list(dict.fromkeys(map(normalise, columns)))


def refuse_rows(table: Table, faulty: np.ndarray, describe: Callable[[int], str]) -> None:
    """Raise an error for the `faulty` rows, if there are any. `describe` says what is wrong with a row."""
    refuse_each(np.flatnonzero(faulty).tolist(), lambda row: f"{table.where(row)}: {describe(row)}", table.source)


def row_list(table: Table, chosen: np.ndarray) -> str:
    """The chosen rows in words, such as "hauls.csv, rows 4, 9"."""
    rows = np.asarray(table.rows)[chosen]
    noun = "rows" if len(rows) > 1 else "row"
    return f"{table.source}, {noun} {listing(rows)}"


def measurements(table: Table, column: str, notes: list[str], missing: bool = False, **limits: Any) -> np.ndarray:
    """A column of numbers within a `minimum` and `maximum`, with a note on any that look like codes for no value."""
    values = table.numbers(column, missing=missing, **limits)
    notes += placeholder_notes(table, column, values)
    return values


def labels(table: Table, column: str, notes: list[str], missing: bool = False) -> np.ndarray:
    """Text, with spellings that differ only in case, spacing or a final stop made one.

    With `missing`, blank and NA are None.
    """
    typed = table.labels(column, missing=missing)
    if not missing:
        refuse_rows(
            table, np.isin(typed, _DASHES), lambda _: f'"{column}" has no value. Fill it in, or remove the row.'
        )
    usual: dict[str, str] = {}
    spelling: dict[str, str | None] = {}
    for text, _ in Counter(typed).most_common():
        if missing and text in _BLANKS:
            spelling[text] = None
        else:
            spelling[text] = usual.setdefault(fold(text), text)  # the commonest spelling comes first, and is kept
    merged = [f'"{text}" as "{chosen}"' for text, chosen in spelling.items() if chosen not in (text, None)]
    if merged:
        notes.append(f'{table.source}, column "{column}": read {listing(merged)}.')
    return np.array([spelling[text] for text in typed], dtype=object)


def levels(table: Table, column: str, notes: list[str], missing: bool = False) -> np.ndarray:
    """Labels of groups. Whole numbers come back as numbers, so that 9 sorts before 10 and 2001.0 is 2001."""
    text = labels(table, column, notes, missing)
    distinct, first = np.unique(text[pd.notna(text)], return_index=True)
    try:
        whole = table.take(np.flatnonzero(pd.notna(text))[first]).integers(column).tolist()
    except InputError:
        return text
    number = dict(zip(distinct, whole, strict=True))
    return np.array([number.get(label) for label in text], dtype=object)


def groups(table: Table, by: Sequence[str], notes: list[str], **derived: Any) -> pd.DataFrame:
    """The grouping columns, taken from `derived` (a season worked out from dates, say) before the table."""
    table.require(*(name for name in by if name not in derived))
    columns = {name: derived[name] if name in derived else levels(table, name, notes) for name in by}
    return pd.DataFrame(columns, index=range(len(table))).infer_objects()


def refuse_clashes(by: Sequence[str], taken: Iterable[str]) -> None:
    """Refuse to group by a column whose name the result needs for a column of its own."""
    clashes = [name for name in taken if name in by]
    if clashes:
        raise InputError(f'The result has its own column "{clashes[0]}", so it cannot group by that. Rename yours.')


def split(frame: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each group's labels and rows. With no grouping columns, the whole frame is one group."""
    if not by:
        yield {}, frame
        return
    for key, rows in frame.groupby(list(by), observed=True):
        yield dict(zip(by, key, strict=True)), rows


def describe(group: dict[str, Any]) -> str:
    """A group in words, such as "year 2001, season Jan-Jun"."""
    if not group:
        return "all rows"
    return ", ".join(f"{name} {value}" for name, value in group.items())


def season_of(months: np.ndarray, starts: Sequence[int]) -> pd.Categorical:
    """Seasons named by their months, such as "Jan-Jun". `starts` holds the first month of each."""
    if not len(starts) or len(set(starts)) < len(starts) or any(start not in range(1, 13) for start in starts):
        raise InputError(f"The seasons are {starts}. Give the first month of each, from 1 to 12, with no repeats.")
    first = sorted(int(start) for start in starts)
    last = [(start - 2) % 12 + 1 for start in first[1:] + first[:1]]
    month = calendar.month_abbr
    titles = []
    for start, end in zip(first, last, strict=True):
        titles.append(month[start] if start == end else f"{month[start]}-{month[end]}")
    # Months before the first start belong to the last season, which runs over the new year.
    codes = (np.searchsorted(first, months, side="right") - 1) % len(first)
    return pd.Categorical.from_codes(codes, titles, ordered=True)


def count_column(table: Table, column: str | None) -> str | None:
    """The column that counts the animals in each row: the one named, or one with a usual header."""
    if column:
        return column
    candidates = [name for name in _COUNT_COLUMNS if table.has(name)]
    if len(candidates) > 1:
        raise InputError(f"{table.source}: {listing(candidates)} could each count the fish. Name one as the count.")
    return candidates[0] if candidates else None


def counts(table: Table, column: str | None, notes: list[str]) -> np.ndarray:
    """The number of animals in each row, which is 1 if no column gives it."""
    column = count_column(table, column)
    if not column:
        return np.ones(len(table))
    values = table.counts(column)
    notes += placeholder_notes(table, column, values)
    return values


def count_advice(table: Table, column: str | None, option: str = "--count") -> str:
    """The advice for `table_notes` on counts. A column of tallies that went unread would otherwise pass unnoticed."""
    counted = count_column(table, column)
    if counted:
        return f'The fish are counted by "{counted}"; to use another column, name it as the count ({option}).'
    return f"Each row is taken as one fish. If one of these counts fish, name it as the count ({option})."


def efforts(table: Table, column: str, notes: list[str], missing: bool = False) -> np.ndarray:
    """A column of efforts, which must be above 0."""
    values = measurements(table, column, notes, missing=missing, minimum=0)
    refuse_rows(table, values == 0, lambda _: f'the effort, "{column}", is 0. Correct it, or remove the row.')
    return values
