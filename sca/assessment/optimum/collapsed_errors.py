"""Frees a descent that is trapped by an estimated error, `extra_sd`, that has shrunk to its lower bound.

A tiny error makes the model follow that series closely, and the small residuals then keep the error tiny.
"""

import numpy as np

from sca.estimation.descent import better, descend
from sca.estimation.problem import Minimum, Problem


def reopen_errors(problem: Problem, minimum: Minimum) -> Minimum:
    """Refit with each collapsed `extra_sd` fixed at its start, free it again, and keep the lower of the two minima."""
    on_lower_bound = minimum.x <= problem.lower
    if not on_lower_bound.any():
        return minimum
    is_extra_sd = np.isin(problem.parameters.free, problem.data.lognormals.extra_sd)
    has_collapsed = on_lower_bound & is_extra_sd
    if not has_collapsed.any():
        return minimum
    restart = np.where(has_collapsed, problem.start, minimum.x)
    with_errors_fixed = problem.minimise(restart, ~has_collapsed, digits=1)
    return better(minimum, descend(problem, with_errors_fixed.x))
