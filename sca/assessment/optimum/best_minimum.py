"""The one way down to a stock's lowest minimum, for a fit, a refit and a simulated replicate alike.

The same catches can come from a large stock fished lightly or a small one fished hard, and the objective may have a
minimum at each. So descents are made from one start after another, for as long as the lowest minimum is in doubt.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import chain

import numpy as np

from sca.assessment.optimum.collapsed_errors import reopen_errors
from sca.assessment.optimum.knife_edges import soften
from sca.assessment.optimum.signs_of_local_minimum import Doubt, doubt_about
from sca.estimation.blas_threads import one_thread
from sca.estimation.descent import SAME_MINIMUM, better, descend, descend_in_phases, has_phases
from sca.estimation.estimate import Estimate, estimate_at
from sca.estimation.problem import Minimum, Problem
from sca.model.assembly import Assembly
from sca.model.assembly.starts import derive_starts, sets_scale, start_at_f

# Full F, per year, of the starts at other scales. Heavy fishing is first, as the stock's own start misses it most.
LEVELS_OF_F = (1.2, 0.2, 0.6, 0.04)


def find_best(assembly: Assembly, problem: Problem, start: np.ndarray | None = None) -> Estimate | None:
    """Descend from as many starts as the evidence calls for, and keep the lowest minimum.

    One descent is enough if its minimum shows no sign of being a local one. With slight doubt, two descents must reach
    the lowest minimum. With serious doubt, every start is tried.

    Parameters
    ----------
    assembly : Assembly
        The stock's model.
    problem : Problem
        Its objective.
    start : ndarray, optional
        Free parameters to descend from first, such as the estimates of a similar stock.

    Returns
    -------
    Estimate or None
        The lowest minimum, even if it has not converged: a sound one above it is only a local optimum. None if the
        objective is not finite at any start.
    """
    own, other_scales = _from_own_starts(assembly, problem), _from_other_scales(assembly, problem)
    minima: list[Minimum] = []
    judged, best, doubt = None, None, Doubt.SERIOUS
    with one_thread():
        if start is None:
            descents = chain(own, other_scales)
            # Stated starts are often poor, so where the analyst offers a second way down it is always taken.
            needs_second = has_phases(problem) or _has_stated_starts(assembly, problem)
        else:
            descents, needs_second = chain([descend(problem, start)], other_scales, own), False
        for found in descents:
            minima.append(_past_traps(problem, found))
            lowest = reduce(better, minima)
            confirmed = len(_level_with(lowest, minima)) >= 2
            if not np.isfinite(lowest.objective) or not (confirmed or (len(minima) == 1 and not needs_second)):
                continue
            if lowest is not judged:
                judged, best = lowest, estimate_at(problem, lowest.x)
                doubt = doubt_about(assembly, best)
            if doubt is Doubt.NONE or (doubt is Doubt.SLIGHT and confirmed):
                return best
        if not np.isfinite(lowest.objective):
            return None
        if best is None or lowest is not judged:
            best = estimate_at(problem, lowest.x)
        # Where the objective is flat, one end of the flat may have a sound Hessian and another not.
        for other in _level_with(lowest, minima):
            if not best.converged and other is not lowest and (second := estimate_at(problem, other.x)).converged:
                best = second
        return best


def lowest_from(problem: Problem, start: np.ndarray) -> Minimum:
    """The lowest minimum that one start leads to, with and without any phases."""
    found = _past_traps(problem, descend(problem, start))
    if has_phases(problem):
        found = better(found, _past_traps(problem, descend_in_phases(problem, start)))
    return found


def start_at_scale(assembly: Assembly, problem: Problem, full_f: float) -> np.ndarray:
    """A start at a level of F, with abundance, F and catchability roughly fitted while all else is held.

    Freed at once, selectivity and estimated errors would bend to excuse a poor start, and might never bend back.
    """
    return problem.minimise(start_at_f(assembly, problem, full_f), sets_scale(assembly, problem), digits=0).x


def _past_traps(problem: Problem, found: Minimum) -> Minimum:
    """A knife edge and a collapsed error each stop a descent short, at any scale."""
    return reopen_errors(problem, soften(problem, found))


def _level_with(lowest: Minimum, minima: list[Minimum]) -> list[Minimum]:
    return [one for one in minima if abs(one.objective - lowest.objective) < SAME_MINIMUM]


def _has_stated_starts(assembly: Assembly, problem: Problem) -> bool:
    return not set(assembly.stated).isdisjoint(problem.parameters.free.tolist())


def _from_own_starts(assembly: Assembly, problem: Problem) -> Iterator[Minimum]:
    """From the analyst's starts and from those of the data alone, and then from each again in phases."""
    starts = [derive_starts(assembly, problem)]
    if _has_stated_starts(assembly, problem):
        starts.append(derive_starts(assembly, problem, keep_stated=False))
        # The same descent twice would seem to confirm itself.
        if np.array_equal(starts[0], starts[1]):
            starts.pop()
    for start in starts:
        yield descend(problem, start)
    if has_phases(problem):
        for start in starts:
            yield descend_in_phases(problem, start)


def _from_other_scales(assembly: Assembly, problem: Problem) -> Iterator[Minimum]:
    for full_f in LEVELS_OF_F:
        yield descend(problem, start_at_scale(assembly, problem, full_f))
