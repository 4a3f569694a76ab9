"""Reading a stock's tag tables with the tagging package's reader, onto the stock's years and ages."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from sca.stock import sources
from sca.stock.tag_returns import READING, TABLES, Read, TagReturns
from sca.tables import InputError, Table
from sca.tables.errors import refuse_each
from sca.tagging.periods import Calendar
from sca.tagging.read_tags import read_returns, tag_table
from sca.tagging.settings import Tags
from sca.tagging.tabulation import MOST_AGES

# The reader words its messages for a study file.
_REWORDED = {
    r"^tags\.ages lists several ages, but the data have": "the model is by age, but the tag tables have",
    r"^tags\.ages: (fish were released at age \d+)\. Add that age": r"\1. Start the model younger",
    r"If ages have names, .*": "Give each age at release as a whole number.",
    r"Check the releases, time\.first, time\.last and only_ages": "Check the releases and only_ages",
    r"\btags\.(?=only_|fates|drop_within|releases\.$)": "",
    r"^tags: ": "",
    r", or use longer periods| or longer periods": "",
}


def read_tables(section: TagReturns) -> dict[str, Any]:
    """The section's tables, opened, and under "read" what they hold."""
    ages = sources.current().ages
    tables = {name: given for name in TABLES if (given := getattr(section, name)) is not None}
    options = {name: getattr(section, name) for name in READING}
    if section.read and all(isinstance(table, Table) for table in tables.values()):
        held, *basis = section.read.basis
        if basis == [options, ages] and held.keys() == tables.keys() and all(held[n] is tables[n] for n in held):
            return {}
    if not ({"fish", "returns"} & set(tables)):
        raise InputError("give either fish (a row for each tagged fish), or releases and returns.")
    if len(ages) > MOST_AGES:
        raise InputError(f"tag returns can be fitted with at most {MOST_AGES} ages. Use a younger plus group.")
    try:
        tables = {name: _open(given, name) for name, given in tables.items()}
        for table in tables.values():
            _check_columns(table, ages, section.only_ages)
        settings = {name: value for name, value in options.items() if name != "first_month"}
        returns = read_returns(Tags(**tables, **settings, ages=tuple(ages)), Calendar(1, section.first_month))
    except InputError as error:
        raise InputError(*map(_reworded, error.problems)) from None
    notes = tuple(note for note in returns.notes if "time.last" not in note)
    return {**tables, "read": Read((tables, options, ages), replace(returns, sectors=None, notes=notes))}


def _open(given: Any, name: str) -> Table:
    if isinstance(given, Mapping):
        if set(given) - {"table", "sheet"}:
            raise InputError(f'{name}: give a file, or a file and its sheet as {{ table = "tags.xlsx", sheet = "a" }}.')
        given = sources.open_table(given, name, ("release_year", "release_date", "release_age"))
    elif isinstance(given, str | PurePath):
        given = sources.current().folder / str(given).replace("\\", "/")
    return tag_table(given, name)


def _check_columns(table: Table, ages: range, only_ages: tuple[int, ...] | None) -> None:
    for column in ("release_period", "recovery_period"):
        if table.has(column):
            raise InputError(f"{table.source}: a stock has years, not numbered periods. Replace {column} with years.")
    labels = table.labels("release_age") if table.has("release_age") else []
    pooled = {
        label: int(found[1])
        for label in dict.fromkeys(labels)
        if (found := re.fullmatch(r"(\d{1,4})\s*\+", label)) and int(found[1]) < ages[-1]
    }
    refuse_each(
        [labels.index(label) for label, age in pooled.items() if only_ages is None or age in only_ages],
        lambda row: (
            f'{table.where(row)}: the age "{labels[row]}" pools ages that the model, with ages to {ages[-1]}+, keeps'
            " apart. Give those fish an age, or list the other ages in only_ages."
        ),
        table.source,
    )


def _reworded(problem: str) -> str:
    for pattern, replacement in _REWORDED.items():
        problem = re.sub(pattern, replacement, problem)
    return problem
