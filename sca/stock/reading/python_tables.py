"""Turning a DataFrame, a Series or an array into a table whose rows are labelled by year or by age."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from sca.stock.reading.context import current
from sca.tables import InputError, Table, as_table, match_name

Axis = Literal["year", "age"]

_LABEL_COLUMNS = ("year", "years", "yr", "first_year", "age", "true_age")
HOW_TO_LABEL = 'pd.Series(values, index=years).rename_axis("year") or pd.Series(values, index=ages).rename_axis("age")'


class ArrayValues(list):
    """The values of a one-dimensional array. Unlike a stock file's list, they may have been meant by year."""


def is_pandas(value: Any) -> bool:
    """Whether this is a DataFrame or a Series. pandas is slow to import, and a stock read from files needs none."""
    return hasattr(value, "to_csv")


def is_series(value: Any) -> bool:
    return is_pandas(value) and value.ndim == 1


def is_array(value: Any) -> bool:
    """Whether these are values without labels."""
    return isinstance(value, list | tuple | range | np.ndarray)


def has_row_numbers(series: Any) -> bool:
    """Whether the index is the 0, 1, 2... that pandas supplies when it is given none."""
    return series.index.names == [None] and series.index.tolist() == list(range(len(series)))


def refuse_unsorted_series(value: Any) -> None:
    """For a place where values are taken by position, so that a Series out of order would be misread."""
    if is_series(value) and value.index.dtype.kind in "iuf" and not value.index.is_monotonic_increasing:
        raise InputError(
            "A Series inside a list is read by position, but the labels of this one are not in rising order."
            " Give series.sort_index()."
        )


def as_numbers(given: Any) -> np.ndarray | None:
    """An array of floats; or None if the values are ragged, or hold text, true or false."""
    try:
        values = np.array(given)
    except ValueError:
        return None
    # numpy takes true for 1 when it stands among numbers.
    has_booleans = isinstance(given, list) and any(isinstance(value, bool) for value in given)
    if values.dtype.kind not in "iuf" or has_booleans:
        return None
    return values.astype(float)


def read_by_age_notice(name: str, count: int) -> str:
    return (
        f"{name} has {count} values without labels, and the model has {count} years too. They are read by age."
        f" To say which is meant, give {HOW_TO_LABEL}."
    )


def table_from_array(given: Any, name: str) -> Table:
    """One value for each of the model's years, or a row for each year and a column for each age. NaN is missing."""
    import pandas as pd

    years, ages = current().years, current().ages
    values = as_numbers(given)
    if values is None:
        raise InputError("must be a file name, a DataFrame, a Series, or an array of numbers with NaN for missing.")
    index = pd.Index(years, name="year")
    if values.shape == (len(years),):
        return as_table(pd.DataFrame({"value": values}, index), f"the {name} table")
    if values.shape == (len(years), len(ages)):
        return as_table(pd.DataFrame(values, index, ages), f"the {name} table")
    raise InputError(
        f"has {' by '.join(map(str, values.shape))} values without labels, but {len(years)} (one for each year) or"
        f" {len(years)} by {len(ages)} (years by ages) are expected. For other years or ages, give a Series or a"
        " DataFrame with the years as its index."
    )


def table_from_pandas(given: Any, name: str, unlabelled_by: Axis | None) -> Table:
    """The cells of a DataFrame or a Series. An unnamed index of years or ages becomes a column.

    `unlabelled_by` says what the values of a Series run over, if its index holds only row numbers.
    """
    source = f"the {name} table"
    frame = given.to_frame("value") if is_series(given) else given
    if not _needs_labels(frame):
        table = as_table(frame, source)
        if unlabelled_by is not None and (notice := _lone_label_notice(frame, name, is_series(given))):
            return _with_notice(table, notice)
        return table

    axis = axis_of(frame, current().years, current().ages)
    if is_series(given) and has_row_numbers(given) and axis != "year":
        if unlabelled_by == "year":
            return table_from_array(given.to_numpy(na_value=np.nan), name)
        if unlabelled_by == "age":
            return _table_by_age(frame, name)
    if axis is not None:
        return as_table(frame.rename_axis(axis), source)
    if is_series(given):
        raise InputError(f"the index of this Series does not show whether it holds years or ages. Give {HOW_TO_LABEL}.")
    return as_table(frame, source)


def _names_its_labels(frame: Any) -> bool:
    """Whether it has a named index, or a column of years or ages."""
    has_label_column = any(match_name(str(column), _LABEL_COLUMNS) for column in frame)
    return frame.index.names != [None] or has_label_column


def _needs_labels(frame: Any) -> bool:
    """Whether there are several rows, and no name says which year or age each is for."""
    return len(frame) > 1 and not _names_its_labels(frame)


def _lone_label_notice(frame: Any, name: str, may_be_age: bool) -> str | None:
    """A single row serves for all years and ages, which is a surprise if its index looks like one year or age."""
    if len(frame) != 1 or _names_its_labels(frame) or has_row_numbers(frame) or frame.index.dtype.kind not in "iuf":
        return None
    label = frame.index[0]
    if label in current().years:
        axis = "year"
    elif may_be_age and label in current().ages:
        axis = "age"
    else:
        return None
    return (
        f"{name} has one row, with the index {label:g}. It is used for every {axis}, and not for that {axis} alone."
        f" If other {axis}s differ, give a row for each."
    )


def _with_notice(table: Table, notice: str) -> Table:
    return replace(table, notes=(*table.notes, notice))


def axis_of(frame: Any, years: range, ages: range) -> Axis | None:
    """What the unnamed index of a frame that needs labels holds; None if it could be years or ages, or is neither."""
    index = frame.index
    if not _needs_labels(frame) or index.dtype.kind not in "iuf" or index.hasnans:
        return None
    labels = set(index.tolist())
    are_ages = labels == set(range(ages[0], ages[0] + len(labels)))
    if labels <= set(years):
        return None if are_ages else "year"
    if are_ages:
        return "age"
    # Data may run past the model's years. Row numbers may overlap them too, but they start at 0.
    if labels & set(years) and 0 not in labels:
        return "year"
    return None


def _table_by_age(frame: Any, name: str) -> Table:
    """Known values that have only row numbers are counted from the model's first age."""
    context, count = current(), len(frame)
    if count not in context.lengths_by_age:
        raise InputError(
            f"this Series has {count} values and no labels, but {len(context.ages)} (one for each age) are expected."
            f" To label them, give {HOW_TO_LABEL}."
        )
    first_age = context.ages[0]
    could_be_by_year = count == len(context.years)
    # If the ages start at 0, the index does hold them.
    if could_be_by_year and first_age != 0:
        raise InputError(f"these {count} values have no labels, and could be by year or by age. Give {HOW_TO_LABEL}.")
    by_age = frame.set_axis(range(first_age, first_age + count)).rename_axis("age")
    table = as_table(by_age, f"the {name} table")
    if could_be_by_year:
        return _with_notice(table, read_by_age_notice(name, count))
    if first_age != 0:
        # The index may equally be ages that start at 0, in which case every value has moved to an older age.
        notice = (
            f"{name} is a Series indexed 0-{count - 1}. Those are taken for row numbers, so its values are read as"
            f" ages {first_age}-{first_age + count - 1}. To say which ages are meant, give"
            ' pd.Series(values, index=ages).rename_axis("age").'
        )
        return _with_notice(table, notice)
    return table
