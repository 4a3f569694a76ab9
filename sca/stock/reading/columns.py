"""Which columns of a table hold the years, the values and their precision, for the setting that is reading it."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, NoReturn

from sca.stock.reading import headers
from sca.stock.reading.context import current
from sca.stock.reading.rows import name_column
from sca.stock.reading.sources import CarriedOver
from sca.tables import InputError, Table, match_name
from sca.tables.names import quoted
from sca.tables.numbered_headers import column_number

# A fleet may be called by one of these names, but such a column is not that fleet's.
_RESERVED = ("year", "first_year", "age", "cv", "sample_size", "fleet", "index", "survey")
_MOST_OFFERED = 9  # columns that a message offers


def own_column(table: Table, by_age: bool) -> str | None:
    """The column headed by the fleet's or index's name, in a table with one for each."""
    owner = current().owner
    if owner is None or name_column(table):
        return None
    _, name = owner
    if match_name(name, _RESERVED) or not table.has(name):
        return None
    # In a table with ages across, "2" is an age, though a fleet is called "2" as well.
    is_an_age = by_age and not table.has("age") and column_number(name) is not None
    return None if is_an_age else name


def stated_column(table: Table, source: Mapping[str, Any]) -> str | None:
    """The column that the setting names, unless it was named for an earlier table and this one lacks it."""
    column = source.get("column")
    if isinstance(column, CarriedOver) and not table.has(column):
        return None
    return column


def value_column(
    table: Table, stated: str | None, usual: Sequence[str], by_age: bool, likely: Sequence[str] = ()
) -> str | None:
    """The column that holds the numbers, or None if the table is wide.

    In order of preference: the `stated` column; the one named for the fleet or index; a `usual` one; "value"; and a
    `likely` one, if the table has only one of those.
    """
    if stated is not None:
        table.require(stated)
        return stated
    if column := own_column(table, by_age):
        return column
    for column in (*usual, "value"):
        if table.has(column):
            return column
    candidates = [column for column in likely if table.has(column) and column != name_column(table)]
    if len(candidates) > 1 and not (by_age and table.numbered_columns()):
        raise InputError(
            f"{table.source}: the values could be in column {' or '.join(map(quoted, candidates))}."
            f' Say which, as in {{ table = "...", column = "{candidates[0]}" }}.'
        )
    return candidates[0] if candidates else None


def precision_column(table: Table, values: str | None, precision: str) -> str | None:
    """The column of CVs or sample sizes: the one named for these values or for their owner, or else the plain one."""
    owner, words = current().owner, headers.PRECISION_HEADERS[precision]
    names = [values] if values else []
    if owner and not name_column(table):
        names.append(owner[1])
    for name in names:
        if table.has(f"{name}_{precision}"):
            return f"{name}_{precision}"
        for header, column in zip(table.headers, table.columns, strict=True):
            if headers.is_named_for(header, name, words):
                return column
    return next(filter(table.has, words), None)


def refuse_unknown_column(table: Table, source: Mapping[str, Any], usual: str) -> NoReturn:
    """No header shows which column holds the values, so offer those that could."""
    context = current()
    wanted = [usual]
    if context.owner and not name_column(table):
        wanted.insert(0, context.owner[1])
    # The message opens with a quoted name, so that the setting's own name is put before it.
    problem = f"there is no column {' or '.join(map(quoted, wanted))} in {table.source}."

    taken = (*_RESERVED, *headers.PRECISION_HEADERS["sample_size"], *context.known_names)
    spare = [
        header
        for header in headers.number_columns(table)
        if not headers.measures_error(header) and not match_name(header, taken)
    ]
    if not spare:
        raise InputError(f"{problem} Add it.")
    # An abbreviation keeps its first letters, as "Comm (t)" does, so such headers are offered first.
    beginnings = {headers.letters(name)[:3] for name in wanted}
    spare.sort(key=lambda header: headers.letters(header)[:3] not in beginnings)

    place = f'table = "{source["table"]}"' if isinstance(source["table"], str | PurePath) else "table = ..."
    if source.get("sheet"):
        place += f', sheet = "{source["sheet"]}"'
    problem += f" Say which column to read, as in {{ {place}, column = {quoted(spare[0])} }}."
    if len(spare) > 1:
        problem += f" Other columns of numbers: {', '.join(map(quoted, spare[1:_MOST_OFFERED]))}."
    raise InputError(problem)


def tidy_ages(table: Table) -> Table:
    """A table with ages across, as one row for each age, with the numbers under "value"."""
    context = current()
    across = list(table.numbered_columns())
    if across and not table.has("year"):
        look_like_years = across[0] > context.oldest_age and across[0] >= context.years[0] - 100
        if look_like_years or table.has("age"):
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
    if table.has("year") or not table.headers:
        return table
    for other in ("years", "yr"):
        if table.has(other):
            return table.rename({"year": other})
    if table.has("age") or table.has("first_year"):
        return table
    first = table.columns[0]
    is_corner = headers.first_column_is_unnamed(table) or first.startswith(("year/age", "year\\age"))
    if is_corner and table.numbered_columns():
        return table.rename({"year": first})
    return table
