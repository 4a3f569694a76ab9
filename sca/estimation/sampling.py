"""Draws from the posterior by the No-U-Turn sampler, with flat priors between each parameter's bounds."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from sca.estimation.batch import Progress, random_stream
from sca.estimation.estimate import Estimate
from sca.estimation.linear_algebra import one_thread
from sca.estimation.problem import Problem
from sca.tables import InputError, import_extra

MOST_TREE_DEPTH = 10
# Chains start this many standard deviations about the mode, so that R-hat can tell if they fail to meet.
START_SPREAD = 1.5
# A log with an error above LEAST_LOOSE is refitted FAR below its estimate. A rise of RULED_OUT there rules out zero.
LEAST_LOOSE, FAR, RULED_OUT = 0.2, 10.0, 10.0


@dataclass(frozen=True)
class Chains:
    x: np.ndarray  # the free parameters on the scale of estimation, by chain, draw and parameter
    sampled: np.ndarray  # by parameter; the others stay at their estimates
    may_be_zero: np.ndarray  # by parameter; its prior is flat on the natural scale, not on the log
    objective: np.ndarray  # by chain and draw, as are the next two
    diverged: np.ndarray
    cut_short: np.ndarray  # the trajectory reached the greatest depth


class Box:
    """Maps the whole real line into each parameter's bounds: logistic between two, exponential beyond one."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.both = np.isfinite(lower) & np.isfinite(upper)
        self.one = np.flatnonzero(np.isfinite(lower) ^ np.isfinite(upper))
        self.neither = np.flatnonzero(~np.isfinite(lower) & ~np.isfinite(upper))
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


class _Posterior:
    """Minus the log density of the unbounded parameters. Each thread needs its own."""

    def __init__(self, problem: Problem, fit: Estimate, sampled: np.ndarray, may_be_zero: np.ndarray) -> None:
        self.tilt = may_be_zero[sampled].astype(float)
        self.problem, self.x, self.sampled = problem.copy(), fit.x.copy(), np.flatnonzero(sampled)
        self.box = Box(problem.lower[sampled], problem.upper[sampled])

    def gradient(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            inside, slope, bend = self.box.inside(u)
            self.x[self.sampled] = inside
            value, gradient = self.problem.gradient(self.x)
            value -= np.log(np.abs(slope)).sum() + self.tilt @ inside
            gradient = (gradient[self.sampled] - self.tilt) * slope - bend
            return (float(value), gradient) if np.isfinite(value + gradient.sum()) else (np.inf, np.zeros(len(u)))

    def hessian(self, u: np.ndarray) -> np.ndarray:
        self.x[self.sampled], slope, bend = self.box.inside(u)
        gradient = self.problem.gradient(self.x)[1][self.sampled] - self.tilt
        hessian = self.problem.curvature(self.x)[0][np.ix_(self.sampled, self.sampled)] * np.outer(slope, slope)
        own = gradient * slope * bend + np.where(self.box.both, 2 * slope / self.box.reach, 0.0)
        return np.nan_to_num((hessian + hessian.T) / 2 + np.diag(own))

    def frame(self) -> tuple[np.ndarray, np.ndarray]:
        """The mode, and axes in which the posterior near it is a standard normal.

        Parameters here are often correlated beyond 0.99, which a sampler's own tuning learns only slowly.
        """
        start = self.box.outside(self.x[self.sampled])
        options = {"maxiter": 60, "gtol": 1e-3}
        mode = minimize(self.gradient, start, jac=True, hess=self.hessian, method="trust-exact", options=options).x
        hessian = self.hessian(mode)
        scale = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-12))
        curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
        # The symmetric root keeps each axis close to one parameter, so tuning can still mend a skewed one.
        return mode, (axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-10))) @ axes.T / scale[:, None]


def may_be_zero(problem: Problem, fit: Estimate) -> np.ndarray:
    """Parameters estimated as logs whose likelihood stays level all the way down to a distant lower bound.

    A flat prior on such a log puts the posterior wherever that bound happens to be, and strands the chains there.
    """
    parameters, se = problem.parameters, np.sqrt(fit.covariance.diagonal())
    is_log = np.array(parameters.scales, dtype=str)[parameters.free] == "log"
    found = is_log & (se > LEAST_LOOSE) & (fit.x - problem.lower > FAR)
    for position in np.flatnonzero(found):
        others = np.arange(len(fit.x)) != position
        start = np.where(others, fit.x, fit.x - FAR)
        found[position] = problem.minimise(start, others, digits=2).objective - fit.objective < RULED_OUT
    return found


def _arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # It announces its next version on import.
        return import_extra("arviz", "mcmc")


def sample(
    problem: Problem,
    fit: Estimate,
    *,
    chains: int,
    draws: int,
    warmup: int,
    target_accept: float,
    seed: int,
    workers: int = 1,
    progress: Progress | None = None,
) -> Chains:
    """The density is exp(-objective) but see `may_be_zero`. Parameters without influence are not sampled."""
    sampler_seed = int(random_stream(seed).integers(2**63))
    _arviz()
    nutpie, pyfunc = import_extra("nutpie", "mcmc"), import_extra("nutpie.compiled_pyfunc", "mcmc")
    sampled = ~fit.without_influence & (problem.lower < problem.upper)
    if not sampled.any():
        raise InputError("There is no free parameter to sample. Free at least one.")
    done, lock = [0], threading.Lock()

    def make_density() -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        posterior = _Posterior(problem, fit, sampled, open_ended)

        def log_density(z: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = posterior.gradient(mode + axes @ z)
            return -value, -(gradient @ axes)

        return log_density

    def make_record(*_: int) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
        def record(z: np.ndarray) -> dict[str, np.ndarray]:
            with lock:
                done[0] += 1
            return {"x": whole.box.inside(mode + axes @ z)[0]}

        return record

    def first_point(chain_seed: int) -> np.ndarray:
        return np.random.default_rng(chain_seed).uniform(-START_SPREAD, START_SPREAD, len(mode))

    with one_thread():
        open_ended = may_be_zero(problem, fit)
        whole = _Posterior(problem, fit, sampled, open_ended)
        mode, axes = whole.frame()
        shapes = [np.dtype(float)], [(len(mode),)], ["x"]
        model = pyfunc.from_pyfunc(len(mode), make_density, make_record, *shapes, make_initial_point_fn=first_point)
        settings = {"draws": draws, "tune": warmup, "chains": chains, "cores": workers, "seed": sampler_seed}
        running = nutpie.sample(
            model, **settings, target_accept=target_accept, maxdepth=MOST_TREE_DEPTH, save_warmup=False,
            progress_bar=False, blocking=False,
        )  # fmt: skip
        trace = _wait(running, lambda: progress and progress("Sampling", done[0], chains * (warmup + draws)))
        x = np.tile(fit.x, (chains, draws, 1))
        x[..., sampled] = trace["posterior"]["x"].values
        objective = np.array([[whole.problem.objective(draw) for draw in chain] for chain in x])
    statistics = trace["sample_stats"]
    return Chains(
        x, sampled, open_ended, objective, statistics["diverging"].values, statistics["maxdepth_reached"].values
    )


def _wait(running: Any, report: Callable[[], object]) -> Any:
    """Left to itself, nutpie answers an interrupt with part of the draws, as if they were all."""
    try:
        while True:
            try:
                return running.wait(timeout=0.2)
            except TimeoutError:
                report()
    except KeyboardInterrupt:
        running.cancel()
        raise
    except RuntimeError as error:
        raise InputError(
            f"The sampler failed: {error} Check the fit's health, and bound or fix loose parameters."
        ) from None


def mixing(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Rank-normalised split R-hat and effective sizes, from draws by chain, draw and quantity.

    They are NaN for a quantity that never varies.
    """
    arviz = _arviz()
    varies = np.isfinite(draws).all(axis=(0, 1)) & (np.ptp(draws, axis=(0, 1)) > 0)
    found = np.full((3, draws.shape[2]), np.nan)
    with np.errstate(all="ignore"):
        for column in np.flatnonzero(varies):
            one = np.ascontiguousarray(draws[..., column])
            found[:, column] = arviz.rhat(one), arviz.ess(one, method="bulk"), arviz.ess(one, method="tail")
    return dict(zip(("r_hat", "ess_bulk", "ess_tail"), found, strict=True))
