"""Opening the table that a setting names.

A source is the settings that say where numbers are, such as { table = "data.xlsx", sheet = "catch" }.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from sca.stock.reading.context import current
from sca.stock.reading.python_tables import Axis, is_array, is_pandas, table_from_array, table_from_pandas
from sca.tables import InputError, Table, as_table, did_you_mean

# These only say where numbers are found, so they are no part of the stock that results.
SOURCE_KEYS = ("table", "sheet", "column")
# A row that holds one of these is the header, whatever titles stand above it.
_USUAL_HEADERS = ("year", "age", "value", "cv", "sample_size", "first_year")
_WITH_EXPONENT = re.compile(r"\d(\.\d+)?[eE]\+?0?\d")


class OpenedFile(str):
    """A file's name, with the tables that were read from it. An edit uses these, though the file may have changed."""

    sheets: dict[str | None, Table]


class CarriedOver(str):
    """A sheet or a column that was named for another table. It applies to the new table only if that has it."""


def is_table(value: Any) -> bool:
    """Whether this is a table with labels, or the name of a file that holds one."""
    return isinstance(value, str | PurePath | Table) or is_pandas(value)


def is_data(value: Any) -> bool:
    """Whether this can stand for a table of observations. Those are always by year, so an array will do."""
    return is_table(value) or is_array(value)


def as_source(given: Any) -> Mapping[str, Any]:
    """A table alone, or with its sheet and column and nothing else."""
    source = given if isinstance(given, Mapping) else {"table": given}
    for key in source:
        if key not in SOURCE_KEYS:
            raise InputError(f'there is no setting "{key}".{did_you_mean(str(key), SOURCE_KEYS)}')
    return source


def column_key(source: Mapping[str, Any]) -> Hashable:
    """The stated column, in the form in which `recall` uses it to look up what was read before."""
    column = source.get("column")
    return column, isinstance(column, CarriedOver)


def path_of(file: str | PurePath) -> Path:
    """Where a file is, though its name was typed with Windows' backslashes."""
    return current().folder / str(file).replace("\\", "/")


def open_table(
    source: Mapping[str, Any], name: str, expect: Sequence[str] = (), unlabelled_by: Axis | None = None
) -> Table:
    """The table under the key "table": a path from the stock's folder, a DataFrame, a Series or an array.

    Messages call a table that has no file by `name`. `expect` holds headers that help to find a file's header row.
    `unlabelled_by` says what values without labels run over.
    """
    given, sheet = source.get("table"), source.get("sheet")
    is_array_by_year = is_array(given) and unlabelled_by == "year"
    if given is None or not (is_table(given) or is_array_by_year):
        raise InputError(
            'name the file that holds these data, as in table = "data.csv". In Python, give a Series or a DataFrame.'
        )
    for key in ("sheet", "column"):
        if not isinstance(source.get(key), str | None):
            raise InputError(f"{key} must be text in quotes.")
    if isinstance(given, Table):
        return given
    if not isinstance(given, str | PurePath):
        return _open_python_value(given, name, unlabelled_by)
    try:
        return _open_file(given, sheet, expect)
    except InputError:
        if not isinstance(sheet, CarriedOver):
            raise
        return _open_file(given, None, expect)


def open_data(source: Mapping[str, Any]) -> Table:
    """A table of observations."""
    return open_table(source, "data", unlabelled_by="year")


def _open_python_value(given: Any, name: str, unlabelled_by: Axis | None) -> Table:
    """Every setting that is given the same object gets the same table, so that shared cells can be noticed."""
    labelled = current().labelled
    if id(given) not in labelled:
        table = table_from_pandas(given, name, unlabelled_by) if is_pandas(given) else table_from_array(given, name)
        labelled[id(given)] = (given, table)
    _, table = labelled[id(given)]
    return table


def _open_file(file: str | PurePath, sheet: str | None, expect: Sequence[str]) -> Table:
    """Each sheet of a file is read once, however many settings name it."""
    if isinstance(file, OpenedFile) and sheet in file.sheets:
        return file.sheets[sheet]
    files, key = current().files, (str(file), sheet)
    if key not in files:
        try:
            table = as_table(path_of(file), sheet=sheet, expect=(*_USUAL_HEADERS, *expect))
            files[key] = _with_plain_ages(table)
        except InputError as error:
            files[key] = error
    outcome = files[key]
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _with_plain_ages(table: Table) -> Table:
    """A sheet that is formatted for exponents writes the ages in its header that way too: 2.00E+00 for age 2."""
    numbers = {header: float(header) for header in table.headers if _WITH_EXPONENT.fullmatch(header)}
    header_by_age = {str(int(number)): header for header, number in numbers.items() if number.is_integer()}
    if header_by_age and len(header_by_age) == len(numbers):
        return table.rename(header_by_age)
    return table
