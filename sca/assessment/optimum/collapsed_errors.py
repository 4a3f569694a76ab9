"""An estimated error that has shrunk to nothing makes the model follow that series closely, which keeps it there."""

import numpy as np

from sca.estimation.descent import better, descend
from sca.estimation.problem import Minimum, Problem


def reopen_errors(problem: Problem, found: Minimum) -> Minimum:
    """Refit with each `extra_sd` that ended on its lower bound held at its start, free it again, and keep the lower."""
    on_lower_bound = found.x <= problem.lower
    if not on_lower_bound.any():
        return found
    collapsed = on_lower_bound & np.isin(problem.parameters.free, problem.data.lognormals.extra_sd)
    if not collapsed.any():
        return found
    held_open = problem.minimise(np.where(collapsed, problem.start, found.x), ~collapsed, digits=1)
    return better(found, descend(problem, held_open.x))
