"""The likelihood profile of one parameter, and the interval that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from sca.estimation.descent import GRADIENT_LIMIT, better
from sca.estimation.estimate import Estimate
from sca.estimation.problem import Problem

MOST_DOUBLINGS = 24
# A profile that dips further than this below the fit has found a better optimum.
LEAST_GAIN = 1e-3


class Limit(NamedTuple):
    """One end of an interval. If the profile never rose enough, it is `open` and its value is the parameter's bound."""

    value: float
    open: bool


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


class _Refits:
    """Minima with one parameter held, each sought from the nearest one known and from the fit itself."""

    def __init__(self, problem: Problem, fit: Estimate, position: int) -> None:
        self.problem, self.fit, self.position = problem, fit, position
        self.others = np.arange(len(fit.x)) != position
        self.known: dict[float, tuple[float, bool, np.ndarray]] = {}

    def rise(self, value: float) -> float:
        if value not in self.known:
            good = [other for other, (rise, converged, _) in self.known.items() if converged and np.isfinite(rise)]
            nearest = [self.known[min(good, key=lambda other: abs(other - value))][2]] if good else []
            best = None
            for start in (*nearest, self.fit.x, self.problem.start):
                found = self.problem.minimise(np.where(self.others, start, value), self.others)
                best = found if best is None else better(best, found)
            assert best is not None
            # A value that the data rule out altogether is a sound point of the profile.
            ruled_out = best.objective == np.inf
            rise = best.objective - self.fit.objective
            self.known[value] = (rise, ruled_out or (np.isfinite(rise) and best.max_gradient < GRADIENT_LIMIT), best.x)
        return self.known[value][0]

    def limit(self, step: float, bound: float, threshold: float) -> Limit:
        inside = float(self.fit.x[self.position])

        def excess(value: float) -> float:
            rise = self.rise(value)
            return float(np.sqrt(np.clip(rise, 0.0, 1e6)) if np.isfinite(rise) else 1e3) - np.sqrt(threshold)

        for _ in range(MOST_DOUBLINGS):
            if inside == bound:
                break
            outside = min(inside + step, bound) if step > 0 else max(inside + step, bound)
            if excess(outside) > 0:
                if excess(inside) > 0:
                    return Limit(inside, False)
                return Limit(brentq(excess, inside, outside, xtol=1e-7 * abs(step)), False)
            inside, step = outside, 2 * step
        return Limit(bound, True)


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
    refits, threshold = _Refits(problem, fit, position), float(dispersion * chdtri(1, 1 - level) / 2)
    scale = max(abs(best), 0.1)
    variance = fit.covariance[position, position]
    step = min(float(np.sqrt(2 * threshold * variance)), scale) if variance > 0 else 0.1 * scale
    lower, upper = refits.limit(-step, lowest, threshold), refits.limit(step, highest, threshold)
    sound = all(converged for _, converged, _ in refits.known.values())
    if values is None:
        ends = [
            best + (sign * 10 * scale if limit.open else 1.3 * (limit.value - best))
            for sign, limit in ((-1, lower), (1, upper))
        ]
        low, high = max(ends[0], lowest), min(ends[1], highest)
        below = round((points - 1) * (0.5 if low < best < high else float(low < best)))
        values = np.r_[np.linspace(low, best, below + 1)[:-1], np.linspace(best, high, points - below)]
        values = np.r_[values, [limit.value for limit in (lower, upper) if not limit.open]]
    grid = np.unique(np.asarray(values, float))
    for value in sorted(grid.tolist(), key=lambda value: abs(value - best)):
        refits.rise(value)
    rise, converged, x = (np.array(column) for column in zip(*map(refits.known.get, grid.tolist()), strict=True))
    found_better = any(rise < -LEAST_GAIN for rise, _, _ in refits.known.values())
    return ParameterProfile(name, best, grid, rise, converged, x, threshold, lower, upper, sound, found_better)
