"""Which rows of a table belong to the fleet, index or series of tag F that is reading it."""

import re
from collections.abc import Sequence

import numpy as np

from sca.stock.reading.context import current
from sca.stock.reading.headers import is_plus_group, number_columns
from sca.tables import InputError, Table, did_you_mean, match_name
from sca.tables.cell_values import is_number
from sca.tables.errors import refuse_each
from sca.tables.names import quoted

# For each role, the headers of a column that says whose each row is.
_NAME_COLUMNS = {"fleet": ("fleet",), "index": ("survey", "index", "fleet")}


def how_to_ignore(names: Sequence[str]) -> str:
    return f"ignore = [{', '.join(map(quoted, names))}], above the first [section] of the stock file"


def name_column(table: Table) -> str | None:
    """The column that says whose each row is."""
    context = current()
    if context.owner is None:
        return None
    role, _ = context.owner
    for column in filter(table.has, _NAME_COLUMNS[role]):
        if column == "index" and _index_column_holds_values(table, context.names[role]):
            continue
        return column
    return None


def _index_column_holds_values(table: Table, index_names: Sequence[str]) -> bool:
    """In a table of year, index and cv, "index" heads the values and not the names."""
    if table.has("value") or not len(table) or table.numbered_columns():
        return False
    labels = set(table.labels("index", missing=True))
    return any(map(is_number, labels)) and not any(match_name(label, index_names) for label in labels)


def own_rows(table: Table) -> Table:
    """The rows of the fleet, index or series of tag F being read; all of them if the table does not say whose."""
    context = current()
    if context.tagged_fleets is not None:
        table = _rows_of_tagged_fleets(table, context.tagged_fleets)
    if context.age is not None and table.has("age"):
        table = table.take(table.integers("age", plus=True) == context.age)
        if any(map(is_plus_group, table.labels("age"))):
            check_tag_plus_group(table.source)
    column = name_column(table)
    if context.owner is None or column is None:
        return table
    return _rows_named(table, column, *context.owner)


def _rows_named(table: Table, column: str, role: str, name: str) -> Table:
    """The rows that bear this name. A row that bears a name unknown to the stock is refused."""
    context = current()
    table = table.without_totals(column, keep=context.known_names)
    labels = table.labels(column)
    owner_of = {
        label: match_name(label, context.names[role]) or match_name(label, context.known_names) for label in set(labels)
    }

    def describe(row: int) -> str:
        label = labels[row]
        group = "fleets" if role == "fleet" else "indices"
        heading = label if re.fullmatch(r"[\w-]+", label, re.ASCII) else quoted(label)
        return (
            f"{table.where(row)}: {role} {quoted(label)} is not in {context.source}. Add a [{group}.{heading}] section,"
            f" or leave its rows out with {how_to_ignore([label])}.{did_you_mean(label, context.names[role])}"
        )

    first_row_of_unknown: dict[str, int] = {}
    for row, label in enumerate(labels):
        if owner_of[label] is None:
            first_row_of_unknown.setdefault(label, row)
    refuse_each(list(first_row_of_unknown.values()), describe, table.source)
    return table.take(np.array([owner_of[label] == name for label in labels], bool))


def _rows_of_tagged_fleets(table: Table, covered: tuple[str, ...]) -> Table:
    """Rows of tag F that bear a fleet's name hold that fleet's F, and no other's, nor a sum of several."""
    context = current()
    for header, column in zip(table.headers, table.columns, strict=True):
        if match_name(header, context.ignored) or header in number_columns(table):
            continue
        labels = table.labels(column, missing=True)
        fleet_of = {label: match_name(label, context.names["fleet"]) for label in labels}
        named_fleets = [fleet for fleet in dict.fromkeys(fleet_of.values()) if fleet]
        if not named_fleets:
            continue
        if len(covered) == 1 and covered[0] in named_fleets:
            keep = np.array([fleet_of[label] == covered[0] for label in labels])
        else:
            keep = np.array([fleet_of[label] is None for label in labels])
        if not keep.any():
            raise InputError(
                f"{table.source}: column {quoted(header)} marks these rows as the F of {', '.join(named_fleets)}, but"
                f" they would be fitted as the F of {' plus '.join(covered)}. Give each fleet a series of its own, as"
                f" in fleets = [{quoted(named_fleets[0])}]; or, if that column means something else, list it under"
                " ignore."
            )
        table = table.take(keep)
    return table


def check_tag_plus_group(source: str) -> None:
    """Tag F is fitted age by age, so only the model's own plus group may be written like "6+"."""
    context = current()
    if context.age != context.ages[-1]:
        raise InputError(
            f'{source}: the F of ages "{context.age}+" would be fitted as that of age {context.age} alone. If all those'
            " ages have one F, remove the +. If it is their highest F, give it without an age."
        )


def rows_of_another(table: Table) -> str | None:
    """A message, if a column that is not read, such as "sector", gives these rows to another fleet or index."""
    context = current()
    if context.owner is None or name_column(table):
        return None
    role, name = context.owner
    others = [other for other in (*context.names[role], *context.ignored) if other != name]
    if not others:
        return None
    for header, column in zip(table.headers, table.columns, strict=True):
        if match_name(header, context.ignored):
            continue
        try:
            labels = table.labels(column, missing=True)
        except InputError:
            continue
        for label in dict.fromkeys(labels):
            if is_number(label) or label == name:
                continue
            if other := match_name(label, others):
                return (
                    f"{table.where(labels.index(label))}: column {quoted(header)} says that this row belongs to"
                    f' {other}, but {name} would read it too. Head that column "{role}", so that each takes only'
                    " its own rows; or, if it means something else, list it under ignore."
                )
    return None
