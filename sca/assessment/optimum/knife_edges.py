"""A logistic curve that has become a step has no gradient to come back by, so its neighbourhood is probed."""

import itertools
import math

import numpy as np

from sca.estimation.descent import SAME_MINIMUM, descend
from sca.estimation.problem import Minimum, Problem

# The labels of the slope and the middle of a rising limb, and of a falling one.
_LIMBS = (("slope", "a50"), ("falling_slope", "falling_a50"))
# With a slope below this, a logistic curve goes from under 1% to over 99% within one age.
_KNIFE_EDGE = 0.1
_SLOPES = (0.1, 0.2, 0.4)
# The curve's logit at an age beside the step.
_LOGITS = (-5.0, -2.0, 2.0, 5.0)


def soften(problem: Problem, found: Minimum) -> Minimum:
    """Go on from any softer or shifted edge that lowers the objective."""
    limbs = _logistic_limbs(problem)
    for _ in range(3):
        x, lowest = found.x, found.objective
        for slope, middle in limbs.items():
            if 0 < x[slope] < _KNIFE_EDGE:
                for trial in _near(problem, x, slope, middle):
                    if (value := problem.objective(trial)) < lowest - SAME_MINIMUM:
                        x, lowest = trial, value
        if x is found.x:
            break
        found = descend(problem, x)
    return found


def _logistic_limbs(problem: Problem) -> dict[int, int | None]:
    """For each free slope of a rising or falling limb, its a50 if that is free. Both are places in `x`."""
    places = {slot: place for place, slot in enumerate(problem.parameters.free.tolist())}
    limbs = {}
    for group in problem.parameters.groups:
        if group.role == "selectivity" and group.labels:
            slots = dict(zip(group.labels, group.slots, strict=True))
            for slope, middle in _LIMBS:
                if slope in slots and slots[slope] in places:
                    limbs[places[slots[slope]]] = places.get(slots[middle])
    return limbs


def _near(problem: Problem, x: np.ndarray, slope: int, middle: int | None) -> np.ndarray:
    if middle is None:
        trials = np.tile(x, (len(_SLOPES), 1))
        trials[:, slope] = _SLOPES
    else:
        nearest = round(x[middle])
        # The first keeps the value at the nearest age, which may be partly selected.
        anchors = [(nearest, float(np.clip((nearest - x[middle]) / x[slope], -8, 8)))]
        anchors += itertools.product(range(math.ceil(x[middle] - 1.1), math.floor(x[middle] + 1.1) + 1), _LOGITS)
        shapes = [(age - logit * softer, softer) for age, logit in anchors for softer in _SLOPES]
        trials = np.tile(x, (len(shapes), 1))
        trials[:, [middle, slope]] = shapes
    return np.clip(trials, problem.lower, problem.upper)
