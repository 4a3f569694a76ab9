"""What the data say about recent F and the size of the stock, as against what penalties and priors say.

Information is the curvature of the objective: along a unit change in a log, it is one over the squared CV.
"""

from collections.abc import Sequence

import numpy as np

from sca.assessment.status import status_years
from sca.estimation.covariance import delta_method, invert
from sca.estimation.estimate import Estimate
from sca.estimation.problem import Problem
from sca.model.assembly import Assembly
from sca.model.observations.component import Component
from sca.model.series import F_MEAN

# A component that is set aside keeps this share of its weight, so that parameters of its own, such as q, stay defined.
TRACE_OF_WEIGHT = 1e-3
_STEP = 1e-3  # of a second difference, on the scale of estimation


def on_amounts(assembly: Assembly) -> float:
    """The information on absolute numbers of fish: that of the catches, and of indices whose catchability is known."""
    table, total = assembly.data.lognormals, 0.0
    for component in assembly.components.values():
        if component.kind in ("catch", "discards", "catch_at_age") or _has_known_q(assembly, component):
            fitted = table.component[component.rows] >= 0
            total += component.weight * float((1 / table.variance[component.rows][fitted]).sum())
    return total


def on_recent_f(assembly: Assembly, estimate: Estimate) -> float:
    """The information against raising mean F in the years of the status, while earlier F stays and all else adjusts.

    The fleets' shares adjust too, so the known catch of a small fleet is no evidence of a large one's F.
    The information of `f_steps` and priors is left out. The result is infinite if there are none, or if recent F is
    not estimated.
    """
    components, reported = assembly.components.values(), estimate.state.reported
    evidence = [component for component in components if component.kind not in ("f_steps", "prior")]
    if len(evidence) == len(components):
        return np.inf
    is_fished, is_recent = reported[F_MEAN] > 0, np.zeros(reported.shape[1])
    is_recent[status_years(assembly.stock)] = 1.0
    jacobian = estimate.jacobian.reshape(*reported.shape, len(estimate.x))
    f_slopes = jacobian[F_MEAN, is_fished] / reported[F_MEAN, is_fished, None]
    # The mean of normal parameters x, given that A x = b, is  V A' (A V A')^-1 b,  where V is their covariance.
    with_f = estimate.covariance @ f_slopes.T
    direction = with_f @ np.linalg.lstsq(f_slopes @ with_f, is_recent[is_fished], rcond=None)[0]
    if np.abs(f_slopes @ direction).max(initial=0.0) < 0.5:  # F could not follow, as it is fixed or held
        return np.inf
    return _curvature(assembly.problem(), estimate, evidence, direction)


def adds_precision(
    assembly: Assembly, estimate: Estimate, components: Sequence[Component], slopes: np.ndarray, share: float
) -> bool:
    """Whether the components give more than `share` of the precision of any quantity, each a row of `slopes`."""
    problem, errors = assembly.problem(), delta_method(slopes, estimate.covariance)
    slopes, errors = slopes[errors > 0], errors[errors > 0]
    # Their share of the curvature along a quantity's profile is the least that they give, and needs no new Hessian.
    for slope, error in zip(slopes, errors, strict=True):
        if _curvature(problem, estimate, components, estimate.covariance @ slope / error) > share:
            return True
    precision_left = (errors / errors_without(assembly, estimate, components, slopes)) ** 2
    return bool((np.abs(1 - precision_left) > share).any())


def errors_without(
    assembly: Assembly, estimate: Estimate, components: Sequence[Component], slopes: np.ndarray
) -> np.ndarray:
    """Standard errors of the quantities with these slopes, with the components set aside. Infinite if none exist."""
    weights, moving = assembly.data.weights.copy(), ~estimate.held
    weights[[component.number for component in components]] *= TRACE_OF_WEIGHT
    problem = Problem(assembly.model, assembly.data._replace(weights=weights), assembly.shapes, assembly.parameters)
    covariance = invert(problem.curvature(estimate.x)[0][np.ix_(moving, moving)])
    return np.full(len(slopes), np.inf) if covariance is None else delta_method(slopes[:, moving], covariance)


def _curvature(problem: Problem, estimate: Estimate, components: Sequence[Component], direction: np.ndarray) -> float:
    """The second derivative of these components' part of the objective, along `direction`."""
    step = _STEP / np.abs(direction).max()
    above, below = (problem.state(estimate.x + sign * step * direction).likelihood for sign in (1, -1))
    centre = estimate.state.likelihood
    weighted = (
        one.weight * (above[one.number] - 2 * centre[one.number] + below[one.number])
        for one in components
        if one.weight
    )
    return float(sum(weighted) / step**2)


def _has_known_q(assembly: Assembly, component: Component) -> bool:
    """Whether it is an index whose catchability is fixed or has a prior."""
    if component.kind not in ("index", "index_at_age"):
        return False
    priors, parameters, q = assembly.data.priors, assembly.parameters, assembly.data.lognormals.log_q[component.rows]
    with_prior = priors.slot[(priors.series < 0) & (priors.minus < 0)]
    return bool((parameters.fixed & ~parameters.derived)[q].any() or np.isin(q, with_prior).any())
