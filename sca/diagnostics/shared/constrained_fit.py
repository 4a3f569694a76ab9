"""The best fit with one quantity held at a value, be it a parameter or a result.

A free parameter is simply left out of the minimisation. Any other quantity q is held by the method of multipliers
(Nocedal and Wright 2006, Numerical Optimization, chapter 17): minimise the objective plus the penalty

    (q - mean)^2 / (2 sd^2),

move the mean by what q still lacks of its goal, and repeat. That is better conditioned than a penalty so tight that one
minimisation would do. At the end, (mean - q) / sd^2 is the slope of the profile.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.optimum.best_minimum import find_best
from sca.diagnostics.shared.profiled_quantity import ProfiledParameter, ProfiledQuantity, ProfiledSeries
from sca.estimation.descent import GRADIENT_LIMIT
from sca.estimation.parameters import Parameters, to_natural
from sca.estimation.problem import Minimum, Problem
from sca.model.assembly import Assembly
from sca.model.priors import AS_IS, LOG
from sca.model.state import State
from sca.tables import InputError

_PENALTY_SD = 0.05  # as a share of the quantity's own standard error
_TOLERANCE = 1e-4  # how near the quantity must come to its goal, as a share of the penalty's sd
_MOST_SHIFTS = 8


class ProfilePoint(NamedTuple):
    """One refit. `value` is on the target's scale, and `slope` is the objective's derivative by it."""

    value: float
    objective: float
    slope: float
    problem: str  # why it did not converge; empty if it did
    x: np.ndarray
    likelihood: np.ndarray  # by component
    reported: np.ndarray
    numbers: np.ndarray


class ProfileJob(NamedTuple):
    """A value at which to hold the target, and the free parameters from which to start each try."""

    value: float
    starts: Sequence[np.ndarray]


@dataclass(frozen=True)
class ConstrainedFit:
    """Everything that a worker needs to refit with the target held."""

    assembly: Assembly
    parameters: Parameters  # with the target freed, if it was fixed
    target: ProfiledQuantity
    sd: float  # roughly the target's standard error, on its scale

    @property
    def position(self) -> int | None:
        """The target's place among the free parameters, if it is one."""
        free = self.parameters.free.tolist()
        if isinstance(self.target, ProfiledParameter) and self.target.slot in free:
            return free.index(self.target.slot)
        return None

    def problem(self) -> Problem:
        """With the target not held."""
        return _problem(self.assembly, self.parameters)

    def point(self, value: float, x: np.ndarray, slope: float = 0.0, problem: str = "") -> ProfilePoint:
        unconstrained = self.problem()
        state = unconstrained.state(x)
        objective = unconstrained.objective(x)
        return ProfilePoint(value, objective, slope, problem, x, state.likelihood, state.reported, state.numbers)

    def refit(self, job: ProfileJob) -> ProfilePoint:
        """The lowest point that any start leads to. One that converged is preferred to any that did not."""
        hold = self._hold_by_penalty if self.position is None else self._hold_by_fixing
        points = [hold(job.value, start) for start in job.starts]
        return min(points, key=lambda point: (bool(point.problem), np.nan_to_num(point.objective, nan=np.inf)))

    def _hold_by_fixing(self, value: float, start: np.ndarray) -> ProfilePoint:
        problem = self.problem()
        is_target = np.arange(len(start)) == self.position
        start = np.where(is_target, value, np.clip(start, problem.lower, problem.upper))
        minimum = problem.minimise(start, only=~is_target)
        _, gradient = problem.gradient(minimum.x)
        return self.point(value, minimum.x, gradient[is_target].item(), _why_unconverged(minimum))

    def _hold_by_penalty(self, value: float, x: np.ndarray) -> ProfilePoint:
        goal, goal_by_value = value, 1.0
        if isinstance(self.target, ProfiledSeries) and self.target.scale == "logit":
            # The penalty is on the log of a share p, though its profile is in logits: d log p / d logit p = 1 - p.
            share = to_natural("logit", value)
            goal, goal_by_value = np.log(share), 1 - share
        mean, sd = goal, _PENALTY_SD * self.sd * goal_by_value
        for _ in range(_MOST_SHIFTS):
            problem = self._penalised(mean, sd)
            minimum = problem.minimise(np.clip(x, problem.lower, problem.upper))
            x = minimum.x
            reached = self._penalised_value(problem.state(x))
            slope = (mean - reached) / sd**2 * goal_by_value
            if np.isnan(reached) or abs(goal - reached) <= _TOLERANCE * sd:
                return self.point(value, x, slope, _why_unconverged(minimum))
            mean += goal - reached
        return self.point(value, x, slope, "The model could not be brought to this value.")

    def _penalised_value(self, state: State) -> float:
        if isinstance(self.target, ProfiledParameter):
            return self.target.value_in(state)
        with np.errstate(all="ignore"):
            return np.log(state.reported[self.target.row, self.target.column])

    def _penalised(self, mean: float, sd: float) -> Problem:
        """The problem with the penalty as one more row of the priors, in a component apart from the analyst's."""
        data, target = self.assembly.data, self.target
        row: dict[str, float]
        if isinstance(target, ProfiledSeries):
            row = {"series": target.row, "slot": target.column, "transform": LOG}
        else:
            row = {"series": -1, "slot": target.slot, "transform": AS_IS}
        row |= {"minus": -1, "mean": mean, "strength": sd**-2, "constant": 0.0, "component": len(data.weights)}
        columns = {field: np.append(getattr(data.priors, field), entry) for field, entry in row.items()}
        priors = data.priors._replace(**columns)
        weights = np.append(data.weights, 1.0)
        data = data._replace(priors=priors, weights=weights, has_series_priors=bool((priors.series >= 0).any()))
        shapes = self.assembly.shapes | {"likelihood": (len(weights),)}
        return Problem(self.assembly.model, data, shapes, self.parameters)


def _problem(assembly: Assembly, parameters: Parameters) -> Problem:
    return Problem(assembly.model, assembly.data, assembly.shapes, parameters)


def _why_unconverged(minimum: Minimum) -> str:
    if not np.isfinite(minimum.objective):
        return "The objective is not finite."
    if minimum.max_gradient < GRADIENT_LIMIT:
        return ""
    return f"The largest gradient is {minimum.max_gradient:.1e}."


def is_fixed_in(fit: Fit, target: ProfiledQuantity) -> bool:
    """Whether the target is a parameter that the fit holds at a stated value."""
    if not isinstance(target, ProfiledParameter):
        return False
    parameters = fit.assembly.parameters
    return bool(parameters.fixed[target.slot] and not parameters.derived[target.slot])


def constrain(fit: Fit, target: ProfiledQuantity) -> tuple[ConstrainedFit, ProfilePoint, np.ndarray]:
    """Prepare a profile: the means of refitting, its central point, and how the parameters move with the target there.

    The centre is the fit or, if the fit fixes the target, the optimum with the target freed. With C the covariance
    there and g the target's slopes, its variance is g'Cg, and the parameters move by Cg / g'Cg for each unit of it.
    """
    parameters, optimum = fit.assembly.parameters, fit.estimate
    if isinstance(target, ProfiledParameter) and is_fixed_in(fit, target):
        fixed = parameters.fixed.copy()
        fixed[target.slot] = False
        parameters = replace(parameters, fixed=fixed)
        freed = find_best(fit.assembly, _problem(fit.assembly, parameters), fit.state.parameters[parameters.free])
        if freed is None:
            raise InputError(f"The objective is not finite, so {target.name} cannot be profiled. {fit.health.problem}")
        optimum = freed

    value = target.value_in(optimum.state)
    if not np.isfinite(value):
        raise InputError(f"{target.name} is at the very end of its range, so it cannot be profiled.")
    slopes = target.slopes_at(optimum)
    if not slopes.any():
        raise InputError(f"{target.name} depends on no free parameter, so it cannot be profiled.")

    covariances = optimum.covariance @ slopes
    variance = float(slopes @ covariances)
    widest_sd = _widest_sd(target, value)
    if variance > 0:
        sd, direction = min(np.sqrt(variance), widest_sd), covariances / variance
    else:  # The target is on a bound, or the fit has no covariance.
        sd, direction = 0.1 * widest_sd, np.zeros(len(slopes))

    constrained = ConstrainedFit(fit.assembly, parameters, target, sd)
    slope = 0.0 if constrained.position is None else optimum.gradient[constrained.position]
    problem = "" if optimum.max_gradient < GRADIENT_LIMIT else optimum.health.problem
    return constrained, constrained.point(value, optimum.x, slope, problem), direction


def _widest_sd(target: ProfiledQuantity, value: float) -> float:
    """A cap on the standard error that spaces the points, lest a vast one put them all where no refit converges."""
    if target.scale != "identity":
        return 1.0
    return min(max(abs(value), 1.0), (target.upper - target.lower) / 4)
