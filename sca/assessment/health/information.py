"""Measures how much the data, apart from penalties and priors, say about recent F and the size of the stock.

Information is the curvature (second derivative) of the objective. For the log of a quantity it is about 1 / CV^2, where
CV is the quantity's coefficient of variation.

Several functions take `slopes`, which has a row for each quantity of interest. A row holds the derivatives of that
quantity by the free parameters.
"""

from collections.abc import Sequence

import numpy as np

from sca.assessment.health import data_roles
from sca.assessment.status import status_years
from sca.estimation.covariance import delta_method, invert
from sca.estimation.estimate import Estimate
from sca.estimation.problem import Problem
from sca.model.assembly import Assembly
from sca.model.observations.component import Component
from sca.model.series import F_MEAN

# A component that is set aside keeps this share of its weight, so that parameters of its own, such as q, stay defined.
TRACE_OF_WEIGHT = 1e-3
# The largest change in any parameter, on its scale of estimation, when curvature is found by a second difference.
_DIFFERENCE_STEP = 1e-3
# If log F moves by less than this when it is asked to move by 1, it is fixed or on a bound.
_MIN_RESPONSE_OF_F = 0.5
# These penalties can stand in for data on recent F, so they are not counted as evidence of it.
_ASSUMPTIONS_ABOUT_F = ("f_steps", "prior")


def on_amounts(assembly: Assembly) -> float:
    """The information on absolute numbers of fish, from the catches and from indices whose catchability is known.

    It is the sum over their fitted observations of  weight / variance,  where the variance is that of the log.
    """
    lognormals = assembly.data.lognormals
    information = 0.0
    for component in assembly.components.values():
        if data_roles.measures_removals(assembly, component) or _has_known_catchability(assembly, component):
            is_fitted = lognormals.component[component.rows] >= 0
            variances = lognormals.variance[component.rows][is_fitted]
            information += component.weight * float((1 / variances).sum())
    return information


def _has_known_catchability(assembly: Assembly, component: Component) -> bool:
    """Whether it is an index whose catchability, q, is fixed or has a prior."""
    if not data_roles.has_catchability(assembly, component):
        return False
    parameters, priors = assembly.parameters, assembly.data.priors
    q_slots = assembly.data.lognormals.log_q[component.rows]
    is_fixed = parameters.fixed[q_slots] & ~parameters.derived[q_slots]
    # The table of priors also holds priors on series, and penalties on the difference between two parameters.
    is_on_one_parameter = (priors.series < 0) & (priors.minus < 0)
    has_prior = np.isin(q_slots, priors.slot[is_on_one_parameter])
    return bool(is_fixed.any() or has_prior.any())


def on_recent_f(assembly: Assembly, estimate: Estimate) -> float:
    """The information on log mean F in the years of the status, relative to the F of earlier years.

    The information from `f_steps` and priors is left out. The result is infinite if the model has neither of those, or
    if recent F is not estimated, because no assumption can then be standing in for data.
    """
    components = assembly.components.values()
    evidence = [component for component in components if component.kind not in _ASSUMPTIONS_ABOUT_F]
    if len(evidence) == len(components):
        return np.inf
    direction = _direction_that_raises_recent_f(assembly, estimate)
    if direction is None:
        return np.inf
    return _curvature(assembly.problem(), estimate, evidence, direction)


def _direction_that_raises_recent_f(assembly: Assembly, estimate: Estimate) -> np.ndarray | None:
    """The likeliest change in the parameters that adds 1 to log mean F in recent years, and 0 in earlier ones.

    All else adjusts, including the fleets' shares of F. So the known catch of a small fleet is no evidence of a large
    fleet's F. The result is None if recent F cannot move.
    """
    reported = estimate.state.reported
    mean_f = reported[F_MEAN]
    is_fished = mean_f > 0
    jacobian = estimate.jacobian.reshape(*reported.shape, len(estimate.x))
    log_f_slopes = jacobian[F_MEAN, is_fished] / mean_f[is_fished, None]
    wanted_change = np.zeros(len(mean_f))
    wanted_change[status_years(assembly.stock)] = 1.0

    # If a change x in the parameters is normal with covariance V, its mean given that A x = b is  V A' (A V A')^-1 b.
    # Here A is `log_f_slopes` and b is `wanted_change`.
    covariance_with_log_f = estimate.covariance @ log_f_slopes.T
    covariance_of_log_f = log_f_slopes @ covariance_with_log_f
    multipliers, *_ = np.linalg.lstsq(covariance_of_log_f, wanted_change[is_fished], rcond=None)
    direction = covariance_with_log_f @ multipliers

    achieved_change = log_f_slopes @ direction
    if np.abs(achieved_change).max(initial=0.0) < _MIN_RESPONSE_OF_F:
        return None
    return direction


def adds_precision(
    assembly: Assembly, estimate: Estimate, components: Sequence[Component], slopes: np.ndarray, share: float
) -> bool:
    """Whether the components supply more than `share` of the precision (1 / variance) of any of the quantities."""
    errors = delta_method(slopes, estimate.covariance)
    is_estimated = errors > 0
    slopes, errors = slopes[is_estimated], errors[is_estimated]

    # A quick test comes first, as it needs no new Hessian. Along a quantity's likelihood profile, in steps of one
    # standard error, the whole objective has a curvature of 1. The components supply at least their part of that.
    problem = assembly.problem()
    for slope, error in zip(slopes, errors, strict=True):
        along_profile = estimate.covariance @ slope / error
        if _curvature(problem, estimate, components, along_profile) > share:
            return True

    precision_left = (errors / errors_without(assembly, estimate, components, slopes)) ** 2
    return bool((np.abs(1 - precision_left) > share).any())


def errors_without(
    assembly: Assembly, estimate: Estimate, components: Sequence[Component], slopes: np.ndarray
) -> np.ndarray:
    """The standard errors of the quantities with these components set aside. Infinite if the Hessian is singular."""
    weights = assembly.data.weights.copy()
    weights[[component.number for component in components]] *= TRACE_OF_WEIGHT
    moving = ~estimate.held
    covariance = covariance_of(moving, reweighted_problem(assembly, weights), estimate)
    if covariance is None:
        return np.full(len(slopes), np.inf)
    return delta_method(slopes[:, moving], covariance)


def reweighted_problem(assembly: Assembly, weights: np.ndarray) -> Problem:
    """The stock's objective, with other weights on its components."""
    return Problem(assembly.model, assembly.data._replace(weights=weights), assembly.shapes, assembly.parameters)


def covariance_of(moving: np.ndarray, problem: Problem, estimate: Estimate) -> np.ndarray | None:
    """The inverse of the problem's Hessian at the estimate, over the `moving` parameters. None if there is none."""
    hessian, _ = problem.curvature(estimate.x)
    return invert(hessian[np.ix_(moving, moving)])


def _curvature(problem: Problem, estimate: Estimate, components: Sequence[Component], direction: np.ndarray) -> float:
    """The second derivative of these components' part of the objective, L, along the direction d.

    It is the central difference  (L(x + h d) - 2 L(x) + L(x - h d)) / h^2,  with a step h.
    """
    step = _DIFFERENCE_STEP / np.abs(direction).max()
    above = problem.state(estimate.x + step * direction).likelihood
    below = problem.state(estimate.x - step * direction).likelihood
    centre = estimate.state.likelihood
    difference = 0.0
    for component in components:
        if component.weight:  # without weight, its likelihood may be infinite
            number = component.number
            difference += component.weight * (above[number] - 2 * centre[number] + below[number])
    return float(difference / step**2)
