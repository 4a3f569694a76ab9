"""Draws from the posterior by the No-U-Turn sampler."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from sca.estimation.batch import Progress, random_stream
from sca.estimation.blas_threads import one_thread
from sca.estimation.estimate import Estimate
from sca.estimation.posterior import Density, may_be_zero
from sca.estimation.prior_jacobian import PriorJacobian
from sca.estimation.problem import Problem
from sca.tables import InputError, import_extra

MOST_TREE_DEPTH = 10
# Chains start this many standard deviations about the mode, so that R-hat can tell if they fail to meet.
START_SPREAD = 1.5
# The tail effective size is the lesser of those of these two quantiles (Vehtari et al. 2021).
TAILS = (0.05, 0.95)


@dataclass(frozen=True)
class Chains:
    x: np.ndarray  # the free parameters on the scale of estimation, by chain, draw and parameter
    sampled: np.ndarray  # by parameter; the others stay at their estimates
    may_be_zero: np.ndarray  # by parameter; the data do not rule out zero, so its lower bound shapes the posterior
    objective: np.ndarray  # by chain and draw, as are the next two
    diverged: np.ndarray
    cut_short: np.ndarray  # the trajectory reached the greatest depth


def _arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # It announces its next version on import.
        return import_extra("arviz", "mcmc")


def sample(
    problem: Problem,
    fit: Estimate,
    jacobian: PriorJacobian,
    *,
    chains: int,
    draws: int,
    warmup: int,
    target_accept: float,
    seed: int,
    workers: int = 1,
    progress: Progress | None = None,
) -> Chains:
    """Each chain has its own random numbers, so `workers` changes nothing but the time taken."""
    sampler_seed = int(random_stream(seed).integers(2**63))
    _arviz()
    nutpie, pyfunc = import_extra("nutpie", "mcmc"), import_extra("nutpie.compiled_pyfunc", "mcmc")
    density = Density(problem, fit, jacobian)
    if not density.sampled.any():
        raise InputError("There is no free parameter to sample. Free at least one.")
    done, lock = [0], threading.Lock()

    def make_density() -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        own = Density(problem, fit, jacobian)

        def log_density(z: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = own.gradient(mode + axes @ z)
            return -value, -(gradient @ axes)

        return log_density

    def make_record(*_: int) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
        def record(z: np.ndarray) -> dict[str, np.ndarray]:
            with lock:
                done[0] += 1
            return {"x": density.box.inside(mode + axes @ z)[0]}

        return record

    def first_point(chain_seed: int) -> np.ndarray:
        return np.random.default_rng(chain_seed).uniform(-START_SPREAD, START_SPREAD, len(mode))

    with one_thread():
        open_ended, (mode, axes) = may_be_zero(problem, fit, jacobian), density.frame()
        shapes = [np.dtype(float)], [(len(mode),)], ["x"]
        model = pyfunc.from_pyfunc(len(mode), make_density, make_record, *shapes, make_initial_point_fn=first_point)
        settings = {"draws": draws, "tune": warmup, "chains": chains, "cores": workers, "seed": sampler_seed}
        running = nutpie.sample(
            model, **settings, target_accept=target_accept, maxdepth=MOST_TREE_DEPTH, save_warmup=False,
            progress_bar=False, blocking=False,
        )  # fmt: skip
        trace = _wait(running, lambda: progress and progress("Sampling", done[0], chains * (warmup + draws)))
        x = np.tile(fit.x, (chains, draws, 1))
        x[..., density.sampled] = trace["posterior"]["x"].values
        objective = np.array([[problem.objective(draw) for draw in chain] for chain in x])
    statistics = trace["sample_stats"]
    return Chains(
        x,
        density.sampled,
        open_ended,
        objective,
        statistics["diverging"].values,
        statistics["maxdepth_reached"].values,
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
            found[:, column] = arviz.rhat(one), arviz.ess(one, method="bulk"), arviz.ess(one, method="tail", prob=TAILS)
    return dict(zip(("r_hat", "ess_bulk", "ess_tail"), found, strict=True))
