"""The record of which cells of which table each setting read."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from sca.stock.reading import columns, sources
from sca.tables import Table
from sca.tables.names import quoted

Numbers = TypeVar("Numbers")


@dataclass(frozen=True, eq=False)
class Origin:
    """The cells behind one series or known value. Columns go by their headers, as the user typed them."""

    table: Table  # all of it
    file: str | None  # None for a DataFrame
    rows: tuple[int, ...]  # as numbered in the file
    values: tuple[str, ...]  # one column, or one for each age
    precision: str | None  # the column of CVs or sample sizes
    labels: tuple[str, ...]  # the columns of years, ages and names
    name_column: str | None
    column_is_stated: bool
    is_shared: bool  # the analyst has said that another series reads these cells too
    notes: tuple[str, ...]

    @property
    def table_key(self) -> Hashable:
        """The same for one table, however its file and sheet were spelled."""
        return id(self.table) if self.file is None else (self.file, self.table.source.casefold())

    def shares_rows_with(self, other: "Origin") -> bool:
        return not set(self.rows).isdisjoint(other.rows)

    def describe_columns(self) -> str:
        if len(self.values) == 1:
            return f"column {quoted(self.values[0])}"
        return f"columns {quoted(self.values[0])} to {quoted(self.values[-1])}"


class Use(NamedTuple):
    """A setting, such as fleets.trawl.catch, and the cells that it read."""

    place: tuple[str, ...]
    origin: Origin
    is_observed: bool  # as opposed to a known value, such as a weight at age

    @property
    def setting(self) -> str:
        return ".".join(self.place)


def origin_in(
    whole: Table,
    source: Mapping[str, Any],
    own: Table,
    values: Sequence[str],
    precision: str | None = None,
    notes: Sequence[str] = (),
) -> Origin:
    """`own` holds the rows that were read from `whole`, and `values` and `precision` are columns of it."""
    file = None
    if isinstance(source["table"], str | PurePath):
        file = os.path.normcase(os.path.normpath(sources.path_of(source["table"])))
    names = columns.name_column(own)
    labels = [column for column in ("year", "first_year", "age", "true_age", names) if column and own.has(column)]
    headers = tuple(columns.header_of(own, column) for column in values)
    stated = columns.stated_column(own, source)
    if file and stated != source.get("column"):
        read = f"{quoted(headers[0])} is" if len(headers) == 1 else "its columns of ages are"
        notes = [*notes, f"{whole.source} has no column {quoted(source['column'])}, so {read} read."]
    return Origin(
        table=whole,
        file=file,
        rows=tuple(sorted(set(own.rows))),
        values=headers,
        precision=columns.header_of(own, precision) if precision else None,
        labels=tuple(columns.header_of(own, column) for column in labels),
        name_column=columns.header_of(own, names) if names else None,
        column_is_stated=stated is not None,
        is_shared=source.get("shared") is True,
        notes=(*own.notes, *notes),
    )


def record(numbers: Numbers, origin: Origin) -> Numbers:
    sources.current().origins[id(numbers)] = (numbers, origin)
    return numbers


def uses_in(settings: Any, place: tuple[str, ...] = ()) -> Iterator[Use]:
    """Every setting, within these, whose numbers have just been read from a table."""
    origins = sources.current().origins
    for key, value in (vars(settings) if isinstance(settings, BaseModel) else settings).items():
        if isinstance(value, BaseModel | dict):
            yield from uses_in(value, (*place, str(key)))
        elif id(value) in origins:
            is_observed = key == "table"
            yield Use(place if is_observed else (*place, key), origins[id(value)][1], is_observed)
