"""The likelihood profile of one free parameter, with limits that are solved for one refit after another.

The tag models use it. The profiles of a stock, whose refits run side by side, are in `sca.diagnostics.uncertainty`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from sca.estimation.descent import GRADIENT_LIMIT, better
from sca.estimation.estimate import Estimate
from sca.estimation.likelihood_ratio import LEAST_GAIN, Limit, OutwardSteps, rise_cutoff, solve_for_limit
from sca.estimation.problem import Problem

_STEP_GROWTH = 2.0
# The default values run to this multiple of the distance from the estimate to each limit.
_BEYOND_LIMIT = 1.3
# On a side that has no limit, they run this many times the parameter's magnitude.
_OPEN_REACH = 10


@dataclass(frozen=True)
class ParameterProfile:
    """All on the scale of estimation. `x` holds the free parameters at each value, the profiled one included."""

    name: str
    best: float
    values: np.ndarray
    rise: np.ndarray  # of the objective above the fit's
    converged: np.ndarray
    x: np.ndarray
    threshold: float  # the rise at the ends of the interval
    lower: Limit
    upper: Limit
    sound: bool  # every refit that located the interval converged
    found_better: bool


class _Point(NamedTuple):
    rise: float
    converged: bool
    x: np.ndarray


class _Refits:
    """The minima found so far with one parameter held at a value."""

    def __init__(self, problem: Problem, fit: Estimate, position: int) -> None:
        self.problem = problem
        self.fit = fit
        self.others = np.arange(len(fit.x)) != position
        self.points: dict[float, _Point] = {}

    def rise(self, value: float) -> float:
        if value not in self.points:
            self.points[value] = self._refit(value)
        return self.points[value].rise

    def _refit(self, value: float) -> _Point:
        minima = [self.problem.minimise(np.where(self.others, x, value), self.others) for x in self._starts(value)]
        best = reduce(better, minima)
        rise = best.objective - self.fit.objective
        # A value that the data rule out altogether is a sound point of the profile.
        is_ruled_out = best.objective == np.inf
        is_minimum = np.isfinite(rise) and best.max_gradient < GRADIENT_LIMIT
        return _Point(rise, is_ruled_out or is_minimum, best.x)

    def _starts(self, value: float) -> list[np.ndarray]:
        """The nearest converged point if there is one, the fit, and the model's starting values."""
        starts = [self.fit.x, self.problem.start]
        usable = [other for other, point in self.points.items() if point.converged and np.isfinite(point.rise)]
        if usable:
            nearest = min(usable, key=lambda other: abs(other - value))
            starts.insert(0, self.points[nearest].x)
        return starts


def profile(
    problem: Problem,
    fit: Estimate,
    name: str,
    values: Sequence[float] | np.ndarray | None = None,
    *,
    points: int = 21,
    level: float = 0.95,
    dispersion: float = 1.0,
) -> ParameterProfile:
    """Refit with the free parameter `name` held at each value; by default at its limits and `points` values.

    The interval holds the values that a likelihood-ratio test at `level` accepts, the ratio being divided by
    `dispersion`. Its ends are found by root finding, whatever the values. The fit needs no standard errors.
    """
    position = problem.parameters.free_names.index(name)
    best, lowest, highest = (float(vector[position]) for vector in (fit.x, problem.lower, problem.upper))
    if values is not None and not all(lowest <= value <= highest for value in values):
        raise ValueError(f"values of {name} must lie within its bounds")
    refits = _Refits(problem, fit, position)
    cutoff = rise_cutoff(level, dispersion)

    # The first step goes to where the normal approximation puts the limit.
    magnitude = max(abs(best), 0.1)
    variance = fit.covariance[position, position]
    step = min(float(np.sqrt(2 * cutoff * variance)), magnitude) if variance > 0 else 0.1 * magnitude
    lower = solve_for_limit(refits.rise, best, OutwardSteps(-step, _STEP_GROWTH, lowest), cutoff)
    upper = solve_for_limit(refits.rise, best, OutwardSteps(step, _STEP_GROWTH, highest), cutoff)
    sound = all(point.converged for point in refits.points.values())

    if values is None:
        first = max(_end_of_values(best, lower, -magnitude), lowest)
        last = min(_end_of_values(best, upper, magnitude), highest)
        limits = [limit.value for limit in (lower, upper) if not limit.open]
        values = [*_spread_about(best, first, last, points), *limits]
    grid = np.unique(np.asarray(values, float))
    # Working outwards gives each refit a near neighbour to start from.
    for value in sorted(grid.tolist(), key=lambda value: abs(value - best)):
        refits.rise(value)
    on_grid = [refits.points[value] for value in grid.tolist()]
    return ParameterProfile(
        name=name,
        best=best,
        values=grid,
        rise=np.array([point.rise for point in on_grid]),
        converged=np.array([point.converged for point in on_grid]),
        x=np.array([point.x for point in on_grid]),
        threshold=cutoff,
        lower=lower,
        upper=upper,
        sound=sound,
        found_better=any(point.rise < -LEAST_GAIN for point in refits.points.values()),
    )


def _end_of_values(best: float, limit: Limit, signed_magnitude: float) -> float:
    if limit.open:
        return best + _OPEN_REACH * signed_magnitude
    return best + _BEYOND_LIMIT * (limit.value - best)


def _spread_about(best: float, first: float, last: float, points: int) -> np.ndarray:
    """Values from `first` to `last` that include `best`, with half on each side of it unless it is at an end."""
    if first < best < last:
        n_below = round((points - 1) / 2)
    elif first < best:
        n_below = points - 1
    else:
        n_below = 0
    below = np.linspace(first, best, n_below + 1)[:-1]
    return np.concatenate([below, np.linspace(best, last, points - n_below)])
