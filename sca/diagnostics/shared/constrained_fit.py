"""The best fit with one quantity held at a value, be it a parameter or a result."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.optimum.best_minimum import find_best
from sca.estimation.descent import GRADIENT_LIMIT
from sca.estimation.estimate import Estimate
from sca.estimation.parameters import Parameters, Scale, from_natural, to_natural
from sca.estimation.problem import Minimum, Problem
from sca.model.assembly import Assembly
from sca.model.assembly.priors import first_year_of
from sca.model.priors import AS_IS, LOG
from sca.model.series import SERIES, SHARES
from sca.model.state import State
from sca.tables import InputError, did_you_mean

# A result is held by a normal penalty whose sd is this share of its own. Moving the penalty's mean then closes the gap
# (the method of multipliers), which is better conditioned than a penalty tight enough to need no help.
_TIGHTNESS = 0.05
_MOST_SHIFTS = 8


class ProfilePoint(NamedTuple):
    """`value` is on the target's scale, and `slope` is the objective's derivative by it."""

    value: float
    objective: float
    slope: float
    problem: str
    x: np.ndarray
    likelihood: np.ndarray
    reported: np.ndarray
    numbers: np.ndarray


@dataclass(frozen=True)
class ProfiledQuantity:
    """A parameter's slot, or a series with the year's place in `slot`. Values are on `scale`."""

    assembly: Assembly
    parameters: Parameters  # with the target freed, if it was fixed
    name: str
    scale: Scale
    slot: int
    series: int
    lower: float
    upper: float
    sd: float = np.nan

    @property
    def position(self) -> int | None:
        """Among the free parameters, if it is one."""
        return (
            self.parameters.free_names.index(self.name)
            if self.series < 0 and self.slot in self.parameters.free
            else None
        )

    @property
    def was_fixed(self) -> bool:
        return self.series < 0 and self.slot not in self.assembly.parameters.free and self.position is not None

    def value_in(self, state: State) -> float:
        if self.series < 0:
            return float(state.parameters[self.slot])
        return float(from_natural(self.scale, state.reported[self.series, self.slot]))

    def problem(self) -> Problem:
        return Problem(self.assembly.model, self.assembly.data, self.assembly.shapes, self.parameters)

    def point(self, value: float, x: np.ndarray, slope: float = 0.0, problem: str = "") -> ProfilePoint:
        plain = self.problem()
        state = plain.state(x)
        return ProfilePoint(
            value, plain.objective(x), slope, problem, x, state.likelihood, state.reported, state.numbers
        )

    def hold(self, task: tuple[float, Sequence[np.ndarray]]) -> ProfilePoint:
        """The lowest point at a value, from each of some starts."""
        value, starts = task
        points = [self._pinned(value, x) if self.position is None else self._fixed(value, x) for x in starts]
        return min(points, key=lambda point: (bool(point.problem), np.nan_to_num(point.objective, nan=np.inf)))

    def _fixed(self, value: float, start: np.ndarray) -> ProfilePoint:
        problem = self.problem()
        others = np.arange(len(start)) != self.position
        found = problem.minimise(np.where(others, np.clip(start, problem.lower, problem.upper), value), others)
        return self.point(value, found.x, problem.gradient(found.x)[1][~others].item(), _unconverged(found))

    def _pinned(self, value: float, x: np.ndarray) -> ProfilePoint:
        # The penalty is on a series' log, even where the profile is laid out in logits.
        natural = to_natural(self.scale, value)
        goal = np.log(natural) if self.series >= 0 else value
        stretch = 1 - natural if self.series >= 0 and self.scale == "logit" else 1.0
        mean, sd = goal, _TIGHTNESS * self.sd * stretch
        for _ in range(_MOST_SHIFTS):
            problem = self._penalised(mean, sd)
            found = problem.minimise(np.clip(x, problem.lower, problem.upper))
            x, state = found.x, problem.state(found.x)
            with np.errstate(all="ignore"):
                reached = np.log(state.reported[self.series, self.slot]) if self.series >= 0 else self.value_in(state)
            slope = (mean - reached) / sd**2 * stretch
            if not abs(goal - reached) > 1e-4 * sd:
                return self.point(value, x, slope, _unconverged(found))
            mean += goal - reached
        return self.point(value, x, slope, "The model could not be brought to this value.")

    def _penalised(self, mean: float, sd: float) -> Problem:
        """With the penalty as a component of its own, apart from any priors of the analyst's."""
        data, shapes = self.assembly.data, self.assembly.shapes
        row = {"slot": self.slot, "minus": -1, "series": self.series, "transform": LOG if self.series >= 0 else AS_IS}
        added = row | {"mean": mean, "strength": sd**-2, "constant": 0.0, "component": len(data.weights)}
        priors = data.priors._replace(**{key: np.append(getattr(data.priors, key), one) for key, one in added.items()})
        data = data._replace(
            priors=priors, weights=np.append(data.weights, 1.0), has_series_priors=bool((priors.series >= 0).any())
        )
        return Problem(self.assembly.model, data, shapes | {"likelihood": (len(data.weights),)}, self.parameters)


def _unconverged(found: Minimum) -> str:
    if not np.isfinite(found.objective):
        return "The objective is not finite."
    return "" if found.max_gradient < GRADIENT_LIMIT else f"The largest gradient is {found.max_gradient:.1e}."


def find_target(fit: Fit, name: str) -> tuple[ProfiledQuantity, Estimate, np.ndarray]:
    """The target, the optimum about which it is profiled, and how the parameters move with it there."""
    target, optimum = _named(fit, name), fit.estimate
    if target.was_fixed:
        optimum = find_best(fit.assembly, target.problem(), fit.state.parameters[target.parameters.free]) or optimum
    value = target.value_in(optimum.state)
    if not np.isfinite(value):
        raise InputError(f"{target.name} is at the very end of its range, so it cannot be profiled.")
    if target.series < 0:
        slopes = target.parameters.expansion()[target.slot]
    else:
        natural = to_natural(target.scale, value)
        slopes = optimum.jacobian[target.series * len(fit.years) + target.slot]
        slopes = slopes / (natural * (1 - natural) if target.scale == "logit" else natural)
    if not slopes.any():
        raise InputError(f"{target.name} depends on no free parameter, so it cannot be profiled.")
    shared = optimum.covariance @ slopes
    variance = float(slopes @ shared)
    widest = 1.0 if target.scale != "identity" else min(max(abs(value), 1.0), (target.upper - target.lower) / 4)
    if not variance > 0:
        return replace(target, sd=0.1 * widest), optimum, np.zeros(len(slopes))
    return replace(target, sd=min(np.sqrt(variance), widest)), optimum, shared / variance


def _named(fit: Fit, name: str) -> ProfiledQuantity:
    assembly, stock, parameters = fit.assembly, fit.stock, fit.assembly.parameters
    dated = name if "[" in name or name in parameters.slots else f"{name}[{stock.last_year}]"
    if (slot := parameters.slots.get(dated)) is not None:
        lower, upper = float(parameters.lower[slot]), float(parameters.upper[slot])
        if parameters.derived[slot]:
            lower, upper = -np.inf, np.inf
        elif parameters.fixed[slot]:
            parameters = replace(parameters, fixed=parameters.fixed & (np.arange(len(parameters)) != slot))
        return ProfiledQuantity(assembly, parameters, dated, parameters.scales[slot], slot, -1, lower, upper)
    match = re.fullmatch(r"(\w+)\[(-?\d{1,5})\]", dated)
    if match is None or match[1] not in SERIES:
        hint = did_you_mean(name, [*SERIES, *parameters.names])
        raise InputError(f'There is no parameter or series "{name}" to profile.{hint}')
    series, year, first = match[1], int(match[2]), first_year_of(stock, match[1])
    if not first <= year <= stock.last_year:
        raise InputError(f"{series} runs from {first} to {stock.last_year}, so {dated} cannot be profiled.")
    scale: Scale = "logit" if series in SHARES else "log"
    reach = 12.0 if series in SHARES else np.inf
    return ProfiledQuantity(
        assembly, parameters, dated, scale, year - stock.first_year, SERIES.index(series), -reach, reach
    )
