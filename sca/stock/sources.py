"""Finding the table that a setting names, and the rows in it that belong to one fleet or index."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from sca.tables import InputError, Table, as_table, did_you_mean, match_name
from sca.tables.cells import is_number
from sca.tables.errors import refuse_each
from sca.tables.names import quoted
from sca.tables.table import column_number

SOURCE_KEYS = ("table", "sheet", "column")
_OWNER_COLUMNS = {"fleet": ("fleet",), "index": ("survey", "index", "fleet")}
# They mark the header under any titles. No table has them all, so a workbook's sheet is never chosen by guess.
_HEADERS = ("year", "age", "value", "cv", "sample_size", "first_year")
# A fleet may be called by one of these names, but such a column is not that fleet's.
_RESERVED = ("year", "first_year", "age", "cv", "sample_size", "fleet", "index", "survey")


@dataclass(frozen=True)
class Reading:
    """What validators need to know about the stock around them."""

    source: str
    folder: Path
    years: range
    ages: range
    oldest_age: int
    names: Mapping[str, Sequence[str]]
    ignored: Sequence[str] = ()
    owner: tuple[str, str] | None = None  # "fleet" or "index", and its name
    age: int | None = None
    tables: dict[Any, Table | InputError] = field(default_factory=dict)


_READING: ContextVar[Reading] = ContextVar("reading")


def current() -> Reading:
    return _READING.get()


@contextmanager
def reading(context: Reading | None = None, **changes: Any) -> Iterator[None]:
    token = _READING.set(replace(context or current(), **changes))
    try:
        yield
    finally:
        _READING.reset(token)


def is_table(value: Any) -> bool:
    return isinstance(value, str | PurePath | Table) or hasattr(value, "to_csv")


def as_source(given: Any) -> Mapping[str, Any]:
    """A table alone, or with its sheet and column and nothing else."""
    source = given if isinstance(given, Mapping) else {"table": given}
    for key in (key for key in source if key not in SOURCE_KEYS):
        raise InputError(f'there is no setting "{key}".{did_you_mean(str(key), SOURCE_KEYS)}')
    return source


def open_table(source: Mapping[str, Any], name: str, expect: Sequence[str] = ()) -> Table:
    """The table under the key "table": a path from the stock's folder, a DataFrame or a Series."""
    given, sheet = source.get("table"), source.get("sheet")
    if not is_table(given):
        raise InputError('name the file that holds these data, as in table = "data.csv".')
    for key in ("sheet", "column"):
        if not isinstance(source.get(key), str | None):
            raise InputError(f"{key} must be text in quotes.")
    if isinstance(given, Table):
        return given
    if not isinstance(given, str | PurePath):
        return as_table(_labelled(given), f"the {name} table")
    context = current()
    if (given, sheet) not in context.tables:
        try:
            path = context.folder / str(given).replace("\\", "/")
            context.tables[given, sheet] = _plain_ages(as_table(path, sheet=sheet, expect=(*_HEADERS, *expect)))
        except InputError as error:
            context.tables[given, sheet] = error
    found = context.tables[given, sheet]
    if isinstance(found, InputError):
        raise found
    return found


def _plain_ages(table: Table) -> Table:
    """A sheet formatted for exponents writes its header's ages that way too."""
    numbers = {header: float(header) for header in table.headers if re.fullmatch(r"\d(\.\d+)?[eE]\+?0?\d", header)}
    ages = {str(int(number)): header for header, number in numbers.items() if number.is_integer()}
    return table.rename(ages) if ages and len(ages) == len(numbers) else table


def _labelled(frame: Any) -> Any:
    """An unnamed index of years or ages is data, not row numbers."""
    frame = frame.to_frame("value") if frame.ndim == 1 else frame
    index = frame.index
    if index.names != [None] or index.dtype.kind not in "iu" or any(match_name(str(c), ("year", "age")) for c in frame):
        return frame
    context = current()
    labels = set(index.tolist())
    is_years, is_ages = labels <= set(context.years), labels == set(range(context.ages[0], max(labels, default=0) + 1))
    is_years = is_years or (not is_ages and bool(labels & set(context.years)) and 0 not in labels)
    return frame.rename_axis("year" if is_years else "age") if is_years != is_ages and len(labels) > 1 else frame


def own_rows(table: Table) -> Table:
    """The rows of the fleet or index being read; all of them if the table has no column of names."""
    context = current()
    if context.age is not None and table.has("age"):
        table = table.take(table.integers("age", plus=True) == context.age)
    if context.owner is None:
        return table
    kind, name = context.owner
    column = name_column(table)
    if column is None:
        return table
    labels = table.labels(column)
    known = [*context.names["fleet"], *context.names["index"], *context.ignored]
    matches = {label: match_name(label, context.names[kind]) or match_name(label, known) for label in set(labels)}

    def describe(row: int) -> str:
        cure = f"{did_you_mean(labels[row], context.names[kind])} To leave its rows out, list it under ignore."
        cure = " Remove rows of totals." if labels[row].lower() in ("total", "totals", "sum") else cure
        return f"{table.where(row)}: {kind} {quoted(labels[row])} is not in {context.source}.{cure}"

    strangers = {label: row for row, label in reversed(list(enumerate(labels))) if matches[label] is None}
    refuse_each(sorted(strangers.values()), describe, table.source)
    return table.take(np.array([matches[label] == name for label in labels], bool))


def name_column(table: Table) -> str | None:
    """The column that says whose each row is."""
    context = current()
    if context.owner is None:
        return None
    kind = context.owner[0]
    for column in filter(table.has, _OWNER_COLUMNS[kind]):
        # In a table of year, index and cv, "index" heads the values.
        if column == "index" and not table.has("value") and len(table) and not table.numbered_columns():
            labels = set(table.labels(column, missing=True))
            if any(map(is_number, labels)) and not any(match_name(label, context.names[kind]) for label in labels):
                continue
        return column
    return None


def own_column(table: Table, by_age: bool) -> str | None:
    """The column headed by the fleet's or index's name, in a table with one for each."""
    owner = current().owner
    if owner is None or name_column(table) or match_name(owner[1], _RESERVED) or not table.has(owner[1]):
        return None
    is_an_age = by_age and not table.has("age") and column_number(owner[1]) is not None
    return None if is_an_age else owner[1]


def value_column(
    table: Table, chosen: str | None, names: Sequence[str], by_age: bool, likely: Sequence[str] = ()
) -> str | None:
    """The column that holds the numbers, or None if the table is wide. A `likely` name counts only if it is alone."""
    if chosen is not None:
        table.require(chosen)
        return chosen
    if column := own_column(table, by_age) or next(filter(table.has, (*names, "value")), None):
        return column
    found = [name for name in likely if table.has(name) and name != name_column(table)]
    if len(found) > 1 and not (by_age and table.numbered_columns()):
        raise InputError(
            f"{table.source}: the values could be in column {' or '.join(map(quoted, found))}."
            f' Say which, as in {{ table = "...", column = "{found[0]}" }}.'
        )
    return found[0] if found else None


def tidy_ages(table: Table) -> Table:
    """A table with ages across, as one row for each age, with the numbers under "value"."""
    context = current()
    across = list(table.numbered_columns())
    looks_like_years = across and across[0] > context.oldest_age and across[0] >= context.years[0] - 100
    if across and not table.has("year") and (table.has("age") or looks_like_years):
        raise InputError(
            f"{table.source}: this is {len(table)} ages by {len(across)} years, but {len(context.years)} years by"
            f" {len(context.ages)} ages is expected. Transpose it, so that years run down and ages across."
        )
    if table.has("age"):
        table.require("value")
    if len(table) > 1 and not table.has("first_year"):
        table.require("year")
    return table.melt("age", "value")


def rename_year(table: Table) -> Table:
    """Years may stand under another header, or under none, as R and pandas write them."""
    if not table.has("year") and (other := next(filter(table.has, ("years", "yr")), None)):
        return table.rename({"year": other})
    unnamed = table.headers and (
        not table.headers[0].strip() or table.columns[0].startswith(("_", "unnamed", "year/age", "year\\age"))
    )
    if unnamed and not any(map(table.has, ("year", "age", "first_year"))) and table.numbered_columns():
        return table.rename({"year": table.columns[0]})
    return table
