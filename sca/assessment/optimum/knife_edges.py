"""Frees a descent that is trapped by a logistic selectivity curve that has become a step, or knife edge.

A limb of such a curve is  1 / (1 + exp(-(age - a50) / slope)),  so a small `slope` makes it steep. Once it is a step,
small changes in a50 or the slope no longer change selectivity at any whole age. The optimiser then has no gradient to
follow, so gentler curves nearby are tried directly.
"""

import math
from typing import NamedTuple

import numpy as np

from sca.estimation.descent import SAME_MINIMUM, descend
from sca.estimation.problem import Minimum, Problem

# The labels of the slope and the midpoint of a rising limb, and of a falling one.
_LIMB_LABELS = (("slope", "a50"), ("falling_slope", "falling_a50"))
# With a slope below this, a logistic curve goes from under 1% to over 99% within one year of age.
_KNIFE_EDGE_SLOPE = 0.1
# A descent from a gentler curve may end on another knife edge, so the search is repeated, up to this many times.
_MAX_ROUNDS = 3

# Each trial curve has one of these slopes, and one of these logits of selectivity at a whole age near the step.
_TRIAL_SLOPES = (0.1, 0.2, 0.4)
_TRIAL_LOGITS = (-5.0, -2.0, 2.0, 5.0)
_NEAR_STEP = 1.1  # in years of age, on either side of a50
_MAX_LOGIT = 8.0  # beyond this, selectivity is as good as 0 or 1


class _Limb(NamedTuple):
    """The positions of a logistic limb's parameters among the free parameters."""

    slope: int
    a50: int | None  # None if it is not estimated


def soften(problem: Problem, minimum: Minimum) -> Minimum:
    """Try gentler and shifted curves in place of each knife edge, and descend from any that lowers the objective."""
    limbs = _limbs_with_free_slope(problem)
    for _ in range(_MAX_ROUNDS):
        start = _lower_point_nearby(problem, minimum, limbs)
        if start is None:
            break
        minimum = descend(problem, start)
    return minimum


def _limbs_with_free_slope(problem: Problem) -> list[_Limb]:
    position_of = {slot: position for position, slot in enumerate(problem.parameters.free.tolist())}
    limbs = []
    for group in problem.parameters.groups:
        if group.role != "selectivity" or not group.labels:
            continue
        slot_of = dict(zip(group.labels, group.slots, strict=True))
        for slope, a50 in _LIMB_LABELS:
            if slope in slot_of and slot_of[slope] in position_of:
                limbs.append(_Limb(position_of[slot_of[slope]], position_of.get(slot_of[a50])))
    return limbs


def _lower_point_nearby(problem: Problem, minimum: Minimum, limbs: list[_Limb]) -> np.ndarray | None:
    """The free parameters with each knife edge in turn replaced by its best trial. None if no trial is better."""
    x, lowest_objective = minimum.x, minimum.objective
    has_improved = False
    for limb in limbs:
        if not 0 < x[limb.slope] < _KNIFE_EDGE_SLOPE:
            continue
        for trial in _trials(problem, x, limb):
            objective = problem.objective(trial)
            if objective < lowest_objective - SAME_MINIMUM:
                x, lowest_objective = trial, objective
                has_improved = True
    return x if has_improved else None


def _trials(problem: Problem, x: np.ndarray, limb: _Limb) -> np.ndarray:
    """A row for each trial: a copy of `x` in which this limb is gentler, kept within the bounds."""
    if limb.a50 is None:
        trials = np.tile(x, (len(_TRIAL_SLOPES), 1))
        trials[:, limb.slope] = _TRIAL_SLOPES
    else:
        curves = _gentler_curves(x[limb.a50], x[limb.slope])
        trials = np.tile(x, (len(curves), 1))
        trials[:, [limb.a50, limb.slope]] = curves
    return np.clip(trials, problem.lower, problem.upper)


def _gentler_curves(a50: float, slope: float) -> list[tuple[float, float]]:
    """The a50 and slope of curves that each pass through a chosen point: a whole age, and a logit at that age."""
    # The first point keeps the present selectivity of the nearest age, which may be partly selected.
    nearest_age = round(a50)
    present_logit = float(np.clip((nearest_age - a50) / slope, -_MAX_LOGIT, _MAX_LOGIT))
    points = [(nearest_age, present_logit)]
    for age in range(math.ceil(a50 - _NEAR_STEP), math.floor(a50 + _NEAR_STEP) + 1):
        points += [(age, logit) for logit in _TRIAL_LOGITS]

    # As  logit = (age - a50) / slope,  the curve through a point has  a50 = age - logit * slope.
    curves = []
    for age, logit in points:
        curves += [(age - logit * trial_slope, trial_slope) for trial_slope in _TRIAL_SLOPES]
    return curves
