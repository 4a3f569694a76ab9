"""fit(stock)."""

import logging
from collections.abc import Mapping

import numpy as np

from sca.assessment.fit import Fit
from sca.estimation.estimate import better, estimate
from sca.estimation.linear_algebra import one_thread
from sca.estimation.problem import Problem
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
    """`start` holds values by name, on the scale of estimation. If a start fails, the next kind is tried:
    the one given, then the stock's own, then one from the data alone.
    """
    assembly = assemble(stock)
    problem, best = assembly.problem(), None
    with one_thread():
        names = assembly.parameters.free_names
        if start is not None:
            known = all(name in start for name in names)
            defaults = problem.start if known else derive_starts(assembly, problem)
            x = np.array([start.get(name, default) for name, default in zip(names, defaults.tolist(), strict=True)])
            best = estimate(problem, x, staged=False)
        if best is None or not best.converged:
            x = derive_starts(assembly, problem)
            own = estimate(problem, x)
            best = own if best is None else better(best, own)
            if not best.converged and assembly.stated:
                best = better(best, estimate(problem, derive_starts(assembly, problem, keep_stated=False)))
            if not np.isfinite(best.objective):
                raise _not_finite(assembly, problem, x)
    return Fit(assembly, best)


def _not_finite(assembly: Assembly, problem: Problem, x: np.ndarray) -> InputError:
    state, problems = problem.state(x), []
    for component in assembly.components.values():
        if component.weight and not np.isfinite(state.likelihood[component.number]):
            where = component.name
            if component.family != "penalty":
                predicted = (state.totals if component.family == "lognormal" else state.composition_sums)[
                    component.rows
                ]
                faulty = ~(np.isfinite(predicted) & (predicted > 0))
                where += f" in {component.years[faulty.argmax()]}" if faulty.any() else ""
            problems.append(
                f"{assembly.stock.source}: {where} has no finite likelihood, as the model's value is 0 or not finite."
                " Check the selectivity, weights and ages behind it, and any fixed parameters."
            )
    return InputError(
        *problems or [f"{assembly.stock.source}: the objective is not finite. Check the fixed parameters."]
    )
