"""Find the slices of a study that hold no return where the other slices imply many.

A slice is all the cells at one level of a factor, such as a year of release, or at one level of each of two factors.
An empty one usually means that part of a table is missing.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from sca.tagging.data.returns import TELEMETRY_FATES, Returns

# An absence of returns is questioned if chance would give it less often than this.
RARE = 1e-4


def empty_slices(tags: Returns, used: np.ndarray) -> list[pd.DataFrame]:
    """The widest empty slices of the `used` cells, by one factor or by a pair.

    Each table has a column for each of its factors, and a row of levels for each slice.
    """
    factors = _factors(tags, used)
    observed = tags.counts.observed.sum(axis=1)[used]
    released = tags.released[tags.cells.cohort[used]]

    def expected_at_rate_of(stratum: np.ndarray) -> np.ndarray:
        return released * _total(observed, stratum) / np.maximum(_total(released, stratum), 1)

    # A cell is expected to return tags at the same rate as all the cells that come as long after release. A season is
    # compared with the same season of other years, so that a closed one expects no returns.
    comparable = tags.cells.at_large[used]
    if "season" in factors:
        comparable = _crossed(comparable, factors["season"])
    # Fish grow into and out of the fishery, so ages are kept apart unless a whole age is in question.
    expected_over_ages = expected_at_rate_of(comparable)
    expected_at_age = expected_at_rate_of(_crossed(comparable, factors["age"]))

    # Take the way of slicing that explains the most empty cells, and then look again among the cells that remain.
    slicings = [(name,) for name in factors] + list(combinations(factors, 2))
    remaining = np.ones(len(observed), bool)
    explained: dict[tuple[str, ...], np.ndarray] = {}
    while remaining.any():
        empty = {}
        for names in slicings:
            expected = expected_over_ages if names == ("age",) else expected_at_age
            empty[names] = _empty_cells(observed, np.where(remaining, expected, 0.0), [factors[name] for name in names])
        widest = max(empty, key=lambda names: np.sum(empty[names] & remaining))
        if not empty[widest].any():
            break
        explained[widest] = empty[widest] | explained.get(widest, False)
        remaining &= ~empty[widest]
    return [
        pd.DataFrame({name: factors[name][cells] for name in names}).drop_duplicates().sort_values(list(names))
        for names, cells in explained.items()
    ]


def _factors(tags: Returns, used: np.ndarray) -> dict[str, np.ndarray]:
    """Each used cell's level of each factor by which the study can be sliced."""
    cohort, period, per_year = tags.cells.cohort[used], tags.cells.period[used], tags.calendar.per_year
    factors = {"age": tags.age[cohort], "group": tags.group[cohort]}
    if tags.fates == TELEMETRY_FATES:
        return factors | {"period": period}
    factors |= {"release_year": tags.period[cohort] // per_year, "year": period // per_year}
    if per_year > 1:
        factors["season"] = period % per_year
    return factors


def _empty_cells(observed: np.ndarray, expected: np.ndarray, factors: list[np.ndarray]) -> np.ndarray:
    """The cells of the slices in which nothing was seen, though the Poisson chance of that, exp(-mean), is tiny."""
    slices = factors[0] if len(factors) == 1 else _crossed(*factors)
    expected_in_slice = _total(expected, slices)
    mean, n_tests = expected_in_slice, 1
    if len(factors) > 1:
        # A weak year or a poorly reported group expects fewer, as the rest of that year or group shows.
        for factor in factors:
            expected_in_rest = _total(expected, factor) - expected_in_slice
            mean = mean * np.minimum(_total(observed, factor) / np.maximum(expected_in_rest, 1), 1)
        n_tests = int(slices.max()) + 1  # among many slices, one is more easily empty by chance
    return (_total(observed, slices) == 0) & (mean > np.log(n_tests / RARE))


def _crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A code, counted from 0, for each pair of levels of two factors."""
    return pd.factorize(first.astype(np.int64) * (second.max(initial=0) + 1) + second)[0]


def _total(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each cell, the sum over the cells of its class."""
    return np.bincount(classes, values)[classes]
