"""Ways down to a minimum, and the choice between the minima they reach."""

from typing import Any

import numpy as np

from sca.estimation.problem import Minimum, Problem

GRADIENT_LIMIT = 1e-4
# Minima this close are the same one.
SAME_MINIMUM = 1e-5
_PROBES = (1e-4, 1e-2)


def descend(problem: Problem, start: np.ndarray | None = None) -> Minimum:
    """Minimise, and go on if a parameter at 0 is only stuck there, on a flat that hides a lower objective."""
    best = problem.minimise(start)
    for _ in range(5):
        x, value = best.x, best.objective
        for stuck in np.flatnonzero((x <= problem.lower + 1e-12) & (problem.lower >= 0)).tolist():
            for distance in _PROBES:
                trial = x.copy()
                trial[stuck] = min(x[stuck] + distance, problem.upper[stuck])
                if (found := problem.objective(trial)) < value - SAME_MINIMUM:
                    x, value = trial, found
        if x is best.x:
            break
        best = problem.minimise(x)
    return best


def has_phases(problem: Problem) -> bool:
    phases = problem.parameters.phase[problem.parameters.free]
    return bool(len(phases) and phases.min() < phases.max())


def descend_in_phases(problem: Problem, start: np.ndarray | None = None) -> Minimum:
    phases, x = problem.parameters.phase[problem.parameters.free], start
    for phase in np.unique(phases)[:-1]:
        x = problem.minimise(x, phases <= phase, digits=1).x
    return descend(problem, x)


def better(first: Any, second: Any) -> Any:
    """Of two minima or estimates: the second only if it is clearly lower, or as low and flat where the first is not."""
    if not np.isfinite(first.objective) or second.objective < first.objective - SAME_MINIMUM:
        return second
    level = second.objective < first.objective + SAME_MINIMUM
    return second if level and second.max_gradient < GRADIENT_LIMIT / 100 < first.max_gradient else first
