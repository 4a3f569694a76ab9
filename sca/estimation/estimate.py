"""From a problem to estimates, their covariance and a verdict on both."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sca.estimation.covariance import confounded, delta_method, invert
from sca.estimation.health import Check, Health, Status, listing
from sca.estimation.linear_algebra import one_thread
from sca.estimation.parameters import Parameters
from sca.estimation.problem import Minimum, Problem

if TYPE_CHECKING:
    import pandas as pd

GRADIENT_LIMIT = 1e-4
# Curvature below this is a standard error above 1000 on the scale of estimation, even with all else known.
LEAST_CURVATURE = 1e-6
BARRIER = 1e-6
Z_95 = 1.959963984540054


@dataclass(frozen=True, repr=False)
class Estimate:
    """Vectors and matrices run over the free parameters, on the scale of estimation.

    Parameters on a bound, or without influence, are held fixed in the covariance: their rows are 0. If the fit did not
    converge, the covariance and all standard errors are NaN.
    """

    parameters: Parameters
    x: np.ndarray
    objective: float
    gradient: np.ndarray
    max_gradient: float
    hessian: np.ndarray
    covariance: np.ndarray
    on_bound: np.ndarray
    without_influence: np.ndarray
    state: Any
    jacobian: np.ndarray  # of the flattened `state.reported`
    reported_se: np.ndarray
    health: Health

    @property
    def converged(self) -> bool:
        return self.health.converged

    @property
    def held(self) -> np.ndarray:
        return self.on_bound | self.without_influence

    def by_name(self) -> dict[str, float]:
        """Every slot's value, for `Parameters.starting_at`."""
        return dict(zip(self.parameters.names, self.state.parameters.tolist(), strict=True))

    def table(self) -> "pd.DataFrame":
        """All parameters on their natural scale, with 95% limits carried over from the scale of estimation."""
        import pandas as pd

        parameters, values = self.parameters, self.state.parameters
        status = np.where(parameters.derived, "derived", "fixed").astype(object)
        status[parameters.free] = np.select(
            [self.on_bound, self.without_influence], ["on bound", "no influence"], "free"
        )
        se = delta_method(parameters.expansion(), self.covariance)
        se[(status != "free") & ((status != "derived") | (se == 0))] = np.nan
        natural, scales = parameters.natural(values), np.array(parameters.scales, dtype=str)
        slope = np.select([scales == "log", scales == "logit"], [natural, natural * (1 - natural)], 1.0)
        gradient = np.full(len(values), np.nan)
        gradient[parameters.free] = self.gradient
        columns = {
            "estimate": natural,
            "se": se * slope,
            "lower": parameters.natural(np.maximum(values - Z_95 * se, parameters.lower)),
            "upper": parameters.natural(np.minimum(values + Z_95 * se, parameters.upper)),
            "status": status,
            "scale": scales,
            "lower_bound": parameters.natural(parameters.lower),
            "upper_bound": parameters.natural(parameters.upper),
            "gradient": gradient,
        }
        return pd.DataFrame(columns, index=pd.Index(parameters.names, name="parameter"))


def estimate(problem: Problem, start: np.ndarray | None = None, *, staged: bool = True) -> Estimate:
    """Minimise from `start`, or else the parameters' own starts, and judge the result.

    With `staged`, parameters with phases are also freed in that order, and the lower of the two minima is kept.
    """
    with one_thread():
        start = problem.start if start is None else np.clip(start, problem.lower, problem.upper)
        best = problem.minimise(start)
        phases = problem.parameters.phase[problem.parameters.free]
        if staged and len(phases) and phases.min() < phases.max():
            x = start
            for phase in np.unique(phases)[:-1]:
                x = problem.minimise(x, phases <= phase, digits=1).x
            best = better(best, problem.minimise(x))
        return estimate_at(problem, best.x)


def better(first: Minimum | Estimate, second: Any) -> Any:
    """The second only if it is clearly lower, or as low and flatter where the first is not flat."""
    if not np.isfinite(first.objective) or second.objective < first.objective - 1e-6:
        return second
    level = second.objective < first.objective + 1e-6
    return second if level and second.max_gradient < GRADIENT_LIMIT / 100 < first.max_gradient else first


def estimate_at(problem: Problem, x: np.ndarray) -> Estimate:
    """Covariance and health at `x`, which is taken as it is."""
    names, essential = problem.parameters.free_names, problem.essential
    objective, gradient = problem.gradient(x)
    state = problem.state(x)
    hessian, jacobian = problem.curvature(x)
    hessian = (hessian + hessian.T) / 2
    at_lower, at_upper = x <= problem.lower, x >= problem.upper
    on_bound = at_lower | at_upper
    pressed = (at_lower & (gradient >= 0)) | (at_upper & (gradient <= 0))
    slopes = np.abs(np.where(pressed, 0.0, gradient))
    idle = ~on_bound & (np.abs(hessian.diagonal()) < LEAST_CURVATURE)
    used = np.flatnonzero(~on_bound & ~idle)
    depends = _dependence(jacobian[:, idle], state.reported)
    block = hessian if len(used) == len(x) else hessian[used][:, used]
    with one_thread():
        inverse = invert(block)
        checks = [
            _check_gradient(objective, slopes, names),
            _check_hessian([] if inverse is not None else [names[i] for i in used[confounded(block)]], inverse is None),
            _check_bounds(names, at_lower, at_upper, problem),
            _check_influence(names, idle, depends, essential),
        ]
        health = Health(tuple(checks))
        if inverse is None or not health.converged:
            covariance = np.full_like(hessian, np.nan)
        elif len(used) == len(x):
            covariance = inverse
        else:
            covariance = np.zeros_like(hessian)
            covariance[np.ix_(used, used)] = inverse
        se = delta_method(jacobian, covariance)
    if depends.any():
        loose = np.flatnonzero(idle)[depends.reshape(len(se), -1).any(axis=0)]
        se = np.sqrt(
            se**2 + jacobian[:, loose] ** 2 @ _undetermined_variance(problem.lower[loose], problem.upper[loose])
        )
    se = se.reshape(state.reported.shape)
    se[np.isnan(state.reported) | (not health.converged)] = np.nan
    largest = float(slopes.max(initial=0.0))
    return Estimate(
        problem.parameters,
        x,
        objective,
        gradient,
        largest,
        hessian,
        covariance,
        on_bound,
        idle,
        state,
        jacobian,
        se,
        health,
    )


def _check_gradient(objective: float, slopes: np.ndarray, names: list[str]) -> Check:
    if not np.isfinite(objective) or not np.isfinite(slopes).all():
        return Check("gradient", "fail", "The objective or its gradient is not finite.", "other starting values.")
    if not len(slopes):
        return Check("gradient", "pass", "Every parameter is fixed; this is a forward run.")
    name = names[int(slopes.argmax())]
    finding = f"The largest gradient is {slopes.max():.1e}"
    if slopes.max() < GRADIENT_LIMIT:
        return Check("gradient", "pass", finding + ".")
    advice = "other starting values, or fix or bound that parameter; look for data that contradict each other."
    return Check("gradient", "fail", f"{finding}, on {name}; the limit is {GRADIENT_LIMIT:.0e}.", advice, (name,))


def _check_hessian(names: list[str], singular: bool) -> Check:
    if not singular:
        return Check("hessian", "pass", "The Hessian is positive definite.")
    finding = (
        "The Hessian is singular, so there is no single finite optimum and no standard errors. "
        f"The data cannot separate: {listing(names)}."
    )
    return Check("hessian", "fail", finding, "fix one of these, give it a prior, or add data on it.", tuple(names))


def _check_bounds(names: list[str], at_lower: np.ndarray, at_upper: np.ndarray, problem: Problem) -> Check:
    ended = np.flatnonzero(at_lower | at_upper).tolist()
    started = np.flatnonzero((problem.start <= problem.lower) | (problem.start >= problem.upper)).tolist()
    left = [names[i] for i in started if i not in ended]
    note = f" Started on a bound and left it: {listing(left)}." if left else ""
    if not ended:
        return Check("bounds", "pass", "No parameter ends on a bound." + note)
    sides = [f"{names[i]} ({'lower' if at_lower[i] else 'upper'})" for i in ended]
    finding = f"On a bound, and held fixed in the standard errors: {listing(sides)}.{note}"
    advice = (
        "fix them there if that is what you expect (a selectivity of 1, say); otherwise widen the bound or add a prior."
    )
    return Check("bounds", "look", finding, advice, tuple(names[i] for i in ended))


def _check_influence(names: list[str], idle: np.ndarray, depends: np.ndarray, essential: Any) -> Check:
    """`depends` has the shape of the reported values, and then an axis of the idle parameters."""
    if not idle.any():
        return Check("influence", "pass", "Every free parameter affects the fit.")
    advice = "fix them, give them a prior, or add data on them."
    outcomes: tuple[tuple[Status, np.ndarray, str], ...] = (
        ("fail", depends[essential], "The Hessian is singular: results depend on {}, which the data do not determine."),
        (
            "look",
            depends,
            "The data say nothing about {}. Results that depend on them are arbitrary, as their vast standard errors show.",
        ),
        (
            "look",
            np.ones(idle.sum(), bool),
            "Unused, or run so far that they no longer affect the fit, and held fixed: {}.",
        ),
    )
    status, which, finding = next(outcome for outcome in outcomes if outcome[1].any())
    culprits = [names[i] for i in np.flatnonzero(idle)[which.reshape(-1, idle.sum()).any(axis=0)]]
    return Check("influence", status, finding.format(listing(culprits)), advice, tuple(culprits))


def _dependence(jacobian: np.ndarray, reported: np.ndarray) -> np.ndarray:
    """Which reported values move with which parameters, by more than a trace of their row's largest."""
    size = np.abs(np.nan_to_num(reported)).max(axis=-1, keepdims=True, initial=0.0)
    return np.abs(jacobian).reshape(*reported.shape, jacobian.shape[1]) > 1e-4 * size[..., None]


def _undetermined_variance(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Truly infinite. This finite stand-in is ADMB's: from a faint log barrier at the bounds, midway between them."""
    return np.minimum(upper - lower, 1e3) ** 3 / (8 * BARRIER)
