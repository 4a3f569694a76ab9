"""The posterior density, in coordinates that have no bounds and that a sampler can cross quickly."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from sca.estimation.estimate import Estimate
from sca.estimation.problem import Problem

# A log with an error above LEAST_LOOSE is refitted FAR below its estimate, to see how much the objective rises.
LEAST_LOOSE, FAR = 0.2, 10.0
# A smaller rise than the first does not rule out zero; one below the second leaves a long tail towards it.
RULED_OUT, SHORT_TAIL = 10.0, 30.0


class Box:
    """Maps the real line into each parameter's bounds: logistic between two, exponential beyond one.

    A log given a `knee` moves as its natural value above that, and as itself below. Two abundances of which the
    data fix only the sum then lie along a straight ridge, and not round a corner.
    """

    def __init__(self, lower: np.ndarray, upper: np.ndarray, knees: np.ndarray) -> None:
        self.bent = np.flatnonzero(np.isfinite(knees))
        self.knees, self.lower, self.upper = knees[self.bent], lower[self.bent], upper[self.bent]
        lower, upper = (np.where(np.isfinite(knees), np.nan, bound) for bound in (lower, upper))
        self.both = np.isfinite(lower) & np.isfinite(upper)
        self.one = np.flatnonzero(np.isfinite(lower) ^ np.isfinite(upper))
        self.neither = np.flatnonzero(np.isinf(lower) & np.isinf(upper))
        self.edge = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, np.nan_to_num(knees)))
        self.reach = np.where(self.both, upper - lower, np.where(np.isfinite(upper), -1.0, 1.0))

    def inside(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, their derivatives by `u`, and the derivatives of the logs of those. NaN past a bound."""
        share, rest = expit(u), expit(-u)
        slope, bend = share * rest, rest - share
        if len(bent := self.bent):
            soft = np.logaddexp(0.0, u[bent])
            slope[bent] = share[bent] / soft
            bend[bent], logs = rest[bent] - slope[bent], np.log(soft)
            share[bent] = np.where((logs + self.knees < self.lower) | (logs + self.knees > self.upper), np.nan, logs)
        if len(self.one):
            share[self.one] = slope[self.one] = np.exp(u[self.one])
            bend[self.one] = 1.0
        if len(self.neither):
            share[self.neither], slope[self.neither], bend[self.neither] = u[self.neither], 1.0, 0.0
        return self.edge + self.reach * share, self.reach * slope, bend

    def outside(self, x: np.ndarray) -> np.ndarray:
        """The inverse, for values moved just off any bound."""
        u = (x - self.edge) / self.reach
        u[self.one] = np.log(np.maximum(u[self.one], 1e-4))
        share, soft = np.clip(u[self.both], 1e-4, 1 - 1e-4), np.exp(u[self.bent])
        u[self.both], u[self.bent] = np.log(share / (1 - share)), soft + np.log(-np.expm1(-soft))
        return u


class Density:
    """Minus the log posterior of the unbounded coordinates. Each thread needs its own `copy()`.

    Priors are flat between the bounds on the scale of estimation, but on the natural scale for logs that
    `may_be_zero`: a flat prior on such a log would put the posterior wherever its lower bound happens to be.
    """

    def __init__(
        self, problem: Problem, x: np.ndarray, sampled: np.ndarray, may_be_zero: np.ndarray, knees: np.ndarray
    ) -> None:
        self.problem, self.x = problem.copy(), x.copy()
        self.sampled, self.may_be_zero, self.knees = sampled, may_be_zero, knees
        self.box = Box(problem.lower[sampled], problem.upper[sampled], knees[sampled])
        self._tilt = may_be_zero[sampled].astype(float)

    def copy(self) -> "Density":
        return Density(self.problem, self.x, self.sampled, self.may_be_zero, self.knees)

    def gradient(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            inside, slope, bend = self.box.inside(u)
            self.x[self.sampled] = inside
            value, gradient = self.problem.gradient(self.x)
            value -= np.log(np.abs(slope)).sum() + self._tilt @ inside
            gradient = (gradient[self.sampled] - self._tilt) * slope - bend
            return (float(value), gradient) if np.isfinite(value + gradient.sum()) else (np.inf, np.zeros(len(u)))

    def hessian(self, u: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            self.x[self.sampled], slope, bend = self.box.inside(u)
            gradient = self.problem.gradient(self.x)[1][self.sampled] - self._tilt
            hessian = self.problem.curvature(self.x)[0][np.ix_(self.sampled, self.sampled)] * np.outer(slope, slope)
            own = gradient * slope * bend - (self.box.inside(u + 1e-4)[2] - self.box.inside(u - 1e-4)[2]) / 2e-4
            return np.nan_to_num((hessian + hessian.T) / 2 + np.diag(own))

    def mode(self, x: np.ndarray) -> np.ndarray:
        """Sought from the parameters `x`."""
        start, options = self.box.outside(x[self.sampled]), {"maxiter": 60, "gtol": 1e-3}
        return minimize(self.gradient, start, jac=True, hess=self.hessian, method="trust-exact", options=options).x


def posterior(problem: Problem, fit: Estimate) -> tuple[Density, np.ndarray, np.ndarray]:
    """The density, its mode, and axes in which it is a standard normal near that.

    Parameters here are often correlated beyond 0.99, which a sampler's own tuning learns only slowly.
    """
    sampled, rise, x = movable(problem, fit), _rise_towards_zero(problem, fit), fit.x.copy()
    density = Density(problem, x, sampled, rise < RULED_OUT, np.full(len(x), np.nan))
    mode = density.mode(x)
    x[sampled] = density.box.inside(mode)[0]
    if (bent := (rise < SHORT_TAIL) & (problem.upper - x > FAR)).any():
        density = Density(problem, x, sampled, density.may_be_zero, np.where(bent, x - np.log(2), np.nan))
        mode = density.mode(x)
    hessian = density.hessian(mode)
    scale = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-12))
    curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
    # The symmetric root keeps each axis close to one parameter, so tuning can still mend a skewed one.
    return density, mode, (axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-10))) @ axes.T / scale[:, None]


def movable(problem: Problem, fit: Estimate) -> np.ndarray:
    """Parameters on a bound are sampled; those that the data do not determine are not."""
    return ~fit.without_influence & (problem.lower < problem.upper)


def _rise_towards_zero(problem: Problem, fit: Estimate) -> np.ndarray:
    """Infinite for a parameter that is not a loose log with a distant lower bound."""
    parameters, rise = problem.parameters, np.full(len(fit.x), np.inf)
    is_log = np.array(parameters.scales, dtype=str)[parameters.free] == "log"
    for position in np.flatnonzero(
        is_log & (fit.covariance.diagonal() > LEAST_LOOSE**2) & (fit.x - problem.lower > FAR)
    ):
        others = np.arange(len(fit.x)) != position
        start = np.where(others, fit.x, fit.x - FAR)
        rise[position] = problem.minimise(start, others, digits=2).objective - fit.objective
    return rise
