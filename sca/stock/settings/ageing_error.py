"""Reading a matrix of ageing error: for each true age (rows), the share of fish that are read as each age (columns)."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from sca.stock.reading import columns, rows, sources
from sca.stock.reading.context import current
from sca.stock.reading.origins import origin_in, record
from sca.stock.reading.python_tables import has_row_numbers, is_series
from sca.stock.settings.schedule import SCHEMA
from sca.tables import InputError


def _read_ageing_error(given: Any) -> np.ndarray:
    """The matrix itself, or the standard deviation of a reading: one for all ages, or one for each."""
    ages = np.array(current().ages)
    if is_series(given) and given.index.nlevels == 1:
        given = _in_order_of_age(given, ages)
    if sources.is_table(given) or isinstance(given, Mapping):
        return _from_table(sources.as_source(given), ages)
    return _summing_to_one(_from_numbers(given, ages), ages)


def _in_order_of_age(deviations: Any, ages: np.ndarray) -> list[Any]:
    if has_row_numbers(deviations):
        return deviations.tolist()
    if set(deviations.index) != set(ages):
        raise InputError(f"a Series of standard deviations must be indexed by the model's ages, {ages[0]}-{ages[-1]}.")
    return deviations.sort_index().tolist()


def _from_table(source: Mapping[str, Any], ages: np.ndarray) -> np.ndarray:
    whole = sources.open_table(source, "ageing error", ["true_age"])
    table = rows.own_rows(whole)
    if not table.has("true_age") and table.has("age") and table.numbered_columns():
        table = table.rename({"true_age": "age"})
    column = columns.stated_column(table, source) or "value"
    if table.has("age"):
        tidy, value_columns = table, [column]
    else:
        tidy, value_columns = table.melt("age", "value"), list(table.numbered_columns().values())

    tidy.refuse_duplicates("true_age", "age")
    true_ages, read_ages = tidy.integers("true_age", plus=True), tidy.integers("age", plus=True)
    outside = np.flatnonzero(~np.isin(true_ages, ages) | ~np.isin(read_ages, ages))
    if len(outside):
        raise InputError(f"{tidy.where(outside[0])}: ages must lie within the model's, {ages[0]}-{ages[-1]}.")
    matrix = np.zeros((len(ages), len(ages)))
    matrix[true_ages - ages[0], read_ages - ages[0]] = tidy.numbers(column, minimum=0, maximum=1)
    return record(_summing_to_one(matrix, ages), origin_in(whole, source, table, value_columns))


def _from_numbers(given: Any, ages: np.ndarray) -> np.ndarray:
    n_ages = len(ages)
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.empty(0)
    if numbers.ndim == 0 and not isinstance(given, bool):
        numbers = np.full(n_ages, numbers)
    has_right_shape = numbers.shape in ((n_ages,), (n_ages, n_ages))
    if not has_right_shape or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(
            f"must be one standard deviation, or one for each of the model's {n_ages} ages, or a square matrix of"
            " that size, or the name of a file that holds the matrix."
        )
    if numbers.ndim == 2:
        return numbers
    return _from_standard_deviations(numbers, ages)


def _from_standard_deviations(deviations: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """A reading of true age a is normal about a, with standard deviation s(a), and is rounded to a whole age b:

        P(b | a) = Phi((b + 1/2 - a) / s(a)) - Phi((b - 1/2 - a) / s(a)).

    The first and the last age take the tails.
    """
    from scipy.special import ndtr

    edges = np.concatenate([[-np.inf], ages[:-1] + 0.5, [np.inf]])
    standardised = (edges - ages[:, None]) / np.maximum(deviations[:, None], 1e-9)
    return np.diff(ndtr(standardised))


def _summing_to_one(matrix: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Rescale rows that miss 1 only through rounding, and refuse any that miss it by more."""
    row_sums = matrix.sum(axis=1)
    row_misses, column_misses = np.abs(row_sums - 1), np.abs(matrix.sum(axis=0) - 1)
    if column_misses.max() < row_misses.max() / 2:
        allowed: float | np.ndarray = 0.011
        cure = "Rows must be true ages and columns the ages read, so transpose the matrix."
    else:
        # Rounding to two decimals moves each share by up to 0.005.
        allowed = np.clip(0.005 * (matrix > 0).sum(axis=1), 0.01, 0.03) + 0.001
        cure = "Correct that row: it gives the share of those fish that are read as each age."
    faulty = np.flatnonzero(row_misses > allowed)
    if len(faulty):
        row = faulty[0]
        raise InputError(
            f"in ageing_error, the readings of true age {ages[row]} add up to {row_sums[row]:.3g}, not 1. {cure}"
        )
    # A matrix that was rescaled once must come back unchanged when it is saved and read again.
    if row_misses.max() <= 1e-12:
        return matrix
    return matrix / row_sums[:, None]


AgeingError = Annotated[np.ndarray, PlainValidator(_read_ageing_error), SCHEMA]
