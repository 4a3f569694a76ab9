"""fit(stock)."""

import logging
from collections.abc import Mapping

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.optimum.best_minimum import find_best
from sca.estimation.problem import Problem
from sca.model.assembly import Assembly, assemble
from sca.model.assembly.starts import derive_starts
from sca.stock import Stock
from sca.tables import InputError


def fit(stock: Stock, start: Fit | None = None) -> Fit:
    """Estimate the stock's parameters and their covariance, by penalised maximum likelihood.

    Parameters
    ----------
    stock : Stock
        The data and the model, as from `sca.load`.
    start : Fit, optional
        Parameters begin at this fit's values wherever their names match. With or without it, other starts are tried
        if the minimum shows signs of being only a local one.

    Returns
    -------
    Fit
        The lowest minimum found. Check `.converged`; a failure is also logged.
    """
    if not isinstance(stock, Stock):
        raise TypeError(f"fit needs a Stock, not {type(stock).__name__}. Read one with sca.load(path).")
    result = fit_quietly(stock, start.estimate.by_name() if start else None)
    if not result.converged:
        logging.getLogger("sca").warning("%s did not converge. %s", stock.name, result.health.problem)
    return result


def fit_quietly(stock: Stock, start: Mapping[str, float] | None = None) -> Fit:
    """As `fit`, but a failure is not logged. `start` holds values by name, on the scale of estimation."""
    assembly = assemble(stock)
    problem, x = assembly.problem(), None
    if start is not None:
        names = assembly.parameters.free_names
        defaults = problem.start if all(name in start for name in names) else derive_starts(assembly, problem)
        x = np.array([start.get(name, default) for name, default in zip(names, defaults.tolist(), strict=True)])
    best = find_best(assembly, problem, x)
    if best is None:
        raise _not_finite(assembly, problem, derive_starts(assembly, problem))
    return Fit(assembly, best)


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
