"""Reading a stock's tag tables with the tagging package's reader, onto the stock's years and ages."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import PurePath
from typing import Any

from sca.stock.reading import sources
from sca.tables import InputError, Table
from sca.tables.errors import refuse_each
from sca.tagging.data.periods import Calendar
from sca.tagging.data.returns import Returns
from sca.tagging.data.settings import Tags
from sca.tagging.reading.read_tags import pooled_ages, read_returns, tag_headers, tag_table
from sca.tagging.reading.tabulation import MOST_AGES

# That reader words its messages for a tag study's file. These patterns put them in the terms of a stock file.
_REWORDED = {
    r"^tags\.ages lists several ages, but the data have": "the model is by age, but the tag tables have",
    r"^tags\.ages: (fish were released at age \d+)\. Add that age": r"\1. Start the model younger",
    r"If ages have names, .*": "Give each age at release as a whole number.",
    r"Check the releases, time\.first, time\.last and only_ages": "Check the releases and only_ages",
    r"\btags\.(?=only_|fates|drop_within|releases\.$)": "",
    r"^tags: ": "",
    r"with time\.last": "with last_year",
    r", or use longer periods| or longer periods": "",
}


def read_tag_tables(given: dict[str, Any], options: dict[str, Any], ages: range) -> tuple[dict[str, Table], Returns]:
    """The tables, opened, and what they hold.

    `given` holds the settings fish, releases and returns, as far as they are stated. `options` holds the settings that
    act as the tables are read.
    """
    if "fish" not in given and "returns" not in given:
        raise InputError("give either fish (a row for each tagged fish), or releases and returns.")
    if len(ages) > MOST_AGES:
        raise InputError(f"tag returns can be fitted with at most {MOST_AGES} ages. Use a younger plus group.")
    try:
        tables = {name: _open(table, name) for name, table in given.items()}
        return tables, returns_in(tables, options, ages)
    except InputError as error:
        raise InputError(*map(_reworded, error.problems)) from None


def returns_in(
    tables: dict[str, Table], options: dict[str, Any], ages: range, drop_until: int | None = None
) -> Returns:
    """What the opened tables hold. `drop_within_days` leaves out no fish for a recovery after the year `drop_until`."""
    hashable_options = options | {"fates": tuple(options["fates"].items())}
    table_notes = tuple(table.notes for table in tables.values())
    return _cached_returns(tuple(tables.items()), table_notes, ages, drop_until, **hashable_options)


@lru_cache(maxsize=4)
def _cached_returns(
    tables: tuple[tuple[str, Table], ...],
    table_notes: tuple[tuple[str, ...], ...],
    ages: range,
    drop_until: int | None,
    first_month: int,
    fates: tuple[tuple[str, Any], ...],
    **options: Any,
) -> Returns:
    """Cached, because every edit of a stock comes here with the same tables.

    Two tables count as equal whatever their notes, so `table_notes` is passed only to tell such tables apart.
    """
    for _, table in tables:
        _check_columns(table, ages, options["only_ages"])
    options.update(tables)
    settings = Tags(**options, fates=dict(fates), ages=tuple(ages))
    returns = read_returns(settings, Calendar(1, first_month), drop_until=drop_until)
    notes = tuple(_reworded(note) for note in returns.notes if "see time.last" not in note)
    return replace(returns, sectors=None, notes=notes)


def _open(given: Any, name: str) -> Table:
    if isinstance(given, str | PurePath):
        given = {"table": given}
    if isinstance(given, Mapping):
        if set(given) - {"table", "sheet"}:
            raise InputError(f'{name}: give a file, or a file and its sheet as {{ table = "tags.xlsx", sheet = "a" }}.')
        given = sources.open_table(given, name, tag_headers(name))
    return tag_table(given, name)


def _check_columns(table: Table, ages: range, only_ages: tuple[int, ...] | None) -> None:
    for column in ("release_period", "recovery_period"):
        if table.has(column):
            raise InputError(f"{table.source}: a stock has years, not numbered periods. Replace {column} with years.")
    # An age such as "4+" cannot be placed in a model that keeps ages 4 and 5 apart.
    pooled = {row: label for label, row in pooled_ages(table, ages[-1], only_ages).items()}
    refuse_each(
        list(pooled),
        lambda row: (
            f'{table.where(row)}: the age "{pooled[row]}" pools ages that the model, with ages to {ages[-1]}+, keeps'
            " apart. Give those fish an age, or list the other ages in only_ages."
        ),
        table.source,
    )


def _reworded(problem: str) -> str:
    for pattern, replacement in _REWORDED.items():
        problem = re.sub(pattern, replacement, problem)
    return problem
