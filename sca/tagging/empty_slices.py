"""Slices of a study that hold no return where the other slices imply many, as when part of a table is missing."""

from itertools import combinations

import numpy as np
import pandas as pd

from sca.tagging.returns import TELEMETRY_FATES, Returns

# An absence of returns is questioned if chance would give it less often than this.
RARE = 1e-4


def empty_slices(tags: Returns, used: np.ndarray) -> list[pd.DataFrame]:
    """The widest empty slices of the `used` cells, by one factor or by a pair.

    Each table has a column for each of its factors, and a row of levels for each slice.
    """
    cells, per_year = tags.cells, tags.calendar.per_year
    cohort, period = cells.cohort[used], cells.period[used]
    seen, exposed = tags.counts.observed.sum(axis=1)[used], tags.released[cohort]
    factors = {"age": tags.age[cohort], "group": tags.group[cohort]}
    alike = cells.at_large[used]
    if tags.fates == TELEMETRY_FATES:
        factors["period"] = period
    else:
        factors |= {"release_year": tags.period[cohort] // per_year, "year": period // per_year}
        if per_year > 1:
            # A season is compared with the same season of other years, so a closed one expects no returns.
            factors["season"] = period % per_year
            alike = _crossed(alike, factors["season"])

    def due_at_rate_of(stratum: np.ndarray) -> np.ndarray:
        return exposed * _total(seen, stratum) / np.maximum(_total(exposed, stratum), 1)

    # The number that each cell would hold at the rate of return of all the cells as long after release. Fish grow
    # into and out of the fishery, so ages are kept apart unless a whole age is in question.
    due_at_any_age, due_at_age = due_at_rate_of(alike), due_at_rate_of(_crossed(alike, factors["age"]))
    slicings = [(name,) for name in factors] + list(combinations(factors, 2))
    unnamed = np.ones(len(seen), bool)
    found: dict[tuple[str, ...], np.ndarray] = {}
    while unnamed.any():
        empty = {
            names: _empty_cells(
                seen, unnamed * (due_at_any_age if names == ("age",) else due_at_age), [factors[name] for name in names]
            )
            for names in slicings
        }
        widest = max(empty, key=lambda names: np.sum(empty[names] & unnamed))
        if not empty[widest].any():
            break
        found[widest] = empty[widest] | found.get(widest, False)
        unnamed &= ~empty[widest]
    return [
        pd.DataFrame({name: factors[name][chosen] for name in names}).drop_duplicates().sort_values(list(names))
        for names, chosen in found.items()
    ]


def _empty_cells(seen: np.ndarray, due: np.ndarray, factors: list[np.ndarray]) -> np.ndarray:
    """The cells of the slices in which nothing was seen, though a Poisson count would rarely be 0."""
    slices = factors[0] if len(factors) == 1 else _crossed(*factors)
    empty, due_in_slice = _total(seen, slices) == 0, _total(due, slices)
    expected, chances = due_in_slice, 1
    if len(factors) > 1:
        # A weak year or a poorly reported group expects fewer, as the rest of that year or group shows.
        for factor in factors:
            due_in_rest = _total(due, factor) - due_in_slice
            expected = expected * np.minimum(_total(seen, factor) / np.maximum(due_in_rest, 1), 1)
        chances = int(slices.max()) + 1  # among many slices, one is more easily empty by chance
    return empty & (expected > np.log(chances / RARE))


def _crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return pd.factorize(first.astype(np.int64) * (second.max(initial=0) + 1) + second)[0]


def _total(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each cell, the sum over the cells of its class."""
    return np.bincount(classes, values)[classes]
