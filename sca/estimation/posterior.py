"""The posterior density, in coordinates that have no bounds and that a sampler can cross quickly."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from sca.estimation.estimate import Estimate
from sca.estimation.prior_jacobian import PriorJacobian
from sca.estimation.problem import Problem

# To learn whether the data rule out zero for a log-scale parameter, fix it far below its estimate and refit.
MIN_SE_TO_TEST = 0.2  # a parameter known better than this is not tested
LOG_DROP = 10.0  # how far below its estimate it is fixed
MIN_OBJECTIVE_RISE = 10.0  # a smaller rise means that zero is still plausible


class Box:
    """Maps the whole real line into each parameter's bounds: logistic between two, exponential beyond one."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.both = np.isfinite(lower) & np.isfinite(upper)
        self.one = np.flatnonzero(np.isfinite(lower) ^ np.isfinite(upper))
        self.neither = np.flatnonzero(np.isinf(lower) & np.isinf(upper))
        self.edge = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
        self.reach = np.where(self.both, upper - lower, np.where(np.isfinite(upper), -1.0, 1.0))

    def inside(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, their derivatives by `u`, and the derivatives of the logs of those."""
        share, rest = expit(u), expit(-u)
        slope, bend = share * rest, rest - share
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
        share = np.clip(u[self.both], 1e-4, 1 - 1e-4)
        u[self.both] = np.log(share / (1 - share))
        return u


class Density:
    """Minus the log posterior of the unbounded coordinates. Each thread needs its own.

    A parameter with no stated prior has a flat one between its bounds, on its scale of estimation. Parameters on a
    bound are sampled; those that the data do not determine stay at their estimates.
    """

    def __init__(self, problem: Problem, fit: Estimate, jacobian: PriorJacobian) -> None:
        self.problem, self.x, self.jacobian = problem.copy(), fit.x.copy(), jacobian
        self.sampled = ~fit.without_influence & (problem.lower < problem.upper)
        self.box = Box(problem.lower[self.sampled], problem.upper[self.sampled])
        self._start = self.box.outside(fit.x[self.sampled])

    def _within_bounds(self) -> tuple[float, np.ndarray]:
        """Minus the log posterior of the parameters themselves, at `self.x`, and its gradient."""
        value, gradient = self.problem.gradient(self.x)
        if len(self.jacobian.offset):
            term, slopes = self.jacobian.gradient(self.x)
            value, gradient = value + term, gradient + slopes
        return value, gradient

    def gradient(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            self.x[self.sampled], slope, bend = self.box.inside(u)
            value, gradient = self._within_bounds()
            value, gradient = value - np.log(np.abs(slope)).sum(), gradient[self.sampled] * slope - bend
            return (float(value), gradient) if np.isfinite(value + gradient.sum()) else (np.inf, np.zeros(len(u)))

    def hessian(self, u: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            self.x[self.sampled], slope, bend = self.box.inside(u)
            gradient = self._within_bounds()[1][self.sampled]
            hessian = self.problem.curvature(self.x)[0] + self.jacobian.hessian(self.x)
            hessian = hessian[np.ix_(self.sampled, self.sampled)] * np.outer(slope, slope)
            own = gradient * slope * bend + np.where(self.box.both, 2 * slope / self.box.reach, 0.0)
            return np.nan_to_num((hessian + hessian.T) / 2 + np.diag(own))

    def frame(self) -> tuple[np.ndarray, np.ndarray]:
        """The mode, and axes in which the posterior near it is a standard normal.

        Parameters here are often correlated beyond 0.99, which a sampler's own tuning learns only slowly.
        """
        options = {"maxiter": 60, "gtol": 1e-3}
        mode = minimize(
            self.gradient, self._start, jac=True, hess=self.hessian, method="trust-exact", options=options
        ).x
        hessian = self.hessian(mode)
        scale = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-12))
        curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
        # The symmetric root keeps each axis close to one parameter, so tuning can still mend a skewed one.
        return mode, (axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-10))) @ axes.T / scale[:, None]


def may_be_zero(problem: Problem, fit: Estimate, jacobian: PriorJacobian) -> np.ndarray:
    """Parameters estimated as logs whose likelihood stays nearly level all the way down towards zero.

    Under a flat prior their posterior depends on where the lower bound happens to be, whether or not chains go there.
    One with a normal prior is left out: as a density of the log, that prior falls away towards zero.
    """
    parameters = problem.parameters
    is_log = np.array(parameters.scales, dtype=str)[parameters.free] == "log"
    is_loose = fit.covariance.diagonal() > MIN_SE_TO_TEST**2
    found = is_log & is_loose & (fit.x - problem.lower > LOG_DROP) & ~jacobian.changes_scale()
    for position in np.flatnonzero(found):
        others = np.arange(len(fit.x)) != position
        start = np.where(others, fit.x, fit.x - LOG_DROP)
        found[position] = problem.minimise(start, others, digits=2).objective - fit.objective < MIN_OBJECTIVE_RISE
    return found
