"""Which rows and columns of a table belong to the fleet or index that is reading it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Any, NoReturn

import numpy as np

from sca.stock.reading.sources import CarriedOver, current
from sca.tables import InputError, Table, did_you_mean, match_name
from sca.tables.cells import is_missing, is_number
from sca.tables.errors import refuse_each
from sca.tables.names import normalise, quoted
from sca.tables.table import column_number

# The headers under which each measure of precision may stand.
PRECISION_HEADERS = {"cv": ("cv",), "sample_size": ("sample_size", "effective_sample_size", "ess", "neff")}
# Words that show a column to hold the error of a value, whether or not it can be read as a CV.
ERROR_WORDS = ("cv", "se", "pse", "rse", "sd", "stderr")
_OWNER_COLUMNS = {"fleet": ("fleet",), "index": ("survey", "index", "fleet")}
# A fleet may be called by one of these names, but such a column is not that fleet's.
_RESERVED = ("year", "first_year", "age", "cv", "sample_size", "fleet", "index", "survey")


def header_of(table: Table, column: str) -> str:
    """The column's header, as the user typed it."""
    return table.headers[table.columns.index(str(match_name(normalise(column), table.columns)))]


def letters(header: str) -> str:
    """A header without its case, spaces and marks, so that "Seine (CV)" and "Seine.cv" are spelled alike."""
    return re.sub(r"[\W_]", "", normalise(header))


def measures_error(header: str) -> bool:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", header).lower())
    return any(word in ERROR_WORDS for word in words) or letters(header).endswith("cv")


def is_named_for(header: str, name: str, words: Sequence[str]) -> bool:
    """Whether a header is a name with one of these words before or after it, as "CV Seine" is."""
    stem = letters(name)
    return any(letters(header) in (stem + word, word + stem, f"{word}of{stem}") for word in map(letters, words))


def number_columns(table: Table) -> list[str]:
    """The headers of the columns in which most filled cells are numbers."""
    found = []
    for header, column in zip(table.headers, table.columns, strict=True):
        filled = [cell for cell in set(table._column(column)) if not is_missing(cell)]
        if filled and 2 * sum(map(is_number, filled)) >= len(filled):
            found.append(header)
    return found


def how_to_ignore(names: Sequence[str]) -> str:
    return f"ignore = [{', '.join(map(quoted, names))}], above the first [section] of the stock file"


def own_rows(table: Table) -> Table:
    """The rows of the fleet or index being read; all of them if the table has no column of names."""
    context = current()
    if context.tagged_fleets is not None:
        table = _rows_of_tagged_fleets(table, context.tagged_fleets)
    if context.age is not None and table.has("age"):
        table = table.take(table.integers("age", plus=True) == context.age)
        if any(map(is_plus_group, table.labels("age"))):
            refuse_plus_group(table.source)
    column = name_column(table)
    if context.owner is None or column is None:
        return table
    kind, name = context.owner
    table = table.without_totals(column, keep=context.known_names)
    labels = table.labels(column)
    matches = {
        label: match_name(label, context.names[kind]) or match_name(label, context.known_names) for label in set(labels)
    }

    def describe(row: int) -> str:
        label, group = quoted(labels[row]), "fleets" if kind == "fleet" else "indices"
        heading = labels[row] if re.fullmatch(r"[\w-]+", labels[row], re.ASCII) else label
        return (
            f"{table.where(row)}: {kind} {label} is not in {context.source}. Add a [{group}.{heading}] section, or"
            f" leave its rows out with {how_to_ignore([labels[row]])}.{did_you_mean(labels[row], context.names[kind])}"
        )

    strangers = {label: row for row, label in reversed(list(enumerate(labels))) if matches[label] is None}
    refuse_each(sorted(strangers.values()), describe, table.source)
    return table.take(np.array([matches[label] == name for label in labels], bool))


def _rows_of_tagged_fleets(table: Table, covered: tuple[str, ...]) -> Table:
    """Rows of tag F that bear a fleet's name hold that fleet's F, and no other's, nor a sum of several."""
    context = current()
    for header, column in zip(table.headers, table.columns, strict=True):
        if match_name(header, context.ignored) or header in number_columns(table):
            continue
        labels = table.labels(column, missing=True)
        fleet_of = {label: match_name(label, context.names["fleet"]) for label in labels}
        marked = [fleet for fleet in dict.fromkeys(fleet_of.values()) if fleet]
        if not marked:
            continue
        if len(covered) == 1 and covered[0] in marked:
            own = np.array([fleet_of[label] == covered[0] for label in labels])
        else:
            own = np.array([fleet_of[label] is None for label in labels])
        if not own.any():
            raise InputError(
                f"{table.source}: column {quoted(header)} marks these rows as the F of {', '.join(marked)}, but they"
                f" would be fitted as the F of {' plus '.join(covered)}. Give each fleet a series of its own, as in"
                f" fleets = [{quoted(marked[0])}]; or, if that column means something else, list it under ignore."
            )
        table = table.take(own)
    return table


def is_plus_group(age: str) -> bool:
    return re.search(r"(\+|plus|\d_?p)$", normalise(age)) is not None


def plus_group_headers(table: Table) -> dict[int, str]:
    """The headers of a wide table that mark a plus group, by age."""
    headers = {age: header_of(table, column) for age, column in table.numbered_columns().items()}
    # R saves "5+" as "X5.", and other tools as "x5_". A mark that the first age has too means something else.
    renamed = [age for age, header in headers.items() if header.endswith((".", "_"))]
    if renamed and renamed[0] == min(headers):
        renamed = []
    return {age: header for age, header in headers.items() if age in renamed or is_plus_group(header)}


def refuse_plus_group(source: str) -> None:
    """Tag F is fitted age by age, so only the model's own plus group may be written like "6+"."""
    context = current()
    if context.age != context.ages[-1]:
        raise InputError(
            f'{source}: the F of ages "{context.age}+" would be fitted as that of age {context.age} alone. If all those'
            " ages have one F, remove the +. If it is their highest F, give it without an age."
        )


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


def rows_of_another(table: Table) -> str | None:
    """A message, if a column that is not read, such as "sector", gives these rows to another fleet or index."""
    context = current()
    if context.owner is None or name_column(table):
        return None
    kind, name = context.owner
    others = [other for other in (*context.names[kind], *context.ignored) if other != name]
    for header, column in zip(table.headers, table.columns, strict=True):
        if not others or match_name(header, context.ignored):
            continue
        with suppress(InputError):
            labels = table.labels(column, missing=True)
            for label in dict.fromkeys(labels):
                if not is_number(label) and label != name and (other := match_name(label, others)):
                    return (
                        f"{table.where(labels.index(label))}: column {quoted(header)} says that this row belongs to"
                        f' {other}, but {name} would read it too. Head that column "{kind}", so that each takes only'
                        f" its own rows; or, if it means something else, list it under ignore."
                    )
    return None


def own_column(table: Table, by_age: bool) -> str | None:
    """The column headed by the fleet's or index's name, in a table with one for each."""
    owner = current().owner
    if owner is None or name_column(table) or match_name(owner[1], _RESERVED) or not table.has(owner[1]):
        return None
    is_an_age = by_age and not table.has("age") and column_number(owner[1]) is not None
    return None if is_an_age else owner[1]


def stated_column(table: Table, source: Mapping[str, Any]) -> str | None:
    column = source.get("column")
    return None if isinstance(column, CarriedOver) and not table.has(column) else column


def value_column(
    table: Table, stated: str | None, names: Sequence[str], by_age: bool, likely: Sequence[str] = ()
) -> str | None:
    """The column that holds the numbers, or None if the table is wide. A `likely` name counts only if it is alone."""
    if stated is not None:
        table.require(stated)
        return stated
    if column := own_column(table, by_age) or next(filter(table.has, (*names, "value")), None):
        return column
    found = [name for name in likely if table.has(name) and name != name_column(table)]
    if len(found) > 1 and not (by_age and table.numbered_columns()):
        raise InputError(
            f"{table.source}: the values could be in column {' or '.join(map(quoted, found))}."
            f' Say which, as in {{ table = "...", column = "{found[0]}" }}.'
        )
    return found[0] if found else None


def precision_column(table: Table, values: str | None, precision: str) -> str | None:
    """The column of CVs or sample sizes: the one named for these values or for their owner, or else the plain one."""
    owner, words = current().owner, PRECISION_HEADERS[precision]
    names = [values] if values else []
    if owner and not name_column(table):
        names.append(owner[1])
    for name in names:
        if table.has(f"{name}_{precision}"):
            return f"{name}_{precision}"
        for header, column in zip(table.headers, table.columns, strict=True):
            if is_named_for(header, name, words):
                return column
    return next(filter(table.has, words), None)


def refuse_unknown_column(table: Table, source: Mapping[str, Any], usual: str) -> NoReturn:
    """No header shows which column holds the values, so offer those that could."""
    context = current()
    wanted = [context.owner[1], usual] if context.owner and not name_column(table) else [usual]
    taken = (*_RESERVED, *PRECISION_HEADERS["sample_size"], *context.known_names)
    spare = [header for header in number_columns(table) if not measures_error(header) and not match_name(header, taken)]
    # The message opens with a quoted name, so that the setting's own name is put before it.
    problem = f"there is no column {' or '.join(map(quoted, wanted))} in {table.source}."
    if not spare:
        raise InputError(f"{problem} Add it.")
    # Abbreviations keep their first letters, as "Comm (t)" does.
    spare.sort(key=lambda header: not any(letters(header)[:3] == letters(name)[:3] for name in wanted))
    place = f'table = "{source["table"]}"' if isinstance(source["table"], str | PurePath) else "table = ..."
    if source.get("sheet"):
        place += f', sheet = "{source["sheet"]}"'
    others = f" Other columns of numbers: {', '.join(map(quoted, spare[1:9]))}." if spare[1:] else ""
    raise InputError(f"{problem} Say which column to read, as in {{ {place}, column = {quoted(spare[0])} }}.{others}")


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
