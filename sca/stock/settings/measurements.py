"""Observed numbers, labelled by year and perhaps by age, with their stated precision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sca.stock.limits import LARGEST_NUMBER, LIMITS
from sca.stock.reading import columns, sources
from sca.stock.reading.origins import Origin, origin_in, record
from sca.tables import InputError, Table
from sca.tables.errors import refuse_each

_LIKELY_COLUMNS = ("observed", "estimate", "index", "proportion", "count", "number", "numbers")


@dataclass(frozen=True, eq=False, repr=False)
class Measurements:
    """`values` is by year, or by year and age; NaN is missing. `precision` holds CVs, or each year's sample size."""

    years: np.ndarray
    ages: np.ndarray | None
    values: np.ndarray
    precision: np.ndarray
    source: str = "table"
    rows: np.ndarray | None = None  # each year's first row in the file
    plus_label: bool = False  # the oldest age was written like "6+"
    absent_cells: int = 0
    younger_plus_group: tuple[int, str] | None = None  # the youngest other age written so, and where

    def __post_init__(self) -> None:
        for array in (self.years, self.values, self.precision):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<{len(self.years)} years from {self.source}>"

    def where(self, position: int) -> str:
        return self.source if self.rows is None else f"{self.source}, row {self.rows[position]}"

    def take(self, keep: np.ndarray) -> "Measurements":
        rows = None if self.rows is None else self.rows[keep]
        return replace(
            self, years=self.years[keep], values=self.values[keep], precision=self.precision[keep], rows=rows
        )


def read_measurements(
    source: Mapping[str, Any], names: Sequence[str], by_age: bool, precision_name: str
) -> Measurements:
    """`names` are the headers that this kind of data usually has, besides "value"."""
    whole = sources.open_table(source, "data")
    # A stated cv or sample_size takes the place of the table's column.
    reads_precision = source.get(precision_name) is None

    def read() -> tuple[Measurements, Origin]:
        table = columns.own_rows(columns.rename_year(whole))
        stated = columns.stated_column(table, source)
        if not source.get("shared") and (problem := columns.rows_of_another(table)):
            raise InputError(problem)
        column = columns.value_column(table, stated, names, by_age, _LIKELY_COLUMNS)
        precision = columns.precision_column(table, column, precision_name)
        tidy, values, plus_label = _tidy(table, source, column, by_age)
        origin = origin_in(whole, source, table, values, precision if reads_precision else None)
        values_column = values[0] if tidy is table else "value"
        found = _measurements(tidy, values_column, precision, precision_name, by_age, plus_label)
        if by_age and tidy is not table:
            for age in columns.plus_group_headers(table):
                if age < max(table.numbered_columns()):
                    younger = (age, f"{table.source}, header")
                    found = replace(found, younger_plus_group=found.younger_plus_group or younger)
        return found, origin

    wanted = (tuple(names), by_age, precision_name, reads_precision)
    question = (sources.column_key(source), source.get("shared"), wanted)
    return record(*sources.recall(whole, question, read))


def _tidy(table: Table, source: Mapping[str, Any], column: str | None, by_age: bool) -> tuple[Table, list[str], bool]:
    """The table with one value in each row; the columns that held them; and whether the last was headed like "6+"."""
    one_age, across = sources.current().age, table.numbered_columns()
    if by_age and not table.has("age") and (across or column is None):
        return columns.tidy_ages(table), list(across.values()), max(across) in columns.plus_group_headers(table)
    if one_age in across and not table.has("age"):
        if one_age in columns.plus_group_headers(table):
            columns.refuse_plus_group(table.source)
        return columns.own_rows(columns.tidy_ages(table)), [across[one_age]], False
    if by_age and not table.has("year") and across:
        columns.tidy_ages(table)  # refuses a table with years across
    if column is None and not by_age and across:
        cure = "years. Transpose it, so that years run down"
        if table.has("year"):
            cure = "ages. Give totals here, and numbers at age as catch_at_age or at_age"
        raise InputError(f'{table.source}: one value a year is expected, under "value", but the columns are {cure}.')
    if column is None:
        table.require("year")
        columns.refuse_unknown_column(table, source, "value")
    return table, [column], False


def _measurements(
    table: Table, column: str, precision_column: str | None, precision_name: str, by_age: bool, plus_label: bool
) -> Measurements:
    keys = ("year", "age") if by_age else ("year",)
    table.require(*keys, column)
    table.refuse_duplicates(*keys)
    values = table.numbers(column, missing=True, maximum=LARGEST_NUMBER)
    refuse_each(
        np.flatnonzero(values < 0).tolist(),
        lambda row: (
            f"{table.where(row)}: {values[row]:g} is negative. If it is a code for missing, leave the cell empty."
        ),
        table.source,
    )
    precision = table.numbers(precision_column, True, minimum=0) if precision_column else np.full(len(table), np.nan)
    years, first_rows, positions = np.unique(table.integers("year"), return_index=True, return_inverse=True)
    rows = np.array(table.rows, int)[first_rows]
    if not by_age or not len(table):
        return Measurements(years, None, values[first_rows], precision[first_rows], table.source, rows)
    ages = table.integers("age", plus=True)
    for row in np.flatnonzero((ages < 0) | (ages > 2 * LIMITS["ages"]))[:1]:
        raise InputError(f"{table.where(row)}: {ages[row]} is not a possible age. Correct it.")
    if len(years) > 2 * LIMITS["years"]:
        raise InputError(f"{table.source}: {len(years):,} years is past the limit of {LIMITS['years']:,}.")
    is_plus = np.array([columns.is_plus_group(label) for label in table.labels("age")])
    plus_label = plus_label or bool(is_plus[ages == ages.max()].any())
    younger_plus_group = None
    if (younger := is_plus & (ages < ages.max())).any():
        row = int(np.flatnonzero(younger)[ages[younger].argmin()])
        younger_plus_group = (int(ages[row]), table.where(row))
    shape, cells = (len(years), int(np.ptp(ages)) + 1), (positions, ages - ages.min())
    is_composition = precision_name == "sample_size"
    grid = np.full(shape, 0.0 if is_composition else np.nan)
    grid[cells] = values
    if is_composition:
        _refuse_partial_years(table, values, positions, len(years))
        spread = _one_size_a_year(table, precision, positions, len(years))
    else:
        spread = np.full(shape, np.nan)
        spread[cells] = precision
    absent = grid.size - len(table) if is_composition else 0
    all_ages = np.arange(ages.min(), ages.max() + 1)
    return Measurements(years, all_ages, grid, spread, table.source, rows, plus_label, absent, younger_plus_group)


def _refuse_partial_years(table: Table, values: np.ndarray, positions: np.ndarray, n_years: int) -> None:
    sampled = np.bincount(positions, ~np.isnan(values), n_years) > 0
    years, ages = table.integers("year"), table.integers("age", plus=True)
    refuse_each(
        np.flatnonzero(np.isnan(values) & sampled[positions]).tolist(),
        lambda row: (
            f"{table.where(row)}: age {ages[row]} is missing from the composition of {years[row]}."
            " Write 0 if no fish had that age, or empty the whole year. If that year ends in a younger plus group,"
            " write 0 past it, and pool every year at that age with ages and plus_group."
        ),
        table.source,
    )


def _one_size_a_year(table: Table, sizes: np.ndarray, positions: np.ndarray, n_years: int) -> np.ndarray:
    largest = np.full(n_years, np.nan)
    np.fmax.at(largest, positions, sizes)
    refuse_each(
        np.flatnonzero(sizes < largest[positions]).tolist()[:1],
        lambda row: (
            f"{table.where(row)}: sample_size is {sizes[row]:g} here but {largest[positions[row]]:g} elsewhere in the"
            " same year. Give one size for the year's whole composition."
        ),
        table.source,
    )
    return largest
