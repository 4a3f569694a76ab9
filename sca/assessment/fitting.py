"""fit(stock)."""

import logging
from collections.abc import Mapping
from functools import reduce

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.knife_edges import soften
from sca.estimation.descent import SAME_MINIMUM, better, descend, descend_in_phases, has_phases
from sca.estimation.estimate import Estimate, estimate_at
from sca.estimation.linear_algebra import one_thread
from sca.estimation.problem import Minimum, Problem
from sca.model.assembly import Assembly, assemble
from sca.model.assembly.starts import derive_starts
from sca.stock import Stock
from sca.tables import InputError


def fit(stock: Stock, start: Fit | None = None) -> Fit:
    """Estimate the stock's parameters and their covariance. Check `.converged`; a failure is also logged.

    With `start`, parameters begin at that fit's values wherever their names match.
    """
    if not isinstance(stock, Stock):
        raise TypeError(f"fit needs a Stock, not {type(stock).__name__}. Read one with sca.load(path).")
    result = fit_quietly(stock, start.estimate.by_name() if start else None)
    if not result.converged:
        logging.getLogger("sca").warning("%s did not converge. %s", stock.name, result.health.problem)
    return result


def fit_quietly(stock: Stock, start: Mapping[str, float] | None = None) -> Fit:
    """`start` holds values by name, on the scale of estimation. If it fails, the stock's own starts are tried."""
    assembly = assemble(stock)
    problem, warm = assembly.problem(), None
    with one_thread():
        if start is not None:
            names = assembly.parameters.free_names
            defaults = problem.start if all(name in start for name in names) else derive_starts(assembly, problem)
            x = np.array([start.get(name, default) for name, default in zip(names, defaults.tolist(), strict=True)])
            warm = estimate_at(problem, soften(problem, descend(problem, x)).x)
            if warm.converged:
                return Fit(assembly, warm)
        best = _from_own_starts(assembly, problem)
    # A lower objective at a fit that failed means that the sound one is only a local optimum.
    return Fit(assembly, warm if warm is not None and warm.objective < best.objective - SAME_MINIMUM else best)


def _from_own_starts(assembly: Assembly, problem: Problem) -> Estimate:
    """Stated starts are often poor and some optima are local, so we try ways down until two reach the lowest."""
    stated = derive_starts(assembly, problem)
    derived = derive_starts(assembly, problem, keep_stated=False) if assembly.stated else stated
    differ = not np.array_equal(stated, derived)
    ways = [(descend, stated), *[(descend, derived)] * differ]
    ways += [(descend_in_phases, x) for _, x in ways if has_phases(problem)]
    minima: list[Minimum] = []
    for way, x in ways:
        minima.append(soften(problem, way(problem, x)))
        lowest = reduce(better, minima)
        if sum(abs(one.objective - lowest.objective) < SAME_MINIMUM for one in minima) == 2:
            break
    if not np.isfinite(lowest.objective):
        raise _not_finite(assembly, problem, stated)
    best = estimate_at(problem, lowest.x)
    for other in minima if not best.converged else ():
        # Where the objective is flat, one end of the flat may have a sound Hessian and another not.
        if other is not lowest and other.objective < lowest.objective + SAME_MINIMUM:
            best = second if (second := estimate_at(problem, other.x)).converged else best
    return best


def _not_finite(assembly: Assembly, problem: Problem, x: np.ndarray) -> InputError:
    state, problems = problem.state(x), []
    for component in assembly.components.values():
        if component.weight and not np.isfinite(state.likelihood[component.number]):
            where = component.name
            if component.family in ("lognormal", "composition"):
                sums = state.totals if component.family == "lognormal" else state.composition_sums
                predicted = sums[component.rows]
                faulty = ~(np.isfinite(predicted) & (predicted > 0))
                where += f" in {component.years[faulty.argmax()]}" if faulty.any() else ""
            problems.append(
                f"{assembly.stock.source}: {where} has no finite likelihood, as the model's value is 0 or not finite."
                " Check the selectivity, weights and ages behind it, and any fixed parameters."
            )
    return InputError(
        *problems or [f"{assembly.stock.source}: the objective is not finite. Check the fixed parameters."]
    )
