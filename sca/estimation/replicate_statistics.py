"""Bias, spread and coverage, from refits to many data sets that were simulated from a known truth.

The first axis of an array of estimates runs over the replicates. Bias is that of the median, since a few wild refits
would swamp a mean.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Spread(NamedTuple):
    """Of the estimates over the replicates. `lower` and `upper` are their 2.5% and 97.5% points."""

    lower: np.ndarray
    median: np.ndarray
    upper: np.ndarray
    sd: np.ndarray


def spread_of(estimates: np.ndarray, *, skip_missing: bool = False) -> Spread:
    """NaN where there are too few replicates, and where any estimate is NaN unless `skip_missing` is set."""
    quantile: Callable[..., Any] = np.nanquantile if skip_missing else np.quantile
    std: Callable[..., Any] = np.nanstd if skip_missing else np.std
    spread = Spread(*np.full((4, *estimates.shape[1:]), np.nan))
    # Many replicates are stored in single precision, so they are converted one slice at a time to spare memory.
    for row in range(estimates.shape[1]):
        values = estimates[:, row].astype(float)
        count = np.max(np.sum(~np.isnan(values), axis=0))
        if count >= 1:
            spread.lower[row], spread.median[row], spread.upper[row] = quantile(values, [0.025, 0.5, 0.975], axis=0)
        if count >= 2:
            spread.sd[row] = std(values, axis=0, ddof=1)
    return spread


def relative_difference(value: Any, reference: Any) -> np.ndarray:
    """value / reference - 1, or NaN where the reference is 0. From the median and the truth, this is the bias."""
    value, reference = np.asarray(value, float), np.asarray(reference, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(reference != 0, value / reference - 1, np.nan)


def covers(lower: np.ndarray, upper: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Whether each interval holds the truth. One with a missing limit does not."""
    return (lower <= truth) & (truth <= upper)


def coverage(n_covered: Any, n_tested: Any) -> np.ndarray:
    """The share of tested intervals that hold the truth; NaN if none was tested."""
    return n_covered / np.where(n_tested > 0, n_tested, np.nan)


def coverage_error(replicates: int, level: float = 0.95) -> float:
    """The Monte Carlo standard error of one coverage, if the intervals are right: that of a binomial share."""
    return float(np.sqrt(level * (1 - level) / replicates))
