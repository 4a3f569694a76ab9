"""Do other starting values lead to the same optimum, or to a better one?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import NOT_CONVERGED, Fit
from sca.assessment.optimum.best_minimum import lowest_from
from sca.diagnostics.shared.refitting import CONVERGED, FAILED
from sca.diagnostics.shared.side_by_side import HEADLINES
from sca.estimation.batch import Failure, Progress, check_whole, random_stream, run_batch
from sca.estimation.blas_threads import one_thread
from sca.estimation.estimate import estimate_at
from sca.estimation.health import Check
from sca.model.assembly import Assembly
from sca.model.assembly.starts import start_at_f
from sca.model.series import SERIES
from sca.tables import InputError

# Objectives closer than this are one optimum.
SAME = 1e-3
MOST_RUNS = 10_000
# The range of full F, per year, over which starts at another scale are spread.
_LOWEST_F, _HIGHEST_F = 0.02, 2.0


class Run(NamedTuple):
    objective: float
    max_gradient: float
    problem: str
    x: np.ndarray
    reported: np.ndarray


def jitter(
    fit: Fit,
    runs: int = 20,
    *,
    spread: float = 0.5,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "Jitter":
    """Refit from scattered starting values, to see whether any leads to a lower objective than the fit's.

    Odd-numbered runs start near the estimates. Even-numbered runs start near a stock of another size, which gives the
    same catches at an F between 0.02 and 2.

    Parameters
    ----------
    fit : Fit
        The fit to test.
    runs : int, default 20
        The number of refits.
    spread : float, default 0.5
        The standard deviation of the normal noise added to each start, on the scale of estimation.
    seed : int, default 0
        Sets the noise.
    executor : Executor, optional
        Runs the refits side by side.
    progress : callable, optional
        Is told how many are done.

    Returns
    -------
    Jitter
        Its check fails if a run ends lower than the fit, and `best` is then that run's fit.
    """
    check_whole("runs", runs, 1, MOST_RUNS)
    random_stream(seed)
    if not 0 < spread <= 10:
        raise InputError(f"spread must be above 0 and at most 10, not {spread}.")
    if not fit.n_parameters:
        raise InputError("Every parameter is fixed, so there is nothing to jitter.")
    job = partial(_run, fit.assembly, fit.estimate.x, spread, seed)
    return Jitter(fit, seed, spread, tuple(run_batch(job, range(runs), executor, progress, "Jitter")))


def jittered(
    x: np.ndarray, lower: np.ndarray, upper: np.ndarray, spread: float, random: np.random.Generator
) -> np.ndarray:
    """Reflected at the bounds, so that a parameter on one still moves. Narrow bounds shrink the noise."""
    moved = x + spread * np.minimum(1.0, (upper - lower) / 2) * random.standard_normal(len(x))
    while ((moved < lower) | (moved > upper)).any():
        moved = 2 * np.clip(moved, lower, upper) - moved
    return moved


def _starting_f(number: int) -> float:
    """The F of the start of this number, counted from 0, among those at another scale.

    Steps of the golden ratio, wrapped around, cover the range of log F evenly however few runs there are.
    """
    share = (1 - number * (np.sqrt(5) - 1) / 2) % 1
    return float(_HIGHEST_F * (_LOWEST_F / _HIGHEST_F) ** share)


def _run(assembly: Assembly, x: np.ndarray, spread: float, seed: int, number: int) -> Run:
    """No other start is tried if this one fails, as that would hide what jitter is there to show."""
    problem = assembly.problem()
    with one_thread():
        centre = start_at_f(assembly, problem, _starting_f(number // 2)) if number % 2 else x
        start = jittered(centre, problem.lower, problem.upper, spread, random_stream(seed, number))
        found = Fit(assembly, estimate_at(problem, lowest_from(problem, start).x)).estimate  # judged as any fit is
    return Run(found.objective, found.max_gradient, found.health.problem, found.x, found.state.reported.copy())


@dataclass(frozen=True, repr=False)
class Jitter(Analysis):
    title = "Jitter"
    fit: Fit
    seed: int
    spread: float
    runs: tuple[Run | Failure, ...]

    @cached_property
    def best(self) -> Fit:
        """The fit with the lowest objective: the base fit, unless a run beat it."""
        lower = [run for run in self.runs if isinstance(run, Run) and run.objective < self.fit.objective - SAME]
        if not lower:
            return self.fit
        return Fit(self.fit.assembly, estimate_at(self.fit.problem(), min(lower, key=lambda run: run.objective).x))

    def _tables(self) -> dict[str, pd.DataFrame]:
        rows = []
        for number, run in enumerate(self.runs, 1):
            if isinstance(run, Failure):
                rows.append({"run": number, "status": FAILED, "outcome": "failed", "problem": run.reason})
                continue
            change = run.objective - self.fit.objective
            outcome = "better" if change < -SAME else "failed" if run.problem else "same" if change <= SAME else "worse"
            row = {"run": number, "status": NOT_CONVERGED if run.problem else CONVERGED, "outcome": outcome}
            row |= {"objective": run.objective, "objective_change": change, "max_gradient": run.max_gradient}
            last = {name: np.nan if run.problem else run.reported[SERIES.index(name), -1] for name in HEADLINES}
            rows.append(row | last | {"problem": run.problem})
        columns = ["run", "status", "outcome", "objective", "objective_change", "max_gradient", *HEADLINES, "problem"]
        return {"jitter": pd.DataFrame(rows, columns=columns)}

    def checks(self) -> list[Check]:
        table = self.table()
        same, worse, better, failed = (
            int((table["outcome"] == one).sum()) for one in ("same", "worse", "better", "failed")
        )
        finding = (
            f"Of {len(table)} runs, {same} return to the fit's optimum, {worse} find a worse one and {failed} fail."
        )
        if better:
            finding += f" {better} find a LOWER objective, by up to {-table['objective_change'].min():.3f}."
            advice = "use the result's `best` fit, or put its estimates in the stock file as starting values."
            return [Check("jitter", "fail", finding, advice)]
        if 2 * same < len(table):
            return [Check("jitter", "look", finding, "more runs, to be surer that no better optimum was missed.")]
        return [Check("jitter", "pass", finding)]
